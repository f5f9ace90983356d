"""The oracle of `logdet`: a Cholesky factor of the held rows, extended one level a row.

A row's gain is half the log of its Schur complement, which only falls as levels are applied. So most rows
are turned down by the `GainFilter`, which applies a level to a whole block at once in single precision, and
only those that may pass are solved exactly. The filter decides nothing that the exact solve would not.
"""

import math
from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline, vectorised
from knapwindow.selection.objectives.gain_filter import GainFilter, apply_level, blank_filter, load_block
from knapwindow.selection.problem.arrays import Floats, Hashes, Ints, count_of
from knapwindow.selection.problem.objective import Table

_DEPTH, _SOLVED, _PUSHES, _FIRST, _COUNT, _FILTERED = range(6)
_MEMO_BYTES = 1 << 22
_LEAST_BLOCK = 24
_LONG_VECTOR = 32


class Factor(NamedTuple):
    """The held rows, by level. A level is solved only when a gain needs it."""

    rows: Ints
    pushed_at: Ints
    paths: Hashes
    """A hash of the rows up to and including this level."""
    lower: Floats
    """The factor, with one over the diagonal in its place."""
    memo_paths: Hashes
    memo: Floats
    """Rows of factors by path, so that a candidate's factor is copied, not solved, when its turn comes."""


class Cholesky(NamedTuple):
    vectors: Floats
    decay: float
    signal: float
    counters: Ints
    enough: Floats
    """The last floor, and the complement that it stands for."""
    factor: Factor
    solved: Floats
    """By row: its exact substitution so far. It is resumed while the held prefix stays the same."""
    progress: Ints
    """By row: how many levels are solved, and the count of pushes at the time."""
    gain_filter: GainFilter

    def gain(self, row: int, floor: float) -> float:
        counters, gain_filter = self.counters, self.gain_filter
        if floor != self.enough[0]:
            # A little under the floor, so that rounding cannot turn a bound into an accepted gain.
            self.enough[0], self.enough[1] = floor, math.exp(2 * floor) * (1 - 1e-9)
        at = row - counters[_FIRST]
        if floor > 0 and 0 <= at < counters[_COUNT]:
            while True:
                level = counters[_FILTERED]
                bound = gain_filter.residuals[level, at] + gain_filter.margin
                if bound < self.enough[1]:
                    # The log is concave, so its tangent at the floor bounds it, for less than a log costs.
                    return float(floor - 0.5 * (1 - bound / self.enough[1]))
                if level >= counters[_DEPTH] or level >= len(gain_filter.solved):
                    break
                _solve_factor(self, level + 1)
                apply_level(
                    gain_filter,
                    self.vectors,
                    self.factor.rows[level],
                    self.factor.lower[level],
                    level,
                    counters[_COUNT],
                )
                counters[_FILTERED] += 1
        _solve_factor(self, counters[_DEPTH])
        return 0.5 * math.log(_residual(self, count_of(row), counters[_DEPTH], self.enough[1]))

    def push(self, row: int) -> None:
        counters, factor = self.counters, self.factor
        depth = counters[_DEPTH]
        counters[_DEPTH], counters[_PUSHES] = depth + 1, counters[_PUSHES] + 1
        factor.rows[depth], factor.pushed_at[depth] = row, counters[_PUSHES]
        path = ((factor.paths[depth - 1] if depth else np.uint64(0)) + np.uint64(row + 1)) * np.uint64(
            0x9E3779B97F4A7C15
        )
        factor.paths[depth] = path ^ (path >> np.uint64(29))

    def pop(self, row: int) -> None:
        counters = self.counters
        counters[_DEPTH] -= 1
        counters[_SOLVED] = min(counters[_SOLVED], counters[_DEPTH])
        counters[_FILTERED] = min(counters[_FILTERED], counters[_DEPTH])

    def prefetch(self, first: int, count: int) -> None:
        fits = _LEAST_BLOCK <= count <= self.gain_filter.solved.shape[1] - 16 and load_block(
            self.gain_filter, self.vectors, first, count
        )
        self.counters[_FIRST], self.counters[_COUNT], self.counters[_FILTERED] = (
            first,
            count if fits else 0,
            0,
        )


def cholesky(table: Table, decay: float, signal: float) -> Cholesky:
    vectors, depth = table.items.vectors, table.depth
    slots = 1 << max(min(_MEMO_BYTES // (8 * depth), 2 * len(vectors)).bit_length() - 1, 0)
    factor = Factor(
        rows=np.zeros(depth, np.int64),
        pushed_at=np.zeros(depth, np.int64),
        paths=np.zeros(depth, np.uint64),
        lower=np.empty((depth, depth)),
        memo_paths=np.zeros(slots, np.uint64),
        memo=np.empty((slots, depth)),
    )
    return Cholesky(
        vectors=vectors,
        decay=decay,
        signal=signal,
        counters=np.zeros(6, np.int64),
        enough=np.array([0.0, 1 - 1e-9]),
        factor=factor,
        solved=np.empty((len(vectors), depth)),
        progress=np.zeros((len(vectors), 2), np.int64),
        gain_filter=blank_filter(vectors, depth, decay, signal),
    )


@inline
def _solve_factor(oracle: Cholesky, levels: int) -> None:
    factor, counters = oracle.factor, oracle.counters
    while counters[_SOLVED] < levels:
        level = counters[_SOLVED]
        slot = factor.paths[level] & np.uint64(len(factor.memo_paths) - 1)
        if factor.memo_paths[slot] != factor.paths[level]:
            row = factor.rows[level]
            factor.memo_paths[slot] = factor.paths[level]
            factor.memo[slot, level] = 1 / math.sqrt(_residual(oracle, row, level, oracle.signal * 0))
            for at in range(np.uint64(level)):
                factor.memo[slot, at] = oracle.solved[row, at]
        for at in range(np.uint64(level + 1)):
            factor.lower[level, at] = factor.memo[slot, at]
        counters[_SOLVED] += 1


@inline
def _residual(oracle: Cholesky, row: int, levels: int, enough: float) -> float:
    """The Schur complement of `row` after `levels` levels, or the first partial one under `enough`."""
    factor, solved, vectors = oracle.factor, oracle.solved[row], oracle.vectors
    level = min(oracle.progress[row, 0], levels)
    while level > 0 and factor.pushed_at[level - 1] > oracle.progress[row, 1]:
        level -= 1
    residual = 1 + oracle.signal
    for done in range(np.uint64(level)):
        residual -= solved[done] * solved[done]
    while level < levels and residual >= enough:
        lower, distance = factor.lower[level], _squared_distance(vectors[row], vectors[factor.rows[level]])
        # Two sums side by side: nearly as fast as `fastmath`, but rounded alike wherever it is compiled.
        even, odd = (solved[level - 1] * lower[level - 1] if level % 2 else 0.0), 0.0
        for pair in range(np.uint64(level // 2)):
            even += solved[pair + pair] * lower[pair + pair]
            odd += solved[pair + pair + np.uint64(1)] * lower[pair + pair + np.uint64(1)]
        solved[level] = (oracle.signal * math.exp(oracle.decay * distance) - (even + odd)) * lower[level]
        residual -= solved[level] * solved[level]
        level += 1
    oracle.progress[row, 0], oracle.progress[row, 1] = level, oracle.counters[_PUSHES]
    return max(residual, 1.0)


@inline
def _squared_distance(own: Floats, other: Floats) -> float:
    if len(own) >= _LONG_VECTOR:
        return _long_squared_distance(own, other)
    total = 0.0
    for axis in range(np.uint64(len(own))):
        total += (own[axis] - other[axis]) * (own[axis] - other[axis])
    return total


@vectorised
def _long_squared_distance(own: Floats, other: Floats) -> float:
    """Many sums side by side. How many, and so the last bit, depends on the processor."""
    total = 0.0
    for axis in range(np.uint64(len(own))):
        total += (own[axis] - other[axis]) * (own[axis] - other[axis])
    return total
