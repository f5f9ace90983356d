"""KnapWindowOpt: Algorithm 4 of Wang, Li and Tan. KnapWindow's guarantee, and better sets in practice.

Each candidate buffers the events that nearly reached its threshold. When an answer is wanted, greedy fills
the candidates' spare budget from those buffers.

    lines 1-3, 5  inherited from `KnapWindow`
    line 4        the module `buffers`
    lines 6-12    `KnapWindowOpt.results`
    lines 8, 11   `KnapWindowOpt._post_process`

One correction to the paper: lines 8 and 11 add to the candidates themselves, which puts events from before
the checkpoint into its sets, to be served after they expire. Here they work on copies.
Buffered events are ranked by their density on arrival, which is not worked out again as the set grows.
"""

import numpy as np

from knapwindow.selection.algorithms.greedy import NO_ROWS, Problem, best_extension
from knapwindow.selection.algorithms.knapwindow import KnapWindow, answering
from knapwindow.selection.algorithms.plan import CheckpointResult, Plan
from knapwindow.selection.problem.arrays import Flags, Ints, SmallInts
from knapwindow.selection.problem.ground_set import GroundSet


class KnapWindowOpt(KnapWindow):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, plan.tuning.eta)

    def results(self, ground: GroundSet, live: Flags, cutoff: int) -> list[CheckpointResult]:
        """Lines 6-12. The post-processed set is added to the checkpoint's own, and the better is served."""
        results, slots = super().results(ground, live, cutoff), self.index.slots
        if not (results and self._plan.tuning.eta):
            return results
        first, _ = answering(results, cutoff)  # Lines 7 and 10
        # As the wall clock moves on with no new event, later checkpoints come to answer from this same
        # result. Without refinement, each of them therefore needs its post-processing now.
        stop = len(results) if self._plan.window.by_time and not self._plan.refine else first + 1
        for at in range(first, stop):
            results[at].sets.append(self._post_process(ground, live, slots[at], slots[max(at - 1, 0)]))
        return results

    def _post_process(self, ground: GroundSet, live: Flags, slot: int, before: int) -> Ints:
        """The best set that lines 3-5 of CEGreedy (`best_extension`) make of a candidate in `slot`.

        It draws on the candidate's buffer (line 8), and if the checkpoint `before` is another, on the live
        members and buffer of the same guess there (B' of line 11).
        """
        index = self.index
        own, old = index.candidates[slot], index.candidates[before]
        # A full candidate has nothing to gain, and the best of them is in the result anyway.
        places = np.flatnonzero((own["threshold"] > 0) & (own["n_members"] < ground.max_cardinality))
        own, old = own[places], old[places]
        same_guess = (old["threshold"] == own["threshold"]) & (before != slot)

        def padded(rows: SmallInts, counts: SmallInts) -> SmallInts:
            wanted = (np.arange(rows.shape[1]) < counts[:, None]) & live.take(rows, mode="clip")
            return np.where(wanted, rows, -1)

        choices = (
            padded(index.members[before, places], old["n_members"] * same_guess),
            padded(index.buffers[before, places], old["n_buffered"] * same_guess),
            padded(index.buffers[slot, places], own["n_buffered"]),
        )
        members = padded(index.members[slot, places], own["n_members"])
        return best_extension(Problem.plain(ground, NO_ROWS), members, np.hstack(choices))
