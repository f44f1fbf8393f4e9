"""Array types shared by the numerical modules."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwlib.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Days: TypeAlias = NDArray[np.datetime64]


def finite(values: ArrayLike, name: str) -> Floats:
    """`values` as a float array of the same shape; NaN and infinity are refused by `name`."""
    array = np.asarray(values, dtype=np.float64)
    good = np.isfinite(array)
    if not good.all():
        raise InputError(f"{name} must be finite; got {array[~good].flat[0]}.")
    return array


def frozen(values: ArrayLike, name: str) -> Floats:
    """A finite, read-only copy with at least one dimension, for a field of an immutable value."""
    array = np.array(finite(values, name), ndmin=1)
    array.flags.writeable = False
    return array
