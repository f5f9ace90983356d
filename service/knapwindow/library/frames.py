"""The columns of a pandas or polars frame, found by the names that a message's fields have.

Neither package is imported: a frame is whatever has `columns`, and its columns have `to_list`.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np

from knapwindow.events.model import RejectedError
from knapwindow.events.names import Choices, choices_among, hours_key, with_hours
from knapwindow.events.time_batches import parse_alike
from knapwindow.events.times import DateRules, order_shown_by, parse_time
from knapwindow.selection.problem.arrays import Floats


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "dtypes")


def cells(column: Any) -> Any:
    """A series as a list, with None for what is missing. Any other column stays as it is."""
    if hasattr(column, "isna") and hasattr(column, "to_numpy"):
        return (
            column.to_numpy(object, na_value=None, copy=True).tolist() if column.hasnans else column.tolist()
        )
    return column.to_list() if hasattr(column, "to_list") else column


def numbers(column: Any) -> Floats:
    """NaN for what is missing."""
    return np.array(cells(column), np.float64)


def numbers_named(frame: Any, name: str) -> Floats | None:
    """The column of this very name, if it holds numbers."""
    if name not in frame.columns or np.asarray(frame[name]).dtype.kind not in "iuf":
        return None
    return numbers(frame[name])


class Frame:
    """Each method gives a column of `Batch`, or None if the frame has nothing for it."""

    def __init__(self, frame: Any) -> None:
        self._frame, self._index = frame, getattr(frame, "index", None)
        self._names = tuple(name for name in frame.columns if isinstance(name, str))
        if len(set(self._names)) < len(self._names):
            raise ValueError(f"the frame has two columns named {max(self._names, key=self._names.count)!r}")
        self._choices: Choices = choices_among(self._names)

    def ids(self) -> list[Any] | None:
        if "id" in self._choices:
            ids: list[Any] = cells(self._frame[name := self._choices["id"][0][0]])
            if None in ids:
                raise ValueError(f"row {ids.index(None)} has no {name}; fill that column, or drop it")
            return ids
        index = self._index
        return None if index is None or index.name is None or index.dtype.kind == "M" else index.tolist()

    def texts(self) -> list[str] | None:
        """An event with no text has its title as one."""
        texts = self._read([*self._choices.get("text", ()), *self._choices.get("title", ())])
        return texts and [text or "" for text in texts]

    def titles(self) -> list[str | None] | None:
        return self._read(self._choices.get("title", ()))

    def sources(self) -> list[str | None] | None:
        return self._read(self._choices.get("source", ()))

    def langs(self) -> list[str | None] | None:
        return self._read(self._choices.get("lang", ()))

    def features(self) -> list[Any] | None:
        return self._read(self._choices.get("features", []) or self._choices.get("cites", []))

    def vectors(self) -> Any:
        if "vector" not in self._choices or not len(self._frame):
            return None
        column = np.asarray(self._frame[self._choices["vector"][0][0]])
        return self._read(self._choices["vector"]) if isinstance(column[0], str) else column

    def timestamps(self) -> Any:
        if "timestamp" not in self._choices:
            return (
                _moments(self._index) if self._index is not None and self._index.dtype.kind == "M" else None
            )
        choices = self._choices["timestamp"]
        name, check = choices[0]
        if (moments := _moments(self._frame[name])) is not None and not hours_key(name, choices):
            return moments
        values = _each(name, lambda value: check(_spelled(value)), cells(self._frame[name]))
        if hours := hours_key(name, choices):
            values = list(map(with_hours, values, map(str, cells(self._frame[hours]))))
        if values and (micros := parse_alike(values)) is not None:
            return micros / 1e6
        shown = (order_shown_by(value) for value in values if isinstance(value, str))
        rules = DateRules(order=next(filter(None, shown), None))
        return np.array(_each(name, lambda value: parse_time(value, rules), values)) / 1e6

    def costs(self) -> dict[str, Floats]:
        """From a column of maps named `costs`, and from those named `costs.NAME`. NaN for what is missing."""
        maps = [each or {} for each in self._read(self._choices.get("costs", ())) or ()]
        names = dict.fromkeys(name for each in maps for name in each)
        return {name: numbers([each.get(name) for each in maps]) for name in names} | {
            name.removeprefix("costs."): numbers(self._frame[name])
            for name in self._names
            if name.startswith("costs.")
        }

    def _read(self, choices: Sequence[tuple[str, Callable[[Any], Any]]]) -> list[Any] | None:
        """For each row, what the first of these columns to have something gives."""
        found = None
        for name, check in choices:
            values = cells(self._frame[name])
            if found is not None:
                values = [value if old is None else None for old, value in zip(found, values, strict=True)]
            read = _each(name, check, values)
            found = read if found is None else [old or new for old, new in zip(found, read, strict=True)]
            if None not in found:
                break
        return found


def _each(name: str, check: Callable[[Any], Any], values: list[Any]) -> list[Any]:
    found = []
    try:
        for value in values:
            found.append(check(value.tolist() if isinstance(value, np.ndarray) else value))
    except RejectedError as error:
        cause = str(error.args[-1]).split("; ")[0]  # The rest is advice on flags.
        raise ValueError(f"row {len(found)} of the column {name!r}: {cause}") from None
    return found


def _moments(column: Any) -> Any:
    """None unless its type is one of times. NumPy has no zones, so it is given them in UTC."""
    zoned = getattr(column.dtype, "tz", None) is not None
    values = column.to_numpy("datetime64[us]") if zoned else np.asarray(column)
    return values if values.dtype.kind == "M" else None


def _spelled(value: Any) -> Any:
    """A day as a message would have it."""
    if isinstance(value, datetime) and (value.tzinfo or value.time() != datetime.min.time()):
        return value.isoformat()
    return f"{value:%Y-%m-%d}" if isinstance(value, date) else value
