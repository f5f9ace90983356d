"""KnapWindow: Algorithm 3 of Wang, Li and Tan. A sliding window, and
(1 - beta)(1 - delta)(1 - epsilon) / (2 (1 + d)) of its optimum.

KnapStream cannot forget, so instances of it start at several checkpoints, and the oldest one inside the
window answers. A checkpoint goes once its two neighbours are worth nearly the same.

    ----x1--------[----x2---------x3-----x4--x5]--> now
        expired:       answers
        bounds the optimum

    line 1       `KnapWindow.__init__`
    line 2       `_advance`, a block of events at a time
    lines 3-4    `_open_checkpoint`
    lines 5-8    `_drop_expired`
    lines 9-10   the inner loop of `_advance`
    lines 11-14  `_drop_approximated`
    lines 15-19  `answering` chooses the checkpoint; `window/solve.py` returns its set

As in the paper's section 5.3.2, the window moves a slide at a time: lines 3-4 run when a slide begins, and
lines 11-14 when it ends. `checkpoints` maps the paper's symbols to the names here.
"""

import math
from collections.abc import Sequence

from knapwindow.jit import inline
from knapwindow.selection.algorithms import knapstream
from knapwindow.selection.algorithms.checkpoints import BLOCK, Checkpoints, Columns, Parameters, block_of
from knapwindow.selection.algorithms.guess_ladder import check_size
from knapwindow.selection.algorithms.plan import CheckpointResult, Plan
from knapwindow.selection.problem.arrays import Flags, Ints, count_of
from knapwindow.selection.problem.ground_set import GroundSet, Knapsack
from knapwindow.selection.problem.oracle import Oracle, Stack, generic, prefetch


class KnapWindow:
    """A `StreamingAlgorithm`. With no window it has one checkpoint, and is KnapStream."""

    def __init__(self, plan: Plan, eta: int = 0) -> None:
        """`eta` is the size of the buffers, which only KnapWindowOpt has."""
        tuning, budgets, window = plan.tuning, plan.budgets, plan.window
        alpha, log_base = tuning.alpha if eta else 1.0, math.log1p(tuning.epsilon)
        log_range = math.log(budgets.most_items * (1 + len(budgets)) / alpha)
        rows = budgets.most_items + eta
        check_size(plan.algorithm.name, tuning.epsilon, lambda e: log_range / math.log1p(e) * rows)
        guesses = int(log_range / log_base) + 4
        self._plan, self._columns = plan, Columns.blank(len(budgets))
        self._parameters = Parameters(log_base, tuning.beta, alpha, window.step, window.by_time)
        self.index = Checkpoints.blank(1, guesses + 1, len(budgets), 1, eta)  # Line 1

    @property
    def candidates(self) -> int:
        checkpoints = self.index.records[self.index.slots]
        return int((checkpoints["high"] - checkpoints["low"]).sum())

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.index)

    def feed(self, ground: GroundSet, first: int, ticks: Ints, cutoffs: Ints) -> None:
        index, problem = self.index, (ground.oracle, ground.stack, ground.knapsack)
        if ground.max_cardinality > index.members.shape[2]:
            index = index.resized(len(index.order), ground.max_cardinality)
        while True:
            done = _advance(*problem, index, self._parameters, first, ticks, cutoffs, self._columns)
            if done == len(ticks):
                break
            first, ticks, cutoffs = first + done, ticks[done:], cutoffs[done:]
            index = index.resized(len(index.order) + max(len(index.order) // 4, 2), index.members.shape[2])
        self.index = index

    def rows(self) -> Ints:
        return self.index.rows()

    def renumber(self, new_rows: Ints) -> None:
        self.index.renumber(new_rows)

    def results(self, ground: GroundSet, live: Flags, cutoff: int) -> list[CheckpointResult]:
        """Of every checkpoint, because the window may move on before `answering` chooses among them."""
        index = self.index
        records = index.records[index.slots]
        bounds = knapstream.upper_bounds(index, self._plan.budgets.max_cost_total).tolist()
        sets = ([knapstream.result(index, slot)] for slot in index.slots.tolist())
        return list(map(CheckpointResult, records["start"].tolist(), records["value"].tolist(), sets, bounds))


def answering(results: Sequence[CheckpointResult], cutoff: int) -> tuple[int, int]:
    """Lines 15-19: which checkpoint answers once the ticks up to `cutoff` have expired.

    That is x_1 if it is inside the window, and else x_2; or a later one, if the wall clock has moved on
    since the last event. Also returns the last one that has seen the whole window, which bounds the optimum.
    """
    expired = sum(result.start <= cutoff for result in results)
    return min(expired, len(results) - 1), max(expired - 1, 0)


@generic
def _advance(
    oracle: Oracle,
    stack: Stack,
    knapsack: Knapsack,
    index: Checkpoints,
    parameters: Parameters,
    first: int,
    ticks: Ints,
    cutoffs: Ints,
    columns: Columns,
) -> int:
    """Lines 2-14 for the rows from `first` on. Returns how many it took: fewer, if it needs another slot."""
    done, origin = 0, 0 if parameters.by_time else 1
    while done < len(ticks):  # Line 2
        slide = (ticks[done] - origin) // parameters.slide
        if index.n_checkpoints[0] == 0 or slide != index.slide[0]:
            _drop_approximated(index, parameters.beta)  # A slide of time ends only as the next begins.
            if index.n_checkpoints[0] == len(index.order):
                break
            _open_checkpoint(index, ticks[done])  # Lines 3-4
            index.slide[0] = slide
        length = _run_within(ticks[done:], slide * parameters.slide + origin, parameters.slide)
        block = block_of(knapsack, first + done, length, columns)
        done += length
        _drop_expired(index, cutoffs[done - 1])  # Lines 5-8
        prefetch(oracle, block.first, block.length)
        for slot in index.order[: index.n_checkpoints[0]]:  # Lines 9-10
            knapstream.process(oracle, stack, knapsack, index, slot, parameters, block)
        if not parameters.by_time and ticks[done - 1] % parameters.slide == 0:
            _drop_approximated(index, parameters.beta)  # Lines 11-14
    prefetch(oracle, first, count_of(0))
    return done


@inline
def _open_checkpoint(index: Checkpoints, tick: int) -> None:
    """Lines 3-4."""
    # The watermark steps back when it stops believing a timestamp, so keep starts in order.
    for slot in index.order[: index.n_checkpoints[0]]:
        index.records[slot]["start"] = min(index.records[slot]["start"], tick)
    index.n_checkpoints[0] += 1
    knapstream.initialise(index, index.order[index.n_checkpoints[0] - 1], tick)


@inline
def _drop_expired(index: Checkpoints, cutoff: int) -> None:
    """Lines 5-8: of the checkpoints that start at or before `cutoff`, only the last stays."""
    while index.n_checkpoints[0] > 1 and index.records[index.order[1]]["start"] <= cutoff:
        _remove(index, count_of(0))


@inline
def _drop_approximated(index: Checkpoints, beta: float) -> None:
    """Lines 11-14: delete each checkpoint whose two neighbours are within beta of each other."""
    records, order, at = index.records, index.order, 0
    while at + 2 < index.n_checkpoints[0]:
        if records[order[at + 2]]["value"] >= (1 - beta) * records[order[at]]["value"]:
            _remove(index, at + 1)
            at -= at > 0
        else:
            at += 1


@inline
def _remove(index: Checkpoints, at: int) -> None:
    """Lines 6-8 and 12-14: end one checkpoint, and shift the later ones."""
    order, slot = index.order, index.order[at]
    index.n_checkpoints[0] -= 1
    for later in range(at, index.n_checkpoints[0]):
        order[later] = order[later + 1]
    order[index.n_checkpoints[0]] = slot


@inline
def _run_within(ticks: Ints, start: int, slide: int) -> int:
    """How many of the first `ticks` lie in the slide that begins at `start`, up to `BLOCK`."""
    length = 1
    while length < min(BLOCK, len(ticks)) and 0 <= ticks[length] - start < slide:
        length += 1
    return length
