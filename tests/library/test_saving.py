import copy
import io
import pickle
from datetime import date
from unittest import mock

import numpy as np
import pytest

import knapwindow as kw
from knapwindow import Batch, Selector
from knapwindow.selection import OBJECTIVES
from tests.library.streams import batch_of, posts

EVENTS = posts(3000)
CITES = {str(n): [str(n // 2), str(n // 3)] for n in range(3000)}
CASES = {
    "stories": lambda: kw.Stories(stop_words=iter(["storm"])),
    "trending": lambda: kw.Trending(stop_words=["ferry"]),
    "coverage": lambda: kw.Coverage(stop_words=["ferry"]),
    "features": lambda: kw.Features({"storm": np.int64(3), "word7x": 2, 5: 1}),
    "logdet": lambda: kw.LogDet(h=20, sigma=0.5),
    "logdet, auto": lambda: kw.LogDet(h="auto"),
    "facility": lambda: kw.Facility(h=3),
    "facility, fixed": lambda: kw.Facility(similarity="cosine", reference=[[1, 2, 3], [3, -1, 0]]),
    "citations": lambda: kw.Citations(CITES, {"40": 1, "77": 2}, t_max=9, skip_sources=True),
}


def saved(selector):
    selector.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def answers(selector):
    found = selector.best(), selector.best(lang="de", budgets={"price": 9, "words": 20}, per_source=1)
    return [(each, each.stories) for each in found]


def test_every_built_in_objective_is_a_case():
    assert {name.partition(",")[0] for name in CASES} == set(OBJECTIVES)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {"window": "30m", "slide": "1m", "epsilon": 0.2}) for name in CASES),
        ("stories", {"algorithm": "greedy-max"}),
        ("coverage", {"algorithm": "cegreedy", "window": 700}),
        ("coverage", {"algorithm": "single-pass", "refine": False}),
    ],
)
def test_a_loaded_or_unpickled_selector_goes_on_as_an_undisturbed_one(name, options):
    undisturbed, stopped = (Selector(CASES[name](), {"items": 4}, **options) for _ in range(2))
    undisturbed.update(batch_of(EVENTS))
    with mock.patch("knapwindow.storage.selectors.pickle", None):
        stopped = Selector.load(saved(stopped))
        stopped.update(batch_of(EVENTS[:1700]))
        before, stopped = answers(stopped), Selector.load(saved(stopped))
    assert answers(stopped) == before
    stopped.update(batch_of(EVENTS[1700:2900]))
    for selector in pickle.loads(pickle.dumps(stopped)), stopped:
        selector.update(batch_of(EVENTS[2900:]))
        assert answers(selector) == answers(undisturbed)
    assert undisturbed.best().ids


def holding(ids, payloads):
    selector = Selector(kw.Coverage(), {"items": 2})
    selector.update(Batch(ids, texts=["storm \ud83d", "ferry"], payloads=payloads))
    return selector


def test_plain_data_is_saved_to_a_path_without_pickle(tmp_path):
    selector = holding(np.array([1, 2]), [{"a": [1.5, None, True], 3: b"\xff"}, "x"])
    selector.save(tmp_path / "state")
    assert Selector.load(str(tmp_path / "state")).best(q="storm") == selector.best(q="storm")
    assert [path.name for path in tmp_path.iterdir()] == ["state"]


@pytest.mark.parametrize("odd", [(1, 2), date(2024, 3, 12), 10**30, "\ud83d"], ids=ascii)
def test_other_values_are_pickled_and_load_only_on_request(odd):
    selector = holding([odd, "b"], [[odd], None])
    with pytest.raises(ValueError, match="allow_pickle=True"):
        Selector.load(saved(selector))
    assert Selector.load(saved(selector), allow_pickle=True).best() == selector.best()
    assert copy.deepcopy(selector).best() == selector.best()


def test_a_set_function_is_given_again():
    selector = Selector(kw.SetFunction(sum), {"items": 1})
    selector.update(Batch("ab", payloads=[1, 2]))
    with pytest.raises(ValueError, match="pass the same SetFunction"):
        Selector.load(saved(selector))
    assert Selector.load(saved(selector), kw.SetFunction(sum)).best().ids == ["b"]
    assert pickle.loads(pickle.dumps(selector)).best().ids == ["b"]


def test_a_damaged_or_later_file_is_refused():
    data = saved(holding("ab", None)).read()
    for damaged in b"", b"{}", data[:-9], data[:99] + bytes([data[99] ^ 1]) + data[100:]:
        with pytest.raises(ValueError, match="damaged, or not a saved selector"):
            Selector.load(io.BytesIO(damaged))
    with mock.patch("knapwindow.storage.codec.FORMAT", 99):
        later = saved(holding("ab", None))
    with pytest.raises(ValueError, match="format 99"):
        Selector.load(later)
