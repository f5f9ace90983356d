"""The Kafka side of `serve`, and the supervision of its threads."""

import contextlib
import logging
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from knapwindow.events import Decoder
from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.cluster import ClusterWatch
from knapwindow.kafka.connection.embedded import EmbeddedBroker
from knapwindow.kafka.connection.writer import ProduceError, Writer
from knapwindow.kafka.consuming.consumer import consume
from knapwindow.kafka.consuming.context import Context
from knapwindow.kafka.consuming.ledger import TopicLedger
from knapwindow.kafka.observer import Observer
from knapwindow.kafka.producing.events import EMBEDDED_PRODUCER, EVENT_PRODUCER, LosslessSender
from knapwindow.kafka.producing.outputs import OUTPUT_PRODUCER, DeadLetters, DigestOutput
from knapwindow.kafka.state.snapshots import SnapshotWriter
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.views import SummaryStore, View
from knapwindow.views.status import PartitionKey

log = logging.getLogger(__name__)

_STOP_SECONDS = 6.0
_STOP_SECONDS_IN_OUTAGE = 1.0


class Pipeline:
    """Keeps the store up to date from the topics. Without brokers it starts the embedded one.

    The constructor raises ValueError for a wrong setting, and never waits for a broker.
    """

    def __init__(
        self,
        settings: KafkaSettings,
        views: Mapping[str, View],
        decoder: Decoder,
        store: SummaryStore,
        observer: Observer,
    ) -> None:
        clients = Clients(settings)
        dead_letters, digests = settings.dead_letter_topic, settings.output_topic
        self.topics = list(settings.topic)
        self.embedded = not clients.brokers
        self._broker = None
        if self.embedded:
            self._broker = EmbeddedBroker(filter(None, [*self.topics, dead_letters, digests]))
            clients.brokers = self._broker.address
        self.brokers = clients.brokers
        outputs = Writer(clients, OUTPUT_PRODUCER)
        self._context = Context(
            settings=settings,
            views=views,
            decoder=decoder,
            store=store,
            observer=observer,
            clients=clients,
            cluster=ClusterWatch(settings, clients, embedded=self.embedded),
            snapshots=SnapshotWriter(clients, settings.snapshot_topic, observer, partial(outputs.flush, 2)),
            outputs=outputs,
            dead_letters=DeadLetters(clients, outputs, dead_letters) if dead_letters else None,
            digests=DigestOutput(clients, outputs, digests, store) if digests else None,
            embedded=self.embedded,
        )
        self.ledger = TopicLedger(self._context)
        self._events = Writer(clients, EMBEDDED_PRODUCER if self.embedded else EVENT_PRODUCER)
        self._lossless = {
            topic: LosslessSender(self._events, topic, partial(self._wait_until_read, topic))
            for topic in self.topics
            if self.embedded
        }
        self._finished = threading.Event()
        self._threads: list[threading.Thread] = []
        self._failure: str | None = None

    def start(self) -> None:
        context = self._context
        if self.embedded:
            topics = ", ".join(self.topics)
            log.info(
                "The embedded broker is at %s, with the topic %s; it keeps nothing", self.brokers, topics
            )
        self._spawn("consumer", partial(consume, context))
        self._spawn("cluster watch", partial(context.cluster.run, context.stop))
        self._spawn("snapshot writer", partial(context.snapshots.run, self._finished))

    def stop(self) -> None:
        """Saves the state and leaves the group, or gives up on that after a few seconds."""
        context = self._context
        context.stop.set()
        self._events.close()
        deadline = time.monotonic() + (_STOP_SECONDS_IN_OUTAGE if context.cluster.outage else _STOP_SECONDS)
        for thread in self._threads:
            # Warming cannot be interrupted, and until it is over there is nothing to save.
            thread.join(max(0.0, deadline - time.monotonic()) if context.progress.alive_at else 0)
            if thread.is_alive() and thread.name == "consumer" and context.progress.alive_at:
                log.warning("Stopping without Kafka's answer; the next start replays what was not saved")
            self._finished.set()
        context.snapshots.close()
        context.outputs.close()
        self.ledger.close()
        if self._broker:
            self._broker.close()

    def health(self) -> str | None:
        """Why the process should be restarted. A broker that is down is no reason."""
        alive_at = self._context.progress.alive_at
        stuck = 0.0 if alive_at is None else time.monotonic() - alive_at
        if self._failure is None and stuck > self._context.settings.hang_timeout:
            return f"the consumer has been stuck for {stuck:.0f} s"
        return self._failure

    def readiness(self) -> str | None:
        """Why this replica should get no requests."""
        context = self._context
        if context.stop.is_set():
            return "the service is stopping"
        cluster, progress = context.cluster, context.progress
        return (
            self.health()
            or cluster.outage
            or cluster.missing
            or progress.retry_reason
            or progress.waiting_for
        )

    def lag(self) -> dict[PartitionKey, int]:
        return dict(self._context.progress.lag)

    def send(self, values: Sequence[bytes], topic: str | None = None) -> None:
        """Returns once the broker has the messages. Raises ProduceError."""
        topic = topic or self.topics[0]
        if topic not in self.topics:
            raise ProduceError(f"the service reads {', '.join(self.topics)}, not {topic}")
        if self.embedded:
            self._lossless[topic].send(values)
        elif outage := self._context.cluster.outage:
            raise ProduceError(outage)
        else:
            self._events.write(topic, ((None, value) for value in values))

    @contextlib.contextmanager
    def replaying(self) -> Iterator[None]:
        """Marks answers as incomplete until what was sent meanwhile has been read.

        The embedded broker makes a sender wait for the consumer, so there a replay never shows as lag.
        """
        self._context.replaying = True
        try:
            yield
            for topic, sender in self._lossless.items():
                self._wait_until_read(topic, sender.end)
        finally:
            self._context.replaying = False

    def _wait_until_read(self, topic: str, offset: int) -> None:
        context = self._context
        while context.progress.offsets.get(PartitionKey(topic, 0), 0) < offset:
            if reason := self.health():
                raise ProduceError(reason)
            if context.stop.wait(0.002):
                raise ProduceError("the service is stopping")

    def _spawn(self, name: str, work: Callable[[], None]) -> None:
        def supervised() -> None:
            clients = self._context.clients
            try:
                work()
            except BaseException as error:
                self._failure = f"the {name} thread died: {type(error).__name__}: {clients.explain(error)}"
                log.error("The %s thread died\n%s", name, clients.scrub(traceback.format_exc()))
                self._context.store.set_outage(self._failure)

        # A daemon, because librdkafka can block for minutes while the broker is down.
        thread = threading.Thread(target=supervised, name=name, daemon=True)
        self._threads.append(thread)
        thread.start()
