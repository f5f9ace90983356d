import signal
import time

from tests.kafka.harness import fill, posts, unique
from tests.system.traffic import partitions_read, ready


def test_no_answer_after_a_pause_is_complete_without_what_came_meanwhile(kafka, serve):
    topic = kafka.create_topic(unique(), 2)
    # The session outlasts the pause, so nothing but the replica's own clock can tell it.
    paused, other = (
        serve(topic, "--window", 500, kafka_option={"session.timeout.ms": 30_000}) for _ in range(2)
    )
    paused.until(lambda: [partitions_read(ready(each)) for each in (paused, other)] == [1, 1])
    fill(kafka.brokers, topic, posts(100), partitions=2)
    paused.digest(100)
    paused.process.send_signal(signal.SIGSTOP)
    fill(kafka.brokers, topic, posts(5000, first=100), partitions=2)
    time.sleep(7)
    paused.process.send_signal(signal.SIGCONT)
    assert paused.digest(0)["stats"]["events_seen"] == 5100
