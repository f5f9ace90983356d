"""A file of events in any of the formats, as batches of messages, oldest first."""

import contextlib
import logging
import marshal
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from knapwindow.events import NO_TIME, Messages
from knapwindow.settings.input import InputSettings
from knapwindow.sources.formats import rows_of
from knapwindow.sources.lines import CHUNK, Rows, Say, SourceError

log = logging.getLogger(__name__)

_BATCHES_AHEAD = 32


class Source:
    """Reads in constant memory. A file can be read again; standard input and pipes cannot."""

    def __init__(self, path: str, settings: InputSettings, say: Say) -> None:
        self._path, self._settings, self._say = path, settings, say
        self._name = "standard input" if path == "-" else path
        self._file: IO[bytes] | None = None
        self._first, self._lines, self._spent = 0, list[int](), False
        if path != "-" and (not os.path.exists(path) or os.path.isdir(path) or not os.access(path, os.R_OK)):
            with self._naming_errors():
                self._open().close()

    def batches(self) -> Iterator[Messages]:
        """Raises `SourceError`."""
        with self._naming_errors():
            if self._spent:
                raise SourceError(
                    "it can be read only once, and this algorithm needs several passes; save it to a file"
                )
            with self._open() as self._file:
                self._spent, self._first, self._lines = not self._file.seekable() or self._path == "-", 0, []
                rows = (
                    rows for rows in rows_of(self._file, self._path, self._settings, self._say) if rows.values
                )
                for values, lines in self._oldest_first(rows):
                    self._first, self._lines = self._first + len(self._lines), lines
                    yield Messages(values, range(self._first, self._first + len(values)))
                if self._settings.records and not self._lines:
                    raise SourceError(f"it has no records at the path of --records {self._settings.records}")

    def line_of(self, position: int) -> int:
        """For a message of the batch given last."""
        return self._lines[position - self._first]

    def progress(self) -> float | None:
        if self._file is None or self._file.closed or not self._file.seekable():
            return None
        return self._file.tell() / max(os.fstat(self._file.fileno()).st_size, 1)

    def _open(self) -> IO[bytes]:
        try:
            return open(
                sys.stdin.fileno() if self._path == "-" else self._path,
                "rb",
                CHUNK,
                closefd=self._path != "-",
            )
        except OSError as error:
            raise SourceError(error.strerror or str(error)) from None

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except SourceError as error:
            raise SourceError(f"Cannot read {self._name}: {error}") from None

    def _oldest_first(self, batches: Iterator[Rows]) -> Iterable[Rows]:
        if self._settings.order != "auto":
            return _reversed(batches) if self._settings.order == "reversed" else batches
        decoder = self._settings.json_decoder()
        ahead, times = [], np.empty(0, np.int64)
        for rows in islice(batches, 1 if self._spent else _BATCHES_AHEAD):
            ahead.append(rows)
            more = decoder.decode(Messages(rows.values, range(len(rows.values)))).times
            times = np.concatenate((times, more[more != NO_TIME]))
            # Rows that are dated by the day may fill many batches with one time.
            if not len(times) or times.min() < times.max():
                break
        steps, batches = np.diff(times), chain(ahead, batches)
        down, up = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
        # A pipe may be live and merely out of order, so it must be clearer.
        return _reversed(batches) if down > 9 * up + self._spent and steps.sum() < 0 else batches


def open_file(path: str | Path, settings: InputSettings, say: Say = log.warning) -> Source:
    """`-` is standard input. Raises `SourceError` if there is no such file to read."""
    return Source(str(path), settings, say)


def _reversed(batches: Iterable[Rows]) -> Iterator[Rows]:
    try:
        with tempfile.TemporaryFile() as spool:
            starts = []
            for values, lines in batches:
                starts.append(spool.tell())
                marshal.dump((values[::-1], lines[::-1]), spool)
            for start in reversed(starts):
                spool.seek(start)
                yield Rows(*marshal.load(spool))
    except OSError as error:
        raise SourceError(
            f"it is sorted newest first, and reversing it needs temporary space ({error})"
        ) from None
