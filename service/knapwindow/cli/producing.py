"""`produce`: a file, or made-up news, onto a topic."""

import logging
from collections.abc import Iterable, Sequence

from knapwindow.cli import process
from knapwindow.cli.demo import DEFAULT_RATE, live_batches
from knapwindow.cli.errors import Failure, checking_settings
from knapwindow.cli.files import InputFile
from knapwindow.kafka import ProduceError, produce
from knapwindow.settings.command import PaceSettings
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings

log = logging.getLogger("knapwindow")


def produce_file(path: str, kafka: KafkaSettings, inputs: InputSettings, pace: PaceSettings) -> None:
    file = InputFile(path, inputs)
    with file.progress_bar():
        count = _send(kafka, file.values(), pace.rate)
    log.info("Sent %s to %s", f"{count:,} message" + "s" * (count != 1), kafka.topic[0])


def produce_demo(kafka: KafkaSettings, pace: PaceSettings) -> None:
    process.exit_on_sigterm()
    log.info("Sending made-up news to %s until stopped", kafka.topic[0])
    _send(kafka, live_batches(pace.seed, pace.rate or DEFAULT_RATE), None)


def _send(kafka: KafkaSettings, batches: Iterable[Sequence[bytes]], rate: float | None) -> int:
    process.settle()
    try:
        with checking_settings():
            return produce(kafka, batches, rate)
    except ProduceError as error:
        raise Failure(str(error)) from None
