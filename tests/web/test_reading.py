import html
import json
from xml.etree import ElementTree

import pytest
from prometheus_client.parser import text_string_to_metric_families

HOSTILE = "ferry <script>alert(1)</script> ]]> & \x00\x1b[2J\u2028\n\ndata: forged\n\nevent: forged"
ESCAPED = html.escape(HOSTILE, quote=False)
"""How it gets past the decoder, which would read it as HTML."""
ATOM = "{http://www.w3.org/2005/Atom}"


def post(client, *events):
    assert client.post("/v1/events", json=events).is_success


def test_the_recommendation_has_the_contracts_shape(client):
    post(client, {"id": 17, "timestamp": "2014-03-11T08:12:40Z", "text": "bitcoin bankruptcy"})
    body = client.get("/v1/recommendation").json()
    assert (body["view"], body["value"], body["complete"]) == ("default", 2, True)
    assert body["window"] == {"start": "2014-03-11T08:12:40Z", "end": "2014-03-11T08:12:40Z", "events": 1}
    assert body["budgets"] == {"items": {"limit": 10, "used": 1}}
    assert body["items"] == [
        {"id": "17", "timestamp": "2014-03-11T08:12:40Z", "text": "bitcoin bankruptcy", "title": None,
         "url": None, "source": None, "gain": 2, "costs": {"items": 1}, "terms": ["bitcoin", "bankruptcy"],
         "story": None, "lang": None, "fields": {}}
    ]  # fmt: skip


def test_views_are_listed_and_chosen_by_name(client):
    post(client, {"text": "harbour bridge"}, {"text": "ferry"})
    assert [view["name"] for view in client.get("/v1/views").json()["views"]] == ["short", "default"]
    assert [item["text"] for item in client.get("/v1/recommendation?view=short").json()["items"]] == ["ferry"]
    missing = client.get("/v1/recommendation?view=long")
    assert missing.status_code == 404
    assert "short, default" in missing.text


def test_options_reach_the_query(client):
    post(
        client,
        *(
            {"id": n, "text": text}
            for n, text in enumerate(["old harbour", "ferry", "tunnel", "canal", "dam"])
        ),
    )
    query = "budget=items:1&interest=ferry:3&interest=tunnel:5&interest=canal:7"
    query += "&mute=canal&seen=2&window=4&per_source=1"
    body = client.get(f"/v1/recommendation?{query}").json()
    assert ([item["id"] for item in body["items"]], body["value"]) == (["1"], 3)


@pytest.mark.parametrize(
    "option", ["budget=words", "budget=words:nan", "window=0", "per_source=x", "mutes=a", "interest=a:-1"]
)
def test_a_wrong_option_is_refused_by_name(client, option):
    response = client.get(f"/v1/recommendation?{option}")
    assert response.status_code == 422
    assert option.partition("=")[0] in response.json()["detail"]


@pytest.mark.parametrize("path", ["/v1/recommendation", "/v1/feed", "/v1/recommendation?budget=items:2"])
def test_an_unchanged_choice_is_304(client, path):
    post(client, {"text": "harbour"})
    known = {"If-None-Match": client.get(path).headers["ETag"]}
    assert client.get(path, headers=known).status_code == 304
    post(client, {"text": "ferry"})
    assert client.get(path, headers=known).status_code == 200


def test_text_stays_text_in_the_feed(client):
    post(
        client,
        {"text": ESCAPED, "url": "javascript:alert(1)"},
        {"text": "harbour", "url": 'https://example.org/?a="&b'},
    )
    hostile, plain = ElementTree.fromstring(client.get("/v1/feed").content).findall(f"{ATOM}entry")
    content = hostile.find(f"{ATOM}content")
    assert (content.get("type"), len(content)) == ("text", 0)
    assert content.text == HOSTILE.replace("\x00", "\ufffd").replace("\x1b", "\ufffd")
    assert hostile.find(f"{ATOM}link") is None
    assert plain.find(f"{ATOM}link").get("href") == 'https://example.org/?a="&b'


def test_the_stream_sends_each_change_once_and_text_stays_text(client, monkeypatch):
    store, looks = client.pipeline.rig.store, []

    def current(view, real=store.current):
        looks.append(view)
        if len(looks) == 3:
            client.pipeline.send([json.dumps({"text": ESCAPED}).encode()])
        if len(looks) == 5:
            client.app.state.closing.set()
        return real(view)

    monkeypatch.setattr(store, "current", current)
    response = client.get("/v1/stream")
    assert response.headers["content-type"].startswith("text/event-stream")
    lines = [line for line in response.text.splitlines() if line]
    texts = [[item["text"] for item in json.loads(line.removeprefix("data: "))["items"]] for line in lines]
    assert texts == [[], [HOSTILE]]


def test_probes_say_what_is_wrong(client):
    client.pipeline.down = "no broker answers"
    assert (client.get("/healthz").status_code, client.get("/readyz").status_code) == (200, 503)
    assert client.get("/readyz").json()["detail"] == "no broker answers"
    client.pipeline.sick = "the consumer thread died"
    assert client.get("/healthz").status_code == 503


def test_metrics_follow_what_happened(client):
    post(client, {"text": "harbour bridge"}, {"text": "ferry"}, {"id": 3})
    client.get("/v1/recommendation")
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = {
        (s.name.removeprefix("knapwindow_"), *sorted(s.labels.values())): s.value
        for f in families
        for s in f.samples
    }
    assert samples["events_total", "accepted", "default"] == samples["retained_events", "default"] == 2
    assert (
        samples["events_total", "default", "rejected"]
        == samples["rejected_total", "default", "missing_text"]
        == 1
    )
    assert samples["recommendation_value", "default"] == 3
    assert samples["consumer_lag", "0", "events"] == 7
    assert samples["checkpoints", "default"] == samples["query_seconds_count", "default"] == 1
    assert samples[("batch_seconds_count",)] == samples[("ready",)] == 1
    assert min(samples["candidates", "default"], samples["state_bytes", "default"]) > 0


def test_openapi_types_the_answer_and_the_page_has_a_policy(client):
    route = client.get("/openapi.json").json()["paths"]["/v1/recommendation"]["get"]
    assert route["responses"]["200"]["content"]["application/json"]["schema"]["$ref"].endswith("/Digest")
    assert {"view", "budget", "seen"} <= {parameter["name"] for parameter in route["parameters"]}
    assert "script-src 'self'" in client.get("/").headers["content-security-policy"]


def test_mute_and_seen_take_lists(client):
    post(client, *({"id": text, "text": text} for text in ("ferry", "bridge", "fog,rain")))
    for query, ids in {"mute=ferry,fog": ["bridge"], "seen=ferry,bridge&seen=fog,rain": []}.items():
        assert [item["id"] for item in client.get(f"/v1/recommendation?{query}").json()["items"]] == ids


def test_a_stream_past_the_limit_is_refused_and_a_closed_one_frees_its_place(client, monkeypatch):
    client.app.state.closing.set()
    monkeypatch.setattr("knapwindow.web.reading.MOST_STREAMS", 1)
    assert [client.get("/v1/stream").status_code for _ in range(2)] == [200, 200]
    monkeypatch.setattr("knapwindow.web.reading.MOST_STREAMS", 0)
    assert client.get("/v1/stream").status_code == 503


def test_head_is_answered(client):
    assert [client.head(path).status_code for path in ("/", "/healthz", "/v1/feed")] == [200] * 3


@pytest.mark.parametrize(("query", "status"), [("view=nope", 404), ("colour=red", 422), ("window=x", 422)])
def test_a_stream_with_a_bad_query_is_refused_before_it_starts(client, query, status):
    response = client.get(f"/v1/stream?{query}")
    assert (response.status_code, response.headers["content-type"]) == (status, "application/json")
