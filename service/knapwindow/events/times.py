"""Timestamps as people write them, to microseconds since the epoch. No zone means UTC."""

import contextlib
import operator
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import repeat
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from knapwindow.events.model import RejectedError

DateOrder = Literal["dmy", "mdy"]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = ((1e11, 1e6), (1e14, 1e3), (1e17, 1.0), (1e20, 1e-3))
"""An epoch number under the first figure, in size, has so many microseconds to the unit."""
_EARLIEST, _LATEST = -62_135_596_800e6, 253_402_300_799e6
_ALIGNED = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(?P<zone>Z|[+-]\d\d:?\d\d)", re.ASCII)
_MONTH_STARTS = (
    np.arange("1970-01", "2100-02", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)
)
_NUMBER = re.compile(r"-?\d+(\.\d*)?")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{6})?")
_DAY_AND_MONTH = re.compile(r"(\d\d?)([/.-])(\d\d?)\2\d\d(\d\d)?\b")
_TWITTER = re.compile(r"\w{3} (\w{3}) (\d\d) (\d\d:\d\d:\d\d) ([+-]\d{4}) (\d{4})")
_MONTHS = {name: n for n, name in enumerate(re.findall("...", "JanFebMarAprMayJunJulAugSepOctNovDec"), 1)}
_ZONES = {"UT": 0, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONES |= {"CET": 1, "CEST": 2, "JST": 9}


def parse_alike(values: Sequence[Any]) -> NDArray[np.int64] | None:
    """All at once, as `parse_time` would, if all are ISO 8601 with a zone or all are epoch numbers."""
    try:
        if isinstance(values[0], str):
            if (aligned := _parse_aligned(values)) is not None:
                return aligned
            since = map(operator.sub, map(datetime.fromisoformat, values), repeat(_EPOCH))
            micros = np.fromiter(map(timedelta.total_seconds, since), np.float64, len(values)) * 1e6
        else:
            if not set(map(type, values)) <= {int, float}:  # NumPy would take `true` for 1.
                return None
            numbers = np.fromiter(values, np.float64, len(values))
            micros = numbers * np.select(
                [np.abs(numbers) < top for top, _ in _UNITS], [unit for _, unit in _UNITS], np.inf
            )
    except (TypeError, ValueError, OverflowError):
        return None
    return micros.round().astype(np.int64) if micros.min() >= _EARLIEST and micros.max() <= _LATEST else None


def _parse_aligned(values: Sequence[str]) -> NDArray[np.int64] | None:
    """The usual case, read column by column: every value has the first one's layout and zone."""
    layout = _ALIGNED.fullmatch(values[0])
    if layout is None or len(values) < 64:
        return None
    width, end = len(values[0]) + 1, layout.start("zone")
    joined = np.frombuffer("\n".join([*values, ""]).encode("ascii", "replace"), np.uint8)
    if len(joined) != width * len(values):
        return None
    columns = np.ascontiguousarray(joined.reshape(-1, width).T)
    places = [at for at in range(end) if values[0][at].isdigit()]
    others = np.delete(columns, places, axis=0)
    digits = columns[places] - np.uint8(ord("0"))
    if digits.max() > 9 or (others != others[:, :1]).any():
        return None
    century, year, month, day, hour, minute, second = (digits[:14:2] * np.uint8(10) + digits[1:14:2]).astype(
        np.int64
    )
    months = (century * 100 + year - 1970) * 12 + month - 1
    if months.min() < 0 or months.max() >= len(_MONTH_STARTS) - 1 or month.min() < 1 or month.max() > 12:
        return None
    days = _MONTH_STARTS[months] + day - 1
    if (
        day.min() < 1
        or (days >= _MONTH_STARTS[months + 1]).any()
        or hour.max() > 23
        or max(minute.max(), second.max()) > 59
    ):
        return None
    offset = datetime.fromisoformat(values[0]).utcoffset() or timedelta()
    micros: NDArray[np.int64] = (
        ((days * 24 + hour) * 60 + minute) * 60 + second - offset // timedelta(seconds=1)
    ) * 10**6
    for place, row in enumerate(digits[14:20]):
        micros += row * np.int64(10 ** (5 - place))
    return micros


def parse_time(value: object, order: DateOrder | None = None) -> int:
    """Raises `RejectedError`. `order` settles dates such as 03/11/2014."""
    try:
        moment = _from_text(value.strip(), order) if isinstance(value, str) else value
        if isinstance(moment, datetime):
            micros = (
                (moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH
            ).total_seconds() * 1e6
        elif isinstance(moment, int | float) and not isinstance(moment, bool):
            micros = moment * next((unit for top, unit in _UNITS if abs(moment) < top), np.inf)
        else:
            raise ValueError
        if _EARLIEST <= micros <= _LATEST:
            return round(micros)
    except (ValueError, ArithmeticError, Warning):
        pass
    advice = "ISO 8601 or epoch seconds will do, and --field timestamp=none ignores it"
    raise RejectedError("bad_timestamp", f"the timestamp {value!r:.60} is not a time; {advice}")


def order_shown_by(text: str) -> DateOrder | None:
    """Whether the day or the month comes first in this date, if it can only be one way."""
    if found := _DAY_AND_MONTH.match(text.strip()):
        return "dmy" if int(found[1]) > 12 else "mdy" if int(found[3]) > 12 else None
    return None


def _from_text(text: str, order: DateOrder | None) -> datetime | float:
    if _NUMBER.fullmatch(text):
        if not _COMPACT.fullmatch(text):
            return float(text)
        return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text)
    if (found := _TWITTER.fullmatch(text)) and found[1] in _MONTHS:
        return datetime.fromisoformat(f"{found[5]}-{_MONTHS[found[1]]:02}-{found[2]}T{found[3]}{found[4]}")
    day_first = False
    if found := _DAY_AND_MONTH.match(text):
        order = (
            order
            or order_shown_by(text)
            or ("dmy" if found[2] == "." or int(found[1]) == int(found[3]) else None)
        )
        if order is None:
            raise RejectedError(
                "ambiguous_date", f"the date {text!r:.60} can be read two ways; set --date-order dmy or mdy"
            )
        if order_shown_by(text) not in (None, order):
            raise ValueError(text)
        day_first = order == "dmy"
    return _from_prose(text, day_first)


def _from_prose(text: str, day_first: bool) -> datetime:
    from dateutil import parser, tz

    def zone(name: str | None, offset: int | None) -> Any:
        if name and offset is None and name not in _ZONES:
            raise ValueError(name)
        return tz.tzoffset(name, offset if offset is not None else _ZONES.get(name or "", 0) * 3600)

    if len(text) > 80:
        raise ValueError(text)
    # dateutil reads GMT+1 as POSIX does, an hour behind; people mean an hour ahead.
    text = re.sub(r"\b(?:GMT|UTC)(?=[+-]\d)|\s*\([^)]*\)$", "", text)
    with warnings.catch_warnings(action="ignore"):
        moment = parser.parse(text, dayfirst=day_first, default=datetime.min, tzinfos=zone)
    if moment.year == 1:
        raise ValueError(text)
    return moment
