"""Which replica sends the alerts, and the record of them in the snapshot topic."""

import contextlib
import logging
from collections.abc import Collection

from confluent_kafka import KafkaException

from knapwindow.alerts import LedgerUnavailable
from knapwindow.kafka.connection.log_reader import LogReader
from knapwindow.kafka.connection.writer import ProduceError, Writer
from knapwindow.kafka.consuming.context import Context
from knapwindow.kafka.state.snapshots import STATE_PRODUCER
from knapwindow.storage import envelope
from knapwindow.storage.alerts import Announced, announced_key
from knapwindow.storage.envelope import BadRecord, NewerFormat
from knapwindow.views import PartitionKey

log = logging.getLogger(__name__)


class TopicLedger:
    """An `alerts.Ledger`, for threads other than the consumer's. Without state topics it keeps nothing."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._topic = context.settings.snapshot_topic
        self._writer = Writer(context.clients, STATE_PRODUCER)
        self._newer: set[str] = set()
        """The views whose record a later release wrote. It is left as it is."""

    def lead(self) -> object | None:
        """As with the output topic, the owner of the first partition leads."""
        context, layout = self._context, self._context.cluster.layout
        if (
            layout is None
            or context.led is False
            or (first := min(layout.keys)) not in context.progress.offsets
        ):
            return None
        return context.partitions.get(first)

    def read(self, views: Collection[str]) -> dict[str, Announced]:
        if not self._has_topic():
            if not self._context.embedded:
                log.warning("Without state topics every replica that has the webhook alerts: give it to one")
            return {}
        records, self._newer = {}, set()
        for view, value in self._latest({announced_key(view): view for view in views}).items():
            try:
                if value and isinstance(body := envelope.unseal(value), Announced):
                    records[view] = body
            except (BadRecord, NewerFormat) as error:
                log.warning("The record of view %s's alerts is passed over, because %s", view, error)
                if isinstance(error, NewerFormat):
                    self._newer.add(view)
        return records

    def write(self, view: str, record: Announced) -> None:
        if self._has_topic() and view not in self._newer:
            try:
                self._writer.write(self._topic, [(announced_key(view), envelope.seal(record))], partition=0)
            except ProduceError as error:
                raise LedgerUnavailable(str(error)) from None

    def close(self) -> None:
        self._writer.close()

    def _has_topic(self) -> bool:
        layout = self._context.cluster.layout
        return bool(layout and layout.state)

    def _latest(self, views: dict[bytes, str]) -> dict[str, bytes | None]:
        clients, source = self._context.clients, PartitionKey(self._topic, 0)
        values: dict[str, bytes | None] = {}
        try:
            with contextlib.closing(LogReader(clients, self._check_running)) as reader:
                low, high = reader.bounds(source)
                for batch in reader.read(source, low) if low < high else ():
                    values |= {views[key]: each.value() for each in batch if (key := each.key()) in views}
        except KafkaException as error:
            raise LedgerUnavailable(f"{self._topic}: {clients.explain(error)}") from None
        return values

    def _check_running(self) -> None:
        if self._context.stop.is_set():
            raise LedgerUnavailable("the service is stopping")
