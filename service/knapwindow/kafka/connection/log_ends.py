"""Where each log ends, from its leader's own mouth, and how recently a reader had read all of it.

An empty poll proves nothing: a leader that is out of reach, an open transaction and a paused process all
look like a quiet topic. So a reader counts as current only as of a moment at which it asked for the log's
end, once it has read that far.
"""

import contextlib
import time
from collections import defaultdict, deque
from collections.abc import Collection, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient, OffsetSpec  # type: ignore[attr-defined]

from knapwindow.kafka.connection.clients import Clients, error_code
from knapwindow.views.status import PartitionKey

STALE_SECONDS = 6.0
NO_LEADER = "it has no leader"
SILENT_LEADER = "its leader does not answer"

_ASK_EVERY = 1.0
_RETRY_EVERY = 0.2
_TIMEOUT = 3.0
"""Short enough that the cause is known by the time that a partition is stale."""
_RENEW_EVERY = 10.0
_ABANDON_AFTER = 5 * _TIMEOUT
_MOST_UNREACHED = 16

_Offsets = Mapping[TopicPartition, Future[Any]]


class LogEnd(NamedTuple):
    asked_at: float
    """On the monotonic clock. The answer may be older than its arrival, but not than this."""
    high: int
    """The high watermark."""
    stable: int
    """Where the first open transaction starts, if there is one: a consumer gets nothing from there on."""


class _Request(NamedTuple):
    admin: AdminClient
    """Keeps a client that has been replaced open for its answer."""
    asked_at: float
    highs: _Offsets
    stables: _Offsets

    @property
    def done(self) -> bool:
        return all(future.done() for futures in (self.highs, self.stables) for future in futures.values())


class LogEnds:
    """Never blocks. Each leader gets a request of its own, so a silent one holds up no other's answer."""

    def __init__(self, clients: Clients, keys: Collection[PartitionKey]) -> None:
        self._clients = clients
        self._keys = keys
        self._admin: AdminClient | None = None
        self._connector = ThreadPoolExecutor(1, "connect")
        self._connecting: Future[AdminClient] | None = self._connector.submit(self._connect)
        self._requests: dict[int, _Request] = {}
        self._abandoned: list[_Request] = []
        """Never answered, nor timed out. Their clients stay open, since closing one waits for its answers."""
        self._ask_at = 0.0
        self._leaders: list[int] | None = None
        self._renewed_at = time.monotonic()
        self.latest: dict[PartitionKey, LogEnd] = {}
        self.troubles: dict[PartitionKey, str] = {}
        """Why the last request for a partition failed."""

    def close(self) -> None:
        self._connector.shutdown(wait=False)
        self._admin, self._connecting, self._requests = None, None, {}

    def answers(self, key: PartitionKey) -> bool:
        return key in self.latest and key not in self.troubles

    def poll(self, leaders: Mapping[PartitionKey, int]) -> None:
        now = time.monotonic()
        for leader in [leader for leader, request in self._requests.items() if request.done]:
            self._take(self._requests.pop(leader))
        self._abandoned = [request for request in self._abandoned if not request.done]
        for leader, request in list(self._requests.items()):
            if now - request.asked_at > _ABANDON_AFTER:
                self._abandoned.append(self._requests.pop(leader))
                self.troubles |= {PartitionKey(at.topic, at.partition): SILENT_LEADER for at in request.highs}
        if self._connecting and self._connecting.done():
            self._admin, self._connecting, self._renewed_at = self._connecting.result(), None, now
        if self._admin is None or now < self._ask_at:
            return
        # A new partition's leader refuses for a moment, and a start should not wait a second for that.
        new = any(key not in self.latest and leaders.get(key, -1) >= 0 for key in self._keys)
        self._ask_at = now + (_RETRY_EVERY if new else _ASK_EVERY)
        self._admin.poll(0)
        self._follow([leaders.get(key, -1) for key in self._keys], now)
        by_leader = defaultdict(list)
        for key in self._keys:
            if (leader := leaders.get(key, -1)) < 0:
                self.troubles[key] = NO_LEADER
            elif leader not in self._requests:
                by_leader[leader].append(key)
        for leader, keys in by_leader.items():
            highs = _ask(self._admin, keys, IsolationLevel.READ_UNCOMMITTED)
            stables = _ask(self._admin, keys, IsolationLevel.READ_COMMITTED)
            self._requests[leader] = _Request(self._admin, now, highs, stables)

    def _follow(self, leaders: list[int], now: float) -> None:
        """An admin client keeps to the leaders that it first learnt, even dead ones, so it is replaced."""
        if self._connecting is None:
            moved = self._leaders not in (None, leaders)
            if moved or (self.troubles and now - self._renewed_at >= _RENEW_EVERY):
                self._connecting = self._connector.submit(self._connect)
            self._leaders = leaders

    def _connect(self) -> AdminClient:
        """A client that is asked for offsets before it knows the leaders now and then never answers."""
        admin = self._clients.admin()
        with contextlib.suppress(KafkaException):
            for topic in {key.topic for key in self._keys}:
                admin.list_topics(topic, timeout=_TIMEOUT)
        return admin

    def _take(self, request: _Request) -> None:
        for partition, high in request.highs.items():
            key = PartitionKey(partition.topic, partition.partition)
            # Not `result()`: an exception that is raised ties this client into a cycle of references, and
            # the collector may then close it on one of its own threads.
            error = high.exception() or request.stables[partition].exception()
            offsets = [] if error else [each.result().offset for each in (high, request.stables[partition])]
            # librdkafka reports a request that timed out as a success, with an invalid offset.
            if offsets and min(offsets) >= 0:
                self.latest[key] = LogEnd(request.asked_at, *offsets)
                self.troubles.pop(key, None)
            elif isinstance(error, KafkaException) and error_code(error) > KafkaError.NO_ERROR:
                self.troubles[key] = f"its leader says: {self._clients.explain(error)}"
            else:
                self.troubles[key] = SILENT_LEADER


def _ask(admin: AdminClient, keys: list[PartitionKey], level: IsolationLevel) -> _Offsets:
    wanted = {TopicPartition(*key): OffsetSpec.latest() for key in keys}  # type: ignore[no-untyped-call]
    return admin.list_offsets(wanted, isolation_level=level, request_timeout=_TIMEOUT)


class Freshness:
    """Of one reader of one log."""

    def __init__(self, as_of: float = float("-inf")) -> None:
        self.as_of = as_of
        """The reader has all that was written before this time."""
        self._unreached: deque[LogEnd] = deque(maxlen=_MOST_UNREACHED)

    def saw(self, end: LogEnd) -> None:
        while self._unreached and self._unreached[-1].high >= end.high:
            self._unreached.pop()
        self._unreached.append(end)

    def read_up_to(self, offset: int) -> None:
        while self._unreached and self._unreached[0].high <= offset:
            self.as_of = max(self.as_of, self._unreached.popleft().asked_at)
