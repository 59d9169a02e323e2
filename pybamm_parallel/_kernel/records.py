"""Declare a record once, for NumPy, for Numba and for the type checker."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
#: Unsigned, so that Numba need not test for an index from the end, which would block vector code.
Indices = NDArray[np.uint64]

# The fields of a record, each with the dtype and the shape that it has there.
Real = Annotated[float, "f8", ()]
Whole = Annotated[int, "i8", ()]
Index = Annotated[int, "u8", ()]
Flag = Annotated[bool, "i8", ()]


def dtype_of(record: type) -> np.dtype[Any]:
    """Make the dtype of a class whose annotations are such fields."""
    return np.dtype([(name, *kind.__metadata__) for name, kind in record.__annotations__.items()])


def aligned_zeros(count: int, dtype: Any = float) -> NDArray[Any]:
    """Make an array that starts on a line of the processor's cache."""
    size = count * np.dtype(dtype).itemsize
    room = np.zeros(size + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + size].view(dtype)
