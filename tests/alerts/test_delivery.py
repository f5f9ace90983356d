"""The announcer with a scripted digest and ledger, and a real receiver."""

import base64
import email.utils
import hashlib
import hmac
import itertools
import threading
import time

import pytest
from prometheus_client import CollectorRegistry

from knapwindow.alerts import AlertMetrics, Announcer, LedgerUnavailable, Webhook
from tests.alerts.receiver import SECRET_PATH, digest, item
from tests.cli.running import free_port
from tests.support import eventually

pytestmark = pytest.mark.usefixtures("hasty")


class Sender:
    """Is its own ledger."""

    def __init__(self, url, records):
        self.term, self.records, self.trouble = object(), records, None
        self.digest, self.looks, self.registry = digest(), 0, CollectorRegistry()
        metrics = AlertMetrics(["default"], self.registry)
        self.announcer = Announcer(["default"], 10, lambda _: self.digest, self, Webhook(url), metrics)

    def lead(self):
        self.looks += threading.current_thread().name == "alerts"
        return self.term

    def read(self, _views):
        if self.trouble:
            raise LedgerUnavailable(self.trouble)
        return dict(self.records)

    def write(self, view, record):
        self.records[view] = record

    def sees(self, *names, **options):
        self.digest, looks = digest(*map(item, names), **options), self.looks
        eventually(lambda: self.looks > looks + 5)
        return self

    def count(self, outcome):
        labels = {"view": "default", "outcome": outcome}
        return self.registry.get_sample_value("knapwindow_alerts_total", labels)

    @property
    def queued(self):
        return self.registry.get_sample_value("knapwindow_alerts_queued")


@pytest.fixture
def start(receiver):
    """Senders that share their records."""
    senders, records = [], {}

    def start_sender(url=None, **attributes):
        senders.append(Sender(url or receiver.url, records))
        vars(senders[-1]).update(attributes)
        senders[-1].announcer.start()
        return senders[-1].sees()

    yield start_sender
    for sender in senders:
        sender.announcer.stop()


@pytest.fixture
def stalled(receiver):
    """The receiver answers nothing until this is set."""
    release = threading.Event()
    receiver.answer = lambda _request: release.wait() and (204, {})
    yield release
    release.set()


def gaps(receiver):
    return [later.at - earlier.at for earlier, later in itertools.pairwise(receiver.requests)]


def test_only_a_complete_digest_alerts(start, receiver):
    sender = start().sees("storm", complete=False).sees("strike")
    eventually(lambda: sender.count("sent"))
    assert receiver.names == ["strike"]


def test_retries_back_off_and_keep_their_order_and_id(start, receiver):
    receiver.answers(*[(503, {})] * 4)
    sender = start().sees("storm", "strike")
    eventually(lambda: sender.count("sent") == 2)
    assert receiver.names == ["storm"] * 5 + ["strike"]
    assert all(gap >= 0.02 * 2**n for n, gap in enumerate(gaps(receiver)[:4]))
    assert {each.headers["Webhook-Id"] for each in receiver.requests[:5]} == {"default/s-storm"}


def test_a_429_holds_everything_for_as_long_as_it_asks(start, receiver):
    receiver.answers((429, {"Retry-After": "0.5"}))
    sender = start().sees("storm", "strike")
    eventually(lambda: sender.count("sent") == 2)
    assert receiver.names == ["storm", "storm", "strike"]
    assert gaps(receiver)[0] >= 0.5


@pytest.mark.parametrize(
    ("header", "seconds"), [("120", 120), ("9" * 400, 3600), ("nan", 0), ("-5", 0), (None, 1000)]
)
def test_retry_after_is_seconds_or_a_date(receiver, header, seconds):
    receiver.answers((429, {"Retry-After": header or email.utils.formatdate(time.time() + 1000)}))
    assert Webhook(receiver.url).post("id", b"{}").retry_after == pytest.approx(seconds, rel=0.1)


@pytest.mark.parametrize("status", [302, 307, 404])
def test_a_refusal_is_not_retried_nor_a_redirect_followed(start, receiver, caplog, status):
    receiver.answers((status, {"Location": receiver.url + "/elsewhere"}))
    sender = start().sees("storm", "strike")
    eventually(lambda: sender.count("sent"))
    assert (receiver.names, sender.count("refused")) == (["storm", "strike"], 1)
    assert {each.path for each in receiver.requests} == {SECRET_PATH}
    assert f"it answers {status}" in caplog.text


def test_with_the_receiver_down_the_queue_is_bounded_in_size_and_time(start, caplog, monkeypatch):
    monkeypatch.setattr("knapwindow.alerts.outbox.MOST_QUEUED", 3)
    sender = start(f"http://127.0.0.1:{free_port()}{SECRET_PATH}").sees(*"abcde")
    assert (sender.queued, sender.count("dropped")) == (3, 2)
    eventually(lambda: "Connection refused" in caplog.text)
    monkeypatch.setattr("knapwindow.alerts.outbox.KEPT_SECONDS", 0)
    eventually(lambda: sender.count("dropped") == 5)
    assert sender.sees(*"abcde").queued == 0
    assert "hunter2" not in caplog.text


def test_a_slow_receiver_is_timed_out_and_tried_again(start, receiver, stalled, caplog, monkeypatch):
    monkeypatch.setattr("knapwindow.alerts.webhook.TIMEOUT", 0.2)
    sender = start().sees("storm")
    eventually(lambda: len(receiver.requests) > 1)
    stalled.set()
    eventually(lambda: sender.count("sent") == 1)
    assert "did not answer within 0.2 s" in caplog.text


def test_a_crash_repeats_only_the_alert_on_its_way_and_loses_none_that_waited(start, receiver):
    def crash_at_the_third(_request):
        if len(receiver.requests) == 3:
            first.term, first.records = None, {}
        return 204, {}

    receiver.answer, first = crash_at_the_third, start()
    first.sees(*"abcde")
    eventually(lambda: first.term is None)
    second = start().sees(*"abcde")
    eventually(lambda: second.count("sent") == 3)
    assert receiver.names == [*"abc", *"cde"]


def test_a_replica_that_loses_the_lead_leaves_its_queue_to_the_next(start, receiver):
    receiver.answers((429, {"Retry-After": 600}))
    first = start().sees("storm")
    eventually(lambda: receiver.requests)
    first.term = None
    assert first.sees("storm", "strike").queued == 0
    second = start().sees("storm", "strike")
    eventually(lambda: second.count("sent") == 2)
    assert (receiver.names, first.count("sent")) == (["storm", "storm", "strike"], 0)


def test_nothing_is_sent_until_the_record_can_be_read(start, receiver):
    start().term = None
    second = start(trouble="no leader").sees("storm")
    assert receiver.names == []
    second.trouble = None
    assert eventually(lambda: receiver.names) == ["storm"]


def test_the_signature_covers_the_id_the_time_and_the_body(receiver):
    assert Webhook(receiver.url.replace("//", "//ann:p%40ss@"), b"key").post("id", b"{}") is None
    assert Webhook(receiver.url).post("id", b"{}") is None
    signed, plain = (each.headers for each in receiver.requests)
    expected = hmac.new(b"key", f"id.{signed['webhook-timestamp']}.{{}}".encode(), hashlib.sha256).digest()
    assert signed["webhook-signature"] == "v1," + base64.b64encode(expected).decode()
    assert int(signed["webhook-timestamp"]) == pytest.approx(time.time(), abs=300)
    assert base64.b64decode(signed["Authorization"].removeprefix("Basic ")) == b"ann:p@ss"
    assert "webhook-signature" not in plain
