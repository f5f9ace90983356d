import contextlib
import http.client
import json
import signal
import time

from tests.kafka.harness import fill, posts, unique
from tests.system.traffic import ready


def test_no_answer_after_a_pause_is_complete_without_what_came_meanwhile(kafka, serve):
    topic = kafka.create_topic(unique(), 2)
    # The session outlasts the pause, so nothing but the replica's own clock can tell it.
    paused = ready(serve(topic, "--window", 500, kafka_option={"session.timeout.ms": 30_000}))
    fill(kafka.brokers, topic, posts(100), partitions=2)
    paused.digest(100)
    paused.process.send_signal(signal.SIGSTOP)
    fill(kafka.brokers, topic, posts(5000, first=100), partitions=2)
    time.sleep(7)
    # The request waits for it, or it could catch up before the first answer.
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", paused.port, timeout=60)) as client:
        client.request("GET", "/v1/recommendation")
        paused.process.send_signal(signal.SIGCONT)
        first = json.load(client.getresponse())
    assert not first["complete"] or first["stats"]["events_seen"] == 5100
    assert paused.digest(0)["stats"]["events_seen"] == 5100
