"""Array types, and checks of array arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline._base.errors import InputError, Rule, check_number

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Records = NDArray[Any]  # A structured array, whose fields go by name.


def as_floats(name: str, values: ArrayLike) -> Floats:
    """Infinities pass; NaN does not."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers") from None
    _refuse_first(name, array, np.isnan(array), "finite")
    return array


def check_array(name: str, values: ArrayLike, rule: Rule = "positive") -> Floats:
    array = as_floats(name, values)
    out_of_range = array <= 0 if rule == "positive" else array < 0 if rule == "not negative" else False
    _refuse_first(name, array, np.isinf(array) | out_of_range, rule)
    return array


def check_probabilities(name: str, values: ArrayLike) -> Floats:
    is_ready = isinstance(values, np.ndarray) and values.dtype == float and values.size
    if is_ready and 0 <= np.min(values) <= np.max(values) <= 1:  # Spares a large table four passes.
        return np.asarray(values)
    array = check_array(name, values, "not negative")
    if np.any(array > 1):
        raise InputError(f"{name} is {array.max():g}; it must be between 0 and 1")
    return array


def common_shape(**arrays: Floats) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"the shapes do not broadcast together: {shapes}") from None


def _refuse_first(name: str, array: Floats, bad: Bools, rule: Rule) -> None:
    if bad.any():
        index = np.argwhere(bad)[0]
        check_number(f"{name}{index.tolist() if array.ndim else ''}", float(array[tuple(index)]), rule)
