"""Records that release 0.1 wrote. Later releases must open them, so the sample is never written anew."""

import json
from pathlib import Path

import pytest

from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.log_reader import LogReader
from knapwindow.kafka.state.snapshots import find_snapshots
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.storage import envelope
from knapwindow.storage.envelope import Heartbeat, Provenance, SummaryRequest
from knapwindow.views.status import PartitionKey
from tests.kafka.harness import fill

SAMPLE = json.loads(Path(__file__).with_name("version_1_records.json").read_text())
PROVENANCE = Provenance("events", 3, "6RO68trzSimoCd8gr0mP3g", 1234, "0123456789abcdef")


def records(topic):
    return {key: bytes.fromhex(value) for key, value in SAMPLE[topic].items()}


def test_a_version_1_snapshot_is_found_by_its_keys_and_opened(kafka, topic):
    stored, key = records("snapshots"), PartitionKey("events", 3)
    fill(kafka.brokers, topic, list(stored.values()), keys=list(stored))
    reader = LogReader(Clients(KafkaSettings(brokers=kafka.brokers)), lambda: None)
    (chunks,), reasons = find_snapshots(reader, topic, [key])[key].unpack()
    reader.close()
    assert (chunks[0].provenance, reasons) == (PROVENANCE, [])
    assert envelope.join(chunks) == bytes(range(60))


def test_version_1_summary_records_are_understood():
    chunk, heartbeat, request = map(envelope.unseal, records("summaries").values())
    assert (chunk.provenance, chunk.reason, envelope.join([chunk])) == (PROVENANCE, "catching up", b"summary")
    assert heartbeat == Heartbeat("events", 3, PROVENANCE.id, None)
    assert request == SummaryRequest("fedcba9876543210", resend=True)


@pytest.mark.parametrize("name", ["snapshots", "summaries"])
def test_records_are_still_written_byte_for_byte(name):
    stored = list(records(name).values())
    assert [envelope.seal(envelope.unseal(value)) for value in stored] == stored


def test_keys_are_still_spelled_the_same():
    snapshots = [key.encode() for key in records("snapshots")]
    assert [envelope.snapshot_key(PROVENANCE, index) for index in range(len(snapshots))] == snapshots
    assert set(map(envelope.prefix_of, snapshots)) == {envelope.snapshot_prefix("events", 3)}
    keys = [envelope.summary_key("events", 3, 0), envelope.heartbeat_key("events", 3), envelope.REQUEST_KEY]
    assert keys == [key.encode() for key in records("summaries")]
