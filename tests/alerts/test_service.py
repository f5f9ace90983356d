"""Alerts from real streams: replicas on Apache Kafka, and the command with its embedded broker."""

import contextlib
import json
import random
import threading

import httpx
import pytest
from prometheus_client import CollectorRegistry

from knapwindow.cli.alerting import make_announcer
from knapwindow.settings.alerts import AlertSettings
from tests.cli.running import started, write_events
from tests.kafka.harness import QUICK_SESSION, Replica, fill, live_records, shared_kafka, unique
from tests.stories.streams import chatter, report
from tests.support import eventually


def posts(name, count=30):
    """A story amid twice as much chatter."""
    draw = random.Random(name)
    events = [{"id": f"{name}-{n}", "text": report(draw, name)} for n in range(count)]
    events += [{"id": f"chat-{name}{n}", "text": chatter(draw)} for n in range(2 * count)]
    draw.shuffle(events)
    return [json.dumps(event).encode() for event in events]


class Alerting(Replica):
    def __init__(self, url, **settings):
        super().__init__(kafka_option=QUICK_SESSION, **settings)
        self.registry, alerts = CollectorRegistry(), AlertSettings(webhook=url)
        self.announcer = make_announcer(alerts, self.store, self.pipeline.ledger, self.registry)
        self.pipeline.start()
        self.announcer.start()

    @property
    def sends(self):
        return self.registry.get_sample_value("knapwindow_alert_sender")

    def count(self, outcome):
        labels = {"view": "default", "outcome": outcome}
        return self.registry.get_sample_value("knapwindow_alerts_total", labels)

    def stop(self):
        self.announcer.stop()
        super().stop()


@pytest.fixture
def kafka(request):
    return shared_kafka(request.config)


@pytest.fixture
def serve(kafka, receiver, hasty):
    with contextlib.ExitStack() as stack:

        def start(topic, **settings):
            replica = Alerting(receiver.url, brokers=kafka.brokers, topic=[topic], **settings)
            stack.callback(replica.stop)
            return replica

        yield start


def test_each_story_is_sent_once_through_a_first_start_a_handover_and_a_restart(kafka, serve, receiver):
    topic = kafka.create_topic(unique(), 2)

    def tell(name):
        fill(kafka.brokers, topic, posts(name), 2)

    tell("backlog")
    replicas = [serve(topic), serve(topic)]
    eventually(lambda: all(len(each.pipeline.lag()) == 1 for each in replicas))
    eventually(lambda: sum(each.count("old") for each in replicas))
    tell("storm")
    eventually(lambda: sum(each.count("sent") for each in replicas))
    follower, sender = sorted(replicas, key=lambda each: each.sends)
    assert (follower.sends, sender.sends) == (0, 1)

    sender.stop()
    tell("strike")
    eventually(lambda: "strike" in receiver.names)
    follower.stop()
    tell("quake")
    last = serve(topic)
    eventually(lambda: last.count("sent"))
    assert (receiver.names, last.count("old")) == (["storm", "strike", "quake"], 0)
    assert b"announced:default" in live_records(kafka.brokers, last.settings.snapshot_topic)


def test_without_state_a_restart_sends_nothing_again(kafka, serve, receiver):
    topic = kafka.create_topic(unique())
    for name in "storm", "strike":
        fill(kafka.brokers, topic, posts(f"before{name}"))
        replica = serve(topic, state=False)
        eventually(lambda replica=replica: replica.count("old"))
        fill(kafka.brokers, topic, posts(name))
        eventually(lambda replica=replica: replica.count("sent"))
        replica.stop()
    assert receiver.names == ["storm", "strike"]


def test_a_receiver_that_never_answers_holds_up_nothing_and_its_url_shows_nowhere(receiver, tmp_path):
    release = threading.Event()
    receiver.answer = lambda _request: release.wait() and (204, {})
    (tmp_path / "url").write_text(receiver.url + "\n")
    replayed = write_events(tmp_path / "old.jsonl", [json.loads(each)["text"] for each in posts("backlog")])
    flags = ["--webhook-file", tmp_path / "url", "--webhook-secret", "hunter2key", "--log-level", "debug"]
    with contextlib.ExitStack() as stack:
        stack.callback(release.set)
        service = stack.enter_context(
            started("serve", "--port", 0, "--window", 500, "--input", replayed, *flags)
        )
        service.says("no alert for 1 ")
        for name, queued in ("storm", 1), ("strike", 2):
            url = f"http://127.0.0.1:{service.port}/v1/events"
            httpx.post(url, content=b"\n".join(posts(name)), trust_env=False).raise_for_status()
            service.until(lambda n=queued: f"knapwindow_alerts_queued {n}" in service.get("/metrics").text)
        shown = [service.get(path).text for path in ("/v1/views", "/metrics", "/openapi.json", "/readyz")]
        assert service.stop() == 0
        assert set(receiver.names) == {"storm"}
        assert receiver.requests[0].headers["Webhook-Signature"]
        assert "hunter2" not in "".join([*shown, service.output])
