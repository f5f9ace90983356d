"""Records that release 0.1 wrote. Later releases must open them, so the sample is never written anew."""

import json
from pathlib import Path

from knapwindow.kafka import envelope
from knapwindow.kafka.clients import Clients
from knapwindow.kafka.envelope import Ask, Beat, Stamp
from knapwindow.kafka.log_reader import LogReader
from knapwindow.kafka.snapshots import find_snapshots
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.views.status import PartitionKey
from tests.kafka.harness import fill

SAMPLE = json.loads(Path(__file__).with_name("version_1_records.json").read_text())
STAMP = Stamp("events", 3, "6RO68trzSimoCd8gr0mP3g", 1234, "0123456789abcdef")


def records(topic):
    return {key: bytes.fromhex(value) for key, value in SAMPLE[topic].items()}


def test_a_version_1_snapshot_is_found_by_its_keys_and_opened(kafka, topic):
    stored, key = records("snapshots"), PartitionKey("events", 3)
    fill(kafka.brokers, topic, list(stored.values()), keys=list(stored))
    reader = LogReader(Clients(KafkaSettings(brokers=kafka.brokers)), lambda: None)
    (chunks,), problems = find_snapshots(reader, topic, [key])[key].unpack()
    reader.close()
    assert (chunks[0].stamp, problems) == (STAMP, [])
    assert envelope.join(chunks) == bytes(range(60))


def test_version_1_summary_records_are_understood():
    chunk, beat, ask = map(envelope.unseal, records("summaries").values())
    assert (chunk.stamp, chunk.problem, envelope.join([chunk])) == (STAMP, "catching up", b"summary")
    assert beat == Beat("events", 3, STAMP.id, None)
    assert ask == Ask("fedcba9876543210", resend=True)
