"""What other programs need: hosts, origins, logins, sub-paths, and a record of their requests."""

import logging
from urllib.parse import urljoin
from xml.etree import ElementTree

import pytest
from pydantic import ValidationError

from knapwindow.settings.http import HttpSettings

EVENT = {"text": "harbour"}
FRONT_END = {"Origin": "https://app.example.org", "Sec-Fetch-Site": "cross-site"}


@pytest.mark.parametrize(
    ("host", "path", "status"),
    [
        ("News.Example.org:8443", "/v1/views", 200),
        ("a.b.example.net", "/", 200),
        ("[::1]:8000", "/v1/views", 200),
        ("example.net", "/", 400),
        ("badexample.net", "/", 400),
        ("news.example.org.other.example", "/v1/views", 400),
        ("other.example", "/metrics", 400),
        ("192.0.2.7:8000", "/v1/views", 400),
        ("192.0.2.7:8000", "/healthz", 200),
    ],
)
def test_only_allowed_hosts_are_answered_and_probes_by_address(serve, host, path, status):
    client = serve(allowed_host=["news.example.org:443", "*.example.net", "::1"])
    response = client.get(path, headers={"Host": host})
    assert response.status_code == status
    assert status == 200 or "--allowed-host" in response.json()["detail"]


@pytest.mark.parametrize(("settings", "warnings"), [({}, 1), ({"token": "t"}, 0), ({"host": "0.0.0.0"}, 0)])
def test_a_foreign_host_on_unguarded_loopback_is_served_with_one_warning(serve, caplog, settings, warnings):
    client = serve(**settings)
    for host in ("localhost:8000", "[::1]", "one.example", "two.example"):
        assert client.get("/", headers={"Host": host}).is_success
    assert ["one.example" in message for message in caplog.messages] == [True] * warnings


@pytest.mark.parametrize(
    "setting",
    [
        {"allowed_host": ["https://news.example.org"]},
        {"allowed_host": ["*example.org"]},
        {"cors_origin": ["app.example.org"]},
        {"cors_origin": ["https://app.example.org/news"]},
        {"cors_origin": ["null"]},
    ],
)
def test_a_host_or_origin_that_would_never_match_is_refused(setting):
    with pytest.raises(ValidationError, match="must be"):
        HttpSettings(**setting)


def test_a_named_origin_reads_posts_and_sees_refusals(serve):
    client = serve(cors_origin=["HTTPS://App.example.org:443/"], token="s3cret")
    asks = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    known = FRONT_END | {"Authorization": "Bearer s3cret"}
    responses = [
        client.options("/v1/events", headers=FRONT_END | asks),
        client.post("/v1/events", json=EVENT, headers=known),
        client.get("/v1/recommendation", headers=known),
        client.get("/v1/recommendation", headers=FRONT_END),
    ]
    assert [response.status_code for response in responses] == [200, 200, 200, 401]
    assert {each.headers["access-control-allow-origin"] for each in responses} == {FRONT_END["Origin"]}
    assert "ETag" in responses[2].headers["access-control-expose-headers"]
    other = client.post("/v1/events", json=EVENT, headers=known | {"Origin": "https://other.example"})
    assert (other.status_code, other.headers.get("access-control-allow-origin")) == (403, None)


@pytest.mark.parametrize(("origins", "header"), [([], None), (["*"], "*")])
def test_no_origin_reads_by_default_and_a_star_lets_none_post(serve, origins, header):
    client = serve(cors_origin=origins)
    assert client.get("/v1/views", headers=FRONT_END).headers.get("access-control-allow-origin") == header
    assert client.post("/v1/events", json=EVENT, headers=FRONT_END).status_code == 403


def test_a_feed_reader_is_asked_to_log_in_and_the_page_is_not(serve):
    client = serve(token="s3:crét")
    assert client.get("/v1/feed").headers["www-authenticate"].startswith("Basic realm=")
    assert client.get("/v1/stream").headers["www-authenticate"] == "Bearer"
    assert client.get("/v1/feed", auth=("anyone", "s3:crét")).is_success
    assert client.get("/v1/feed", auth=("anyone", "wrong")).status_code == 401
    for broken in (b"Basic", b"Basic a", b"Basic \xff", b"Basic Og=="):
        assert client.get("/v1/feed", headers={b"Authorization": broken}).status_code == 401


def test_links_hold_under_a_sub_path(client):
    outside = "https://example.org/news/"
    feed = ElementTree.fromstring(client.get("/v1/feed?mute=a+b").content)
    links = {
        link.get("rel"): urljoin(f"{outside}v1/feed", link.get("href")) for link in feed.findall("{*}link")
    }
    assert links == {"self": f"{outside}v1/feed?mute=a+b", "alternate": f"{outside}?mute=a+b"}
    assert "url: 'openapi.json'" in client.get("/docs").text
    (server,) = client.get("/openapi.json").json()["servers"]
    assert urljoin(f"{outside}openapi.json", server["url"]) == outside


def test_responses_are_counted_by_route_and_never_by_path(serve, monkeypatch):
    client = serve(token="s3cret")
    client.get("/v1/feed")
    client.headers["Authorization"] = "Bearer s3cret"
    for path in ("/v1/feed", "/v1/feed", "/v1/feed?view=none", "/wp-admin", "/v1/wp-admin"):
        client.get(path)
    monkeypatch.setattr(client.pipeline.rig.store, "current", lambda view: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        client.get("/v1/feed")
    sample = client.pipeline.metrics.registry.get_sample_value
    counts = {("/v1/feed", "200"): 2, ("/v1/feed", "401"): 1, ("/v1/feed", "404"): 1, ("/v1/feed", "500"): 1}
    for (route, status), count in (counts | {("other", "404"): 2, ("/v1/stream", "503"): 0}).items():
        assert sample("knapwindow_http_requests_total", {"route": route, "status": status}) == count
    assert sample("knapwindow_build_info", {"version": client.app.version}) == 1


def test_open_streams_are_counted(client, monkeypatch):
    sample, counts = client.pipeline.metrics.registry.get_sample_value, []
    monkeypatch.setattr(
        client.app.state.closing, "is_set", lambda: counts.append(sample("knapwindow_open_streams"))
    )
    assert client.get("/v1/stream?limit=1").text.count("data: ") == 1
    assert (counts, sample("knapwindow_open_streams")) == ([1], 0)


def test_the_access_log_is_off_until_asked_for(serve, caplog):
    caplog.set_level(logging.INFO, "knapwindow")
    for logged in (False, True):
        serve(access_log=logged).get("/v1/feed?view=none")
    (line,) = (record.message for record in caplog.records if record.name == "knapwindow.access")
    assert line.startswith("testclient GET /v1/feed?view=none 404 ")
