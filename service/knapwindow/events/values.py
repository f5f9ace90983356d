"""Checking the values of an event's fields, and reading those that came as text."""

import json
import math
import re
from typing import Any

from knapwindow.events import limits
from knapwindow.events.model import Event, Fields, RejectedError

_SURROGATE = re.compile("[\ud800-\udfff]")
_DECIMAL_COMMA = re.compile(r"-?\d+,(\d{1,2}|\d{4,})|-?0,\d+")
_GROUPED = re.compile(r"(-?[1-9]\d{0,2}([,.'\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


def event_of(fields: Fields) -> Event:
    """Raises `RejectedError`. The id is empty if the message has none."""
    get = fields.get
    title, source = _text(get("title"), "title") or None, get("source")
    if isinstance(source, dict):
        source = source.get("name") or source.get("username") or source.get("screen_name")
    return Event(
        id=id_of(get("id")),
        text=_text(get("text"), "text") or title or "",
        title=title,
        url=_detail(get("url")),
        source=_detail(source),
        features=None if get("features") is None else _features(get("features")),
        vector=None if get("vector") is None else _vector(get("vector")),
        cites=None if get("cites") is None else [id_of(cited) for cited in _list(get("cites"), "cites")],
        costs=None if get("costs") is None else _costs(get("costs")),
        repost_id=id_of(get("repost_id")) or None,
    )


def id_of(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if isinstance(value, dict) and value.keys() == {"$oid"}:
        value = value["$oid"]
    if isinstance(value, float) and not abs(value) < 2**53:
        raise RejectedError(
            "bad_field", f"the id {value!r} has lost digits; write ids as strings or integers"
        )
    return _text(value, "id")


def _text(value: object, name: str) -> str:
    if isinstance(value, str):
        # Half of an emoji, left by cutting text in UTF-16, could not be written as UTF-8.
        return value if value.isascii() else _SURROGATE.sub("\ufffd", value)
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    raise RejectedError("bad_field", f"{name} must be a string, not {value!r:.60}")


def _detail(value: object) -> str | None:
    """Nothing is chosen by it, so one of another type is no reason to lose the event."""
    return _text(value, "") or None if isinstance(value, str) else None


def _parsed(value: object, name: str) -> Any:
    """A table's cell holds a list or map as JSON, or a list with separators."""
    if not isinstance(value, str):
        return value
    if not value.lstrip().startswith(("[", "{")):
        separator = next((mark for mark in "|;," if mark in value), None)
        return [part.strip() for part in value.split(separator) if part.strip()]
    try:
        return json.loads(value)
    except (ValueError, RecursionError):
        raise RejectedError("bad_field", f"{name} starts like JSON but is not: {value!r:.60}") from None


def _list(value: object, name: str) -> list[Any]:
    parsed = _parsed(value, name)
    if not isinstance(parsed, list):
        raise RejectedError("bad_field", f"{name} must be a list, not {value!r:.60}")
    if len(parsed) > limits.FEATURES and name != "vector":
        raise _too_many(name, len(parsed))
    return parsed


def _too_many(name: str, count: int) -> RejectedError:
    return RejectedError("too_many_features", f"it has {count} {name}; the limit is {limits.FEATURES}")


def _number(value: Any) -> float:
    """NaN for what is no number."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return _local_number(value.strip()) if isinstance(value, str) else math.nan


def _local_number(text: str) -> float:
    """With a decimal comma or grouped digits. NaN for 1,200, which could be either."""
    if _DECIMAL_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if found := _GROUPED.fullmatch(text):
        whole, mark, fraction = found.groups()
        if fraction or mark != "," or whole.count(mark) > 1:
            return float(f"{whole.replace(mark, '')}.{fraction or 0}")
    return math.nan


def _amounts(value: dict[Any, Any], reason: str, name: str) -> dict[str, float]:
    amounts = {}
    for key, raw in value.items():
        amount = amounts[_text(key, name)] = _number(raw)
        if not 0 <= amount <= limits.NUMBER:
            wanted = "a plain number, such as 1200.5" if math.isnan(amount) else "finite and not negative"
            raise RejectedError(reason, f"{name} {key!r:.40} is {raw!r:.40}; it must be {wanted}")
    return amounts


def _features(value: object) -> list[str | int] | dict[str, float]:
    parsed = _parsed(value, "features")
    if not isinstance(parsed, dict):
        return [_text(feature, "a feature") for feature in _list(parsed, "features") if feature is not None]
    if len(parsed) > limits.FEATURES:
        raise _too_many("features", len(parsed))
    return _amounts(parsed, "bad_features", "the weight of")


def _vector(value: object) -> list[float]:
    raw = _list(value, "vector")
    if len(raw) > limits.VECTOR:
        raise RejectedError(
            "vector_too_long", f"its vector has {len(raw)} numbers; the limit is {limits.VECTOR}"
        )
    vector = list(map(_number, raw))
    if not all(abs(number) <= limits.NUMBER for number in vector):
        raise RejectedError("bad_vector", "its vector holds something that is not a finite number")
    return vector


def _costs(value: object) -> dict[str, float]:
    parsed = _parsed(value, "costs")
    if not isinstance(parsed, dict):
        raise RejectedError("bad_cost", f"costs must map names to numbers, not be {value!r:.60}")
    return _amounts({name: cost for name, cost in parsed.items() if cost is not None}, "bad_cost", "the cost")
