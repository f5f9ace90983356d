"""`serve` and `demo`: what each feeds the service with, and what it tells the user."""

import functools
import logging
import threading
from collections.abc import Mapping

from knapwindow.cli.demo import DEFAULT_RATE, live_batches
from knapwindow.cli.files import InputFile
from knapwindow.cli.service import Feeder, Service
from knapwindow.cli.warming import make_views
from knapwindow.kafka import Pipeline
from knapwindow.settings.alerts import AlertSettings
from knapwindow.settings.command import IntakeSettings, PaceSettings
from knapwindow.settings.http import HttpSettings
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.web import is_loopback

log = logging.getLogger("knapwindow")

_MADE_UP = "This is a demo: every story, place and organisation in it is made up."


def serve(
    settings: Mapping[str, ViewSettings],
    kafka: KafkaSettings,
    http: HttpSettings,
    inputs: InputSettings,
    intake: IntakeSettings,
    alerts: AlertSettings,
) -> None:
    views = make_views(settings, "wall" if intake.input is None else "event", inputs, intake.input)
    feeders: list[Feeder] = []
    if intake.input is not None:
        feeders.append(functools.partial(_replay, InputFile(intake.input, inputs)))
    if intake.feed:
        feeders.append(functools.partial(_poll, intake, inputs))

    def greet(address: str, pipeline: Pipeline) -> None:
        if not pipeline.embedded:
            log.info("Reading %s from %s", ", ".join(pipeline.topics), pipeline.brokers)
        log.info("Serving at %s", address)

    Service(views, kafka, http, inputs, alerts).run(feeders, greet)


def demo(settings: Mapping[str, ViewSettings], http: HttpSettings, pace: PaceSettings) -> None:
    def greet(address: str, _pipeline: Pipeline) -> None:
        print(
            f"{_MADE_UP}\n\n"
            f"  Open {address}\n"
            f"  or   curl {address.rstrip('/')}/v1/recommendation\n\n"
            "Ctrl-C stops it.\n",
            flush=True,
        )

    # Never the user's Kafka settings: a variable left in a shell must not put made-up news on a real topic.
    kafka, inputs = KafkaSettings(), InputSettings()
    http = http.model_copy(update={"notice": http.notice or _MADE_UP})
    if not http.allowed_host and is_loopback(host := http.host.strip("[]").lower()):
        http = http.model_copy(update={"allowed_host": [host, "localhost", "127.0.0.1", "::1"]})
    service = Service(make_views(settings, "wall", inputs), kafka, http, inputs, AlertSettings())
    service.run([functools.partial(_invent, pace)], greet)


def _replay(file: InputFile, pipeline: Pipeline, _stopping: threading.Event) -> None:
    count = 0
    with pipeline.replaying():
        for values in file.values():
            pipeline.send(values)
            count += len(values)
    log.info("Replayed %s messages from %s", f"{count:,}", file.name)


def _poll(
    intake: IntakeSettings, inputs: InputSettings, pipeline: Pipeline, stopping: threading.Event
) -> None:
    from knapwindow.sources import FeedPoller

    FeedPoller(intake.feed, pipeline.send, intake.feed_interval, settings=inputs).run(stopping)


def _invent(pace: PaceSettings, pipeline: Pipeline, _stopping: threading.Event) -> None:
    for values in live_batches(pace.seed, pace.rate or DEFAULT_RATE):
        pipeline.send(values)
