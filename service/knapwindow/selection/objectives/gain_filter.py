"""Forward substitution for a block of rows at once, in single precision and in loops that vectorise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.jit import vectorised
from knapwindow.selection.problem.arrays import Floats, Ints

Singles = NDArray[np.float32]

_WIDEST, _DEEPEST, _LONGEST_VECTOR = 4096, 128, 256
_CACHED_BYTES = 1 << 21
_LANES = 32
_FARTHEST = 200.0
"""In bandwidths from the block's first row. Further out, single precision would blur near neighbours."""


class GainFilter(NamedTuple):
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


def blank_filter(vectors: Floats, depth: int, decay: float, signal: float) -> GainFilter:
    rows, axes = vectors.shape
    # Where the margin would swallow every gain, or the block not fit in cache, there is no filter.
    width = -(-min(rows, _WIDEST) // _LANES) * _LANES if axes <= _LONGEST_VECTOR and signal <= 16 else 0
    width += 16 * (width > 0)  # Rows a power of two apart share cache sets.
    depth = min(depth, _DEEPEST)
    return GainFilter(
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
def load_block(gain_filter: GainFilter, vectors: Floats, first: int, count: int) -> bool:
    """Returns whether the rows lie close enough together to be filtered."""
    near = True
    for axis in range(len(gain_filter.origin)):
        gain_filter.origin[axis] = vectors[first, axis]
        for at in range(count):
            offset = (vectors[first + at, axis] - gain_filter.origin[axis]) * gain_filter.scale
            gain_filter.block[axis, at] = offset
            near &= abs(offset) <= _FARTHEST
    for at in range((count + _LANES - 1) // _LANES * _LANES):
        gain_filter.residuals[0, at] = 1 + gain_filter.signal
    for slot in range(len(gain_filter.cached_rows)):
        gain_filter.cached_rows[slot] = -1
    return near


@vectorised
def apply_level(
    gain_filter: GainFilter, vectors: Floats, member: int, lower: Floats, level: int, count: int
) -> None:
    """`lower` is the factor's row for `member`, with one over the diagonal at `level`."""
    width = (count + _LANES - 1) // _LANES * _LANES
    slot = member % min(len(gain_filter.cached_rows), len(gain_filter.cached) // width)
    similar, lanes = gain_filter.cached[slot * width : (slot + 1) * width], np.uint64(width)
    if gain_filter.cached_rows[slot] != member:
        gain_filter.cached_rows[slot] = member
        for at in range(lanes):
            similar[at] = 0
        for axis in range(len(gain_filter.origin)):
            block = gain_filter.block[axis]
            own = np.float32(
                max(min((vectors[member, axis] - gain_filter.origin[axis]) * gain_filter.scale, 1e6), -1e6)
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
            similar[at] = y * y * np.float32(gain_filter.signal)
    solved = gain_filter.solved[level]
    for at in range(lanes):
        solved[at] = similar[at]
    for done in range(0, level - 3, 4):
        a, b, c, d = (
            gain_filter.solved[done],
            gain_filter.solved[done + 1],
            gain_filter.solved[done + 2],
            gain_filter.solved[done + 3],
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
        a, p = gain_filter.solved[done], np.float32(lower[done])
        for at in range(lanes):
            solved[at] -= p * a[at]
    before, after, pivot = (
        gain_filter.residuals[level],
        gain_filter.residuals[level + 1],
        np.float32(lower[level]),
    )
    for at in range(lanes):
        solved[at] *= pivot
        after[at] = before[at] - solved[at] * solved[at]
