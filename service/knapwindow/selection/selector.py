"""The library's front door."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from knapwindow.selection.algorithms.registry import algorithm_named
from knapwindow.selection.answer import Answer, choose
from knapwindow.selection.batch import Batch
from knapwindow.selection.budgets import Budgets
from knapwindow.selection.objectives.base import Objective
from knapwindow.selection.plan import Plan, Span, Tuning
from knapwindow.selection.prepare import prepare
from knapwindow.selection.window.engine import Engine
from knapwindow.selection.window.pool import gather

Length = int | timedelta | None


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


class Selector:
    """Always knows the best set of a stream's window, under any number of budgets.

    With the default algorithm, KnapWindowOpt, memory does not grow with the window, and the value is at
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
            is exactly the paper's.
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
        plan = make_plan(objective, budgets, span_of(window, slide), algorithm, refine, Tuning(**tuning))
        plan.check_live()
        self._engine = Engine(plan)

    def update(self, batch: Batch) -> None:
        """Take the next events. How a stream is cut into batches never changes an answer.

        Raises:
            ValueError: The batch lacks a column or holds a bad number. Nothing of it is taken.
        """
        feed_batch(self._engine, batch)

    def best(self, now: float | None = None) -> Selection:
        """The best set of the window.

        A time window ends at the newest event, or at `now` (seconds since the epoch) if that is later. One
        event that is over a week and ten windows ahead of the rest waits until another confirms it.
        """
        return selection_of(self._engine, None if now is None else round(now * 1e6))


def feed_batch(engine: Engine, batch: Batch) -> None:
    if not isinstance(batch, Batch):
        raise TypeError(f"expected a Batch, such as Batch(ids, texts=texts), not {batch!r:.60}")
    if not len(batch):
        return
    try:
        items = prepare(engine.plan, batch)
    except TypeError:
        for id_, text in zip(batch.ids, () if batch.texts is None else batch.texts, strict=False):
            if not isinstance(text, str):
                raise TypeError(f"the text of event {id_!r} is {text!r:.60}, not a string") from None
        raise
    if engine.dimensions not in (0, length := items.vectors.shape[1]):
        raise ValueError(f"these vectors have {length} numbers, the earlier ones {engine.dimensions}")
    engine.feed(items)


def selection_of(engine: Engine, now: int | None) -> Selection:
    if engine.plan.objective.drifts:
        summary, ground = engine.summary(now=now), None
    else:
        summary, ground = engine.glimpse(now=now), engine.ground
    return as_selection(choose(engine.plan, gather(engine.plan, [summary], now, None), ground=ground))


def as_selection(answer: Answer) -> Selection:
    items, gains, used = answer.items, answer.gains, answer.budgets.used(answer.items.costs)
    return Selection(
        items.ids.tolist(),
        items.payloads.tolist(),
        gains.tolist(),
        float(gains.sum()),
        used,
        answer.upper_bound,
    )


def make_plan(
    objective: Objective,
    budgets: Mapping[str, float],
    span: Span,
    algorithm: str,
    refine: bool,
    tuning: Tuning,
) -> Plan:
    if not isinstance(objective, Objective):
        raise TypeError(f"objective={objective!r} must be an instance such as Coverage() or SetFunction(f)")
    chosen = algorithm_named(algorithm)
    return Plan(objective, Budgets(budgets, capped=chosen.solve is None), span, chosen, tuning, refine)


def span_of(window: Length, slide: Length = None) -> Span:
    by_time = isinstance(window, timedelta)
    if window is not None and slide is not None and isinstance(slide, timedelta) != by_time:
        raise ValueError(
            f"slide={slide} must be a {'duration' if by_time else 'count'}, as window={window} is"
        )
    return Span(_ticks("window", window), by_time, None if window is None else _ticks("slide", slide))


def _ticks(name: str, length: Length) -> int | None:
    if isinstance(length, timedelta):
        return length // timedelta(microseconds=1)
    try:
        return None if length is None else operator.index(length)
    except TypeError:
        raise TypeError(f"{name}={length!r} must be a whole number of events, a timedelta or None") from None
