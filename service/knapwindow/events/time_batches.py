"""The timestamps of a batch all at once, where they are written alike."""

import operator
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapwindow.events.times import CLAIM_SLACK, EARLIEST, EPOCH, LATEST, MONTHS, UNITS, Claimed

_RUN = 256
_ALIGNED = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(?P<zone>Z|[+-]\d\d:?\d\d|)", re.ASCII)
_TWITTERS = re.compile(r"\w{3} \w{3} \d\d \d\d:\d\d:\d\d \+0000 \d{4}", re.ASCII)
_MONTH_CODES = np.array([int.from_bytes(name.encode()) for name in MONTHS])
_MONTH_STARTS = (
    np.arange("1970-01", "2100-02", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)
)


def parse_alike(values: Sequence[Any]) -> NDArray[np.int64] | None:
    """As `parse_time` would, if all are ISO 8601, all are Twitter's, or all are epoch numbers."""
    try:
        if type(first := values[0]) is Claimed:
            return _parse_claims(values)
        if not isinstance(first, str):
            if not set(map(type, values)) <= {int, float}:  # NumPy would take `true` for 1.
                return None
            micros = _from_epoch(np.fromiter(values, np.float64, len(values)))
        elif first.isdecimal() and "".join(values).isdecimal():
            micros = _from_epoch(np.fromiter(map(float, values), np.float64, len(values)))
        elif _TWITTERS.fullmatch(first):
            return _parse_twitters(values)
        elif (aligned := _parse_aligned(values)) is not None:
            return aligned
        else:
            since = map(operator.sub, map(datetime.fromisoformat, values), repeat(EPOCH))
            micros = np.fromiter(map(timedelta.total_seconds, since), np.float64, len(values)) * 1e6
    except (AttributeError, TypeError, ValueError, OverflowError):
        return None
    return micros.round().astype(np.int64) if micros.min() >= EARLIEST and micros.max() <= LATEST else None


def parse_runs(values: Sequence[Any]) -> Iterator[int | None]:
    """For a batch with a few odd values: each time, or None in the runs that hold those."""
    for start in range(0, len(values), _RUN):
        run = values[start : start + _RUN]
        times = parse_alike(run) if len(values) > _RUN else None
        yield from repeat(None, len(run)) if times is None else times.tolist()


def _parse_claims(claims: Sequence[Claimed]) -> NDArray[np.int64] | None:
    written, seen = (
        parse_alike([each.written for each in claims]),
        parse_alike([each.seen for each in claims]),
    )
    return None if written is None or seen is None else np.where(written <= seen + CLAIM_SLACK, written, seen)


def _from_epoch(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    low, high = numbers.min(), numbers.max()
    for scale in (1e6, 1e10, 1e12):
        if low < 21 * scale and high >= 19 * scale and (np.abs(numbers - 20 * scale) <= scale).any():
            raise ValueError("some may be dates written as numbers")
    size = max(high, -low)
    if not size < UNITS[-1][0]:
        raise ValueError("some are no time")
    first, last = (next(unit for top, unit in UNITS if each < top) for each in (max(low, 0), size))
    if first == last:
        return numbers * first
    units = np.select([np.abs(numbers) < top for top, _ in UNITS], [unit for _, unit in UNITS])
    return np.asarray(numbers * units, np.float64)


def _parse_aligned(values: Sequence[str]) -> NDArray[np.int64] | None:
    """The usual case, read column by column: every value has the first one's layout and zone."""
    layout = _ALIGNED.fullmatch(values[0])
    if layout is None or len(values) < 64:
        return None
    if (columns := _columns(values)) is None:
        return None
    offset = datetime.fromisoformat(values[0]).utcoffset() or timedelta()
    return _from_digits(
        columns, [at for at in range(layout.start("zone")) if values[0][at].isdigit()], offset
    )


def _parse_twitters(values: Sequence[str]) -> NDArray[np.int64] | None:
    """As in `Mon Mar 11 08:12:40 +0000 2024`."""
    if (columns := _columns(values)) is None:
        return None
    spelled = columns[4].astype(np.int64) << 16 | columns[5].astype(np.int64) << 8 | columns[6]
    month = (spelled == _MONTH_CODES[:, None]).T @ np.arange(1, 13)
    if ((columns[:3] | 0x20) - np.uint8(ord("a"))).max() > 25:
        return None
    columns[:3], columns[4], columns[5], columns[6] = 0, 48 + month // 10, 48 + month % 10, 0
    return _from_digits(columns, [26, 27, 28, 29, 4, 5, 8, 9, 11, 12, 14, 15, 17, 18], timedelta())


def _columns(values: Sequence[str]) -> NDArray[np.uint8] | None:
    width = len(values[0]) + 1
    joined = np.frombuffer("\n".join([*values, ""]).encode("ascii", "replace"), np.uint8)
    return joined.reshape(-1, width).T.copy() if len(joined) == width * len(values) else None


def _from_digits(
    columns: NDArray[np.uint8], places: list[int], offset: timedelta
) -> NDArray[np.int64] | None:
    """`places` are the columns of the digits, from the year's down. All the others must be constant."""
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
    micros: NDArray[np.int64] = (
        ((days * 24 + hour) * 60 + minute) * 60 + second - offset // timedelta(seconds=1)
    ) * 10**6
    for place, row in enumerate(digits[14:20]):
        micros += row * np.int64(10 ** (5 - place))
    return micros
