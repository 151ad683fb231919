"""Read-only copies of the tuples of arrays that views hand to policies."""

from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def frozen(value: T) -> T:
    """`value` with every array in it, at any depth of named tuples, copied and made read-only."""
    return _copied(value, writeable=False)


def thawed(value: T) -> T:
    """A writeable copy. Kernels take this, since numba compiles anew for read-only arrays."""
    return _copied(value, writeable=True)


def _copied(value: Any, writeable: bool) -> Any:
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.flags.writeable = writeable
    elif isinstance(value, tuple):
        value = type(value)(*(_copied(part, writeable) for part in value))
    return value
