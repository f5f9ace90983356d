"""Selecting from a source that can be read again, with any algorithm."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.answer import choose
from knapwindow.selection.batch import Batch
from knapwindow.selection.items import Items
from knapwindow.selection.objectives.base import Objective
from knapwindow.selection.plan import Plan, Proposal, Span, Tuning
from knapwindow.selection.prepare import prepare
from knapwindow.selection.selector import Selection, as_selection, feed_batch, make_plan, selection_of
from knapwindow.selection.window.engine import Engine
from knapwindow.selection.window.pool import gather
from knapwindow.selection.window.retractions import Retractions
from knapwindow.selection.window.summary import WindowSummary


def select(
    source: Batch | Iterable[Batch] | Callable[[], Iterable[Batch]],
    objective: Objective,
    budgets: Mapping[str, float],
    *,
    algorithm: str = "greedy-max",
    refine: bool = True,
    **tuning: Any,
) -> Selection:
    """The best set of all the events of `source`.

    >>> from knapwindow import Batch, Coverage, select
    >>> batch = Batch("abc", features=[[1], [2, 3, 4, 5], [1, 6]], costs={"price": [1, 10, 4]})
    >>> select(batch, Coverage(), {"price": 10}, algorithm="sieve-max").ids
    ['b']

    Args:
        source: A batch, batches, or a function that gives them anew. Multi-pass algorithms read it several
            times, so a generator must come as a function.
        algorithm: Any name from `ALGORITHMS`. The other arguments are as for `Selector`; `scheduler` is the
            address of a Dask scheduler for `distributed-sieve-max`.
    """
    plan = make_plan(objective, budgets, Span(), algorithm, refine, Tuning(**tuning))
    if plan.algorithm.passes and isinstance(source, Iterator):
        raise ValueError(
            f"algorithm={algorithm} reads its source several times; "
            "pass a list, or a function that gives the batches"
        )

    def batches() -> Iterable[Batch]:
        return [source] if isinstance(source, Batch) else source() if callable(source) else source

    engine = Engine(plan)
    for batch in batches():
        feed_batch(engine, batch)
    if not plan.algorithm.passes:
        return selection_of(engine, None)
    summary = with_passes(
        plan, engine.summary(), lambda: (prepare(plan, batch) for batch in batches() if len(batch))
    )
    return as_selection(choose(plan, gather(plan, [summary], None, None)))


def with_passes(plan: Plan, summary: WindowSummary, source: Callable[[], Iterable[Items]]) -> WindowSummary:
    """Run a multi-pass algorithm, and add its set to the summary of the opening pass.

    That pass counts the events, and gathers the evidence that fixes a drifting objective.
    """
    assert plan.algorithm.passes is not None
    evidence, retracted = gather(plan, [summary], None, None).evidence, Retractions(summary.retracted)

    def valued() -> Iterator[Items]:
        position = 0
        for items in source():
            items.positions[:] = position + np.cumsum(~items.points)
            position += int(np.count_nonzero(~items.points))
            if len(rows := np.flatnonzero(~items.points & ~retracted.hold(items.keys))):
                items = items if len(rows) == len(items) else items.take(rows)
                yield items if evidence is None else plan.objective.reweigh(items, evidence)
        if position != summary.position:
            raise ValueError(
                f"the source gave {summary.position} events in one pass and {position} in another"
            )

    passes = Passes(plan, valued, summary.position)
    chosen, bound = passes.conclude(plan.algorithm.passes(passes))
    new = chosen.take(
        np.flatnonzero(~np.isin(chosen.positions, summary.items.positions[~summary.items.points]))
    )
    items = Items.join([new, summary.items])
    real = np.flatnonzero(~items.points)
    real = real[np.argsort(items.positions[real])]
    rows = real[items.positions[real].searchsorted(chosen.positions)]
    return replace(
        summary, items=items, tail=summary.tail + len(new), proposals=[Proposal(1, 0.0, [rows], bound)]
    )
