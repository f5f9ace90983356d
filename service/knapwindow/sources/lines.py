"""A file's bytes as UTF-8, unpacked and re-encoded as they come, so that a pipe is never waited on."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any, NamedTuple

from knapwindow.byte_order_mark import marked_encoding

CHUNK = 1 << 19
LONGEST_ROW = 1 << 26
_UNPACKED_AT_ONCE = 1 << 14
"""zlib gives nothing of a piece in which it meets damage."""
_OTHER_KINDS = {
    b"PK\x03\x04": "a ZIP archive or Excel workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"PAR1": "Parquet; export it as JSON Lines or CSV",
    b"\x28\xb5\x2f\xfd": "packed with zstd; pipe it through zstdcat",
    b"\xfd7zXZ": "packed with xz; pipe it through xzcat",
    b"BZh9": "packed with bzip2; pipe it through bzcat",
    b"%PDF": "a PDF",
}


class SourceError(Exception):
    """A file cannot be read, or read further. The message says why."""


class Rows(NamedTuple):
    """Consecutive rows of a file, and the line on which each starts."""

    values: list[bytes]
    lines: list[int]


def utf8_chunks(file: IO[bytes], encoding: str | None) -> Iterator[bytes]:
    chunks = _unpacked(file)
    first = next(chunks, b"")
    for magic, kind in _OTHER_KINDS.items():
        if first.startswith(magic):
            raise SourceError(f"it is {kind}")
    encoding = marked_encoding(first) or _unmarked_utf16(first) or encoding or "utf-8"
    if encoding in ("utf-8", "utf-8-sig"):
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    try:
        for text in codecs.iterdecode(chain([first], chunks), encoding):
            yield text.encode()
    except UnicodeError as error:
        raise SourceError(f"it is not {encoding} text ({error}); set --encoding") from None


def line_blocks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Blocks of whole lines, with every kind of line ending made a line feed."""
    rest, after_return = b"", False
    for chunk in chunks:
        block = rest + (chunk.removeprefix(b"\n") if after_return else chunk)
        after_return = chunk.endswith(b"\r")
        if b"\r" in block:
            block = re.sub(b"\r+\n|\r", b"\n", block)
        end = block.rfind(b"\n") + 1
        rest = block[end:]
        if len(rest) > LONGEST_ROW:
            raise SourceError(f"it has a line past the limit of {LONGEST_ROW} bytes")
        if end:
            yield block[:end]
    if rest:
        yield rest + b"\n"


def filled_lines(chunks: Iterable[bytes]) -> Iterator[Rows]:
    """The lines that are not blank, trimmed."""
    first = 1
    for block in line_blocks(chunks):
        lines = list(map(bytes.strip, block.split(b"\n")[:-1]))
        numbers = list(range(first, first + len(lines)))
        first += len(lines)
        if not all(lines):
            lines, numbers = (
                list(filter(None, lines)),
                [n for n, line in zip(numbers, lines, strict=True) if line],
            )
        yield Rows(lines, numbers)


def as_text(data: bytes, first_line: int) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = first_line + data.count(b"\n", 0, error.start)
        raise SourceError(
            f"line {line} has the byte {data[error.start]:#x}, so it is not UTF-8; "
            "save it as UTF-8, or name its encoding, as in --encoding cp1252"
        ) from None


def _unpacked(file: Any) -> Iterator[bytes]:
    try:
        if file.peek(2)[:2] != b"\x1f\x8b":
            yield from iter(lambda: file.read1(CHUNK), b"")
            return
        packed, block = gzip.GzipFile(fileobj=file), io.BytesIO()
        try:
            while part := packed.read1(_UNPACKED_AT_ONCE):
                block.write(part)
                if block.tell() >= CHUNK or not file.seekable():
                    yield block.getvalue()
                    block = io.BytesIO()
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            if block.tell():
                yield block.getvalue()
            raise SourceError(f"its gzip data is damaged or cut short ({error})") from None
        yield block.getvalue()
    except OSError as error:
        raise SourceError(error.strerror or str(error)) from None


def _unmarked_utf16(start: bytes) -> str | None:
    odd, even = start[1:400:2].count(0), start[0:400:2].count(0)
    if max(odd, even) > len(start[:400]) / 8 + 4 * min(odd, even):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
