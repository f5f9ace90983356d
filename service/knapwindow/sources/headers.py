"""Finding a table's header, or that it has none."""

import csv
import re
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from knapwindow.events.advice import is_time
from knapwindow.events.names import KNOWN_NAMES
from knapwindow.events.paths import plain_name
from knapwindow.settings.input import InputSettings
from knapwindow.sources.lines import Say, SourceError

_SEPARATORS = ",\t;|"
_TITLE_LINES = 30
_NUMBER = re.compile(r"-?\d[\d.,]*(?:E\+\d\d)?")

_Cells = list[str]


class Header(NamedTuple):
    line: int
    separator: str
    names: list[str]
    skipped: int
    """The lines before the first row."""


class _Candidate(NamedTuple):
    line: int
    separator: str
    names: list[str]
    known: int
    """How many of the names are an event's fields."""
    fits_rows: bool
    """Whether it has several names, and the next line as many cells."""


def find_header(start: str, settings: InputSettings, is_table: bool, say: Say) -> Header | None:
    """None if the text is no table. Raises `SourceError` if it is one, and nothing names its columns."""
    lines = start.split("\n", _TITLE_LINES)[:_TITLE_LINES]
    if (best := _likeliest(lines, settings)) is None:
        return None
    separator, rows = _grid(start)
    if columns := settings.columns:
        if len(columns) > 1 and len(rows[0]) != len(columns):
            counts = {mark: len(_cells(lines[best.line - 1], mark)) for mark in _SEPARATORS}
            separator = next(
                (mark for mark, count in counts.items() if count == len(columns)), best.separator
            )
        headed = best.known > 1 or (best.line == 1 and (best.known > 0 or _heads(rows)))
        return Header(best.line, separator, columns, best.line * headed)
    if best.known > 1 or (best.known and (is_table or (best.line == 1 and best.fits_rows))):
        return _below_a_title(best, lines, say)
    tabbed = separator == "\t" and all(row[0] for row in rows)
    if not (is_table or (len(rows) > 1 and len(rows[0]) > 1 and (tabbed or any(_kinds(rows[1:]))))):
        return None
    if best.line == 1 and _is_data(rows):
        other = "" if is_table else ", or read each line as a text with --format lines"
        raise SourceError(
            f"it is a table with no header; name its columns, as in --columns {_guess(rows)}{other}"
        )
    return _below_a_title(best, lines, say)


def _likeliest(lines: list[str], settings: InputSettings) -> _Candidate | None:
    """The first of the top lines with the most names of fields."""
    wanted = KNOWN_NAMES | {plain_name(path) for path in settings.field.values() if path != "none"}
    best = None
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        for separator in _SEPARATORS:
            names = _cells(line, separator)
            fits_rows = 1 < len(names) == len(_cells(following or line, separator))
            known = len(wanted & set(map(plain_name, names)))
            if known == 1 and any(_kind(name) == "time" or (number > 1 and _kind(name)) for name in names):
                known = 0  # A row in which some cell happens to say "user" or "content".
            candidate = _Candidate(number, separator, names, known, fits_rows)
            if any(names) and (best is None or _rank(candidate) > _rank(best)):
                best = candidate
    return best


def _rank(candidate: _Candidate) -> tuple[int, bool]:
    return candidate.known, candidate.known == 0 and sum(map(bool, candidate.names)) > 1


def _cells(line: str, separator: str) -> _Cells:
    reader = csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=separator != "\t")
    return [cell.strip() for cell in next(reader, [])]


def _below_a_title(header: _Candidate, lines: list[str], say: Say) -> Header:
    """What is above the header is a title, unless it is like the rows below: sorting moves a header down."""
    rows = [_cells(line, header.separator) for line in lines[: header.line + 1]]
    above = [row for row in rows[: header.line - 1] if any(row)]
    full = [row for row in above if len(row) == len(header.names) > 1 and all(row)]
    if above and full == above and any(_kinds(above + rows[header.line :])):
        return Header(header.line, header.separator, header.names, 0)
    if len(full) > 1:
        say(f"the {header.line - 1} lines above the header on line {header.line} are passed over")
    return Header(header.line, header.separator, header.names, header.line)


def _grid(start: str) -> tuple[str, list[_Cells]]:
    """The first rows, by the separator that gives nearly all of them the same number of cells."""
    lines = start[:100_000].split("\n")[: 2 * _TITLE_LINES]
    lines = [line + "\n" for line in (lines[:-1] or lines) if line.strip()]
    for separator in "\t|;,":
        try:
            rows = [row for row in csv.reader(lines, delimiter=separator) if row]
        except csv.Error:
            continue
        width = statistics.mode(map(len, rows)) if rows else 0
        alike = [row for row in rows if len(row) == width]
        # In prose, a space follows the comma.
        prose = separator in ",;" and all(row[-1].startswith(" ") for row in alike)
        if width > 1 and len(alike) >= 0.8 * len(rows) and not prose:
            return separator, [[cell.strip() for cell in row] for row in alike]
    return ",", [[line.strip()] for line in lines] or [[""]]


def _kind(cell: str) -> str | None:
    if len(cell) < 50 and is_time("time", cell) and (len(cell) in (8, 10, 13) or not cell.isdigit()):
        return "time"
    return (
        "number" if _NUMBER.fullmatch(cell) else "url" if cell.startswith(("http://", "https://")) else None
    )


def _kinds(rows: Sequence[_Cells]) -> list[str | None]:
    """For each column, what all its cells are, if not words."""
    columns = ({_kind(cell) for cell in column} for column in zip(*rows, strict=False))
    return [kinds.pop() if len(kinds) == 1 else None if None in kinds else "number" for kinds in columns]


def _heads(rows: list[_Cells]) -> bool:
    """Whether the first row is short words above a column of numbers, times or links."""
    return len(rows[0]) > 1 and not _is_data(rows) and any(_kinds(rows[1:]))


def _is_data(rows: list[_Cells]) -> bool:
    """Whether the first row is like the rest."""
    first = rows[0]
    if len(first) > 1 and first == [str(number) for number in range(len(first))]:
        return False
    return any(_kinds(rows)) or (not any(_kinds(rows[1:])) and any(len(cell.split()) > 4 for cell in first))


def _guess(rows: list[_Cells]) -> str:
    kinds, columns = _kinds(rows), list(zip(*rows, strict=False))
    names = ["_"] * len(columns)
    wordy = [at for at, kind in enumerate(kinds) if kind is None]
    if wordy:
        names[max(wordy, key=lambda at: sum(len(cell) + 9 * cell.count(" ") for cell in columns[at]))] = (
            "text"
        )
    if times := [at for at, kind in enumerate(kinds) if kind == "time"]:
        names[min(times, key=lambda at: columns[at][0].isdigit())] = "timestamp"
    if "url" in kinds:
        names[kinds.index("url")] = "url"
    ids = [
        at
        for at, cells in enumerate(columns)
        if names[at] == "_" and all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
    ]
    if ids:
        names[max(ids, key=lambda at: len(columns[at][0]))] = "id"
    return ",".join(names)
