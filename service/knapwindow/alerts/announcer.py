"""Follows the digests on the replica that leads, and has each new story sent and then recorded.

It has two threads of its own and reads only answers that are already made, so the consumer never waits.
"""

import functools
import logging
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Protocol
from urllib.parse import quote

from knapwindow.alerts.message import body_of
from knapwindow.alerts.metrics import AlertMetrics
from knapwindow.alerts.news import News
from knapwindow.alerts.outbox import Alert, Outbox
from knapwindow.alerts.webhook import Webhook
from knapwindow.storage.alerts import Announced
from knapwindow.views import Digest, View

log = logging.getLogger(__name__)

LOOK_EVERY = 1.0
_SEND_EVERY = 0.05
_SAVE_EVERY = 10.0
_AFTER_ERROR_SECONDS = 10.0
_STOP_SECONDS = 0.5


class LedgerUnavailable(Exception):
    """The message says why."""


class Ledger(Protocol):
    """Says which replica sends, and keeps what was announced. Raises `LedgerUnavailable`."""

    def lead(self) -> object | None:
        """None unless this replica sends. Another object whenever another may have sent in between."""

    def read(self, views: Collection[str]) -> Mapping[str, Announced]:
        """By view, for those that have a record."""

    def write(self, view: str, record: Announced) -> None:
        """Returns once it is kept."""


def alerting_views(views: Mapping[str, View], named: Sequence[str]) -> list[str]:
    """Those that are named, or else all that can alert. Raises ValueError."""
    able = [name for name, view in views.items() if view.settings.objective == "stories"]
    for name in named:
        if name not in views:
            raise ValueError(f"alert-view {name!r} is no view; there are: {', '.join(views)}")
        if name not in able:
            objective = views[name].settings.objective
            raise ValueError(f"alert-view {name!r} has the objective {objective}; only stories can alert")
    if not able:
        raise ValueError("webhook needs a view with the objective stories")
    return list(dict.fromkeys(named)) or able


class Announcer:
    """`current` gives a view's latest answer, if there is one, without computing."""

    def __init__(
        self,
        views: Sequence[str],
        min_events: int,
        current: Callable[[str], Digest | None],
        ledger: Ledger,
        webhook: Webhook,
        metrics: AlertMetrics,
    ) -> None:
        self._min_events = min_events
        self._current = current
        self._ledger = ledger
        self._metrics = metrics
        self._outbox = Outbox(webhook, self._metrics)
        self._news = {view: News(min_events) for view in views}
        self._lead: object | None = None
        """The one under which `_news` was read."""
        self._lock = threading.Lock()
        self._saving = threading.Lock()
        self._saved: dict[str, tuple[float, int]] = {}
        """By view: when its record was last written, and after how many events."""
        self._unsaved: set[str] = set()
        self._stop = threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=(step, seconds), name=name, daemon=True)
            for name, step, seconds in (
                ("alerts", self._look, LOOK_EVERY),
                ("webhook", self._send, _SEND_EVERY),
            )
        ]
        self._metrics.sender.set_function(self._leads)

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """A request on its way gets a moment to be answered and recorded."""
        self._stop.set()
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(max(0.0, deadline - time.monotonic()))

    def _repeat(self, step: Callable[[], None], seconds: float) -> None:
        while not self._stop.wait(seconds):
            try:
                step()
            except Exception:
                # The digest is still worth serving.
                log.exception("Alerts are held up by an unexpected error")
                self._stop.wait(_AFTER_ERROR_SECONDS)

    def _leads(self) -> bool:
        return self._lead is not None and self._ledger.lead() is self._lead

    def _look(self) -> None:
        if (lead := self._ledger.lead()) is not self._lead:
            self._take_over(lead)
        self._outbox.drop_expired()
        for view in self._news:
            if self._leads() and (digest := self._current(view)) and digest.complete:
                self._announce(view, digest)
        self._save()

    def _take_over(self, lead: object | None) -> None:
        self._lead = None
        self._outbox.clear()
        if lead is None:
            return
        try:
            stored = self._ledger.read(self._news.keys())
        except LedgerUnavailable as error:
            if not self._stop.is_set():
                log.warning("No alerts are sent until the record of past ones can be read: %s", error)
            self._stop.wait(_AFTER_ERROR_SECONDS)
            return
        with self._lock:
            for view, news in self._news.items():
                records = filter(None, (news.record(), stored.get(view)))
                self._news[view] = News(
                    self._min_events, max(records, key=lambda each: each.at, default=None)
                )
            self._saved.clear()
            self._unsaved.clear()
        self._lead = lead
        log.info("This replica sends the alerts")

    def _announce(self, view: str, digest: Digest) -> None:
        with self._lock:
            found = self._news[view].look(digest, time.time())
            saved_at, saved_events = self._saved.get(view, (float("-inf"), -1))
            if found or (
                time.monotonic() - saved_at > _SAVE_EVERY and digest.stats.events_seen != saved_events
            ):
                self._unsaved.add(view)
        for item, story, verdict in found:
            if verdict == "new":
                settle = functools.partial(self._settle, view, self._news[view], story.id)
                id_ = f"{quote(view).replace('.', '%2E')}/{story.id}"  # A dot parts what is signed.
                self._outbox.put(Alert(view, id_, body_of(view, item, story), settle))
            else:
                self._metrics.alerts.labels(view, verdict).inc()
        if old := sum(each.verdict == "old" for each in found):
            log.info("View %s: no alert for %d stories from before this start, or of a backlog", view, old)

    def _send(self) -> None:
        # A replica that was paused or cut off may not know yet that it was replaced, but its answers say so.
        current = (self._current(view) for view in self._news)
        if self._leads() and any(each and each.complete for each in current) and self._outbox.send_next():
            # Before the next request, so that a crash repeats at most one.
            self._save()

    def _settle(self, view: str, news: News, story_id: str) -> None:
        with self._lock:
            news.settle(story_id)
            self._unsaved.add(view)

    def _save(self) -> None:
        with self._saving:
            with self._lock:
                records = {view: self._news[view].record() for view in self._unsaved}
                self._unsaved.clear()
            for view, record in records.items():
                if record is None:
                    continue
                try:
                    self._ledger.write(view, record)
                    self._saved[view] = (time.monotonic(), record.events_seen)
                except LedgerUnavailable as error:
                    self._saved[view] = (time.monotonic(), -1)
                    if not self._stop.is_set():
                        log.warning("Alerts are not being recorded, so a restart may repeat some: %s", error)
