"""Rows of JSON Lines, and of JSON documents."""

import codecs
import contextlib
import json
from collections.abc import Generator, Iterable, Iterator
from typing import Any

from knapwindow.events import pages
from knapwindow.events.changes import changes_in
from knapwindow.events.envelopes import has_words
from knapwindow.events.model import Json, RejectedError
from knapwindow.events.shapes import read_shape
from knapwindow.events.wire import inner_json, unreadable
from knapwindow.settings.input import InputSettings
from knapwindow.sources.json_scanner import Scanner
from knapwindow.sources.lines import Rows, SourceError, filled_lines

_LOOKED_AT = 1 << 20
"""Of a longer document, this much must show where its records are."""

_Row = tuple[int, str]


def json_lines(chunks: Iterable[bytes], settings: InputSettings) -> Iterator[Rows]:
    """If the first line is a page, all are split here, so that none is too large and their order shows."""
    paged = None
    for values, lines in filled_lines(chunks):
        # On a topic, what is not JSON is plain text. Here it is a mistake.
        values = [value if value[0] == 123 else _odd_line(value) for value in values]
        if paged is None and values:
            paged = _records_of(values[0], settings) is not None
        if paged:
            split = [found if (found := _records_of(v, settings)) is not None else [v] for v in values]
            lines = [line for line, records in zip(lines, split, strict=True) for _ in records]
            values = [record for records in split for record in records]
        yield Rows(values, lines)


def is_prefixed(rows: list[str]) -> bool:
    """Whether each is an object behind a key or a time, as a console consumer or a logger prints it."""
    split = [row.partition("{") for row in rows if not row.endswith("null")]
    return bool(split) and all(
        before and not has_words({"": before}) and inner_json(brace + rest) for before, brace, rest in split
    )


def prefixed_lines(chunks: Iterable[bytes]) -> Iterator[Rows]:
    for values, lines in filled_lines(chunks):
        yield Rows([_odd_line(value[max(value.find(b"{"), 0) :]) for value in values], lines)


def _odd_line(line: bytes) -> bytes:
    line = line.removeprefix(codecs.BOM_UTF8).lstrip(b"\x1e")  # Files that were joined keep their marks.
    return line if line[:1] in (b"{", b'"') else unreadable("it is not a JSON object", line)


def _records_of(line: bytes, settings: InputSettings) -> list[bytes] | None:
    with contextlib.suppress(ValueError, RecursionError):
        page = json.loads(line.decode(errors="surrogateescape"), strict=False)
        if (records := _rebuilt(page, settings)) is None and (path := _path(page, settings)):
            records = list(pages.records_at(page, path))
        if records is not None:
            return [_bytes(_written(record)) for record in records]
    return None


def json_document(chunks: Iterable[bytes], settings: InputSettings) -> Iterator[Rows]:
    """The elements of arrays, the records of documents, or objects spread over several lines."""
    scanner, rows, reads = Scanner(chunks), Rows([], []), 1
    try:
        for line, text in _documents(scanner, settings):
            if text:
                rows.values.append(_bytes(text))
                rows.lines.append(line)
            if scanner.reads > reads or scanner.drained:
                yield rows
                rows, reads = Rows([], []), scanner.reads
    except SourceError:
        yield rows
        raise
    yield rows


def _documents(scanner: Scanner, settings: InputSettings) -> Iterator[_Row]:
    """A row without text marks the end of a document, after which a pipe may be silent."""
    while mark := scanner.peek():
        if mark != "[":
            yield from _document(scanner, settings)
        else:
            paged = True
            for _ in _members(scanner, "]"):
                paged = yield from (_document(scanner, settings) if paged else _record(scanner))
        yield 0, ""


def _document(scanner: Scanner, settings: InputSettings) -> Generator[_Row, None, bool]:
    """Returns whether the value held records, rather than being one."""
    found, line = scanner.look(_LOOKED_AT), scanner.line
    start = scanner.start() if found is None else found[0]
    if _rebuilt(start, settings) is None and (path := _path(start, settings)):
        yield from _walk(scanner, path)
        return True
    value, text = scanner.take()
    if (records := _rebuilt(value, settings)) is None and (path := _path(value, settings)):
        records = list(pages.records_at(value, path))
    yield from [(line, text)] if records is None else ((line, _written(record)) for record in records)
    return records is not None


def _record(scanner: Scanner) -> Generator[_Row, None, bool]:
    yield scanner.line, scanner.take()[1]
    return False


def _walk(scanner: Scanner, path: pages.Path) -> Iterator[_Row]:
    """As `pages.records_at`, but in constant memory, and with each record's line and own bytes."""
    if (mark := scanner.peek()) == "[":
        for _ in _members(scanner, "]"):
            yield from _walk(scanner, path) if path else _record(scanner)
    elif mark == "{" and path:
        for _ in _members(scanner, "}"):
            key = scanner.take()[0]
            yield from _walk(scanner, path[1:]) if key == path[0] else _passed_over(scanner)
    else:
        line = scanner.line
        yield from ((line, _written(record)) for record in pages.records_at(scanner.take()[0], path))


def _passed_over(scanner: Scanner) -> tuple[()]:
    scanner.peek()
    scanner.take()
    return ()


def _members(scanner: Scanner, closer: str) -> Iterator[None]:
    """Stops before each member of the array or object that starts here, for the caller to take it."""
    scanner.skip()
    while (mark := scanner.peek()) != closer:
        if not mark:
            kind = "array" if closer == "]" else "object"
            raise SourceError(f"its JSON {kind} is never closed, so the file is cut short")
        yield
    scanner.skip()


def _is_page(value: Any) -> bool:
    """Whether it is an object that no platform or change stream claims."""
    try:
        return type(value) is dict and not changes_in(value) and read_shape(value)[1] is None
    except RejectedError:
        return False


def _rebuilt(value: Any, settings: InputSettings) -> list[Json] | None:
    chosen = settings.records and pages.path_of(settings.records)[:1] != ("data",)
    return pages.rebuilt_records(value) if not chosen and _is_page(value) else None


def _path(value: Any, settings: InputSettings) -> pages.Path | None:
    given = pages.path_of(settings.records or "")
    return pages.find_records(value, settings.field, given) if _is_page(value) else None


def _written(record: Any) -> str:
    return json.dumps(record, ensure_ascii=False)


def _bytes(text: str) -> bytes:
    try:
        return text.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:  # Half an emoji, which JSON can spell.
        return text.encode("utf-8", "backslashreplace")
