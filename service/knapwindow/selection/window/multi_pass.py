"""Running an algorithm that reads its source several times."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.algorithms.plan import CheckpointResult, Plan
from knapwindow.selection.problem.arrays import Ints
from knapwindow.selection.problem.items import Items
from knapwindow.selection.window.merge import merge
from knapwindow.selection.window.retractions import named_by
from knapwindow.selection.window.summary import Summary
from knapwindow.selection.window.versions import latest_of_each


def with_passes(plan: Plan, summary: Summary, source: Callable[[], Iterable[Items]]) -> Summary:
    """Run a multi-pass algorithm, and add its set to the summary of the opening pass.

    That pass counts the events, and gathers the statistics that fix a drifting objective. If the set turns
    out to hold an item that has a later version, all ids are listed and the algorithm runs once more.
    """
    merged = merge(plan, [summary], None, None)

    def standing(superseded: Ints) -> Iterator[Items]:
        position = 0
        for items in source():
            items.positions[:] = position + np.cumsum(~items.is_bare_repost)
            position += int(np.count_nonzero(~items.is_bare_repost))
            gone = named_by(summary.retracted, items.id_hashes) | np.isin(items.positions, superseded)
            if len(rows := np.flatnonzero(~items.is_bare_repost & ~gone)):
                yield items if len(rows) == len(items) else items.take(rows)
        if position != summary.position:
            raise ValueError(
                f"the source gave {summary.position} events in one pass and {position} in another"
            )

    def valued(items: Items) -> Items:
        if merged.stories is not None:
            return merged.stories.valued(items)
        return items if merged.window_stats is None else plan.objective.reweigh(items, merged.window_stats)

    def run(superseded: Ints) -> tuple[Ints, float, Items]:
        """The positions of the set, the bound, and every row of the set's ids as it was read."""
        assert plan.algorithm.passes is not None
        found, wanted = [summary.items.slice(0, 0)], None

        def read() -> Iterator[Items]:
            for items in standing(superseded):
                if wanted is not None:
                    found.append(items.take(np.flatnonzero(np.isin(items.id_hashes, wanted))))
                yield valued(items)

        passes = Passes(plan, read, summary.position)
        rows = plan.algorithm.passes(passes)
        wanted = passes.ground.items.id_hashes[rows]
        chosen, bound = passes.conclude(rows)
        return chosen.positions, bound, Items.join(found)

    positions, bound, found = run(np.empty(0, np.int64))
    if np.isin(positions, _superseded([found])).any():
        positions, bound, found = run(_superseded(standing(positions[:0])))
    held = summary.items.positions[~summary.items.is_bare_repost]
    new = found.take(np.flatnonzero(np.isin(found.positions, positions) & ~np.isin(found.positions, held)))
    items, stories = Items.join([new, summary.items]), summary.stories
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
        bounded=True,
    )


def _superseded(batches: Iterable[Items]) -> Ints:
    """The positions of all but the latest post of each id that has several, reposts included."""
    columns = [(each.id_hashes, each.times, each.positions, ~each.is_repost) for each in batches]
    ids, times, positions, is_post = map(np.concatenate, zip(*columns, strict=True))
    posts = np.flatnonzero(is_post)
    latest = latest_of_each(ids[posts], times[posts])
    superseded = np.isin(ids, ids[posts[~latest]])
    superseded[posts[latest]] = False
    found: Ints = positions[superseded]
    return found
