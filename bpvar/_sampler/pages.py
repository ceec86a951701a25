"""Large arrays of zeros that cost memory only where they are written, and only while they live."""

import math
import mmap
import sys

import numpy as np
from numpy.typing import DTypeLike

_LARGE = 1 << 20
# Windows counts all of an allocation against its commit limit, written or not.
CHARGED_IN_FULL = sys.platform == "win32"


def zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
    """Like `np.zeros`, which in a thread may clear old memory whole and never give it back."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _LARGE or CHARGED_IN_FULL:
        return np.zeros(shape, dtype)
    try:
        pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise MemoryError(f"There is no room for another {size / 1e6:,.0f} MB.") from error
    return np.frombuffer(pages, dtype).reshape(shape)
