"""Running an algorithm that reads its source several times."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.algorithms.plan import CheckpointResult, Plan
from knapwindow.selection.problem.items import Items
from knapwindow.selection.window.merge import merge
from knapwindow.selection.window.retractions import Retractions
from knapwindow.selection.window.summary import Summary


def with_passes(plan: Plan, summary: Summary, source: Callable[[], Iterable[Items]]) -> Summary:
    """Run a multi-pass algorithm, and add its set to the summary of the opening pass.

    That pass counts the events, and gathers the statistics that fix a drifting objective.
    """
    assert plan.algorithm.passes is not None
    merged, retracted = merge(plan, [summary], None, None), Retractions(summary.retracted)

    def standing() -> Iterator[Items]:
        position = 0
        for items in source():
            items.positions[:] = position + np.cumsum(~items.is_bare_repost)
            position += int(np.count_nonzero(~items.is_bare_repost))
            if len(rows := np.flatnonzero(~items.is_bare_repost & ~retracted.contains(items.id_hashes))):
                yield items if len(rows) == len(items) else items.take(rows)
        if position != summary.position:
            raise ValueError(
                f"the source gave {summary.position} events in one pass and {position} in another"
            )

    def valued(items: Items) -> Items:
        if merged.stories is not None:
            return merged.stories.valued(items)
        return items if merged.window_stats is None else plan.objective.reweigh(items, merged.window_stats)

    passes = Passes(plan, lambda: map(valued, standing()), summary.position)
    chosen, bound = passes.conclude(plan.algorithm.passes(passes))
    positions, stories = chosen.positions, summary.stories
    if (
        stories is not None
    ):  # Valued rows have an entry for their story, so they are read once more as they were.
        found = [items.take(np.flatnonzero(np.isin(items.positions, positions))) for items in standing()]
        chosen = Items.join(found or [chosen])
    new = chosen.take(
        np.flatnonzero(~np.isin(chosen.positions, summary.items.positions[~summary.items.is_bare_repost]))
    )
    items = Items.join([new, summary.items])
    real = np.flatnonzero(~items.is_bare_repost)
    real = real[np.argsort(items.positions[real])]
    rows = real[items.positions[real].searchsorted(positions)]
    if stories is not None:
        stories = stories._replace(
            multiplicities=np.vstack((np.zeros((len(new), 2)), stories.multiplicities))
        )
    return replace(
        summary,
        stories=stories,
        items=items,
        tail=summary.tail + len(new),
        results=[CheckpointResult(1, 0.0, [rows], bound)],
    )
