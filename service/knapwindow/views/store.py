"""Where the consumer publishes summaries, and readers get answers."""

import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from knapwindow.selection import Noticeboard, Others, Query, Summary
from knapwindow.views.compose import Composer
from knapwindow.views.constraints import shorter_window
from knapwindow.views.digest import Digest, Post, StoryPosts
from knapwindow.views.partition import wall_time
from knapwindow.views.sharing import Summaries
from knapwindow.views.status import Checkpoint, PartitionKey, ViewStatus
from knapwindow.views.view import View

_DEFAULT = Query()
_REMEMBERED_QUERIES, _REMEMBERED_ITEMS = 128, 2048
"""Many long answers would set off garbage collections that stop every thread for tens of milliseconds."""
_REFRESH = 10**6
"""Under the wall clock, an answer is made again after so many microseconds even if no event came."""
_IDLE_SHARE, _LONGEST_REST = 0.005, 30.0
"""An answer that rests is made again in this share of the time."""
_FOREVER = 2**63
_LAPSED = "This replica has not looked at the topic for some seconds: it was paused, or is busy or stuck."


class _Entry(NamedTuple):
    summaries: Summaries
    owned: bool
    reason: str | None


class _Cached(NamedTuple):
    digest: Digest
    generation: int
    refresh_at: int
    expires_at: int
    """When the first of its items leaves the window."""


class _Shared(NamedTuple):
    composer: Composer
    generation: int
    made_at: int


class _Boards(NamedTuple):
    by_view: dict[str, Noticeboard]
    places: dict[PartitionKey, int]
    generation: int


class SummaryStore:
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
        self._awaited: frozenset[PartitionKey] | None = frozenset()
        """None once they have all been published."""
        self._outage: str | None = None
        self._vouched_until = float("inf")
        self._lapsed = False
        self._generation = 0
        self._defaults: dict[str, _Cached] = {}
        self._others: dict[tuple[str, Query], _Cached] = {}
        self._composers: dict[str, _Shared] = {}
        """By view. Merging costs more than a query does, so those over the view's own window share it."""
        self._boards = _Boards({}, {}, -1)
        self._rests_until: dict[str, float] = {}
        """By view, on the monotonic clock. A reader ends the rest."""

    def expect(self, keys: Iterable[PartitionKey]) -> None:
        """Name every partition of the topics. An answer is complete only with all of them."""
        with self._lock:
            if (expected := frozenset(keys)) != self._expected:
                self._expected = expected
                self._generation += 1

    def begin_with(self, keys: Iterable[PartitionKey]) -> None:
        """Serve no item until these have first been published: any may hold a notice for the others."""
        with self._lock:
            if self._awaited is not None and (awaited := frozenset(keys)) != self._awaited:
                self._awaited = awaited
                self._void()
            if self._awaited and self._awaited <= self._entries.keys():
                self._awaited = None

    def publish(
        self, key: PartitionKey, summaries: Summaries, *, owned: bool, reason: str | None = None
    ) -> None:
        """A `reason`, such as "catching up", makes answers incomplete. Call `refresh` afterwards."""
        with self._lock:
            self._entries[key] = _Entry(summaries, owned, reason)
            self._absences.pop(key, None)
            self._generation += 1

    def flag(self, key: PartitionKey, reason: str | None) -> None:
        with self._lock:
            if key not in self._entries:
                if self._absences.get(key) != reason:
                    self._absences[key] = reason
                    self._void()
            elif self._entries[key].reason != reason:
                self._entries[key] = self._entries[key]._replace(reason=reason)
                self._void()

    def withdraw(self, key: PartitionKey) -> None:
        with self._lock:
            if self._entries.pop(key, None):
                self._void()

    def set_outage(self, outage: str | None) -> None:
        """While there is an outage, such as a broker that is down, answers are incomplete and say so."""
        with self._lock:
            if outage != self._outage:
                self._outage = outage
                self._void()

    def vouch_until(self, deadline: float) -> None:
        """Answers are incomplete after this monotonic time: a paused consumer cannot say so itself."""
        with self._lock:
            self._check_lapse()  # Even if no reader has noticed it, or the old answer would be served again.
            self._vouched_until = deadline
            self._check_lapse()

    def refresh(self, *, backlog: bool = False) -> None:
        """Bring the default answers up to date, but for those that rest. `digest` never gives an old one.

        While there is a `backlog`, an answer that nobody reads rests even if there are new events.
        """
        for name in self.views:
            cached, started = self._defaults.get(name), time.thread_time()
            if cached and time.monotonic() < self._rests_until.get(name, 0):
                if cached.generation == self._generation and wall_time() < cached.expires_at:
                    continue
                if backlog:
                    self._shelve(name)
                    continue
            self.digest(name)
            if self._defaults.get(name) is not cached:
                rest = min((time.thread_time() - started) / _IDLE_SHARE, _LONGEST_REST)
                self._rests_until[name] = time.monotonic() + rest

    def current(self, view: str) -> Digest | None:
        """The default answer as last made, if none of its items has expired since. Never computes."""
        self._rests_until.pop(view, None)
        if not self._lapsed and time.monotonic() > self._vouched_until:
            return None
        cached, now = self._defaults.get(view), wall_time()
        return (
            cached.digest if cached and now < min(cached.expires_at, cached.refresh_at + _REFRESH) else None
        )

    def digest(self, view: str, query: Query = _DEFAULT) -> Digest:
        """The answer from all that was published. Raises KeyError for an unknown view, and `QueryError`."""
        chosen, now = self.views[view], wall_time()
        with self._lock:
            self._check_lapse()
            cached = self._defaults.get(view) if query == _DEFAULT else self._others.get((view, query))
            if (
                cached
                and cached.generation == self._generation
                and now < min(cached.refresh_at, cached.expires_at)
            ):
                return cached.digest
            generation, reason = self._generation, self._why_incomplete()
            parts = self._parts(view)
        shared = self._composer(view, parts, query, generation, now)
        digest = shared.composer.digest(query, reason)
        cached = _Cached(digest, generation, *_lifetime(chosen, query, digest, shared.made_at))
        if now >= cached.expires_at:  # An item has left the window since that was merged.
            digest = Composer(chosen, parts, query, now).digest(query, reason)
            cached = _Cached(digest, generation, *_lifetime(chosen, query, digest, now))
        with self._lock:
            if query != _DEFAULT:
                self._remember(view, query, cached)
            elif (
                reason == self._why_incomplete() and generation >= self._defaults.get(view, cached).generation
            ):
                self._defaults[view] = cached
        return digest

    def story(self, view: str, id_: str) -> StoryPosts | None:
        """None if the window has no such story. Raises KeyError for an unknown view."""
        with self._lock:
            parts = self._parts(view)
            generation = self._generation
        found = self._composer(view, parts, _DEFAULT, generation, now := wall_time()).composer.story(id_)
        if found and now >= _first_expiry(self.views[view], _DEFAULT, [found.item, *found.posts]):
            return Composer(self.views[view], parts, _DEFAULT, now).story(id_)
        return found

    def status(self, view: str) -> ViewStatus:
        window, cached = self.views[view].plan.window, self._defaults.get(view)
        with self._lock:
            parts = {key: e.summaries[view] for key, e in sorted(self._entries.items()) if e.owned}
            self._check_lapse()
            complete = self._why_incomplete() is None
        checkpoints = []
        for key, part in parts.items():
            event_now = part.now if window.by_time else part.position
            now = wall_time() if self.views[view].follows_wall else event_now
            length = window.length or max(now, 1)
            checkpoints += [Checkpoint(key, (now - each.start) / length, each.value) for each in part.results]
        return ViewStatus(
            candidates=sum(part.candidates for part in parts.values()),
            retained_events=sum(part.retained for part in parts.values()),
            state_bytes=sum(part.state_bytes for part in parts.values()),
            checkpoints=checkpoints,
            remembered_notices=max((part.notices for part in parts.values()), default=0),
            remembered_edits=max((part.remembered_edits for part in parts.values()), default=0),
            unchecked_events=sum(part.unchecked for part in parts.values()),
            window_events=cached.digest.window.events if cached else 0,
            value=cached.digest.value if cached else 0.0,
            complete=complete,
        )

    def others(self, key: PartitionKey) -> dict[str, Others]:
        """By view, what every partition but this one has published. For one thread at a time."""
        with self._lock:
            entries = sorted(self._entries.items()) if self._boards.generation != self._generation else None
            generation = self._generation
        if entries is not None:
            boards = {
                view: Noticeboard([entry.summaries[view] for _, entry in entries]) for view in self.views
            }
            self._boards = _Boards(boards, {key: place for place, (key, _) in enumerate(entries)}, generation)
        place = self._boards.places.get(key, -1)
        return {view: Others(board, place) for view, board in self._boards.by_view.items()}

    @property
    def generation(self) -> int:
        """Rises whenever something is published."""
        return self._generation

    def _parts(self, view: str) -> list[Summary]:
        if self._awaited and not self._awaited <= self._entries.keys():
            return []
        return [entry.summaries[view] for _, entry in sorted(self._entries.items())]

    def _composer(self, view: str, parts: list[Summary], query: Query, generation: int, now: int) -> _Shared:
        chosen, shared = self.views[view], self._composers.get(view) if query.window is None else None
        if (
            shared
            and shared.generation == generation
            and not (chosen.follows_wall and now >= shared.made_at + _REFRESH)
        ):
            return shared
        shared = _Shared(Composer(chosen, parts, query, now), generation, now)
        if query.window is None:
            self._composers[view] = shared
        return shared

    def _remember(self, view: str, query: Query, cached: _Cached) -> None:
        """The oldest answers make room."""
        others = self._others
        others.pop((view, query), None)
        items = sum(len(each.digest.items) for each in (cached, *others.values()))
        while others and (len(others) >= _REMEMBERED_QUERIES or items > _REMEMBERED_ITEMS):
            items -= len(others.pop(next(iter(others))).digest.items)
        others[view, query] = cached

    def _shelve(self, view: str) -> None:
        """Its default answer is kept only for `status`."""
        with self._lock:
            if cached := self._defaults.get(view):
                self._defaults[view] = cached._replace(expires_at=0)

    def _void(self) -> None:
        """An answer made before must not be served any more: it may call itself complete."""
        self._generation += 1
        self._defaults = {}

    def _check_lapse(self) -> None:
        if (lapsed := time.monotonic() > self._vouched_until) != self._lapsed:
            self._void()
            self._lapsed = lapsed

    def _why_incomplete(self) -> str | None:
        if self._outage or self._lapsed:
            return self._outage or _LAPSED
        if not self._expected and not self._entries:
            return "No partition has been read yet."
        reasons: dict[str, list[str]] = {}
        for key in sorted(self._expected | self._entries.keys()):
            entry = self._entries.get(key)
            if reason := entry.reason if entry else self._absences.get(key) or "missing":
                reasons.setdefault(reason, []).append(f"{key.topic}/{key.partition}")
        listed = "; ".join(f"{reason}: {_some(names)}" for reason, names in reasons.items())
        return f"Not every partition is current ({listed})." if reasons else None


def _some(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def _lifetime(view: View, query: Query, digest: Digest, now: int) -> tuple[int, int]:
    return now + _REFRESH if view.follows_wall else _FOREVER, _first_expiry(view, query, digest.items)


def _first_expiry(view: View, query: Query, posts: Sequence[Post]) -> int:
    if not view.follows_wall:
        return _FOREVER
    shorter = shorter_window(view, query)
    length = (shorter.length if shorter and shorter.by_time else view.plan.window.length) or 0
    times = [round(post.timestamp.timestamp() * 1e6) for post in posts if post.timestamp]
    return min(times, default=_FOREVER) + length
