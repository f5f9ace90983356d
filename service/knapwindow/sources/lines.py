"""A file's bytes as lines."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

CHUNK = 1 << 19
LONGEST_ROW = 1 << 26

Say = Callable[[str], None]
"""Tells the user what was guessed or passed over."""


class SourceError(Exception):
    """A file cannot be read, or read further. The message says why."""


class Rows(NamedTuple):
    """Consecutive rows of a file, and the line on which each starts."""

    values: list[bytes]
    lines: list[int]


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
