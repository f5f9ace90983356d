"""Logging rejected messages at a bounded rate."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence

from knapwindow.events import Messages, Rejection

log = logging.getLogger("knapwindow.rejected")

_QUIET_SECONDS = 10.0


class RejectionLog:
    """At most one line a reason every ten seconds, which also tells how many went unmentioned."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._quiet_until: dict[str, float] = {}
        self._unmentioned: Counter[str] = Counter()

    def report(self, messages: Messages, rejections: Sequence[Rejection], advice: str | None) -> None:
        now = self._clock()
        for at, reason, detail in rejections:
            if not self._is_due(reason, now):
                self._unmentioned[reason] += 1
                continue
            more = self._unmentioned.pop(reason, 0)
            also = f" ({more} more since the last such line)" if more else ""
            log.warning(
                "Rejected message %s%s, %s: %s%s",
                messages.id_prefix,
                messages.positions[at],
                reason,
                detail,
                also,
            )
        if advice and self._is_due("advice", now):
            log.warning("Most messages are rejected. %s", advice)

    def _is_due(self, subject: str, now: float) -> bool:
        if now < self._quiet_until.get(subject, now):
            return False
        self._quiet_until[subject] = now + _QUIET_SECONDS
        return True
