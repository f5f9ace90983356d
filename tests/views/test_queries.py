import pytest

from knapwindow.views import QueryError
from tests.views.rig import Rig

NEWS = [
    {"id": "a", "text": "harbour bridge reopens traffic queues", "source": "post", "timestamp": 0},
    {"id": "b", "text": "harbour bridge reopens", "source": "mail", "timestamp": 60},
    {"id": "c", "text": "library fire destroys archive", "source": "post", "timestamp": 120},
    {"id": "d", "text": "bitcoin slides", "source": "mail", "timestamp": 180},
    {"id": "e", "text": "ferry", "timestamp": 240},
]


@pytest.fixture(scope="module")
def rig():
    rig = Rig(window="1h", objective="coverage", budget={"items": 2})
    rig.send(*NEWS)
    return rig


@pytest.mark.parametrize(
    ("options", "ids", "value"),
    [
        ({}, "ac", 9),
        ({"budgets": (("items", 3),)}, "acd", 11),
        ({"budgets": (("words", 2),)}, "d", 2),
        ({"window": "90s"}, "de", 3),
        ({"window": "3"}, "cd", 6),
        ({"interests": (("Bitcoin", 9),)}, "da", 15),
        ({"muted": ("queue",)}, "cb", 7),
        ({"muted": ("harbour fire",)}, "ac", 9),
        ({"seen": ("a",)}, "cd", 6),
        ({"seen": ("unknown",)}, "ac", 9),
        ({"per_source": 1}, "ad", 7),
    ],
)
def test_an_option_shapes_the_digest_and_leaves_the_stream_alone(rig, options, ids, value):
    before = rig.partitions[0].snapshot()
    assert ("".join(rig.ids(**options)), rig.digest(**options).value) == (ids, value)
    assert rig.partitions[0].snapshot() == before


def test_terms_are_those_that_earned_the_place(rig):
    (item,) = [item for item in rig.digest(seen=("b",)).items if item.id == "a"]
    assert sorted(item.terms) == ["queues", "traffic"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "2h"}, "longer than the view's, 1h"),
        ({"window": "soon"}, "window=soon"),
        ({"budgets": (("price", 3),)}, "budget=price: no event has such a cost"),
        ({"budgets": (("words", 0),)}, "words=0"),
        ({"interests": (("ferry", -1),)}, "interest=ferry:-1"),
        ({"per_source": 0}, "per_source=0"),
    ],
)
def test_a_wrong_option_is_named(rig, options, message):
    with pytest.raises(QueryError, match=message):
        rig.digest(**options)


def test_partitions_merge_and_a_missing_one_is_named():
    rig = Rig(2, budget={"items": 1}, objective="trending")
    rig.send({"id": "a", "text": "ferry"}, {"id": "b", "text": "bridge"})
    assert (rig.digest().complete, rig.digest().note) == (
        False,
        "Not every partition is current (missing: events/1).",
    )
    rig.send({"id": "c", "text": "bridge"}, partition=1)
    assert (rig.digest().complete, rig.ids(), rig.digest().value) == (True, ["b"], 2)
    rig.store.set_outage("the broker is down")
    assert rig.store.current("default") is None
    assert (rig.digest().complete, rig.ids()) == (False, ["b"])


def test_a_word_that_is_no_term_is_muted_as_written():
    rig = Rig()
    texts = ["WHO warns of measles", "Nobody knows who won", "WHOLE bridge shut, says @ann"]
    rig.send(*({"id": n, "text": text} for n, text in enumerate(texts)))
    assert sorted(rig.ids(muted=("WHO",))) == ["1", "2"]
    assert sorted(rig.ids(muted=("@ann",))) == ["0", "1"]


def test_remembered_answers_are_bounded_by_their_items(monkeypatch):
    monkeypatch.setattr("knapwindow.views.store._REMEMBERED_ITEMS", 10)
    rig = Rig(objective="coverage")
    rig.send(*NEWS)
    first, second, third = (rig.digest(seen=(id_,)) for id_ in "xyz")
    assert len(first.items) == 4
    assert rig.digest(seen=("y",)) is second
    assert rig.digest(seen=("z",)) is third
    assert rig.digest(seen=("x",)) is not first
