"""Where the consumer publishes summaries, and readers get answers."""

import threading
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from knapwindow.views.compose import compose
from knapwindow.views.digest import Digest
from knapwindow.views.partition import Partition, wall_time
from knapwindow.views.query import Query
from knapwindow.views.status import Checkpoint, PartitionKey, ViewStatus
from knapwindow.views.summary import Summary
from knapwindow.views.view import View
from knapwindow.views.wishes import shorter_span

_DEFAULT = Query()
_REMEMBERED_QUERIES = 128
_RESTAMP = 10**6
"""Under the wall clock, an answer is made again after so many microseconds even if no event came."""
_FOREVER = 2**63


class _Entry(NamedTuple):
    summary: Summary
    owned: bool
    problem: str | None


class _Made(NamedTuple):
    digest: Digest
    generation: int
    restamp_at: int
    expires_at: int
    """When the first of its items leaves the window."""


class Board:
    """Thread-safe. No lock is held while an answer is computed, so readers never hold up the consumer."""

    def __init__(self, views: Mapping[str, View]) -> None:
        """Raises ValueError for a view whose algorithm cannot follow a live stream."""
        for view in views.values():
            view.plan.check_live()
        self.views = dict(views)
        self._lock = threading.Lock()
        self._entries: dict[PartitionKey, _Entry] = {}
        self._absences: dict[PartitionKey, str | None] = {}
        """Why a partition has no summary, where that is known."""
        self._expected: frozenset[PartitionKey] = frozenset()
        self._trouble: str | None = None
        self._generation = 0
        self._defaults: dict[str, _Made] = {}
        self._others: dict[tuple[str, Query], _Made] = {}

    def expect(self, keys: Iterable[PartitionKey]) -> None:
        """Name every partition of the topics. An answer is complete only with all of them."""
        with self._lock:
            if (expected := frozenset(keys)) != self._expected:
                self._expected = expected
                self._generation += 1

    def publish(
        self, key: PartitionKey, summary: Summary, *, owned: bool, problem: str | None = None
    ) -> None:
        """A `problem`, such as "catching up", makes answers incomplete. Call `refresh` afterwards."""
        with self._lock:
            self._entries[key] = _Entry(summary, owned, problem)
            self._absences.pop(key, None)
            self._generation += 1

    def flag(self, key: PartitionKey, problem: str | None) -> None:
        with self._lock:
            if key not in self._entries:
                if self._absences.get(key) != problem:
                    self._absences[key] = problem
                    self._void()
            elif self._entries[key].problem != problem:
                self._entries[key] = self._entries[key]._replace(problem=problem)
                self._void()

    def withdraw(self, key: PartitionKey) -> None:
        with self._lock:
            if self._entries.pop(key, None):
                self._void()

    def set_trouble(self, trouble: str | None) -> None:
        """While there is trouble, such as a broker that is down, answers are incomplete and say so."""
        with self._lock:
            if trouble != self._trouble:
                self._trouble = trouble
                self._void()

    def refresh(self) -> None:
        """Bring the default answers up to date."""
        for name in self.views:
            self.digest(name)

    def current(self, view: str) -> Digest | None:
        """The default answer as last made, if none of its items has expired since. Never computes."""
        made, now = self._defaults.get(view), wall_time()
        return made.digest if made and now < min(made.expires_at, made.restamp_at + _RESTAMP) else None

    def digest(self, view: str, query: Query = _DEFAULT) -> Digest:
        """The answer from all that was published. Raises KeyError for an unknown view, and `QueryError`."""
        chosen, now = self.views[view], wall_time()
        with self._lock:
            made = self._defaults.get(view) if query == _DEFAULT else self._others.get((view, query))
            if made and made.generation == self._generation and now < min(made.restamp_at, made.expires_at):
                return made.digest
            generation, problem = self._generation, self._problem()
            parts = [entry.summary.views[view] for _, entry in sorted(self._entries.items())]
        digest = compose(chosen, parts, query, now, problem)
        made = _Made(digest, generation, *_lifetime(chosen, query, digest, now))
        with self._lock:
            if query != _DEFAULT:
                if len(self._others) >= _REMEMBERED_QUERIES:
                    del self._others[next(iter(self._others))]
                self._others[view, query] = made
            elif problem == self._problem() and generation >= self._defaults.get(view, made).generation:
                self._defaults[view] = made
        return digest

    def status(self, view: str) -> ViewStatus:
        span, made = self.views[view].plan.span, self._defaults.get(view)
        with self._lock:
            parts = {key: e.summary.views[view] for key, e in sorted(self._entries.items()) if e.owned}
            complete = self._problem() is None
        checkpoints = []
        for key, part in parts.items():
            event_now = part.window.now if span.by_time else part.window.position
            now = wall_time() if self.views[view].follows_wall else event_now
            length = span.length or max(now, 1)
            checkpoints += [Checkpoint(key, (now - p.start) / length, p.value) for p in part.window.proposals]
        return ViewStatus(
            candidates=sum(part.candidates for part in parts.values()),
            retained_events=sum(part.retained for part in parts.values()),
            state_bytes=sum(part.state_bytes for part in parts.values()),
            checkpoints=checkpoints,
            window_events=made.digest.window.events if made else 0,
            value=made.digest.value if made else 0.0,
            complete=complete,
        )

    def foreign_retractions(self, partition: Partition) -> None:
        """Apply the delete notices of all published partitions to this one."""
        with self._lock:
            notices = [next(iter(e.summary.views.values())).window.retracted for e in self._entries.values()]
        if any(map(len, notices)):
            partition.withhold(np.concatenate(notices))

    def _void(self) -> None:
        """An answer made before must not be served any more: it may call itself complete."""
        self._generation += 1
        self._defaults = {}

    def _problem(self) -> str | None:
        if self._trouble:
            return self._trouble
        if not self._expected and not self._entries:
            return "No partition has been read yet."
        problems: dict[str, list[str]] = {}
        for key in sorted(self._expected | self._entries.keys()):
            entry = self._entries.get(key)
            if problem := entry.problem if entry else self._absences.get(key) or "missing":
                problems.setdefault(problem, []).append(f"{key.topic}/{key.partition}")
        listed = "; ".join(f"{problem}: {_some(names)}" for problem, names in problems.items())
        return f"Not every partition is current ({listed})." if problems else None


def _some(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def _lifetime(view: View, query: Query, digest: Digest, now: int) -> tuple[int, int]:
    if not view.follows_wall:
        return _FOREVER, _FOREVER
    shorter = shorter_span(view, query)
    length = (shorter.length if shorter and shorter.by_time else view.plan.span.length) or 0
    times = [round(item.timestamp.timestamp() * 1e6) for item in digest.items if item.timestamp]
    return now + _RESTAMP, min(times, default=_FOREVER) + length
