"""Rows of CSV and TSV, as spreadsheets save them."""

import ast
import contextlib
import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec

from knapwindow.events.model import RejectedError
from knapwindow.events.names import KNOWN_NAMES, USUAL_NAMES, mapped_check
from knapwindow.events.paths import plain_name
from knapwindow.events.times import EPOCH, DateRules, order_shown_by, parse_time
from knapwindow.events.wire import unreadable
from knapwindow.settings.input import InputSettings
from knapwindow.sources.headers import Header
from knapwindow.sources.lines import Rows, SourceError
from knapwindow.sources.records import Records

_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_SPREADSHEET_DAY = re.compile(r"[2-6]\d{4}([.,]\d+)?")
_COST = re.compile(r"costs[._ ].", re.IGNORECASE)
_MANGLED_NUMBER = re.compile(r"\d[.,]\d+E\+\d\d")
_FLOATED_ID = re.compile(r"^(\d{1,15})\.0$")
"""As pandas writes a column of whole numbers that has gaps."""
_NULLS = frozenset(("NULL", "null", "\\N", "nan", "NaN", "<NA>", "#N/A"))
"""As databases, data frames and spreadsheets write an empty cell."""
_BYTES = re.compile(r"""b'(?:[^'\\]|\\.)*+'|b"(?:[^"\\]|\\.)*+\"""")
"""As Python writes text that a script encoded before it saved it."""


def table_rows(chunks: Iterable[bytes], header: Header, settings: InputSettings) -> Iterator[Rows]:
    records = Records(chunks, header.separator, len(header.names), header.skipped)
    table, waiting = _Table(header, settings), []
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
            f"line {line} has the id {cell}: a spreadsheet rounded it. Save the column as text, "
            "or go without ids: --field id=none"
        )
    return _FLOATED_ID.sub(r"\1", cell)


def _unquoted_bytes(cell: str) -> str:
    with contextlib.suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
        return str(ast.literal_eval(cell).decode(errors="replace")) if _BYTES.fullmatch(cell) else cell
    return cell


class _Table:
    def __init__(self, header: Header, settings: InputSettings) -> None:
        mapping = settings.field
        self._header, self._dates = header, DateRules(settings.date_order, settings.zone)
        plain = [plain_name(name) for name in header.names]
        lower = [name.lower() for name in header.names]
        if twice := {name for name in lower if plain_name(name) in KNOWN_NAMES and lower.count(name) > 1}:
            raise SourceError(
                f"line {header.line} has the column {min(twice)} twice; name them with --columns"
            )
        self._names = [
            field if field in USUAL_NAMES and field not in header.names and plain.index(field) == at else name
            for at, (field, name) in enumerate(zip(plain, header.names, strict=True))
        ]

        def column(field: str) -> int | None:
            names = [plain_name(mapping[field])] if field in mapping else USUAL_NAMES[field]
            return next((plain.index(name) for name in names if name in plain), None)

        self._id, self._time = column("id"), column("timestamp")
        # Beside `id`, `timestamp` and `text`, the decoder would not look for these under other names.
        for field in ("title", "url", "source", "lang"):
            at = column(field)
            if at is not None and not mapping and {"id", "timestamp"} <= set(self._names):
                self._names[at] = field
        self._check_time = mapped_check("timestamp", "" if self._time is None else plain[self._time])
        self._costs = {name: name[6:].lower() for name in header.names if _COST.match(name)}
        worded = ("id", "text", "title", "url", "source", "lang")
        names = {n for f in worded for n in ([plain_name(mapping[f])] if f in mapping else USUAL_NAMES[f])}
        self._worded = [at for at, name in enumerate(plain) if name in names]
        self._has_hours = "time" in plain and "date" in plain

    def convert(self, rows: list[tuple[int, list[str]]]) -> Rows:
        if self._dates.order is None and self._time is not None:
            shown = (order_shown_by(cells[self._time]) for _, cells in rows if len(cells) > self._time)
            self._dates = self._dates._replace(order=next(filter(None, shown), None))
        return Rows([self._message(line, cells) for line, cells in rows], [line for line, _ in rows])

    def _message(self, line: int, cells: list[str]) -> bytes:
        row, width = self._header.separator.join(cells).encode(), len(self._names)
        if any(cells[width:]):
            return unreadable(
                f"it has {len(cells)} cells and the header {width}; is a quotation mark missing?", row
            )
        if b"b'" in row or b'b"' in row:
            cells = list(map(_unquoted_bytes, cells))
        cells = cells + [""] * (width - len(cells))
        if not _NULLS.isdisjoint(cells):
            for at in self._worded:
                cells[at] = "" if cells[at] in _NULLS else cells[at]
        if self._id is not None:
            cells[self._id] = _plain_id(line, cells[self._id])
        if self._time is not None:
            cells[self._time] = self._date(line, cells[self._time])
        message: dict[str, Any] = {name: cell for name, cell in zip(self._names, cells, strict=False) if cell}
        message.pop("_", None)
        if self._costs and (
            costs := {self._costs[key]: message[key] for key in self._costs if key in message}
        ):
            message["costs"] = costs
        return msgspec.json.encode(message)

    def _date(self, line: int, cell: str) -> str:
        """Settle what one cell cannot: the order of day and month, and days as spreadsheets count them."""
        if _SPREADSHEET_DAY.fullmatch(cell) and self._check_time(cell) == cell:
            day = _SPREADSHEET_EPOCH + timedelta(float(cell.replace(",", ".")))
            raise SourceError(
                f"line {line} has the time {cell}, which may be seconds since 1970 or a spreadsheet's "
                f"{day:%Y-%m-%d}; write it as a date, or call its column date"
            )
        if not re.match(r"\d\d?[/.-]\d\d?[/.-]", cell):
            return cell
        try:
            moment = EPOCH + timedelta(microseconds=parse_time(cell, self._dates))
        except RejectedError as refusal:
            if refusal.reason == "ambiguous_date":
                raise SourceError(f"line {line}: {refusal.detail}") from None
            return cell
        return moment.date().isoformat() if self._has_hours and ":" not in cell else moment.isoformat()
