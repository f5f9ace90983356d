"""Names for the array types that the kernels exchange."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
SmallInts = NDArray[np.int32]
Hashes = NDArray[np.uint64]
Flags = NDArray[np.bool_]
Objects = NDArray[np.object_]
Records = NDArray[Any]

row_of: Any = np.int32
count_of: Any = np.int64
"""Casts for kernels. A helper is compiled anew for each mix of integer types that it is called with."""

NEVER = int(np.iinfo(np.int64).min)
"""Earlier than every time and position."""


def moment_of(micros: int) -> datetime | None:
    """None for `NEVER`, and for what no calendar holds."""
    try:
        return None if micros == NEVER else datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=micros)
    except OverflowError:
        return None


def objects(values: Sequence[Any]) -> Objects:
    """A flat object array, even where the values are themselves sequences."""
    return np.fromiter(values, dtype=object, count=len(values))


def offsets(lengths: Any) -> Ints:
    """Where each of several runs starts, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def scramble(numbers: Ints) -> Hashes:
    """SplitMix64's output function: random-looking, and the same for the same number anywhere."""
    mixed = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))
