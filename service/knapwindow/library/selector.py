"""The library's front door."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO, Self

from knapwindow.library import options
from knapwindow.library.batch import completed
from knapwindow.library.details import Block, Details, RetainedDetails, block_of
from knapwindow.library.options import Words
from knapwindow.selection import (
    Answer,
    Batch,
    Items,
    MergedWindow,
    Objective,
    Plan,
    Query,
    Story,
    Tuning,
    WindowSpec,
    WindowStream,
    constraints_of,
    make_plan,
    merge,
    open_stream,
    prepare,
    solve,
    warning_about,
    window_within,
)
from knapwindow.selection.algorithms.plan import Length
from knapwindow.storage import NewerSnapshot, UnusableSnapshot
from knapwindow.storage.selectors import SelectorState, decode_selector, encode_selector, is_built_in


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
        budgets: Limits by name: `items`, `words`, `chars`, `seconds`, `tokens`, or a key of
            the batches' `costs`.
        window: A count of events, a duration (a timedelta, or text such as "1d"), or None for everything.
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
        window: Length | str = None,
        slide: Length | str = None,
        algorithm: str = "knapwindow-opt",
        refine: bool = True,
        **tuning: Any,
    ) -> None:
        spec = WindowSpec.of(options.length_of("window", window), options.length_of("slide", slide))
        plan = make_plan(objective, budgets, spec, algorithm, refine, Tuning(**tuning))
        plan.check_live()
        self._stream, self._details, self._events = open_stream(plan), Details(), 0

    def update(self, batch: Batch) -> None:
        """Take the next events. How a stream is cut into batches never changes an answer.

        Raises:
            ValueError: The batch lacks a column or holds a bad number. Nothing of it is taken.
        """
        stream = self._stream
        if not len(batch := completed(batch, stream.plan.budgets, self._events)):
            return
        items = items_of(stream, batch)
        block = block_of(stream.plan, batch, items)
        stream.feed(items)
        self._details.add(block, stream.ground)
        self._events += len(batch)

    def best(
        self,
        now: float | datetime | None = None,
        *,
        budgets: Mapping[str, float] | None = None,
        window: Length | str = None,
        interest: Words | Mapping[str, float] = (),
        mute: Words = (),
        seen: Iterable[Any] | str | int = (),
        per_source: int | None = None,
        q: str | None = None,
        lang: Words = (),
        source: Words = (),
        mute_source: Words = (),
        min_events: int | None = None,
        since: float | datetime | None = None,
    ) -> Selection:
        """The best set of the window. The keywords are the HTTP API's query options, and change no state.

        A time window ends at the newest event, or at `now` (seconds since the epoch) if that is later. One
        event that is over a week and ten windows ahead of the rest waits until another confirms it.

        Args:
            budgets: Other limits, or more of them.
            window: A shorter one.
            interest: Terms that are worth twice as much, or a map from each to its factor.
            mute: Leave out the events that have one of these terms or phrases.
            seen: Ids of items or stories that were read: what they cover counts no more.
            per_source: The most items from one source.
            q: Only events that have all of these words.
            lang: Only events in one of these languages; `de` matches `de-AT`.
            source: Only events from one of these sources.
            mute_source: Leave out the events from these sources.
            min_events: Under `Stories`, only stories of at least this size, and no filler.
            since: Under `Stories`, only stories that were first seen after this time.

        Raises:
            ValueError: An option does not suit the objective, or reads a column that no batch had.
        """
        query = Query(
            budgets=tuple((budgets or {}).items()),
            window=options.spelled(window),
            interests=options.weighted(interest),
            muted=options.listed(mute),
            seen=options.listed(seen),
            per_source=per_source,
            q=q,
            lang=options.listed(lang),
            source=options.listed(source),
            mute_source=options.listed(mute_source),
            min_events=min_events,
            since=None if since is None else options.moment(since),
        )
        seconds = options.moment(now).timestamp() if isinstance(now, datetime) else now
        plan, micros = self._stream.plan, None if seconds is None else round(seconds * 1e6)
        if query == Query():
            return as_selection(plan, *plain_answer(self._stream, micros))
        if self._events:
            options.check_columns(query, plan, self._details)
        shorter = window_within(plan.window, "the selector's", query)
        merged = merge(plan, [self._stream.summary(now=micros)], micros, shorter)
        constraints = constraints_of(query, RetainedDetails(plan, merged, self._details))
        return as_selection(plan, merged, solve(plan, merged, constraints))

    def save(self, file: str | os.PathLike[str] | BinaryIO) -> None:
        """Write all that `load` needs to go on exactly from here. A path is replaced whole or not at all.

        Nothing is pickled, unless some retained id or payload is more than None, numbers, strings, bytes,
        lists and dicts. The function of a `SetFunction` is not saved.
        """
        data = encode_selector(self._state())
        if isinstance(file, str | os.PathLike):
            _replace(Path(file), data)
        else:
            file.write(data)

    @classmethod
    def load(
        cls,
        file: str | os.PathLike[str] | BinaryIO,
        objective: Objective | None = None,
        *,
        allow_pickle: bool = False,
    ) -> Self:
        """The selector that `save` wrote.

        Args:
            file: A path, or a binary file.
            objective: The same one again, if it was a `SetFunction`.
            allow_pickle: Needed if `save` had to pickle ids or payloads. Only for a file that you trust.

        Raises:
            ValueError: The file is damaged, is from a later release, or needs one of these arguments.
        """
        data = Path(file).read_bytes() if isinstance(file, str | os.PathLike) else file.read()
        selector = cls.__new__(cls)
        selector._resume(data, objective, {}, allow_pickle)
        return selector

    def __getstate__(self) -> tuple[Any, ...]:
        """A pickle holds the saved form, which later releases can open."""
        objective, aside = self._stream.plan.objective, dict[str, Any]()
        added = {name: v for name, v in vars(self).items() if name not in ("_stream", "_details", "_events")}
        return (
            encode_selector(self._state(), aside),
            None if is_built_in(objective) else objective,
            aside,
            added,
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        data, objective, aside, added = state
        self._resume(data, objective, aside, False)
        vars(self).update(added)

    def _state(self) -> SelectorState:
        stream = self._stream
        return SelectorState(
            stream, self._events, *self._details.of(stream.ground.items.take(stream.retained()))
        )

    def _resume(
        self, data: bytes, objective: Objective | None, aside: dict[str, Any], allow_pickle: bool
    ) -> None:
        try:
            state = decode_selector(data, objective, aside, allow_pickle=allow_pickle)
        except (UnusableSnapshot, NewerSnapshot) as error:
            raise ValueError(f"the selector cannot be loaded: {error}") from error
        self._stream, self._events = state.stream, state.events
        self._details = Details([Block(state.keys, state.details)] if state.details else [])


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def items_of(stream: WindowStream, batch: Batch) -> Items:
    try:
        items = prepare(stream.plan, batch)
    except TypeError:
        for id_, text in zip(batch.ids, () if batch.texts is None else batch.texts, strict=False):
            if not isinstance(text, str):
                raise TypeError(f"the text of event {id_!r} is {text!r:.60}, not a string") from None
        raise
    if stream.dimensions not in (0, length := items.vectors.shape[1]):
        raise ValueError(f"these vectors have {length} numbers, the earlier ones {stream.dimensions}")
    return items


def plain_answer(stream: WindowStream, now: int | None) -> tuple[MergedWindow, Answer]:
    if stream.plan.objective.drifts:
        summary, ground = stream.summary(now=now), None
    else:
        summary, ground = stream.summary(now=now, copy=False), stream.ground
    merged = merge(stream.plan, [summary], now, None)
    return merged, solve(stream.plan, merged, ground=ground)


def as_selection(plan: Plan, merged: MergedWindow, answer: Answer) -> Selection:
    """Called by the public functions themselves, so that a warning points at their caller."""
    if warning := warning_about(plan, merged, answer):
        warnings.warn(warning, RuntimeWarning, stacklevel=3)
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
