"""Forward substitution for a block of rows at once, in single precision and in loops that vectorise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.jit import vectorised
from knapwindow.selection.arrays import Floats, Ints

Singles = NDArray[np.float32]

_WIDEST, _DEEPEST, _LONGEST_VECTOR = 4096, 128, 256
_CACHED_BYTES = 1 << 21
_LANES = 32
_FARTHEST = 200.0
"""In bandwidths from the block's first row. Further out, single precision would blur near neighbours."""


class Screen(NamedTuple):
    scale: float
    """One over the bandwidth."""
    signal: float
    margin: float
    """More than single precision can be wrong by in a complement."""
    origin: Floats
    block: Singles
    """By axis and row: the vectors, from the origin, in bandwidths."""
    solved: Singles
    residuals: Singles
    """By count of levels applied, and row."""
    cached_rows: Ints
    cached: Singles
    """The similarities of held rows to the block. Candidates share most of their members."""


def blank_screen(vectors: Floats, depth: int, decay: float, signal: float) -> Screen:
    rows, axes = vectors.shape
    # Where the margin would swallow every gain, or the block not fit in cache, there is no screen.
    width = -(-min(rows, _WIDEST) // _LANES) * _LANES if axes <= _LONGEST_VECTOR and signal <= 16 else 0
    width, depth = (
        width + 16 * (width > 0),
        min(depth, _DEEPEST),
    )  # Rows a power of two apart share cache sets.
    return Screen(
        scale=(-decay) ** 0.5,
        signal=signal,
        margin=1e-3 * signal * (1 + signal),
        origin=np.empty(axes),
        block=np.zeros((axes, width), np.float32),
        solved=np.empty((depth, width), np.float32),
        residuals=np.empty((depth + 1, width), np.float32),
        cached_rows=np.empty(2048 * (width > 0), np.int64),
        cached=np.empty(_CACHED_BYTES // 4 * (width > 0), np.float32),
    )


@vectorised
def load_block(screen: Screen, vectors: Floats, first: int, count: int) -> bool:
    """Returns whether the rows lie close enough together to be screened."""
    near = True
    for axis in range(len(screen.origin)):
        screen.origin[axis] = vectors[first, axis]
        for at in range(count):
            offset = (vectors[first + at, axis] - screen.origin[axis]) * screen.scale
            screen.block[axis, at] = offset
            near &= abs(offset) <= _FARTHEST
    for at in range((count + _LANES - 1) // _LANES * _LANES):
        screen.residuals[0, at] = 1 + screen.signal
    for slot in range(len(screen.cached_rows)):
        screen.cached_rows[slot] = -1
    return near


@vectorised
def apply_level(screen: Screen, vectors: Floats, member: int, lower: Floats, level: int, count: int) -> None:
    """`lower` is the factor's row for `member`, with one over the diagonal at `level`."""
    width = (count + _LANES - 1) // _LANES * _LANES
    slot = member % min(len(screen.cached_rows), len(screen.cached) // width)
    similar, lanes = screen.cached[slot * width : (slot + 1) * width], np.uint64(width)
    if screen.cached_rows[slot] != member:
        screen.cached_rows[slot] = member
        for at in range(lanes):
            similar[at] = 0
        for axis in range(len(screen.origin)):
            block = screen.block[axis]
            own = np.float32(
                max(min((vectors[member, axis] - screen.origin[axis]) * screen.scale, 1e6), -1e6)
            )
            for at in range(lanes):
                similar[at] += (block[at] - own) * (block[at] - own)
        for at in range(lanes):
            # exp(-d) as the 16th power of a series, within 2e-6. The library's exp does not vectorise.
            x = min(similar[at], np.float32(16)) * np.float32(-1 / 16)
            y = np.float32(1 / 24) + x * (np.float32(1 / 120) + x * np.float32(1 / 720))
            y = np.float32(1) + x * (
                np.float32(1) + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * y))
            )
            y *= y
            y *= y
            y *= y
            similar[at] = y * y * np.float32(screen.signal)
    solved = screen.solved[level]
    for at in range(lanes):
        solved[at] = similar[at]
    for done in range(0, level - 3, 4):
        a, b, c, d = (
            screen.solved[done],
            screen.solved[done + 1],
            screen.solved[done + 2],
            screen.solved[done + 3],
        )
        p, q, r, s = (
            np.float32(lower[done]),
            np.float32(lower[done + 1]),
            np.float32(lower[done + 2]),
            np.float32(lower[done + 3]),
        )
        for at in range(lanes):
            solved[at] -= p * a[at] + q * b[at] + r * c[at] + s * d[at]
    for done in range(level - level % 4, level):
        a, p = screen.solved[done], np.float32(lower[done])
        for at in range(lanes):
            solved[at] -= p * a[at]
    before, after, pivot = screen.residuals[level], screen.residuals[level + 1], np.float32(lower[level])
    for at in range(lanes):
        solved[at] *= pivot
        after[at] = before[at] - solved[at] * solved[at]
