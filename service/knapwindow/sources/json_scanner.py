"""Going through JSON value by value, with only a part of it in memory."""

import codecs
import json
import re
from collections.abc import Iterable
from typing import Any

from knapwindow.events.wire import NOT_UTF8
from knapwindow.sources.lines import LONGEST_ROW, SourceError

_BETWEEN = re.compile(r"[\s,:;\ufeff\x1e]*")
_UNDECODED = re.compile("[\udc80-\udcff]")
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{},]', re.DOTALL)
_raw_decode = json.JSONDecoder(strict=False).raw_decode


class Scanner:
    """Bytes that are not UTF-8 stay as they are."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._texts = codecs.iterdecode(chunks, "utf-8", "surrogateescape")
        self._text, self._at = "", 0
        self._line, self._counted = 1, 0
        self.reads = 0
        """How often it has asked for more."""

    @property
    def line(self) -> int:
        self._line += self._text.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    @property
    def drained(self) -> bool:
        """Whether what follows may have to be waited for."""
        return self._after_space() == len(self._text)

    def peek(self) -> str:
        """The next character that is no separator, or nothing at the end."""
        self._at = self._after_space()
        while self._at == len(self._text) and self._more():
            self._at = self._after_space()
        return self._text[self._at : self._at + 1]

    def skip(self, length: int = 1) -> None:
        self._at += length

    def look(self, most: int = LONGEST_ROW) -> tuple[Any, str] | None:
        """The next value and its text, without moving on. None if it is longer than `most`."""
        while True:
            try:
                value, end = _raw_decode(self._text, self._at)
                if end < len(self._text) or self._text[end - 1] in '}]"' or not self._more():
                    return value, self._text[self._at : end]
                continue
            except json.JSONDecodeError as error:
                line = self.line + self._text.count("\n", self._at, error.pos)
                cause = NOT_UTF8 if _UNDECODED.search(self._text, self._at, error.pos) else error.msg
                refusal = SourceError(f"line {line} is not valid JSON ({cause})")
                cut = error.msg.startswith("Unterminated") or error.pos > len(self._text) - 12
            except (RecursionError, ValueError):
                raise SourceError(
                    f"line {self.line} is nested too deeply, or has a number too long"
                ) from None
            if cut and (size := len(self._text) - self._at) > most:
                return None
            if not (cut and self._more()):
                raise refusal
            # Doubling keeps the work on a long value in proportion to its length.
            while size > 1 << 18 and len(self._text) < min(2 * size, most) and self._more():
                pass

    def take(self) -> tuple[Any, str]:
        if (found := self.look()) is None:
            raise SourceError(
                f"line {self.line} starts a value past the limit of {LONGEST_ROW} bytes; "
                "if it holds a list of records, give its path with --records"
            )
        self.skip(len(found[1]))
        return found

    def start(self) -> Any:
        """What is at hand of a long value, with its open lists and objects closed. None if that fails."""
        text, closers, end, closing = self._text[self._at :], list[str](), 0, ""
        for token in _TOKEN.finditer(text):
            mark = token[0]
            if mark in ("[", "{"):
                closers.append("]" if mark == "[" else "}")
            elif mark in ("]", "}"):
                del closers[-1:]
            elif mark == "," and len(closers) < 50:
                end, closing = token.start(), "".join(reversed(closers))
        try:
            return _raw_decode(text[:end] + closing)[0]
        except (RecursionError, ValueError):
            return None

    def _after_space(self) -> int:
        between = _BETWEEN.match(self._text, self._at)
        return between.end() if between else self._at

    def _more(self) -> bool:
        if (more := next(self._texts, None)) is None:
            return False
        self._line, self.reads = self.line, self.reads + 1
        self._text, self._at, self._counted = self._text[self._at :] + more, 0, 0
        return True
