"""These stop the shared broker, and start it again whatever happens."""

import contextlib
import signal
from pathlib import Path

from tests.cli.running import environment
from tests.kafka.harness import committed, fill, posts, unique
from tests.system.traffic import ready


@contextlib.contextmanager
def down(kafka):
    kafka.stop(signal.SIGKILL)
    try:
        yield
    finally:
        kafka.start()


def test_through_a_broker_restart_answers_are_served_marked_and_nothing_is_lost(kafka, serve):
    topic = kafka.create_topic(unique(), 2)
    service = ready(serve(topic, "--window", 500))
    quitter, late_quitter = (ready(serve(topic, "--group", unique("group"))) for _ in range(2))
    fill(kafka.brokers, topic, posts(2000), partitions=2)
    before = service.digest(2000)
    with down(kafka):
        # One is stopped before it can know of the outage, and one after.
        assert quitter.stop() == 0
        newcomer = serve(topic, "--window", 500, "--group", unique("group"))
        for each in service, newcomer, late_quitter:
            each.until(lambda each=each: "unreachable" in each.get("/readyz").text)
            assert (each.get("/readyz").status_code, each.get("/healthz").status_code) == (503, 200)
        marked = service.until(
            lambda: not (answer := service.get("/v1/recommendation").json())["complete"] and answer
        )
        assert marked["items"] == before["items"]
        assert "unreachable" in marked["note"]
        assert late_quitter.stop() == 0
    fill(kafka.brokers, topic, posts(200, first=2000), partitions=2)
    assert ready(service).digest(2200)["stats"]["events_seen"] == 2200
    ready(newcomer).until(lambda: newcomer.digest(1000)["window"]["events"] == 1000)


def test_sigterm_with_the_broker_up_saves_the_state_and_commits(kafka, serve):
    topic = kafka.create_topic(unique())
    service = ready(serve(topic, "--window", 500))
    fill(kafka.brokers, topic, posts(2000))
    before = service.digest(2000)
    assert service.stop() == 0
    assert committed(kafka.brokers, f"knapwindow-{topic}", topic) == [2000]
    successor = serve(topic, "--window", 500)
    assert successor.digest(2000) == before
    successor.says("from its snapshot at offset 2000")


def test_a_platform_that_asks_for_several_workers_gets_one(kafka, serve):
    topic = kafka.create_topic(unique())
    service = ready(serve(topic, env=environment(WEB_CONCURRENCY="4")))
    fill(kafka.brokers, topic, posts(10))
    service.digest(10)
    assert {service.get("/v1/recommendation").json()["stats"]["events_seen"] for _ in range(8)} == {10}
    assert not any(path.read_text() for path in Path(f"/proc/{service.process.pid}/task").glob("*/children"))
