"""Reading a file for a command: its progress, and its bad rows by line number."""

import contextlib
import logging
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import cast

from knapwindow.cli.errors import Failure, checking_settings
from knapwindow.events.model import Messages, Rejection
from knapwindow.settings.input import InputSettings
from knapwindow.sources import SourceError, open_file

log = logging.getLogger("knapwindow")

_BAD_ROWS_SHOWN = 10
_SECONDS_BEFORE_BAR = 0.5


class InputFile:
    """A file, or standard input. What goes wrong in reading it is a `Failure`."""

    def __init__(self, path: str, settings: InputSettings) -> None:
        self.name = "standard input" if path == "-" else path
        with checking_settings():
            self.decoder = settings.decoder()
        self._said: set[str] = set()
        self._bad_rows: Counter[str] = Counter()
        self._on_batch: Callable[[], None] = lambda: None
        with _as_failure():
            self._source = open_file(path, settings, self._say)

    def batches(self) -> Iterator[Messages]:
        with _as_failure():
            for messages in self._source.batches():
                yield messages
                self._on_batch()

    def values(self) -> Iterator[Sequence[bytes]]:
        """Batches for a topic. Bad rows go too, but are reported here, where their lines are still known."""
        for messages in self.batches():
            for rejection in self.decoder.decode(messages).rejections:
                self.report(messages, rejection)
            yield cast(Sequence[bytes], messages.values)
        self.sum_up()

    def report(self, messages: Messages, rejection: Rejection) -> None:
        self._bad_rows[rejection.reason] += 1
        if self._bad_rows.total() <= _BAD_ROWS_SHOWN:
            line = self.line_of(messages.positions[rejection.at])
            log.warning("%s, line %s: %s", self.name, line, rejection.detail)

    def line_of(self, position: int) -> int:
        """For a message of the batch given last."""
        return self._source.line_of(position)

    def _say(self, note: str) -> None:
        if note not in self._said:  # Some algorithms read the file several times.
            self._said.add(note)
            log.warning("%s: %s", self.name, note)

    def sum_up(self) -> None:
        for name, path in self.decoder.unmatched.items():
            log.warning("--field %s=%s: no row of %s has that path", name, path, self.name)
        if self._bad_rows.total() > _BAD_ROWS_SHOWN:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in self._bad_rows.most_common())
            log.warning("%s has %s bad rows in all: %s", self.name, f"{self._bad_rows.total():,}", reasons)

    @contextlib.contextmanager
    def progress_bar(self, wanted: bool = True) -> Iterator[None]:
        """Show one on a terminal, once reading has taken a while."""
        if not (wanted and sys.stderr.isatty()):
            yield
            return
        from rich.console import Console
        from rich.progress import Progress

        bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        task = bar.add_task("Reading", total=None)
        due = time.monotonic() + _SECONDS_BEFORE_BAR

        def advance() -> None:
            if (share := self._source.progress()) is not None:
                bar.update(task, total=1, completed=share)
            if time.monotonic() > due:
                bar.start()

        self._on_batch = advance
        try:
            yield
        finally:
            self._on_batch = lambda: None
            bar.stop()


@contextlib.contextmanager
def _as_failure() -> Iterator[None]:
    try:
        yield
    except SourceError as error:
        raise Failure(str(error)) from None
