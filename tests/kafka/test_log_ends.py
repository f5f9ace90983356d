from concurrent.futures import Future
from types import SimpleNamespace

from knapwindow.kafka.connection import log_ends
from knapwindow.views import PartitionKey
from tests.support import eventually

KEY = PartitionKey("news", 0)


class ForgetfulAdmin:
    """Never answers its first request."""

    def __init__(self):
        self.requests = 0

    def poll(self, _timeout):
        pass

    def list_topics(self, _topic, timeout):
        pass

    def list_offsets(self, wanted, **_options):
        future = Future()
        if self.requests:
            future.set_result(SimpleNamespace(offset=7))
        self.requests += 1
        return dict.fromkeys(wanted, future)


def test_a_request_that_is_never_answered_is_named_and_made_again(monkeypatch):
    monkeypatch.setattr(log_ends, "_ABANDON_AFTER", 0.3)
    ends = log_ends.LogEnds(SimpleNamespace(admin=ForgetfulAdmin), [KEY])
    eventually(lambda: ends.poll({KEY: 1}) or ends.troubles == {KEY: log_ends.SILENT_LEADER}, seconds=20)
    eventually(lambda: ends.poll({KEY: 1}) or ends.answers(KEY), seconds=20)
    assert ends.latest[KEY].high == 7
