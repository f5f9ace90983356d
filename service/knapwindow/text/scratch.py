"""Working arrays that each thread reuses. Fresh ones cost as much in page faults as the kernels take."""

import threading
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T", bound=np.generic)

_MOST_KEPT = 1 << 19
_arrays = threading.local()


def scratch(name: str, size: int, dtype: type[T]) -> NDArray[T]:
    """An uninitialised array, valid until this thread asks for the same name again."""
    if size > _MOST_KEPT:
        return np.empty(size, dtype)
    kept: NDArray[T] | None = getattr(_arrays, name, None)
    if kept is None or len(kept) < size:
        kept = np.empty(1 << size.bit_length(), dtype)
        setattr(_arrays, name, kept)
    return kept[:size]
