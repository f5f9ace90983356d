"""Exchanges summaries with the group's other replicas, so that each can answer for the whole topic.

A replica reads the summary topic from its end and asks for what it lacks. It dates a record by when it last
saw the topic end before it, so staleness is judged on its own clock, and a backlog does not pass for news.
Nothing is written while nobody is listening. A summary goes out as the changes since the last, unless some
replica lacks that one.
"""

import secrets
import time
from collections.abc import Container
from dataclasses import dataclass, field

from confluent_kafka import OFFSET_END, KafkaError, TopicPartition
from msgspec import UNSET

from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.cluster import Layout
from knapwindow.kafka.connection.log_ends import STALE_SECONDS, Freshness, LogEnds
from knapwindow.kafka.connection.writer import ProduceError, Writer
from knapwindow.kafka.state.assigned import CATCHING_UP
from knapwindow.kafka.state.snapshots import STATE_PRODUCER
from knapwindow.storage import envelope
from knapwindow.storage.envelope import BadRecord, Chunk, Heartbeat, NewerFormat, Provenance, SummaryRequest
from knapwindow.views import (
    NewerSnapshot,
    Summaries,
    SummaryReceiver,
    SummarySender,
    SummaryStore,
    UnusableSnapshot,
)
from knapwindow.views.status import PartitionKey

MOVING = "moving to another replica"

_SUMMARY_EVERY = 1.0
_HEARTBEAT_EVERY = 1.0
_REQUEST_EVERY = 5.0
_RESEND_EVERY = 0.5
_LISTENS_FOR = 30.0


@dataclass
class _Offered:
    """An assigned partition, as the others are to hear of it."""

    sender: SummarySender
    reason: str | None
    latest: tuple[Provenance, Summaries] | None = None
    sent_id: str | None = None
    """None if the next must be whole."""
    sent_at: float = float("-inf")
    chunks: int = 0
    """How many the last one had."""


@dataclass
class _Heard:
    """Another replica's partition."""

    receiver: SummaryReceiver
    at: float
    reason: str | None = None
    provenance: Provenance | None = None
    unread: list[list[Chunk]] = field(default_factory=list)
    """The summaries that are not on the store yet, from the last whole one on."""
    arriving: list[Chunk] = field(default_factory=list)
    unusable: str | None = None
    usable: bool = False
    """Whether its last summary is on the store."""
    shown_reason: str | None = None

    def verdict(self, now: float) -> str | None:
        return self.unusable or ("stale" if now - self.at > STALE_SECONDS else self.reason)


class Peers:
    """Used by the consumer thread alone."""

    def __init__(
        self, clients: Clients, topic: str, layout: Layout, store: SummaryStore, ends: LogEnds
    ) -> None:
        self._clients = clients
        self._topic = topic
        self._topic_ids = {key: layout.topics[key.topic].id for key in layout.keys}
        self._store = store
        self._ends = ends
        self._freshness = Freshness(time.monotonic())
        self._replica = secrets.token_hex(8)
        self._writer = Writer(clients, {**STATE_PRODUCER, "max.in.flight": 1})
        self._chunk_bytes = envelope.CHUNK_BYTES
        self._consumer = clients.reader()
        self._consumer.assign([TopicPartition(topic, 0, OFFSET_END)])
        self._offered: dict[PartitionKey, _Offered] = {}
        self._heard: dict[PartitionKey, _Heard] = {}
        self._reading = False
        self._missed: set[PartitionKey] = set()
        """Whose owners have sent a summary that this replica lacks."""
        self._requested_at = self._listened_to_at = float("-inf")

    def close(self) -> None:
        self._writer.flush(1)
        self._writer.close()
        self._consumer.close()

    def knows(self, key: PartitionKey) -> bool:
        return key in self._heard and self._heard[key].usable

    @property
    def unusable(self) -> set[PartitionKey]:
        """The partitions whose owners send summaries that this replica cannot answer from."""
        return {key for key, heard in self._heard.items() if heard.unusable}

    def offer(
        self, key: PartitionKey, latest: tuple[Provenance, Summaries] | None, reason: str | None
    ) -> None:
        """Says how an assigned partition stands; it goes out with a later `exchange`."""
        if (offered := self._offered.get(key)) is None:
            offered = self._offered[key] = _Offered(SummarySender(self._store.views), reason)
        if offered.reason != reason:
            offered.sent_at = float("-inf")
        offered.reason, offered.latest = reason, latest or offered.latest

    def retire(self, key: PartitionKey, *, lost: bool) -> None:
        if self._offered.pop(key, None) and not lost and self._has_listeners(time.monotonic()):
            self._post(envelope.heartbeat_key(*key), envelope.seal(Heartbeat(*key, None, MOVING)))

    def exchange(self, assigned: Container[PartitionKey]) -> bool:
        """Reads and writes what is due. True if `show` has something for the store."""
        now = time.monotonic()
        self._writer.poll()
        foreign = {key for key in self._topic_ids if key not in assigned}
        self._heard = {key: heard for key, heard in self._heard.items() if key in foreign}
        self._read(foreign, now)
        if foreign and self._reading:
            self._request((foreign - self._heard.keys()) | (foreign & self._missed), now)
        if self._has_listeners(now):
            for key, offered in self._offered.items():
                self._tell(key, offered, now)
        return any(heard.unread or heard.verdict(now) != heard.shown_reason for heard in self._heard.values())

    def show(self) -> None:
        """Puts what was heard on the store."""
        now = time.monotonic()
        for key, heard in self._heard.items():
            summary = self._decode(heard) if heard.unread else None
            reason = heard.verdict(now)
            heard.usable = summary is not None or (heard.usable and not heard.unusable)
            if summary is not None:
                self._store.publish(key, summary, owned=False, reason=reason)
            elif reason != heard.shown_reason:
                self._store.flag(key, reason)
            heard.shown_reason = reason

    def _decode(self, heard: _Heard) -> Summaries | None:
        unread, heard.unread, heard.unusable, summaries = heard.unread, [], None, None
        try:
            for chunks in unread:
                decode = heard.receiver.whole if chunks[0].base is UNSET else heard.receiver.changes
                summaries = decode(envelope.join(chunks))
        except (BadRecord, UnusableSnapshot, NewerSnapshot) as error:
            heard.unusable = "read by a replica with other settings"
            advice = (
                "This replica reads the partition itself meanwhile. That is as expected in a rolling update; "
                "give another service its own --group"
            )
            self._clients.warn("summary", f"Another replica's summary is unusable: {error}. {advice}")
            heard.receiver = SummaryReceiver(self._store.views)
            return None
        return summaries

    def _read(self, foreign: Container[PartitionKey], now: float) -> None:
        if end := self._ends.latest.get(PartitionKey(self._topic, 0)):
            self._freshness.saw(end)
        for record in self._consumer.consume(1000, 0):
            notice, value = record.error(), record.value()
            if notice is not None:
                self._reading |= notice.code() == KafkaError._PARTITION_EOF
                continue
            self._freshness.read_up_to(record.offset() or 0)
            try:
                body = envelope.unseal(value) if value is not None else None
            except (BadRecord, NewerFormat) as error:
                self._clients.warn("summary record", f"Skipped a record of {self._topic}: {error}")
                continue
            if isinstance(body, SummaryRequest) and body.replica != self._replica:
                self._hear_request(body, now)
            elif isinstance(body, Heartbeat) and (key := PartitionKey(body.topic, body.partition)) in foreign:
                self._hear_heartbeat(key, body)
            elif isinstance(body, Chunk):
                key = PartitionKey(body.provenance.topic, body.provenance.partition)
                if key in foreign and body.provenance.topic_id == self._topic_ids[key]:
                    self._hear_chunk(key, body, now)

    def _hear_request(self, request: SummaryRequest, now: float) -> None:
        self._listened_to_at = now
        lacking = self._offered if request.lacking is UNSET else map(PartitionKey._make, request.lacking)
        for key in lacking if request.resend else ():
            if offered := self._offered.get(key):
                offered.sent_id, offered.sent_at = None, min(offered.sent_at, now - _SUMMARY_EVERY / 2)

    def _heard_of(self, key: PartitionKey) -> _Heard:
        if key not in self._heard:
            self._heard[key] = _Heard(SummaryReceiver(self._store.views), self._freshness.as_of, CATCHING_UP)
        return self._heard[key]

    def _hear_heartbeat(self, key: PartitionKey, heartbeat: Heartbeat) -> None:
        heard = self._heard.get(key)
        current = (
            heard is not None and heard.provenance is not None and heard.provenance.id == heartbeat.summary_id
        )
        if current or heartbeat.reason:
            heard = self._heard_of(key)
            heard.at, heard.reason = self._freshness.as_of, heartbeat.reason
        if not current and heartbeat.summary_id is not None:
            self._missed.add(key)

    def _hear_chunk(self, key: PartitionKey, chunk: Chunk, now: float) -> None:
        heard = self._heard_of(key)
        kind = (chunk.provenance, chunk.base, chunk.count)
        heard.arriving = [each for each in heard.arriving if (each.provenance, each.base, each.count) == kind]
        heard.arriving.append(chunk)
        if len({each.index for each in heard.arriving}) < chunk.count:
            return
        chunks, heard.arriving = heard.arriving, []
        # An owner that has been replaced may not know it yet, and must not turn the answer back.
        older = heard.provenance is not None and chunk.provenance.next_offset < heard.provenance.next_offset
        if older and heard.verdict(now) is None:
            return
        if chunk.base is UNSET:
            heard.unread = [chunks]
        elif heard.provenance is not None and heard.provenance.id == chunk.base:
            heard.unread.append(chunks)
        else:
            self._missed.add(key)
            return
        self._missed.discard(key)
        heard.at, heard.reason, heard.provenance = self._freshness.as_of, chunk.reason, chunk.provenance

    def _request(self, lacking: set[PartitionKey], now: float) -> None:
        if now - self._requested_at >= (_RESEND_EVERY if lacking else _REQUEST_EVERY):
            self._requested_at, self._missed = now, set()
            request = SummaryRequest(self._replica, bool(lacking), sorted(lacking))
            self._post(envelope.REQUEST_KEY, envelope.seal(request))

    def _has_listeners(self, now: float) -> bool:
        return now - self._listened_to_at < _LISTENS_FOR

    def _tell(self, key: PartitionKey, offered: _Offered, now: float) -> None:
        if offered.latest and offered.latest[0].id != offered.sent_id:
            if now - offered.sent_at >= _SUMMARY_EVERY:
                offered.sent_at = now
                self._send(key, offered, *offered.latest)
        elif now - offered.sent_at >= _HEARTBEAT_EVERY:
            offered.sent_at = now
            heartbeat = Heartbeat(*key, offered.sent_id, offered.reason)
            self._post(envelope.heartbeat_key(*key), envelope.seal(heartbeat))

    def _send(
        self, key: PartitionKey, offered: _Offered, provenance: Provenance, summaries: Summaries
    ) -> None:
        encode = offered.sender.changes if offered.sent_id else offered.sender.whole
        chunks = envelope.split(
            provenance, encode(summaries), self._chunk_bytes, offered.reason, offered.sent_id or UNSET
        )
        for index, chunk in enumerate(chunks):
            self._post(envelope.summary_key(*key, index), chunk)
        # Changes are short, so nothing else would write over the end of a whole summary.
        for index in range(len(chunks), offered.chunks):
            self._post(envelope.summary_key(*key, index), None)
        offered.sent_id, offered.chunks = provenance.id, len(chunks)

    def _post(self, key: bytes, value: bytes | None) -> None:
        def failed(error: ProduceError) -> None:
            # Whoever misses the summary asks again, and then gets it in smaller chunks.
            if error.too_large and value:
                self._chunk_bytes = max(min(self._chunk_bytes, len(value) // 2), envelope.MIN_CHUNK_BYTES)
            else:
                self._clients.warn("summary write", f"Other replicas are not being kept up to date: {error}")

        self._writer.post(self._topic, (key, value), failed, partition=0)
