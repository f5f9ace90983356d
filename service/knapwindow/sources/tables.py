"""Rows of CSV and TSV, as spreadsheets save them."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import msgspec

from knapwindow.events.model import RejectedError
from knapwindow.events.names import KNOWN_NAMES, USUAL_NAMES, plain_name
from knapwindow.events.times import DateOrder, order_shown_by, parse_time
from knapwindow.events.wire import unreadable
from knapwindow.sources.lines import Rows, SourceError
from knapwindow.sources.records import Records

_SEPARATORS = ",\t;|"
_TITLE_LINES = 30
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_SPREADSHEET_DAY = re.compile(r"[2-6]\d{4}([.,]\d+)?")
_COST = re.compile(r"costs[._ ].", re.IGNORECASE)
_MANGLED_NUMBER = re.compile(r"\d[.,]\d+E\+\d\d")
_FLOATED_ID = re.compile(r"^(\d{1,15})\.0$")
"""As pandas writes a column of whole numbers that has gaps."""


class Header(NamedTuple):
    line: int
    separator: str
    names: list[str]
    known: int
    """How many of the names are an event's fields."""
    fits_rows: bool
    """Whether it has several names, and the next line as many cells."""


def find_header(start: str, mapping: Mapping[str, str]) -> Header | None:
    """The first of the top lines with the most names of fields. What is above it is a title."""
    wanted = KNOWN_NAMES | {plain_name(path) for path in mapping.values()}
    best, lines = None, re.split("\r*\n|\r", start, maxsplit=_TITLE_LINES)[:_TITLE_LINES]
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        for separator in _SEPARATORS:
            names = _cells(line, separator)
            fits_rows = 1 < len(names) == len(_cells(following or line, separator))
            header = Header(number, separator, names, len(wanted & set(map(plain_name, names))), fits_rows)
            if any(names) and (best is None or _rank(header) > _rank(best)):
                best = header
    return best


def _cells(line: str, separator: str) -> list[str]:
    reader = csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=separator != "\t")
    return [cell.strip() for cell in next(reader, [])]


def _rank(header: Header) -> tuple[int, bool]:
    return header.known, header.known == 0 and sum(map(bool, header.names)) > 1


def table_rows(
    chunks: Iterable[bytes], header: Header, mapping: Mapping[str, str], order: DateOrder | None
) -> Iterator[Rows]:
    records = Records(chunks, header.separator, len(header.names), header.line)
    table, waiting = _Table(header, mapping, order), []
    for line, cells in records:
        cells = [cell.strip() for cell in cells]
        if any(cells) and cells != header.names:
            waiting.append((line, cells))
        if records.drained or len(waiting) >= 5000:
            yield table.convert(waiting)
            waiting = []
    yield table.convert(waiting)


def _plain_id(line: int, cell: str) -> str:
    if _MANGLED_NUMBER.fullmatch(cell):
        raise SourceError(
            f"line {line} has the id {cell}: a spreadsheet rounded it; format the column as text"
        )
    return _FLOATED_ID.sub(r"\1", cell)


class _Table:
    def __init__(self, header: Header, mapping: Mapping[str, str], order: DateOrder | None) -> None:
        self._header, self._order = header, order
        plain = [plain_name(name) for name in header.names]
        if twice := {name for name in plain if name in KNOWN_NAMES and plain.count(name) > 1}:
            raise SourceError(f"line {header.line} has the column {min(twice)} twice")
        self._names = [p if p in USUAL_NAMES else name for p, name in zip(plain, header.names, strict=True)]

        def column(field: str) -> int | None:
            names = [plain_name(mapping[field])] if field in mapping else USUAL_NAMES[field]
            return next((plain.index(name) for name in names if name in plain), None)

        self._id, self._time = column("id"), column("timestamp")
        # Beside `id`, `timestamp` and `text`, the decoder would not look for these under other names.
        for field in ("title", "url", "source"):
            at = None if mapping else column(field)
            if at is not None:
                self._names[at] = field
        self._costs = {name: name[6:].lower() for name in header.names if _COST.match(name)}
        self._has_hours = "time" in plain and "date" in plain

    def convert(self, rows: list[tuple[int, list[str]]]) -> Rows:
        if self._order is None and self._time is not None:
            shown = (order_shown_by(cells[self._time]) for _, cells in rows if len(cells) > self._time)
            self._order = next(filter(None, shown), None)
        return Rows([self._message(line, cells) for line, cells in rows], [line for line, _ in rows])

    def _message(self, line: int, cells: list[str]) -> bytes:
        row, width = self._header.separator.join(cells).encode(), len(self._names)
        if any(cells[width:]):
            return unreadable(
                f"it has {len(cells)} cells and the header {width}; is a quotation mark missing?", row
            )
        cells = cells + [""] * (width - len(cells))
        if self._id is not None:
            cells[self._id] = _plain_id(line, cells[self._id])
        if self._time is not None:
            cells[self._time] = self._date(line, cells[self._time])
        message: dict[str, Any] = {name: cell for name, cell in zip(self._names, cells, strict=False) if cell}
        if self._costs and (
            costs := {self._costs[key]: message[key] for key in self._costs if key in message}
        ):
            message["costs"] = costs
        return msgspec.json.encode(message)

    def _date(self, line: int, cell: str) -> str:
        """Settle what one cell cannot: the order of day and month, and days as spreadsheets count them."""
        if _SPREADSHEET_DAY.fullmatch(cell):
            day = _SPREADSHEET_EPOCH + timedelta(float(cell.replace(",", ".")))
            raise SourceError(
                f"line {line} has the time {cell}, which may be seconds since 1970 or a spreadsheet's "
                f"{day:%Y-%m-%d}; write it as a date"
            )
        if not re.match(r"\d\d?[/.-]\d\d?[/.-]", cell):
            return cell
        try:
            moment = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=parse_time(cell, self._order))
        except RejectedError as refusal:
            if refusal.reason == "ambiguous_date":
                raise SourceError(f"line {line}: {refusal.detail}") from None
            return cell
        return moment.date().isoformat() if self._has_hours and ":" not in cell else moment.isoformat()
