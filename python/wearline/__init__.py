"""Remaining life, throughput and maintenance decisions for production lines, from live wear signals.

The public names are those in ``__all__``, and are listed in ``__init__.pyi``. Each is imported on first use, so that
``import wearline`` is instant.
"""

import importlib

import lazy_loader

_load, _, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [*_names, "__version__"]


def __getattr__(name: str) -> object:
    value = importlib.import_module("importlib.metadata").version("wearline") if name == "__version__" else _load(name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
