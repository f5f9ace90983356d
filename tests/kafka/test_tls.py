"""TLS, mutual TLS and SCRAM, on Apache Kafka."""

import pytest
from confluent_kafka.admin import ScramCredentialInfo, ScramMechanism, UserScramCredentialUpsertion

from tests.apache_kafka import PASSWORDS
from tests.kafka.harness import live_records, posts


@pytest.fixture
def connect(kafka, topic, serve):
    def start_replica(listener, ca="ca", certificate=None, mechanism=None, password=PASSWORDS["writer"]):
        options = {"security.protocol": "SSL", "ssl.ca.location": f"{kafka.folder}/{ca}.crt"}
        if certificate:
            options["ssl.certificate.location"] = f"{kafka.folder}/{certificate}.crt"
            options["ssl.key.location"] = f"{kafka.folder}/{certificate}.key"
        if mechanism:
            credential = ScramCredentialInfo(ScramMechanism[mechanism.replace("-", "_")], 4096)
            login = UserScramCredentialUpsertion("writer", credential, PASSWORDS["writer"].encode())
            kafka.admin.alter_user_scram_credentials([login])["writer"].result(60)
            options |= {"security.protocol": "SASL_SSL", "sasl.mechanism": mechanism}
            options |= {"sasl.username": "writer", "sasl.password": password}
        return serve(topic, options, brokers=kafka.listeners[listener])

    return start_replica


@pytest.mark.parametrize(
    ("listener", "login"),
    [
        ("TLS", {}),
        ("MTLS", {"certificate": "writer"}),
        ("SCRAM", {"mechanism": "SCRAM-SHA-256"}),
        ("SCRAM", {"mechanism": "SCRAM-SHA-512"}),
    ],
    ids=str,
)
def test_events_are_written_read_and_saved(kafka, connect, listener, login):
    replica = connect(listener, **login).ready()
    replica.pipeline.send(posts(10))
    replica.having_seen(10)
    assert live_records(kafka.brokers, replica.settings.snapshot_topic)


def test_a_refusal_is_named_as_the_cause(connect, caplog, impatient):
    refused = {
        "certificate verify failed": connect("TLS", ca="stranger"),
        "SSL": connect("MTLS", certificate="stranger"),
        "invalid credentials": connect("SCRAM", mechanism="SCRAM-SHA-512", password="wrong-s3cret"),
    }
    for cause, replica in refused.items():
        replica.until(lambda cause=cause, replica=replica: cause in replica.pipeline.readiness())
        assert replica.pipeline.health() is None
    assert "wrong-s3cret" not in caplog.text
