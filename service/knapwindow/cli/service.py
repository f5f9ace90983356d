"""The life of a serving process: the parts wired together, started, and stopped within a deadline."""

import logging
import signal
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from knapwindow.cli import process
from knapwindow.cli.alerting import make_announcer
from knapwindow.cli.errors import Failure, checking_settings
from knapwindow.kafka import Pipeline, ProduceError
from knapwindow.settings.alerts import AlertSettings
from knapwindow.settings.http import HttpSettings
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.views import SummaryStore, View
from knapwindow.web import Metrics, create_app, run_server

log = logging.getLogger("knapwindow")

Feeder = Callable[[Pipeline, threading.Event], None]
"""Puts messages on the topic, on a thread of its own, until it has no more or the event is set."""

_SECONDS_TO_STOP = 7.0
"""With the 2 s that the HTTP server may take, and the alerts' half, this keeps SIGTERM's promise of 10 s."""
_SECONDS_BETWEEN_LOOKS = 0.1


class Service:
    """One replica."""

    def __init__(
        self,
        views: Mapping[str, View],
        kafka: KafkaSettings,
        http: HttpSettings,
        inputs: InputSettings,
        alerts: AlertSettings,
    ) -> None:
        self._http = http
        with checking_settings():
            store = SummaryStore(views)
            metrics = Metrics(store)
            self._pipeline = Pipeline(kafka, views, inputs.decoder(), store, metrics)
            self._app = create_app(http, store, self._pipeline, metrics, inputs)
            self._announcer = make_announcer(alerts, store, self._pipeline.ledger, metrics.registry)
        self._stopping = threading.Event()
        self._status = 0

    def run(self, feeders: Sequence[Feeder], greet: Callable[[str, Pipeline], None]) -> NoReturn:
        """Serve until a signal comes or a feeder fails, then end the process."""

        def start(address: str) -> None:
            # Only now, or a replica that cannot have its port would set off a rebalance.
            greet(address, self._pipeline)
            process.settle()
            self._pipeline.start()
            if self._announcer:
                self._announcer.start()
            for job in (self._settle_once_ready, *feeders):
                threading.Thread(target=self._supervise, args=(job,), name="feeder", daemon=True).start()

        try:
            run_server(self._app, self._http, start)
        except OSError as error:
            log.error("%s", error)
            process.exit_now(1)
        self._stop()

    def _settle_once_ready(self, pipeline: Pipeline, stopping: threading.Event) -> None:
        while pipeline.readiness() is not None:
            if stopping.wait(_SECONDS_BETWEEN_LOOKS):
                return
        # Loading kernels leaves many objects that last as long as the process.
        process.settle()

    def _supervise(self, feeder: Feeder) -> None:
        try:
            feeder(self._pipeline, self._stopping)
        except Exception as error:
            if self._stopping.is_set():
                return
            # Serving on would pass part of the input off as all of it.
            log.error("%s", error, exc_info=not isinstance(error, Failure | ProduceError))
            self._status = 1
            signal.raise_signal(signal.SIGTERM)

    def _stop(self) -> NoReturn:
        log.info("Stopping")
        self._stopping.set()
        if self._announcer:
            self._announcer.stop()
        stopper = threading.Thread(target=self._pipeline.stop, name="stop", daemon=True)
        stopper.start()
        stopper.join(_SECONDS_TO_STOP)
        if stopper.is_alive():
            log.warning("Kafka did not answer in time; the next start resumes from the last snapshot")
        process.exit_now(self._status)
