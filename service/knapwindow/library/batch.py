"""The public `Batch`, which may be made of a data frame."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from knapwindow.library.frames import Frame, cells, is_frame, numbers_named
from knapwindow.selection.problem import batch
from knapwindow.selection.problem.budgets import TEXT_BUDGETS, Budgets, text_costs

_FROM_FRAMES = ("texts", "titles", "features", "vectors", "timestamps", "sources", "langs")


@dataclass(frozen=True)
class Batch(batch.Batch):
    """Consecutive events, one column per field. Give only what the objective, budgets and queries read.

    `Batch(frame)` takes a pandas or polars frame, and finds its columns by the names that a message's fields
    have. A keyword replaces what it would find: `Batch(frame, texts=frame["review"])`. A budget may also be
    the name of a column of numbers. With no column of ids and no named index, an event's id is its number
    in the stream, from 0.

    Attributes:
        ids: One for each event. A set never holds an id twice.
        texts: For the objectives on terms, and for the budgets `words`, `chars`, `seconds` and `tokens`.
        titles: Tell `Stories` and `Trending` what a long text is about.
        sources: Who posted each event, so that `Stories` can tell a story from one account's flood.
        langs: Each event's language, such as `de` or `de-AT`, for `best(lang=...)`.
        features: For each event a list, a map to weights, or None to use the terms of its text. Or, much
            faster, a SciPy sparse matrix with a row for each event.
        vectors: One row of numbers for each event: a matrix, or a column of embeddings.
        costs: A column for each budget that is not derived from the text. `items` costs 1.
        timestamps: For time windows: seconds since the epoch, or datetimes. No zone means UTC.
        payloads: Anything. Returned with the chosen ids, and what a `SetFunction` is given.
    """

    _frame: ClassVar[Any] = None
    _numbered: ClassVar[bool] = False

    def __post_init__(self) -> None:
        own = vars(self)
        if is_frame(self.ids):
            frame, own["_frame"] = Frame(self.ids), self.ids
            ids = frame.ids()
            own["ids"], own["_numbered"] = range(len(self.ids)) if ids is None else ids, ids is None
            own |= {name: getattr(frame, name)() for name in _FROM_FRAMES if own[name] is None}
            own["costs"] = {**frame.costs(), **self.costs}
        # A pandas series is indexed by label, and has NaN for a missing text.
        own |= {name: cells(own[name]) for name in ("ids", "texts", "titles", "features", "sources", "langs")}
        super().__post_init__()


def completed(given: batch.Batch, budgets: Budgets, before: int) -> batch.Batch:
    """With what a frame leaves to its selector. `before` is the number of events that came before it."""
    if not isinstance(given, batch.Batch):
        raise TypeError(
            f"expected a Batch, such as Batch(ids, texts=texts) or Batch(frame), not {given!r:.60}"
        )
    if not isinstance(given, Batch) or given._frame is None:
        return given
    columns: dict[str, Any] = {field.name: getattr(given, field.name) for field in fields(given)}
    costs = columns["costs"] = dict(given.costs)
    for name in budgets.names:
        if name not in costs and (column := numbers_named(given._frame, name)) is not None:
            costs[name] = column
    for name in costs.keys() & TEXT_BUDGETS:
        if given.texts is not None and (missing := np.isnan(np.asarray(costs[name], np.float64))).any():
            costs[name] = np.where(missing, text_costs(name, given.texts), costs[name])
    if given._numbered:
        columns["ids"] = range(before, before + len(given))
    return batch.Batch(**columns)
