"""Checking the value of each field of an event, and reading those that came as text."""

import math
import re
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from knapwindow.events import limits
from knapwindow.events.languages import language_tag
from knapwindow.events.markup import plain_text
from knapwindow.events.model import RejectedError
from knapwindow.events.times import not_a_time
from knapwindow.events.wire import inner_json, lenient_json

Check = Callable[[Any], Any]
"""From a message's value to the field's, or to None if it gives none. Raises `RejectedError`."""

_BOXES = (
    *("$oid", "$date", "$numberLong", "$numberInt", "$numberDouble"),
    *("string", "long", "int", "S", "N", "rendered", "main", "_seconds"),
)
"""Keys that only wrap a value: of MongoDB, Avro's JSON, DynamoDB, WordPress, the NYT and Firestore."""
_AUTHOR_NAMES = ("name", "username", "screen_name", "handle", "title", "string")
_APPS = ("<a ", "Twitter for ", "Twitter Web ")
"""What exports of tweets have under `source`."""
_ODD_STARTS = {"/", "{", *(app[0] for app in _APPS)}
_DECIMAL_COMMA = re.compile(r"-?\d+,(\d{1,2}|\d{4,})|-?0,\d+")
_GROUPED = re.compile(r"(-?[1-9]\d{0,2}([,.'\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_COUNT = re.compile(r"\d{4,5}([.,]\d+)?", re.ASCII)


def check_for(field: str, name: str) -> Check:
    """`name` is the plain name of the key that holds the field."""
    if field == "timestamp" and "date" in name.replace("update", ""):
        return _date
    if field == "text" and name != "text":
        return _paragraphs
    if field == "lang" and name != "lang":
        return lambda value: language_tag(_lang(value))
    return _CHECKS[field]


def unboxed(value: Any) -> Any:
    while type(value) is dict and (key := next((key for key in _BOXES if key in value), None)):
        value = value[key]
    return value


def id_of(value: object) -> str:
    if type(value) is str or type(value) is int:
        return str(value)
    value = unboxed(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if isinstance(value, float) and not abs(value) < 2**53:
        raise RejectedError(
            "bad_field",
            f"the id {value!r} has lost digits; write ids as strings or integers, or set --field id=none",
        )
    return _text(value, "id")


def _prose(value: Any, name: str = "text") -> str | None:
    text = value if type(value) is str else _text(unboxed(value), name)
    if "{" in text and name == "text" and inner_json(text) is not None:
        raise RejectedError("bad_field", f"its text is JSON: {text!r:.60}")
    return (plain_text(text) if "&" in text or "<" in text else text) or None


def _paragraphs(value: Any) -> str | None:
    if type(value) is list and all(type(part) is str for part in value):
        value = "\n".join(filter(None, map(str.strip, value)))
    return _prose(value)


def _time(value: Any) -> Any:
    if type(value) is dict or type(value) is list:
        value = unboxed(value)
        if isinstance(value, dict | list):
            raise not_a_time(value)
    return None if value == "" else value


def _date(value: Any) -> Any:
    """Under the name of a date, a small number is a year or a count of days, never one of seconds."""
    value = _time(value)
    if (type(value) is str and len(value) > 18) or not _COUNT.fullmatch(text := str(value)):
        return value
    count = float(text.replace(",", "."))
    if 1900 <= count <= 2100 and count.is_integer():
        return f"{count:.0f}-01-01"
    if not 10_000 <= count < 70_000:
        return value
    # Databases count from 1970, and get to 30,000 in 2052. Spreadsheets count from 1900, and did in 1982.
    days, seconds = divmod(round(count * 86_400), 86_400)
    day = (date(1970, 1, 1) if count < 30_000 else date(1899, 12, 30)) + timedelta(days)
    return f"{day} {timedelta(seconds=seconds)!s:0>8}" if seconds else str(day)


def url_of(value: Any) -> str | None:
    """Nothing is chosen by a detail, so one of another type is no reason to lose the event."""
    value = value if type(value) is str else unboxed(value)
    return value if type(value) is str and value and value[0] != "/" else None


def source_of(value: Any) -> str | None:
    if type(value) is not str:
        if type(value) is list and value:
            value = value[0]
        if type(value) is dict:
            value = next(filter(None, map(value.get, _AUTHOR_NAMES)), None)
        if type(value) is not str:
            return None
    return value if value and not value.startswith(_APPS) and value[0] != "{" else None


def _lang(value: Any) -> str | None:
    if type(value) is not str:
        value = value[0] if type(value) is list and value else unboxed(value)
    return value if type(value) is str and value else None


def _text(value: object, name: str) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    raise RejectedError("bad_field", f"{name} must be a string, not {value!r:.60}")


def _parsed(value: object, name: str) -> Any:
    """A table's cell holds a list or map as JSON, or a list with separators."""
    if not isinstance(value, str):
        return value
    if not value.lstrip().startswith(("[", "{")):
        separator = next((mark for mark in "|;," if mark in value), None)
        return [part.strip() for part in value.split(separator) if part.strip()]
    try:
        return lenient_json(value)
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


def _if_given(check: Check) -> Check:
    return lambda value: None if value is None or value == "" else check(value)


def _id(value: Any) -> str | None:
    return (value if type(value) is str else id_of(value)) or None


def _title(value: Any) -> str | None:
    return _prose(value, "title")


def worth_checking(check: Check, values: list[Any]) -> list[int] | None:
    """The places of the few values that `check` might refuse or change. None if any might be."""
    if set(map(type, values)) != {str} or not all(values):
        return None
    if check in (_prose, _paragraphs, _title):
        return [at for at, text in enumerate(values) if "&" in text or "<" in text or "{" in text]
    if check in (source_of, url_of):
        return [at for at, name in enumerate(values) if name[0] in _ODD_STARTS]
    return [] if check in (_id, _time, _lang) else None


_CHECKS: dict[str, Check] = {
    "id": _id,
    "timestamp": _time,
    "text": _prose,
    "title": _title,
    "url": url_of,
    "source": source_of,
    "lang": _lang,
    "features": _if_given(_features),
    "vector": _if_given(_vector),
    "cites": _if_given(lambda value: [id_of(cited) for cited in _list(value, "cites")]),
    "costs": _if_given(_costs),
}
