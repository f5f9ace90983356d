"""The one 64-bit hash of terms, ids and features. Snapshots store its values, so it must never change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.jit import inline, kernel

CODE = 0x1FFFFF
"""The bits of a character that hold its code point; folded characters keep their kind above them."""

SEED = np.uint64(0x243F6A8885A308D3)
_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)
_TEN = np.uint64(10)
_ZERO = ord("0")


class Strings(NamedTuple):
    """Strings laid end to end: the i-th is `chars[bounds[i] : bounds[i + 1]]`.

    `chars` is always read-only, since a writable array is another type and another compilation.
    """

    chars: NDArray[np.uint32]
    bounds: NDArray[np.int64]


def pack(strings: Sequence[str]) -> Strings:
    bounds = np.zeros(len(strings) + 1, np.int64)
    np.fromiter(map(len, strings), np.int64, len(strings)).cumsum(out=bounds[1:])
    # NumPy widens a string three times as fast as the UTF-32 codec, and lets lone surrogates pass.
    chars = np.array(["".join(strings)], f"U{bounds[-1] + 1}").view(np.uint32)
    chars.flags.writeable = False
    return Strings(chars, bounds)


def hash_strings(strings: Sequence[str]) -> NDArray[np.uint64]:
    """Hash each string exactly as it is, the same in every process and release. Not cryptographic."""
    return hash_packed(pack(strings))


def hash_packed(strings: Strings) -> NDArray[np.uint64]:
    hashes = np.empty(len(strings.bounds) - 1, np.uint64)
    _hash_all(strings.chars, strings.bounds, hashes)
    return hashes


def hash_numbers(numbers: NDArray[np.integer]) -> NDArray[np.uint64]:
    """As `hash_strings` of their digits. None may be negative."""
    hashes = numbers.astype(np.uint64)
    _hash_digits(hashes, np.empty(20, np.int64))
    return hashes


@inline
def absorb(state: np.uint64, char: int) -> np.uint64:
    state = (state ^ np.uint64(char & CODE)) * _STEP
    return (state << _HALF) | (state >> _HALF)


@inline
def finish(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> _HALF)) * _MIX
    state = (state ^ (state >> _HALF)) * _MIX
    return state ^ (state >> _HALF)


@inline
def peek(chars: NDArray[np.uint32], at: int) -> int:
    """`chars[at]`, without the test for a negative index that Numba adds to a signed one."""
    return np.int64(chars[np.uint64(at)])  # type: ignore[return-value]


@inline
def hash_span(chars: NDArray[np.uint32], start: int, end: int) -> np.uint64:
    state = SEED
    while start < end:
        state = absorb(state, peek(chars, start))
        start += 1
    return finish(state)


@kernel
def _hash_digits(numbers: NDArray[np.uint64], digits: NDArray[np.int64]) -> None:
    for i in range(len(numbers)):
        rest, count, state = numbers[i], 0, SEED
        while rest or not count:
            digits[count], rest, count = rest % _TEN, rest // _TEN, count + 1
        for at in range(count - 1, -1, -1):
            state = absorb(state, _ZERO + digits[at])
        numbers[i] = finish(state)


@kernel
def _hash_all(chars: NDArray[np.uint32], bounds: NDArray[np.int64], hashes: NDArray[np.uint64]) -> None:
    for i in range(len(hashes)):
        hashes[i] = hash_span(chars, bounds[i], bounds[i + 1])
