"""Timestamps as people write them, to microseconds since the epoch. No zone means UTC."""

import contextlib
import re
import warnings
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, timezone
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import msgspec

from knapwindow.events.model import RejectedError
from knapwindow.events.time_words import AMBIGUOUS_ZONES, SEASONAL_ZONES, ZONES, in_english

DateOrder = Literal["dmy", "mdy"]

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
UNITS = ((1e11, 1e6), (1e14, 1e3), (1e17, 1.0), (1e20, 1e-3))
"""An epoch number under the first figure, in size, has so many microseconds to the unit."""
EARLIEST, LATEST = -62_135_596_800e6, 253_402_300_799e6
MONTHS = {name: n for n, name in enumerate(re.findall("...", "JanFebMarAprMayJunJulAugSepOctNovDec"), 1)}

_NUMBER = re.compile(r"-?\d+(\.\d*)?")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")
_DAY_AND_MONTH = re.compile(r"(?:[^\W\d]+\.?,? )?(\d\d?)([/.-])(\d\d?)\2\d\d(\d\d)?\b")
_TWITTER = re.compile(r"\w{3} (\w{3}) (\d\d) (\d\d:\d\d:\d\d) ([+-]\d{4}) (\d{4})")
_OFFSET = re.compile(r"([+-])(\d\d?)(?::?([0-5]\d))?")
_DOT_NET = re.compile(r"/Date\((-?\d+)(?:[+-]\d{4})?\)/")
_PLACE = re.compile(r"(.*[\dMm]) ?[ (\[]([A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+){1,2})[)\]]?")
_ZONE_IN_BRACKETS = re.compile(r"(\s\d\d?:[\d:.]+(?: ?[AaPp][Mm])?) ?[(\[]([A-Z]{2,5}(?:[+-][\d:]+)?)[)\]]$")
"""With no offset before it, it is more than a comment."""


class DateRules(NamedTuple):
    """The user's word on what a timestamp leaves open."""

    order: DateOrder | None = None
    """Settles dates such as 03/11/2014."""
    zones: Mapping[str, str] = {}
    """Offsets such as +05:30, by the zone's abbreviation."""


class Claimed(msgspec.Struct, gc=False):
    """A time that the author's device set. No post is younger than the relay's sight of it."""

    written: object
    seen: int


CLAIM_SLACK = 60 * 10**6
_NO_RULES = DateRules()


def parse_time(value: object, rules: DateRules = _NO_RULES) -> int:
    """Raises `RejectedError`."""
    if type(value) is Claimed:
        seen = parse_time(value.seen)
        with contextlib.suppress(RejectedError):
            return written if (written := parse_time(value.written, rules)) <= seen + CLAIM_SLACK else seen
        return seen
    try:
        moment = _from_text(value.strip(), rules) if isinstance(value, str) else value
        if isinstance(moment, int | float) and not isinstance(moment, bool):
            moment = _compact(moment) or moment
        if isinstance(moment, datetime):
            micros = ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - EPOCH).total_seconds() * 1e6
        elif isinstance(moment, int | float) and not isinstance(moment, bool):
            micros = moment * next((unit for top, unit in UNITS if abs(moment) < top), float("inf"))
        else:
            raise ValueError
        if EARLIEST <= micros <= LATEST:
            return round(micros)
    except (ValueError, ArithmeticError, LookupError, Warning):
        pass
    raise not_a_time(value)


def not_a_time(value: object) -> RejectedError:
    advice = "ISO 8601 or epoch seconds will do, and --field timestamp=none ignores it"
    return RejectedError("bad_timestamp", f"the timestamp {value!r:.60} is not a time; {advice}")


def order_shown_by(text: str) -> DateOrder | None:
    """Whether the day or the month comes first in this date, if it can only be one way."""
    if found := _DAY_AND_MONTH.match(text.strip()):
        return "dmy" if int(found[1]) > 12 else "mdy" if int(found[3]) > 12 else None
    return None


def offset_of(text: str) -> timedelta:
    """Raises ValueError."""
    if not (found := _OFFSET.fullmatch(text)) or int(found[2]) > 14:
        raise ValueError(f"{text} is not an offset from UTC, such as +05:30")
    return timedelta(hours=int(found[2]), minutes=int(found[3] or 0)) * (-1 if found[1] == "-" else 1)


def _compact(number: float) -> datetime | None:
    """20240312, with or without a time of day. As an epoch number it would lie in the 1970s or after 2500."""
    if 19e6 <= number < 21e12 and number == int(number) and _COMPACT.fullmatch(digits := str(int(number))):
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(f"{digits[:8]}T{digits[8:]:0<6}")
    return None


def _from_text(text: str, rules: DateRules) -> datetime | float:
    if _NUMBER.fullmatch(text):
        return float(text)
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text)
    if (found := _TWITTER.fullmatch(text)) and found[1] in MONTHS:
        return datetime.fromisoformat(f"{found[5]}-{MONTHS[found[1]]:02}-{found[2]}T{found[3]}{found[4]}")
    if found := _DOT_NET.fullmatch(text):
        return EPOCH + timedelta(milliseconds=int(found[1]))
    if len(text) <= 80 and (found := _PLACE.fullmatch(text)):
        return _in_place(found[1], found[2], rules)
    clock, _, name = text.rpartition(" ")
    if len(text) <= 80 and name in SEASONAL_ZONES and name not in rules.zones:
        return _in_place(clock, SEASONAL_ZONES[name], rules)
    day_first = False
    if found := _DAY_AND_MONTH.match(text):
        shown = order_shown_by(text)
        order = rules.order or shown or ("dmy" if found[2] == "." or int(found[1]) == int(found[3]) else None)
        if order is None:
            raise RejectedError(
                "ambiguous_date",
                f"the date {text!r:.60} can be read two ways; set --date-order dmy or --date-order mdy",
            )
        if shown not in (None, order):
            raise ValueError(text)
        day_first = order == "dmy"
    return _from_prose(text, day_first, rules.zones)


def _in_place(text: str, place: str, rules: DateRules) -> datetime | float:
    """A time on the clocks of a place such as Europe/Paris, unless it has an offset too."""
    moment = _from_text(text, rules)
    if not isinstance(moment, datetime) or re.search(r":\d\d(?:\.\d+)? ?(?:Z|[+-][\d:]+|[A-Z]{3,5})$", text):
        return moment
    try:
        return moment.replace(tzinfo=ZoneInfo(place))
    except OSError:
        raise ValueError(place) from None


def _from_prose(text: str, day_first: bool, zones: Mapping[str, str]) -> datetime:
    from dateutil import parser

    def zone(name: str | None, seconds: int | None) -> timezone:
        if seconds is not None or not name:
            return timezone(timedelta(seconds=seconds or 0))
        if offset := zones.get(name) or ZONES.get(name):
            return timezone(offset_of(offset))
        cause = "ambiguous" if name in AMBIGUOUS_ZONES else "unknown"
        flags = " or ".join(f"--zone {name}={each}" for each in AMBIGUOUS_ZONES.get(name, ["+HH:MM"]))
        raise RejectedError(
            "bad_timestamp", f"the timestamp {text!r} has the {cause} zone {name}; set {flags}"
        )

    if len(text) > 80:
        raise ValueError(text)
    written = _ZONE_IN_BRACKETS.sub(r"\1 \2", text)
    # dateutil reads GMT+1 as POSIX does, an hour behind; people mean an hour ahead.
    written = re.sub(
        r"\b(?:GMT|UTC) ?(?=[+-]\d)|\s*[(\[][^)\]]*[)\]]$|(?<=[+-]\d{4}) [A-Z]{2,5}$", "", written
    )
    with warnings.catch_warnings(action="ignore"):
        moment = parser.parse(in_english(written), dayfirst=day_first, default=datetime.min, tzinfos=zone)
    if moment.year == 1:
        raise ValueError(text)
    return moment
