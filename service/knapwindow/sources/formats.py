"""Telling a file's format by its start, and choosing its reader."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec

from knapwindow.events.times import DateRules
from knapwindow.settings.input import InputSettings
from knapwindow.sources import lines, packing
from knapwindow.sources.encodings import from_code_page, utf8_chunks
from knapwindow.sources.feeds import file_messages, is_feed
from knapwindow.sources.headers import find_header
from knapwindow.sources.json_rows import is_prefixed, json_document, json_lines, prefixed_lines
from knapwindow.sources.lines import Rows, Say, SourceError, as_text, filled_lines, line_blocks
from knapwindow.sources.server_sent import is_server_sent, server_sent_rows
from knapwindow.sources.tables import table_rows
from knapwindow.sources.typed_tables import parquet_rows, workbook_as_csv

_OTHER_KINDS = {
    b"PK\x03\x04": "a compressed ZIP archive or Excel workbook; unpack it",
    b"PAR1": "compressed Parquet; unpack it",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx or CSV",
    b"Obj\x01": "an Avro container; export it as JSON Lines",
    b"SQLite format": "a SQLite database; export a table as CSV",
    b"%PDF": "a PDF",
}
_JSON_START = re.compile(r'\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[{"\]]|$))')
_SCRIPT_START = re.compile(
    rb"\s*(?:var |let |const )?[A-Za-z_][\w.]* ?= ?(?=\s*\[\s*[{\"\]]|\s*\[\s*$|\s*\{\s*\")"
)
"""As the Twitter archive puts `window.YTD.tweets.part0 =` before its JSON."""
_JSONP_START = re.compile(r'\s*(?:/\*\*/\s*)?[\w$.]+\(\s*\[?\s*\{\s*"')
_MARKUP_START = re.compile(
    r"\s*<(?:\?xml|!doctype|html|opml|([\w:]+)(?:\s[^<>]*)?>\s*<[\w:!])", re.IGNORECASE
)
_INLINE_HTML = ("p", "div", "a", "b", "span", "strong", "em", "i")


def rows_of(file: Any, path: str, settings: InputSettings, say: Say) -> Iterator[Rows]:
    """Raises `SourceError`."""
    magic = file.peek(4)[:4]
    if magic == b"PAR1":
        return parquet_rows(file)
    if magic == b"PK\x03\x04":
        return _table_or_lines(workbook_as_csv(file, say), settings, True, say)
    head, chunks = _head(_refusing_others(packing.unpacked_chunks(file)))
    if settings.format == "feed" or (settings.format == "auto" and is_feed(head)):
        values = file_messages(chunks, path, settings.encoding, DateRules(settings.date_order, settings.zone))
        return iter([Rows(values, list(range(1, len(values) + 1)))])
    head, chunks = _head(utf8_chunks(chunks, settings.encoding))
    if settings.format in ("auto", "json") and (script := _SCRIPT_START.match(head)):
        return json_document(chain([next(chunks)[script.end() :]], chunks), settings)
    name = Path(path.lower())
    suffix = (name.with_suffix("") if name.suffix in packing.SUFFIXES else name).suffix
    start = re.sub("\r+\n?", "\n", head[: lines.CHUNK].decode(errors="replace"))
    kind = _kind(start, suffix, settings) if settings.format == "auto" else settings.format
    if kind in ("json", "jsonl"):
        return (json_document if kind == "json" else json_lines)(chunks, settings)
    if kind == "prefixed":
        say("what stands before the JSON on each line is passed over")
        return prefixed_lines(chunks)
    if kind == "sse":
        return server_sent_rows(chunks)
    if "\0" in start:
        raise SourceError("it is binary, not JSON, CSV or text")
    chunks = line_blocks(chunks) if settings.encoding else from_code_page(chunks, say)
    return _plain_lines(chunks) if kind == "lines" else _table_or_lines(chunks, settings, kind == "csv", say)


def _head(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """At least the first line that says anything, and all the chunks, of which that is the first."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= lines.CHUNK or re.search(rb"[\r\n]", head.lstrip(b" \t\r\n[{")):
            break
    return head, chain([head], chunks)


def _refusing_others(chunks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(chunks, b"")
    for magic, kind in _OTHER_KINDS.items():
        if first.startswith(magic):
            raise SourceError(f"it is {kind}")
    return chain([first], chunks)


def _kind(start: str, suffix: str, settings: InputSettings) -> str | None:
    """None for text that may be a table."""
    rows = [line.strip() for line in re.split(r"\n\s*", start[:100_000].strip())[:20]]
    objects = sum(line.startswith(("{", '"{')) and line.endswith(("}", '}"')) for line in rows)
    if _JSON_START.match(start):
        if rows[0].startswith("["):
            return "jsonl" if suffix in (".jsonl", ".ndjson") and objects > 1 else "json"
        goes_on = rows[0].endswith(("[", "{", ",")) or not (rows[0].endswith("}") or objects)
        spread = len(rows) > 1 and goes_on and rows[1].startswith(('"', "{", "["))
        alone = len(rows) == 1 and (len(start) >= lines.CHUNK // 4 or "}{" in start)
        return "json" if spread or alone else "jsonl"
    if is_server_sent(start):
        return "sse"
    if (markup := _MARKUP_START.match(start)) and (markup[1] or "").lower() not in _INLINE_HTML:
        if "<opml" in start[:2000]:
            raise SourceError("it is an OPML list of feeds; poll them with: knapwindow serve --feed FILE")
        raise SourceError("it is XML or HTML, but no RSS or Atom feed; --format lines reads a text a line")
    if _JSONP_START.match(start):
        raise SourceError("it is JSONP; take away the call around the JSON, or fetch it without a callback")
    if suffix not in (".csv", ".tsv") and not settings.columns and is_prefixed(rows[:-1] or rows):
        return "prefixed"
    if suffix in (".json", ".jsonl", ".ndjson") or (2 * objects >= len(rows) and suffix != ".csv"):
        return "jsonl"
    return "csv" if suffix in (".csv", ".tsv") or settings.columns else None


def _table_or_lines(
    blocks: Iterator[bytes], settings: InputSettings, is_table: bool, say: Say
) -> Iterator[Rows]:
    head, blocks = _head(blocks)
    start = head[: lines.CHUNK].decode(errors="replace").replace("\r", "")
    header = find_header(start, settings, is_table, say)
    return _plain_lines(blocks) if header is None else table_rows(blocks, header, settings)


def _plain_lines(chunks: Iterable[bytes]) -> Iterator[Rows]:
    for values, numbers in filled_lines(chunks):
        texts = map(as_text, values, numbers)
        yield Rows([msgspec.json.encode({"text": text}) for text in texts], numbers)
