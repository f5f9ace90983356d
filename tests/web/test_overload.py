import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

HEAVY = ["budget=items:1000", "&".join(f"mute=word{n}" for n in range(30)), "seen=1&" * 100 + "seen=2"]


@pytest.fixture
def stuck(serve, monkeypatch):
    """A client whose service is in the middle of a heavy query."""
    monkeypatch.setattr("knapwindow.web.digests._HEAVY_PATIENCE", 0.05)
    client, begun, free, computed = serve(), threading.Event(), threading.Event(), []
    store = client.pipeline.rig.store

    def digest(view, *query, real=store.digest):
        computed.extend(query)
        if query and query[0].budgets == (("items", 999),):
            begun.set()
            free.wait(60)
        return real(view, *query)

    monkeypatch.setattr(store, "digest", digest)
    monkeypatch.setattr(store, "current", lambda view: None)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(client.get, "/v1/recommendation?budget=items:999")
        assert begun.wait(60)
        yield client
        free.set()
        assert first.result().status_code == 200
    computed.clear()
    assert client.get(f"/v1/recommendation?{HEAVY[0]}").status_code == 200
    assert len(computed) == 1, "a refused query was computed all the same"


def test_plain_and_light_queries_pass_a_heavy_one(stuck):
    for options in ("", "mute=ferry&budget=items:20&seen=1"):
        assert stuck.get(f"/v1/recommendation?{options}").status_code == 200


@pytest.mark.parametrize("options", HEAVY, ids=["budget", "terms", "options"])
@pytest.mark.parametrize("route", ["recommendation", "feed", "stream"])
def test_a_heavy_query_that_waits_too_long_is_refused(stuck, route, options):
    response = stuck.get(f"/v1/{route}?{options}")
    assert (response.status_code, response.headers["retry-after"]) == (503, "1")
    assert "heavy queries kept this one waiting" in response.json()["detail"]


def test_a_long_query_is_not_parsed_before_its_turn(stuck, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("starlette.requests.QueryParams", None)
        assert stuck.get(f"/v1/recommendation?{HEAVY[2]}").status_code == 503


def test_a_full_queue_refuses_at_once(stuck, monkeypatch):
    monkeypatch.setattr("knapwindow.web.lanes._MOST_WAITING", 1)
    assert "More than 1 heavy" in stuck.get(f"/v1/recommendation?{HEAVY[0]}").json()["detail"]
