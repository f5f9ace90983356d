from datetime import UTC, datetime, timedelta

import pytest
from starlette.datastructures import QueryParams

from knapwindow.web.options import read_options
from tests.web.newsroom import FERRY, GERMAN, VOLCANO, chatter, mixed, story


@pytest.fixture
def client(serve):
    client = serve({"default": {"window": "1000"}, "words": {"window": "1000", "objective": "coverage"}})
    client.post("/v1/events", json=mixed(chatter(60), story(VOLCANO, 30), story(FERRY, 9)))
    return client


def items(client, query=""):
    return client.get(f"/v1/recommendation?{query}").raise_for_status().json()["items"]


def test_a_story_is_found_by_its_id(client):
    item = items(client)[0]
    found = client.get(f"/v1/stories/{item['story']['id']}").json()
    assert (found["view"], found["story"]) == ("default", item["story"])
    assert 1 < len(found["posts"]) <= 20
    assert all(post["text"].startswith(VOLCANO) for post in [found["item"], *found["posts"]])


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("gone", 404, "no story 'gone'"),
        ("gone?view=words", 404, "objective is coverage"),
        ("gone?view=none", 404, "no view 'none'"),
        ("gone?mute=a", 422, "'mute' is no option"),
    ],
)
def test_a_story_that_cannot_be_had_says_why(client, path, status, cause):
    response = client.get(f"/v1/stories/{path}")
    assert response.status_code == status
    assert cause in response.json()["detail"]


def test_the_etag_follows_a_storys_size_and_not_its_drift(client, monkeypatch):
    store, tags = client.pipeline.rig.store, []
    digest = store.digest("default")
    for change in ({}, {"trend": "fading", "timeline": [0] * 12}, {"events": 31}):
        changed = digest.model_copy(deep=True)
        changed.items[0].story = changed.items[0].story.model_copy(update=change)
        monkeypatch.setattr(store, "current", lambda view, changed=changed: changed)
        response = client.get("/v1/recommendation")
        assert response.text == changed.model_dump_json()
        tags.append(response.headers["etag"])
    assert tags[0] == tags[1] != tags[2]


def test_a_feeds_entry_lasts_as_long_as_its_story(client):
    def first_entry(query):
        entry = client.get(f"/v1/feed?{query}").text.split("<entry>")[1]
        return entry.partition("</id>")[::2]

    own_word = items(client)[0]["text"].split()[-1]
    (id_, rest), (same_id, other_rest) = first_entry(""), first_entry(f"mute={own_word}")
    assert id_ == same_id
    assert own_word in rest
    assert own_word not in other_rest


@pytest.mark.parametrize(
    ("url", "served"),
    [
        (" HTTPS://example.org/a?b=c\n", "HTTPS://example.org/a?b=c"),
        ("javascript:alert(1)//https://example.org", None),
        ("data:text/html,x", None),
        ("ftp://example.org/a", None),
        ("example.org/a", None),
        ("https:///", None),
        ("https://example.org/\x1b[2J", None),
    ],
)
def test_a_url_is_only_ever_http_or_https(client, url, served):
    client.post("/v1/events", json=story(GERMAN, 12, url=url))
    (item,) = (item for item in items(client) if item["text"].startswith(GERMAN))
    found = client.get(f"/v1/stories/{item['story']['id']}").json()
    assert {post["url"] for post in (item, found["item"], *found["posts"])} == {served}


@pytest.mark.parametrize(
    ("query", "told"),
    [
        ("q=ferry", {"Ferry"}),
        ("q=&lang=&source=&min_events=1", {"Volcano", "Ferry", "Hochwasser"}),
        ("lang=fr,de", {"Hochwasser"}),
        ("source=Wire,+Inc&source=nobody", {"Hochwasser"}),
        ("source=Wire,+Inc&mute_source=Wire,+Inc", set()),
        ("min_events=20", {"Volcano"}),
        ("since=2999-01-01&min_events=1", set()),
    ],
)
def test_filters_reach_the_query(client, query, told):
    posts = story(GERMAN, 12, lang="de-AT")
    posts[0]["source"] = "Wire, Inc"
    client.post("/v1/events", json=posts)
    assert {item["text"].split()[0] for item in items(client, query)} == told


@pytest.mark.parametrize(
    "text",
    [
        "2014-03-11T08:00:00Z",
        "2014-03-11T09:00+01:00",
        "2014-03-11T09:00%2B0100",
        "2014-03-11+08:00",
        "1394524800",
    ],
)
def test_since_takes_a_time(client, text):
    _, query = read_options(client.pipeline.rig.store, QueryParams(f"since={text}"))
    assert query.since == datetime(2014, 3, 11, 8, tzinfo=UTC)


def test_since_takes_an_age(client):
    before = datetime.now(UTC).replace(microsecond=0)
    _, query = read_options(client.pipeline.rig.store, QueryParams("since=15m"))
    assert before <= query.since + timedelta(minutes=15) <= datetime.now(UTC)


@pytest.mark.parametrize(
    "option",
    [
        "since=soon",
        "since=15",
        "since=all",
        "since=2014-13-01",
        "since=1394524800000",
        "since=9999999d",
        "min_events=0",
        "q=" + "a" * 201,
    ],
    ids=range(8),
)
def test_a_wrong_filter_is_refused_by_name(client, option):
    response = client.get(f"/v1/recommendation?{option}")
    assert response.status_code == 422
    assert response.json()["detail"].startswith(option.partition("=")[0])
