"""Selecting from a source that can be read again, with any algorithm."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from knapwindow.library.batch import completed
from knapwindow.library.selector import Selection, as_selection, items_of, plain_answer
from knapwindow.selection.algorithms.plan import Tuning, WindowSpec
from knapwindow.selection.algorithms.registry import make_plan
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.objective import Objective
from knapwindow.selection.window.merge import merge
from knapwindow.selection.window.multi_pass import with_passes
from knapwindow.selection.window.prepare import prepare
from knapwindow.selection.window.solve import solve
from knapwindow.selection.window.story_stream import open_stream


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
    plan = make_plan(objective, budgets, WindowSpec(), algorithm, refine, Tuning(**tuning))
    if plan.algorithm.passes and isinstance(source, Iterator):
        raise ValueError(
            f"algorithm={algorithm} reads its source several times; "
            "pass a list, or a function that gives the batches"
        )

    def batches() -> Iterator[Batch]:
        events = 0
        for given in [source] if isinstance(source, Batch) else source() if callable(source) else source:
            if len(batch := completed(given, plan.budgets, events)):
                yield batch
                events += len(batch)

    stream = open_stream(plan)
    for batch in batches():
        stream.feed(items_of(stream, batch))
    if not plan.algorithm.passes:
        return as_selection(plan, *plain_answer(stream, None))
    summary = with_passes(plan, stream.summary(), lambda: (prepare(plan, batch) for batch in batches()))
    merged = merge(plan, [summary], None, None)
    return as_selection(plan, merged, solve(plan, merged))
