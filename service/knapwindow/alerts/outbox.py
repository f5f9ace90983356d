"""The alerts that wait for the webhook: sent in order, one at a time, and not for ever."""

import logging
import random
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from knapwindow.alerts.metrics import AlertMetrics
from knapwindow.alerts.webhook import Webhook

log = logging.getLogger(__name__)

MOST_QUEUED = 100
KEPT_SECONDS = 900.0
PAUSE_SECONDS = 1.0
"""Between requests, which is Slack's limit. It doubles with each failure in a row."""
_LONGEST_PAUSE = 60.0


@dataclass(eq=False)
class Alert:
    view: str
    id: str
    """The same in a retry, and from another replica."""
    body: bytes
    settle: Callable[[], None]
    """Called once it is delivered or given up."""
    queued_at: float = field(default_factory=time.monotonic)


class Outbox:
    """One thread calls `send_next`, and only that waits for the receiver."""

    def __init__(self, webhook: Webhook, metrics: AlertMetrics) -> None:
        self._webhook = webhook
        self._metrics = metrics
        self._lock = threading.Lock()
        self._waiting = deque[Alert]()
        self._sending: Alert | None = None
        self._send_at = 0.0
        self._backoff = 0.0
        metrics.queued.set_function(lambda: len(self._waiting))

    def put(self, alert: Alert) -> None:
        with self._lock:
            self._waiting.append(alert)
        self._drop(lambda _: len(self._waiting) > MOST_QUEUED, f"{MOST_QUEUED} newer ones wait")

    def clear(self) -> None:
        """Without settling them: they are another replica's to send."""
        with self._lock:
            self._waiting.clear()

    def drop_expired(self) -> None:
        oldest = time.monotonic() - KEPT_SECONDS
        self._drop(lambda alert: alert.queued_at < oldest, f"it has waited {KEPT_SECONDS / 60:g} minutes")

    def send_next(self) -> bool:
        """Makes a request if one is due. True if that settled an alert."""
        with self._lock:
            if not self._waiting or time.monotonic() < self._send_at:
                return False
            alert = self._sending = self._waiting[0]
        failure = self._webhook.post(alert.id, alert.body)
        self._metrics.requests.labels("failed" if failure else "ok").inc()
        if failure and failure.retry_after is not None:
            self._backoff = min(2 * self._backoff or PAUSE_SECONDS, _LONGEST_PAUSE)
            pause = max(self._backoff * random.uniform(1, 1.25), failure.retry_after)
            self._send_at, self._sending = time.monotonic() + pause, None
            log.warning("The webhook is tried again in %.0f s, because %s", pause, failure.reason)
            return False
        self._backoff, self._send_at = 0.0, time.monotonic() + PAUSE_SECONDS
        with self._lock:
            if alert in self._waiting:
                self._waiting.remove(alert)
            self._sending = None
        if failure:
            log.warning("The webhook refused the alert %s: %s", alert.id, failure.reason)
        else:
            log.info("Sent the alert %s", alert.id)
        self._settle(alert, "refused" if failure else "sent")
        return True

    def _drop(self, applies: Callable[[Alert], bool], reason: str) -> None:
        """The oldest first, but never the one on its way."""
        while True:
            with self._lock:
                alert = next((each for each in self._waiting if each is not self._sending), None)
                if alert is None or not applies(alert):
                    return
                self._waiting.remove(alert)
            log.warning("Dropped the alert %s, because %s", alert.id, reason)
            self._settle(alert, "dropped")

    def _settle(self, alert: Alert, outcome: str) -> None:
        self._metrics.alerts.labels(alert.view, outcome).inc()
        alert.settle()
