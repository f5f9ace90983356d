"""The two optional topics that the service writes for others: dead letters and digests."""

from collections.abc import Iterable, Sequence

import msgspec
from confluent_kafka import KafkaException, Message

from knapwindow.events.model import Rejection
from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.log_reader import LogReader
from knapwindow.kafka.connection.writer import ProduceError, Writer
from knapwindow.views import SummaryStore

OUTPUT_PRODUCER = {
    "enable.idempotence": True,
    "message.timeout.ms": 60_000,
    "queue.buffering.max.kbytes": 32 << 10,
}

_EXCERPT_BYTES = 8 << 10
_TAIL_RECORDS = 2000


class DeadLetters:
    """Copies rejected messages, at least once: a replay after a crash copies them again."""

    def __init__(self, clients: Clients, writer: Writer, topic: str) -> None:
        self._clients = clients
        self._writer = writer
        self._topic = topic

    def send(self, records: Sequence[Message], rejections: Iterable[Rejection]) -> None:
        for rejection in rejections:
            record = records[rejection.at]
            origin = {"topic": record.topic(), "partition": record.partition(), "offset": record.offset()}
            notes = {"reason": rejection.reason, "detail": rejection.detail, **origin}
            headers = [
                (f"knapwindow.{name}", str(note).encode(errors="replace")) for name, note in notes.items()
            ]
            self._copy(record, headers)

    def _copy(self, record: Message, headers: list[tuple[str, bytes]]) -> None:
        key, value = record.key(), record.value()

        def failed(error: ProduceError) -> None:
            if not error.too_large:
                self._report(error)
                return
            # Its size may be why it was rejected. The origin still leads to the whole of it.
            excerpt = (key and key[:_EXCERPT_BYTES], value and value[:_EXCERPT_BYTES])
            cut = ("knapwindow.truncated_from", str(len(value or b"")).encode())
            self._writer.post(self._topic, excerpt, self._report, headers=[*headers, cut])

        self._writer.post(self._topic, (key, value), failed, headers=[*_own_headers(record), *headers])

    def _report(self, error: ProduceError) -> None:
        self._clients.warn("dead letter", f"Rejected messages are not being kept: {error}")


def _own_headers(record: Message) -> list[tuple[str, str | bytes | None]]:
    try:
        return list(dict(record.headers() or ()).items())
    except (UnicodeDecodeError, SystemError):  # How confluent-kafka reports a name that is not UTF-8.
        return []


class _Item(msgspec.Struct):
    id: str


class _Digest(msgspec.Struct):
    items: list[_Item]


class DigestOutput:
    """Writes a view's complete digest when its set of items changes. One replica at a time does so."""

    def __init__(self, clients: Clients, writer: Writer, topic: str, store: SummaryStore) -> None:
        self._clients = clients
        self._writer = writer
        self._topic = topic
        self._store = store
        self._written: dict[str, frozenset[str] | None] = {}

    def take_over(self, reader: LogReader) -> None:
        """Learns what was written last, so that a restart or a rebalance does not repeat it."""
        self._written = {}
        try:
            for key in reader.partitions(self._topic):
                low, high = reader.bounds(key)
                for batch in reader.read(key, max(low, high - _TAIL_RECORDS)) if low < high else ():
                    for view, value in {record.key(): record.value() for record in batch}.items():
                        self._written[(view or b"").decode(errors="replace")] = _ids(value)
        except KafkaException as error:
            reason = self._clients.explain(error)
            self._clients.warn("output read", f"Cannot read {self._topic}, so a digest may repeat: {reason}")

    def write_changes(self) -> None:
        for view in self._store.views:
            digest = self._store.digest(view)
            ids = frozenset(item.id for item in digest.items)
            if digest.complete and ids != self._written.get(view, frozenset()):
                self._written[view] = ids
                self._write(view, digest.model_dump_json().encode())

    def _write(self, view: str, value: bytes) -> None:
        def failed(error: ProduceError) -> None:
            self._clients.warn("output", f"The digest of view {view} was not written: {error}")
            if not error.too_large:
                self._written[view] = None

        self._writer.post(self._topic, (view.encode(), value), failed)


def _ids(value: bytes | None) -> frozenset[str] | None:
    try:
        return frozenset(item.id for item in msgspec.json.decode(value or b"", type=_Digest).items)
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        return None
