"""The lines of a table as lists of cells, with no row lost to a stray quotation mark."""

import csv
import re
from collections.abc import Iterable, Iterator

from knapwindow.sources.lines import LONGEST_ROW, SourceError, as_text, line_blocks


class Records:
    """The rows after the first `skipped` lines, each with the number of the line on which it starts."""

    def __init__(self, chunks: Iterable[bytes], separator: str, width: int, skipped: int) -> None:
        self._blocks, self._separator, self._width = line_blocks(chunks), separator, width
        self._ahead: list[str] = []
        """Lines that are at hand, the next one last."""
        self._taken: list[str] = []
        self._count, self._skipped = 0, skipped
        mark, opened = re.escape(separator), ' *"(?:[^"]++|"")*+'
        cell = f'(?:{opened}" *|(?! *")[^{mark}\n]*+)'
        self._whole = re.compile(f"(?:{cell}{mark})*{cell}\n")
        self._open = re.compile(f"(?:{cell}{mark})*{opened}")

    @property
    def drained(self) -> bool:
        """Whether the next row would have to be waited for."""
        return not self._ahead

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        lines, tabbed = iter(self._take, None), self._separator == "\t"
        for _ in range(self._skipped):
            self._take()
        csv.field_size_limit(LONGEST_ROW)
        # No spaces are skipped before a tab, which would swallow an empty cell.
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=not tabbed)
        while (first := self._peek(1)) is not None:
            number, self._taken = self._count + 1, []
            if tabbed and '"' in first and self._quotes_are_text(first):
                yield number, next(lines).split("\t")
                continue
            try:
                cells = next(reader)
            except csv.Error as error:
                raise SourceError(f"line {number} is not CSV ({error})") from None
            if "\n" in "".join(cells) and not self._whole.fullmatch("".join(self._taken)):
                raise SourceError(f"line {number} opens a quotation mark that is never closed")
            yield number, cells

    def _quotes_are_text(self, line: str) -> bool:
        """Most programs write TSV without quoting. Spreadsheets quote, and may break a line in a cell."""
        if self._whole.fullmatch(line):
            return False
        if not self._open.fullmatch(line):
            return True
        following = self._peek(2)
        return all(each.count("\t") == self._width - 1 for each in (line, following or line))

    def _peek(self, nth: int) -> str | None:
        while len(self._ahead) < nth and (block := next(self._blocks, None)) is not None:
            lines = as_text(block, self._count + len(self._ahead) + 1).split("\n")[-2::-1]
            self._ahead = [line + "\n" for line in lines] + self._ahead
        return self._ahead[-nth] if len(self._ahead) >= nth else None

    def _take(self) -> str | None:
        if not self._ahead and self._peek(1) is None:
            return None
        self._count += 1
        self._taken.append(self._ahead.pop())
        return self._taken[-1]
