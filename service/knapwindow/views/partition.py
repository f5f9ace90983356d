"""Every view's window over one partition."""

import time
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from knapwindow import storage
from knapwindow.events import Decoded, Decoder, Messages, Rejection
from knapwindow.selection import (
    NO_NOTICES,
    MessageCounts,
    Notices,
    Others,
    Summary,
    WindowStream,
    open_stream,
)
from knapwindow.selection.problem.arrays import NEVER
from knapwindow.text import hash_strings
from knapwindow.views.filters import Arrivals
from knapwindow.views.identity import Identity, differences, fingerprint
from knapwindow.views.intake import Prepared, admit
from knapwindow.views.recent_notices import RecentNotices
from knapwindow.views.record_times import SKEW, sent_times
from knapwindow.views.rejections import RejectionLog
from knapwindow.views.sharing import Summaries
from knapwindow.views.view import View

_SHARED_LOG = RejectionLog()
"""One for all partitions, so that the rate does not grow with their number."""


def wall_time() -> int:
    return time.time_ns() // 1000


def _new_stream(view: View) -> WindowStream:
    return open_stream(view.plan, trust_times=view.follows_wall)


def _notices_of(decoded: Decoded) -> Notices:
    """Each with the index of its message, in place of a count of rows."""
    if not decoded.retractions:
        return NO_NOTICES
    at, ids = zip(*decoded.retractions, strict=True)
    return Notices(hash_strings(ids), np.array(at, np.int64))


@dataclass(frozen=True)
class Outcome:
    """What became of some messages."""

    counts: dict[tuple[str, str], int]
    """By view and outcome: `accepted`, `late`, `retracted`, `skipped`, `filtered`, or a
    rejection's reason."""
    rejections: list[Rejection]
    """One for each message that some view refused."""


class Partition:
    """For one thread at a time. Other threads read its summaries."""

    def __init__(
        self, views: Mapping[str, View], decoder: Decoder, log: RejectionLog | None = _SHARED_LOG
    ) -> None:
        self._views, self._decoder, self._log = views, decoder, log
        decoder.carry([path for view in views.values() for path in view.filter.paths])
        self._streams = {name: _new_stream(view) for name, view in views.items()}
        self._shares = len({view.reading for view in views.values()}) < len(views)
        self.counts = dict.fromkeys(views, MessageCounts())
        self._notices = RecentNotices()
        self.resting: Container[str] = ()
        """Views whose state is of a later point in the log. They take no messages and are not saved."""

    def ingest(self, messages: Messages) -> Outcome:
        decoded, wall = self._decoder.decode(messages), wall_time()
        counts: Counter[tuple[str, str]] = Counter()
        refused: dict[int, Rejection] = {}
        advice = None
        streams, arrivals = self._active(), Arrivals(decoded, self._decoder)
        shared: dict[bytes, Prepared] | None = {} if self._shares else None
        notices = self._note_notices(decoded)
        for name in streams:
            narrowed, filtered = self._views[name].filter.apply(arrivals)
            outcomes, rejections = self._take(name, narrowed, notices, messages, wall, shared)
            outcomes["filtered"] = filtered
            if filtered:
                self.counts[name] = replace(self.counts[name], filtered=self.counts[name].filtered + filtered)
            counts.update({(name, outcome): count for outcome, count in outcomes.items() if count})
            if rejections:
                refused = {rejection.at: rejection for rejection in rejections} | refused
                advice = self._note_reason(name, max(rejections)) or advice
        rejections = sorted(refused.values())
        if rejections and self._log:
            self._log.report(messages, rejections, advice)
        return Outcome(dict(counts), rejections)

    def recall(self, messages: Messages, views: Iterable[str]) -> None:
        """Take only what may concern other partitions from messages that lie before these views' windows."""
        decoded = self._decoder.decode(messages)
        notices, posts = self._note_notices(decoded), [not event.repost_id for event in decoded.events]
        id_hashes = hash_strings([event.id for event in decoded.events])
        for stream in (self._streams[name] for name in views):
            stream.feed(stream.held.slice(0, 0), None, notices._replace(after=0 * notices.after))
            stream.crossing.posts.add(id_hashes[posts], decoded.times[posts])

    def exchange(self, others: Mapping[str, Others]) -> bool:
        """Heed the notices and edits of the other partitions, and find its own edits of their items.

        Returns whether its summaries and its snapshot are now out of date.
        """
        news = [stream.exchange(others[name]) for name, stream in self._streams.items()]
        return any(news)

    def summaries(self, *, small: bool, crowd: int = 1) -> Summaries:
        """`small` ones are for a service that reads several partitions, and `crowd` times its events."""
        return {name: self._summary(name, small, crowd) for name in self._streams}

    def snapshot(self) -> bytes:
        return bytes(self.snapshot_pieces())

    def snapshot_pieces(self) -> storage.Payload:
        """Of the state as it is now, whenever they are read."""
        return storage.encode_snapshot(self._identities(), self._active(), self.counts)

    @classmethod
    def restore(cls, views: Mapping[str, View], decoder: Decoder, data: bytes) -> "Partition":
        """Raises `UnusableSnapshot` or `NewerSnapshot`."""
        partition = cls(views, decoder)
        for name in views:
            partition.adopt(name, data)
        return partition

    def adopt(self, name: str, data: bytes) -> None:
        """Give one view its state from a snapshot, whatever it was called there. Raises as `restore` does."""
        view, ours, stored = self._views[name], self._identities()[name], storage.stored_identities(data)
        for old_name in sorted(stored, key=lambda each: each != name):
            if not differences(view, ours, stored[old_name]):
                stream = _new_stream(view)
                theirs = storage.with_objective(stored[old_name], ours)
                counts = storage.decode_snapshot({old_name: theirs}, {old_name: stream}, data)
                self._streams[name], self.counts[name] = stream, counts[old_name]
                return
        cause = f"it has no view {name}"
        if name in stored:
            cause = f"view {name} differs in {', '.join(differences(view, ours, stored[name]))}"
        raise storage.UnusableSnapshot(f"it was made under other view settings: {cause}")

    def foreign_views(self, data: bytes) -> set[bytes]:
        """A fingerprint of each view in a snapshot that none of these can adopt. Raises as `restore` does."""
        ours = self._identities()
        return {
            fingerprint(theirs)
            for theirs in storage.stored_identities(data).values()
            if all(differences(view, ours[name], theirs) for name, view in self._views.items())
        }

    def _summary(self, name: str, small: bool, crowd: int) -> Summary:
        stream, wall = self._streams[name], wall_time()
        summary = stream.summary(
            small=small, crowd=crowd, now=wall if self._views[name].follows_wall else None
        )
        start = summary.items.times.min(initial=np.iinfo(np.int64).max)
        return replace(
            summary,
            retracted=self._notices.to_share(summary.retracted, wall),
            counts=self.counts[name],
            candidates=stream.algorithm.candidates if stream.algorithm else 0,
            retained=len(stream.retained()),
            state_bytes=stream.nbytes,
            unchecked=stream.crossing.unchecked,
            remembered_edits=max(
                int((edits.times >= start).sum()) for edits in (stream.edits, summary.edits)
            ),
        )

    def _note_notices(self, decoded: Decoded) -> Notices:
        if len((notices := _notices_of(decoded)).id_hashes):
            self._notices.add(notices.id_hashes)
        return notices

    def _active(self) -> dict[str, WindowStream]:
        return {name: stream for name, stream in self._streams.items() if name not in self.resting}

    def _identities(self) -> dict[str, Identity]:
        return {name: view.identity | {"field": self._decoder.fields} for name, view in self._views.items()}

    def _take(
        self,
        name: str,
        decoded: Decoded,
        notices: Notices,
        messages: Messages,
        wall: int,
        shared: dict[bytes, Prepared] | None,
    ) -> tuple[Counter[str], list[Rejection]]:
        view, stream, counts = self._views[name], self._streams[name], self.counts[name]
        items, at, rejections, skipped = admit(view, decoded, stream.dimensions, wall, messages.time, shared)
        late, future = stream.feed(
            items,
            lambda: sent_times(items.times, at, messages.time, wall, SKEW) + SKEW,
            notices._replace(after=at.searchsorted(notices.after)),
        )
        posts = ~future & ~items.is_repost
        stream.crossing.posts.add(items.id_hashes[posts], items.times[posts])
        if view.follows_wall:
            late = items.times <= view.plan.window.cutoff(wall)
        detail = "it is dated after it was sent, and more than a window after the newest event"
        rejections += [Rejection(index, "future_timestamp", detail) for index in at[future].tolist()]
        rejections += decoded.rejections
        seen = ~future & ~items.is_bare_repost
        events, late_events = int(np.count_nonzero(seen)), int(np.count_nonzero(seen & late))
        newest = max(counts.newest, int(items.times[seen].max(initial=NEVER)))
        sent = messages.time(int(at[seen][-1])) if events else counts.sent
        self.counts[name] = MessageCounts(
            counts.seen + events,
            counts.rejected + len(rejections),
            counts.late + late_events,
            newest,
            counts.last_reason,
            counts.filtered,
            NEVER if sent is None else sent,
        )
        outcomes = Counter(rejection.reason for rejection in rejections)
        outcomes["accepted"], outcomes["late"] = events - late_events, late_events
        outcomes["retracted"] = len(decoded.retractions)
        outcomes["skipped"] = (
            len(decoded.skipped) + skipped + int(np.count_nonzero(~future & items.is_bare_repost))
        )
        return outcomes, rejections

    def _note_reason(self, name: str, last: Rejection) -> str | None:
        """Note why the view last refused a message. Returns advice, if it refuses most of them."""
        counts = self.counts[name]
        advice = self._decoder.advice() if counts.rejected > counts.seen else None
        last_reason = f"{last.reason}: {last.detail}" + (f". {advice}" if advice else "")
        self.counts[name] = replace(counts, last_reason=last_reason)
        return advice
