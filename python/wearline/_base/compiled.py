"""The compiled core, set up to raise this package's error for bad input."""

from wearline import _core
from wearline._base.errors import InputError

__all__ = ["_core"]

_core.raise_input_errors_as(InputError)
