"""Rows of JSON Lines, and of JSON documents."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator

from knapwindow.events.wire import unreadable
from knapwindow.sources.lines import LONGEST_ROW, Rows, SourceError, filled_lines

LIST_OF_EVENTS = re.compile(
    r'\s*\{(?:(?!"(?:text|full_text|body|content|message|id|title)")[^{\[]){0,2000}'
    r'"(?:articles|data|events|items|results|statuses)"\s*:\s*\[(?=\s*\{)'
)
"""The start of an API's answer that wraps its list of events."""
_BETWEEN = re.compile(r"[\s,]*")
_raw_decode = json.JSONDecoder(strict=False).raw_decode


def json_lines(chunks: Iterable[bytes]) -> Iterator[Rows]:
    for values, lines in filled_lines(chunks):
        # On a topic, what is not JSON is plain text. Here it is a mistake.
        yield Rows([value if value[0] == 123 else _odd_line(value) for value in values], lines)


def _odd_line(line: bytes) -> bytes:
    line = line.removeprefix(codecs.BOM_UTF8)  # Files that were joined keep their marks.
    return line if line[:1] in (b"{", b'"') else unreadable("it is not a JSON object", line)


def json_document(chunks: Iterable[bytes]) -> Iterator[Rows]:
    """The elements of arrays, of an API's pages, or objects spread over several lines. Bytes stay intact."""
    texts = codecs.iterdecode(chunks, "utf-8", "surrogateescape")
    text, line, at, counted = next(texts, ""), 1, 0, 0
    paged, in_page, in_array = bool(LIST_OF_EVENTS.match(text)), False, False
    while True:
        rows, reason = Rows([], []), None
        while (at := _skip(text, at)) < len(text):
            if text[at] == "]" if in_array else text[at] == "[" and not in_page:
                at, in_array = at + 1, not in_array
                continue
            if paged and not in_page and not in_array and (page := LIST_OF_EVENTS.match(text, at)):
                at, in_page, in_array = page.end(), True, True
                continue
            if in_page and not in_array and text[at] in ":}":
                at, in_page = at + 1, text[at] == ":"
                continue
            line, counted = line + text.count("\n", counted, at), at
            try:
                end = _raw_decode(text, at)[1]
            except json.JSONDecodeError as error:
                reason = f"line {line + text.count(chr(10), at, error.pos)} is not valid JSON ({error.msg})"
                break
            except (RecursionError, ValueError):
                raise SourceError(f"line {line} is nested too deeply, or has a number too long") from None
            if in_array or not in_page:  # What follows a page's list is about the page.
                rows.values.append(text[at:end].encode("utf-8", "surrogateescape"))
                rows.lines.append(line)
            at = end
        yield rows
        more = next(texts, None)
        if more is None or len(text) - at > LONGEST_ROW:
            if reason or in_array:
                raise SourceError(reason or "its JSON array is never closed, so the file is cut short")
            return
        line += text.count("\n", counted, at)
        text, at, counted = text[at:] + more, 0, 0


def _skip(text: str, at: int) -> int:
    between = _BETWEEN.match(text, at)
    return between.end() if between else at
