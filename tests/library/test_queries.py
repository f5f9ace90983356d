from datetime import UTC, datetime, timedelta

import pytest

from knapwindow import Batch, Coverage, LogDet, Selector, Stories, Story
from tests.library.streams import START, batch_of, posts
from tests.views.rig import Rig

SINCE = datetime.fromtimestamp(START + 2800, UTC)
OPTIONS = [
    ({"budgets": {"items": 2, "price": 5}}, {"budgets": (("items", 2), ("price", 5))}),
    ({"budgets": {"tokens": 30}}, {"budgets": (("tokens", 30),)}),
    ({"window": timedelta(minutes=5)}, {"window": "5m"}),
    ({"window": 40}, {"window": "40"}),
    ({"interest": {"word7x": 900}}, {"interests": (("word7x", 900),)}),
    ({"mute": "storm"}, {"muted": ("storm",)}),
    ({"per_source": 1, "source": ["account1"]}, {"per_source": 1, "source": ("account1",)}),
    ({"q": "Ferry strike"}, {"q": "Ferry strike"}),
    ({"lang": "de"}, {"lang": ("de",)}),
    ({"min_events": 50}, {"min_events": 50}),
    ({"since": SINCE.timestamp()}, {"since": SINCE}),
]


def test_each_option_gives_the_answer_of_the_service():
    events, selector = posts(4000), Selector(Stories(), {"items": 6}, window="1h")
    rig = Rig(objective="stories", budget={"items": 6}, window="1h")
    rig.send(*events)
    selector.update(batch_of(events))
    plain = selector.best()
    first, source = plain.ids[0], events[int(plain.ids[0])]["source"]
    assert isinstance(plain.stories[0], Story)
    for ours, theirs in [
        *OPTIONS,
        ({"seen": int(first)}, {"seen": (first,)}),
        ({"seen": [plain.stories[0].id]}, {"seen": (plain.stories[0].id,)}),
        ({"mute_source": source}, {"mute_source": (source,)}),
    ]:
        ids = selector.best(**ours).ids
        assert ids == rig.ids(**theirs), ours
        assert ids not in ([], plain.ids), ours
    assert selector.best() == plain


def test_details_last_as_long_as_their_events_and_no_longer():
    selector = Selector(Coverage(), {"items": 5}, window=20_000)
    for start in range(0, 120_000, 1000):
        ids = range(start, start + 1000)
        langs = ["de" if n % 7 == 0 else "en" for n in ids]
        selector.update(Batch(ids, features=[range(n, n + 1 + n % 11) for n in ids], langs=langs))
        langs[:] = ["de"] * 1000
    best = selector.best(lang="de", budgets={"items": 100})
    assert len(best.ids) == 100
    assert min(best.ids) < 105_000
    assert all(id_ % 7 == 0 for id_ in best.ids)
    assert best.payloads == [None] * 100
    assert sum(len(block.keys) for block in selector._details._blocks) < 60_000


def test_a_version_that_came_too_late_does_not_speak_for_its_id():
    selector = Selector(Coverage(), {"items": 1}, window="1m")
    selector.update(Batch(["a", "a"], texts=["storm", "ferry"], timestamps=[1000, 10]))
    assert (selector.best(q="storm").ids, selector.best(q="ferry").ids) == (["a"], [])


def test_features_and_stop_words_count_as_in_the_service():
    selector = Selector(Coverage(stop_words=["storm"]), {"items": 2})
    selector.update(Batch("abc", texts=["", "", "storm ferry"], features=[["New York", 7], [8], None]))
    assert selector.best(mute=["New York", "ferry"]).ids == ["b"]
    assert selector.best(q="storm ferry").ids == ["c"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lang": "de"}, "lang needs langs"),
        ({"per_source": 1}, "per_source needs sources"),
        ({"q": "storm"}, "q needs texts"),
        ({"budgets": {"words": 5}}, "'words' needs texts"),
        ({"budgets": {"price": 5}}, "no event has such a cost"),
        ({"interest": "storm"}, "needs an objective on terms, not logdet"),
        ({"min_events": 2}, "needs the objective stories"),
        ({"window": 11}, "longer than the selector's"),
    ],
)
def test_an_option_that_cannot_be_answered_is_refused(options, message):
    selector = Selector(LogDet(), {"items": 1}, window=10)
    selector.update(Batch("a", vectors=[[1.0]]))
    with pytest.raises(ValueError, match=message):
        selector.best(**options)


def test_a_window_and_a_slide_may_be_text():
    window = Selector(Coverage(), {"items": 1}, window="1d", slide="90m")._stream.plan.window
    assert (window.length, window.slide, window.by_time) == (86_400 * 10**6, 5400 * 10**6, True)
    with pytest.raises(ValueError, match="window='1 month': expected a duration"):
        Selector(Coverage(), {"items": 1}, window="1 month")
