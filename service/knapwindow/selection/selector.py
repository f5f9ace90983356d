"""The library's front door."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from knapwindow.selection.algorithms.plan import Length, Tuning, WindowSpec
from knapwindow.selection.algorithms.registry import make_plan
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.objective import Objective
from knapwindow.selection.stories.figures import Story
from knapwindow.selection.window.merge import MergedWindow, merge
from knapwindow.selection.window.prepare import prepare
from knapwindow.selection.window.solve import Answer, solve
from knapwindow.selection.window.story_stream import open_stream
from knapwindow.selection.window.stream import WindowStream


@dataclass(frozen=True)
class Selection:
    """A chosen set, in order of falling gain per cost."""

    ids: list[Any]
    payloads: list[Any]
    gains: list[float]
    """What each item adds to those before it."""
    value: float
    used: dict[str, float]
    """How much of each budget the items take."""
    upper_bound: float | None
    """No feasible set of the window is worth more. None where no valid bound can be had."""
    stories: list[Story | None] = field(default_factory=list, repr=False, compare=False)
    """Under `Stories`, the story of each item, or None for one that only fills the budgets."""


class Selector:
    """Always knows the best set of a stream's window, under any number of budgets.

    With the default algorithm, KnapWindowOpt, memory is bounded whatever the window, and the value is at
    least (1 - beta)(1 - delta)(1 - epsilon) / (2 (1 + d)) of the optimum for d budgets, where delta is the
    largest share of a budget that one event takes, or 1/2 if that is less.

    >>> from knapwindow import Batch, Coverage, Selector
    >>> selector = Selector(Coverage(), {"items": 2}, window=3)
    >>> selector.update(Batch(["a", "b", "c", "d"], features=[[1, 2, 3, 4], [1, 2], [1], [5]]))
    >>> best = selector.best()
    >>> best.ids, best.value
    (['b', 'd'], 3.0)

    Args:
        objective: What makes a set good.
        budgets: Limits by name: `items`, `words`, `chars`, `seconds`, or a key of the batches' `costs`.
        window: A count of events, a duration, or None for everything.
        slide: The distance between checkpoints, in the window's unit; a hundredth of it by default. Shorter
            slides cost time, and the guarantee is about the window's whole slides.
        algorithm: A name from `ALGORITHMS`.
        refine: Also run greedy over all retained events, and serve the better set. Without it the answer
            is the algorithm's own.
        **tuning: `epsilon` (0.1) spaces the guesses at the optimum and `beta` (0.1) the checkpoints: less
            is better and slower. KnapWindowOpt buffers `eta` (20) events a candidate that reach `alpha`
            (0.8) of its threshold. `seed` (0) is for the algorithms that draw lots.
    """

    def __init__(
        self,
        objective: Objective,
        budgets: Mapping[str, float],
        *,
        window: Length = None,
        slide: Length = None,
        algorithm: str = "knapwindow-opt",
        refine: bool = True,
        **tuning: Any,
    ) -> None:
        plan = make_plan(
            objective, budgets, WindowSpec.of(window, slide), algorithm, refine, Tuning(**tuning)
        )
        plan.check_live()
        self._stream = open_stream(plan)

    def update(self, batch: Batch) -> None:
        """Take the next events. How a stream is cut into batches never changes an answer.

        Raises:
            ValueError: The batch lacks a column or holds a bad number. Nothing of it is taken.
        """
        feed_batch(self._stream, batch)

    def best(self, now: float | None = None) -> Selection:
        """The best set of the window.

        A time window ends at the newest event, or at `now` (seconds since the epoch) if that is later. One
        event that is over a week and ten windows ahead of the rest waits until another confirms it.
        """
        return selection_of(self._stream, None if now is None else round(now * 1e6))


def feed_batch(stream: WindowStream, batch: Batch) -> None:
    if not isinstance(batch, Batch):
        raise TypeError(f"expected a Batch, such as Batch(ids, texts=texts), not {batch!r:.60}")
    if not len(batch):
        return
    try:
        items = prepare(stream.plan, batch)
    except TypeError:
        for id_, text in zip(batch.ids, () if batch.texts is None else batch.texts, strict=False):
            if not isinstance(text, str):
                raise TypeError(f"the text of event {id_!r} is {text!r:.60}, not a string") from None
        raise
    if stream.dimensions not in (0, length := items.vectors.shape[1]):
        raise ValueError(f"these vectors have {length} numbers, the earlier ones {stream.dimensions}")
    stream.feed(items)


def selection_of(stream: WindowStream, now: int | None) -> Selection:
    if stream.plan.objective.drifts:
        summary, ground = stream.summary(now=now), None
    else:
        summary, ground = stream.summary(now=now, copy=False), stream.ground
    merged = merge(stream.plan, [summary], now, None)
    return as_selection(solve(stream.plan, merged, ground=ground), merged)


def as_selection(answer: Answer, merged: MergedWindow) -> Selection:
    items, gains, used = answer.items, answer.gains, answer.budgets.used(answer.items.costs)
    return Selection(
        items.ids.tolist(),
        items.payloads.tolist(),
        gains.tolist(),
        float(gains.sum()),
        used,
        answer.upper_bound,
        merged.describe(answer.stories),
    )
