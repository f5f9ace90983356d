"""Decides when the store gets new summaries: at once if that is cheap, and never at the cost of ingest."""

import time
from collections.abc import Collection, Mapping

from knapwindow.kafka.connection.cluster import Layout
from knapwindow.kafka.connection.log_ends import STALE_SECONDS
from knapwindow.kafka.producing.outputs import DigestOutput
from knapwindow.kafka.state.assigned import CATCHING_UP, AssignedPartition
from knapwindow.kafka.state.peers import MOVING, Peers
from knapwindow.views import Summaries, SummaryStore
from knapwindow.views.status import PartitionKey

_SHARE = 0.06
"""Of the consumer thread's time, under sustained load."""
_BURST_SECONDS = 0.2
_QUIET_SECONDS = 0.25
_BACKLOG_EVERY = 1.0
_REFRESH_EVERY = 1.0
_LONGEST_WAIT = STALE_SECONDS / 2
_RESTORING = "being restored"


class TokenBucket:
    """Work that may take a share of the time, with a little saved up for bursts."""

    def __init__(self, now: float) -> None:
        self._at = now
        self._seconds = _BURST_SECONDS

    def left(self, now: float) -> bool:
        self._seconds = min(self._seconds + (now - self._at) * _SHARE, _BURST_SECONDS)
        self._at = now
        return self._seconds > 0

    def spend(self, seconds: float) -> None:
        # Bounded, or a single slow call, such as one that compiles, would freeze the answer for minutes.
        self._seconds = max(self._seconds - seconds, -2 * _BURST_SECONDS)


class Publisher:
    """Used by the consumer thread alone."""

    def __init__(
        self, store: SummaryStore, layout: Layout, peers: Peers | None, output: DigestOutput | None
    ) -> None:
        self._store = store
        self._keys = layout.keys
        self._peers = peers
        self._output = output
        self._shown: dict[PartitionKey, tuple[Summaries | None, str | None]] = {}
        self._caught_up: set[PartitionKey] = set()
        self._incomplete_reason: str | None = None
        self._exchanged = -1
        """The store's generation when the partitions last heard of each other."""
        self._refreshed_at = self._busy_at = time.monotonic()
        self._bucket = TokenBucket(self._refreshed_at)
        self.leading_key = min(self._keys)
        """Whoever owns this partition writes the output topic."""
        store.expect(self._keys)
        store.set_outage(None)

    def lacking(self, assigned: Collection[PartitionKey]) -> set[PartitionKey]:
        """The partitions that are neither shown as caught up, nor known from a summary of another replica."""
        return {
            key
            for key in self._keys
            if key not in self._caught_up
            and (key in assigned or not (self._peers and self._peers.knows(key)))
        }

    def restoring(self, key: PartitionKey, obstacle: str | None, *, owned: bool) -> None:
        """Whatever the store holds of this partition stays there, marked."""
        reason = f"{_RESTORING}, but {obstacle}" if obstacle else _RESTORING
        summary, shown_reason = self._shown.get(key, (None, None))
        if shown_reason != reason:
            self._shown[key] = (summary, reason)
            self._store.flag(key, reason)
            if self._peers and owned:
                self._peers.offer(key, None, reason)

    def forget(self, key: PartitionKey) -> None:
        """For a partition that was read beside its owner."""
        self._shown.pop(key, None)
        self._caught_up.discard(key)

    def released(self, key: PartitionKey, *, lost: bool) -> None:
        summary, _ = self._shown.get(key, (None, None))
        self.forget(key)
        if summary is not None:
            self._store.publish(key, summary, owned=False, reason=MOVING)
        if self._peers:
            self._peers.retire(key, lost=lost)

    def step(
        self,
        assigned: Collection[PartitionKey],
        partitions: Mapping[PartitionKey, AssignedPartition],
        incomplete_reason: str | None,
        now: float,
        *,
        busy: bool,
        backlog: bool,
    ) -> None:
        """`now` is when the partitions were judged."""
        started = time.thread_time()
        if busy:
            self._busy_at = now
        heard = self._peers is not None and self._peers.exchange(assigned)
        for each in partitions.values():
            if each.withheld and each.stuck:
                self.restoring(each.key, f"it is {each.stale}", owned=each.key in assigned)
        visible = [each for each in partitions.values() if not each.withheld]
        turned = [each for each in visible if self._shown.get(each.key, (None, ""))[1] != each.reason]
        changed = {each for each in visible if each.changed}.union(turned)
        waited = now - self._refreshed_at
        affordable = self._bucket.left(now) and (not backlog or waited >= _BACKLOG_EVERY)
        affordable |= waited >= _LONGEST_WAIT
        if (
            turned
            or incomplete_reason != self._incomplete_reason
            or (changed and now - self._busy_at >= _QUIET_SECONDS)
            or (affordable and (changed or heard or waited >= _REFRESH_EVERY))
        ):
            if self._peers:
                self._peers.show()
            # An owner's summary that has just become usable takes over from the copy read here.
            ours = [
                each
                for each in visible
                if each.key in assigned or (self._peers and each.key in self._peers.unusable)
            ]
            for each in ours:
                if each in changed:
                    self._show(each, owned=each.key in assigned)
            if len(self._keys) > 1 and self._exchanged != self._store.generation:
                self._exchange(ours, assigned)
            # After the summaries, or an answer could be complete without the latest events.
            if incomplete_reason != self._incomplete_reason:
                self._incomplete_reason = incomplete_reason
                self._store.set_outage(incomplete_reason)
            self._store.vouch_until(now + STALE_SECONDS)
            self._store.refresh(backlog=backlog)
            if self._output and self.leading_key in partitions and self.leading_key in assigned:
                self._output.write_changes()
            self._refreshed_at = time.monotonic()
        self._bucket.spend(time.thread_time() - started)

    def _exchange(self, ours: list[AssignedPartition], assigned: Collection[PartitionKey]) -> None:
        """Quiet partitions too: the others do not remember a notice for as long as these hold its item."""
        self._exchanged = self._store.generation
        for partition in [each for each in ours if each.state.exchange(self._store.others(each.key))]:
            partition.unsaved = True
            self._show(partition, owned=partition.key in assigned)

    def _show(self, partition: AssignedPartition, *, owned: bool) -> None:
        summary = partition.state.summaries(small=len(self._keys) > 1, crowd=partition.crowd)
        partition.changed = False
        self._shown[partition.key] = (summary, partition.reason)
        if partition.next_offset >= partition.target and partition.reason != CATCHING_UP:
            self._caught_up.add(partition.key)
        self._store.publish(partition.key, summary, owned=owned, reason=partition.reason)
        if self._peers and owned:
            self._peers.offer(partition.key, (partition.provenance(), summary), partition.reason)
