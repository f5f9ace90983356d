import random
from datetime import UTC, datetime

import pytest
from pydantic import ValidationError

from knapwindow.settings.configuration import Configuration
from knapwindow.settings.view import ViewSettings
from knapwindow.views import Partition, QueryError
from tests.selection.streams import cuts
from tests.stories.streams import START, name_of, size_of, stream, told
from tests.views.rig import Rig, tweet_deleted

POSTS = [
    {"id": "de", "text": "Hafen bleibt geschlossen", "lang": "de", "source": "@Anna", "geo": {"land": "AT"}},
    {"id": "at", "text": "Fähre fällt aus", "language": "de_AT", "source": "bo", "tags": ["sea", 7.0]},
    {"id": "en", "text": "Ebola cases rise in Guinea", "lang": "en", "source": "bo", "paid": True},
    {"id": "den", "text": "WHO meets", "title": "Ebola talks", "lang": "den", "geo": {"land": "CH"}},
    {"id": "none", "features": ["ebola", "x"]},
]


@pytest.mark.parametrize(
    ("settings", "ids"),
    [
        ({"where": ["lang=de"]}, "at de"),
        ({"where": ["lang=DE-at,en"]}, "at en"),
        ({"where": ["lang=de", "lang=en", "source!=anna"]}, "at en"),
        ({"where": ["lang!=de,en"]}, "den none"),
        ({"where": ["geo.land=at"]}, "de"),
        ({"where": ["tags=7"]}, "at"),
        ({"where": ["paid=true"]}, "en"),
        ({"match": ["ebola"]}, "den en none"),
        ({"match": ["guinea EBOLA", "Fähre"]}, "at en"),
        ({"match": ["WHO"]}, "den"),
        ({"match": ["ebola"], "where": ["lang=en"]}, "en"),
    ],
    ids=str,
)
def test_a_view_takes_what_matches_and_counts_the_rest(settings, ids):
    rig = Rig(objective="coverage", **settings)
    outcome, taken = rig.send(*POSTS), len(ids.split())
    assert sorted(rig.ids()) == ids.split()
    assert outcome.counts == {("default", "accepted"): taken, ("default", "filtered"): 5 - taken}
    assert (rig.digest().window.events, rig.digest().stats.events_filtered) == (taken, 5 - taken)


@pytest.mark.parametrize("window", ["300", "5h"])
def test_a_view_of_one_percent_gives_the_digest_of_that_alone(window):
    rng = random.Random(0)
    own = stream(700, {"flood": (400, 700, 0.1), "strike": (500, 700, 0.1)}, seed=1)
    own = [event | {"timestamp": START + 100 * n, "lang": "de-AT"} for n, event in enumerate(own)]
    others = [
        event | {"id": f"other{n}", "lang": "en"}
        for n, event in enumerate(stream(69_300, {"quake": (0, 10**6, 0.1)}))
    ]
    topic = sorted(own + others, key=lambda event: event["timestamp"])
    filtered, alone = Rig(window=window, where=["lang=de"]), Rig(window=window)
    for start, stop in cuts(rng, len(topic), 9000):
        filtered.send(*topic[start:stop])
    filtered.partitions[0] = Partition.restore(
        filtered.views, filtered.decoder, filtered.partitions[0].snapshot()
    )
    filtered.publish()
    alone.send(*own)
    ours, theirs = filtered.digest(), alone.digest()
    assert ours.stats.events_filtered == 69_300
    assert ours.model_dump(exclude={"stats": {"events_filtered"}}) == theirs.model_dump(
        exclude={"stats": {"events_filtered"}}
    )
    assert set(told(ours)) == {"flood", "strike"}


def test_a_delete_notice_passes_every_filter_and_an_empty_view_names_its_filter():
    rig = Rig(where=["lang=de"])
    rig.send(POSTS[2])
    assert rig.digest().note == "None of 1 events passed the view's filter: --where lang=de."
    rig.send(*POSTS[:2], tweet_deleted("de"))
    assert rig.ids() == ["at"]


def test_each_view_keeps_its_own_fields_within_the_size_and_across_a_restore():
    views = {"default": {"window": "9", "keep": ["image.url", "raw", "tenant"]}, "bare": {"window": "9"}}
    rig = Rig(views=views)
    rig.send(
        {
            "id": "a",
            "text": "Storm",
            "image": {"url": "u"},
            "raw": "x" * 2048,
            "tenant": [1],
            "kept": {"no": 1},
        }
    )
    rig.send({"id": "b", "text": "Fog", "timestamp": 1, "kept": {"no": 1}})
    rig.partitions[0] = Partition.restore(rig.views, rig.decoder, rig.partitions[0].snapshot())
    rig.publish()
    fields = {item.id: item.fields for item in rig.digest().items}
    assert fields == {"a": {"image.url": "u", "raw": None, "tenant": [1]}, "b": {}}
    assert [item.fields for item in rig.store.digest("bare").items] == [{}, {}]


@pytest.mark.parametrize("entry", ["lang", "=de", "lang=", "lang=de,,fr"])
def test_a_condition_that_cannot_be_read_is_refused(entry):
    with pytest.raises(ValidationError, match="FIELD=VALUE"):
        ViewSettings(where=[entry])


def test_a_variable_may_hold_several_values_and_fields():
    view = Configuration({}, {"KNAPWINDOW_WHERE": "lang=de,en,source!=anna"}, None).views()["default"]
    rig = Rig(where=view.where)
    rig.send(*POSTS)
    assert sorted(rig.ids()) == ["at", "en"]


@pytest.mark.parametrize("objective", ["stories", "coverage"])
@pytest.mark.parametrize(
    ("options", "ids"),
    [
        ({"q": "ebola"}, "den en none"),
        ({"q": "rise ebola"}, "en"),
        ({"lang": ("de",)}, "at de"),
        ({"source": ("anna", "nobody")}, "de"),
        ({"mute_source": ("BO",), "lang": ("de", "den")}, "de den"),
    ],
    ids=str,
)
def test_a_query_filters_the_retained_events(objective, options, ids):
    rig = Rig(objective=objective)
    rig.send(*POSTS)
    assert sorted(rig.ids(**options)) == ids.split()


def test_a_query_asks_for_large_or_recent_stories():
    events = stream(6000, {"flood": (3200, 6000, 0.04), "quake": (5800, 6000, 0.2)})
    rig = Rig(window="3000")
    rig.send(*events)

    def names(**options):
        return [name_of(item) for item in rig.digest(**options).items]

    quake = told(rig.digest())["quake"].events
    assert quake == pytest.approx(size_of("quake", events), abs=3)
    assert (names(min_events=quake), names(min_events=quake + 1), names(min_events=999)) == (
        ["flood", "quake"],
        ["flood"],
        [],
    )
    assert names(since=datetime.fromtimestamp(START + 5000, UTC)) == ["quake"]
    assert names(q="quakea") == ["quake"]


@pytest.mark.parametrize(
    ("objective", "options", "message"),
    [
        ("trending", {"min_events": 2}, "needs the objective stories"),
        ("stories", {"min_events": 0}, "1 or more"),
    ],
)
def test_an_option_on_stories_is_refused_where_it_means_nothing(objective, options, message):
    with pytest.raises(QueryError, match=message):
        Rig(objective=objective).digest(**options)
