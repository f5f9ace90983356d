import math
from datetime import datetime, timedelta

import numpy as np
import pytest
import scipy.sparse

from knapwindow import Batch, Coverage, Features, LogDet, Selector, SetFunction, Trending, select

SIEVES = ["knapwindow-opt", "knapwindow", "knapstream"]
HOUR = timedelta(hours=1)


def additive(*pairs):
    """Events of these costs and values, with nothing in common."""
    features = [{n: value} for n, (_, value) in enumerate(pairs)]
    return Batch(range(len(pairs)), features=features, costs={"cost": [cost for cost, _ in pairs]})


def best_of(batch, budgets=None, objective=None, **options):
    selector = Selector(objective or Coverage(), budgets or {"cost": 1}, **options)
    selector.update(batch)
    return selector.best()


@pytest.mark.parametrize("algorithm", [*SIEVES, "cegreedy", "random"])
class TestUnrefined:
    def test_ten_tenths_fit_one(self, algorithm):
        best = best_of(additive(*[(0.1, 1)] * 11), algorithm=algorithm, refine=False)
        assert (len(best.ids), best.used) == (10, {"cost": 1})

    def test_three_tenths_fit_their_sum(self, algorithm):
        best = best_of(additive(*[(0.1, 1)] * 3), {"cost": 0.3}, algorithm=algorithm, refine=False)
        assert (len(best.ids), best.used) == (3, {"cost": 0.3})

    def test_free_items_are_taken_and_oversized_ones_never(self, algorithm):
        best = best_of(additive((0, 1), (1.001, 99), (0, 2), (1, 3)), algorithm=algorithm, refine=False)
        assert sorted(best.ids) == [0, 2, 3]


@pytest.mark.parametrize("algorithm", [*SIEVES, "cegreedy"])
@pytest.mark.parametrize("order", [1, -1])
def test_one_valuable_large_item_beats_a_cheap_dense_one(algorithm, order):
    assert best_of(additive(*[(0.01, 1), (1, 50)][::order]), algorithm=algorithm, refine=False).value == 50


def test_value_never_falls_when_guesses_are_deleted():
    pairs = [(0.6, 9), (0.4, 2), (0.5, 2), (0.5, 10)]
    values = [best_of(additive(*pairs[:n]), algorithm="knapstream", refine=False).value for n in (1, 2, 3, 4)]
    assert values == [9, 11, 11, 11]


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize(("window", "slide"), [(1, None), (1, 50), (3, 50)])
def test_a_tiny_window_serves_its_newest_events(window, slide, refine):
    selector = Selector(Coverage(), {"items": 1}, window=window, slide=slide, refine=refine)
    for n in range(20):
        selector.update(Batch([n], features=[{n: n + 1}]))
        assert selector.best().ids == [n]


def test_extreme_costs_and_values_leave_the_candidates_bounded():
    selector = Selector(Coverage(), {"cost": 1}, algorithm="knapstream", refine=False)
    selector.update(additive((0.5, 1e-90), (1e-300, 1), (0, 1e90), *[(0, 1e90)] * 1500))
    assert selector._stream.algorithm.candidates < 100
    assert len(selector.best().ids) == 1000


def test_batch_greedy_has_no_limit_on_items():
    assert len(best_of(additive(*[(0, 1)] * 1500), algorithm="cegreedy").ids) == 1500


def test_the_newest_version_of_an_id_is_served():
    batch = Batch(["a", "a"], features=[[1, 2, 3], [1]], payloads=["old", "new"])
    assert best_of(batch, {"items": 5}).payloads == ["new"]


def test_features_come_before_text_event_by_event():
    batch = Batch(
        "abc", texts=["red green blue", "amber ochre", "teal"], features=[[7], None, [7, "7", 8, 9]]
    )
    best = best_of(batch, {"items": 2})
    assert (best.ids, best.gains) == (["c", "b"], [3, 2])


@pytest.mark.parametrize("columns", [4, 10**9])
def test_a_sparse_matrix_names_its_features_by_column(columns):
    matrix = scipy.sparse.coo_array(([1, 1, 1, 3, 1], ([0, 0, 0, 1, 1], [2, 0, 2, 1, 0])), (2, columns))
    selector = Selector(Coverage(), {"items": 3})
    selector.update(Batch("ab", features=matrix))
    selector.update(Batch("c", features=[[1, 2, 3]]))
    assert (selector.best().ids, selector.best().gains) == (["b", "a", "c"], [4, 2, 1])


def test_weighted_features_take_a_sparse_matrix():
    selector = Selector(Features({1: 5, 2: 1}), {"items": 1})
    selector.update(Batch("abc", features=scipy.sparse.csr_array([[0, 0, 1], [0, 1, 0], [0, 0, 0]])))
    assert selector.best().ids == ["b"]


def test_trending_weighs_terms_by_their_count_in_the_window():
    features = [["old"]] * 5 + [["x", "y"], ["x"], ["z"], ["x"]]
    best = best_of(Batch(range(9), features=features), {"items": 2}, Trending(), window=4)
    assert (best.ids, best.gains) == ([5, 7], [4, 1])


def test_a_redelivery_does_not_make_its_terms_trend():
    batch = Batch(["spam"] * 1000 + ["a", "b"], features=[["pills"]] * 1000 + [["quake"]] * 2)
    for refine in (True, False):
        assert best_of(batch, {"items": 1}, Trending(), refine=refine).value == 2


def test_an_idle_window_empties_as_now_moves_on():
    selector = Selector(Coverage(), {"items": 5}, window=HOUR)
    selector.update(Batch("ab", features=[[1], [2]], timestamps=[0, 1800]))
    assert [selector.best(now).ids for now in (3599, 3600, 5400)] == [["a", "b"], ["b"], []]


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (lambda: additive((math.nan, 1)), "event 0 costs nan in 'cost'"),
        (lambda: additive((0.1, 1), (-1, 1)), "event 1 costs -1.0"),
        (lambda: additive((math.inf, 1)), "costs inf"),
        (lambda: additive((0.1, -2)), "event 0 has a feature of weight -2"),
        (lambda: Batch(["a"], features=[[1]]), r"needs costs\['cost'\]"),
        (lambda: Batch(["a"], costs={"cost": [1]}), "needs features or texts"),
        (lambda: Batch(["a"], texts=["x", "y"]), "texts has 2 entries for 1 ids"),
    ],
)
def test_a_bad_batch_is_refused_whole_with_its_cause(batch, message):
    selector = Selector(Coverage(), {"cost": 1})
    with pytest.raises(ValueError, match=message):
        selector.update(batch())
    assert selector.best().ids == []


def test_vectors_must_be_finite_and_keep_their_length():
    selector = Selector(LogDet(), {"items": 2})
    selector.update(Batch("a", vectors=[[1, 2]]))
    with pytest.raises(ValueError, match="3 numbers, the earlier ones 2"):
        selector.update(Batch("b", vectors=[[1, 2, 3]]))
    with pytest.raises(ValueError, match="event 'b' holds NaN"):
        selector.update(Batch("b", vectors=[[1, math.nan]]))
    assert selector.best().value == pytest.approx(math.log(2) / 2)


def test_unit_scaling_ignores_length():
    best = best_of(Batch("ab", vectors=[[3, 4], [30, 40]]), {"items": 2}, LogDet(scale="unit"))
    assert best.value == pytest.approx(math.log(3) / 2)


def test_a_set_function_that_gives_nan_is_named():
    with pytest.raises(ValueError, match="set function gave nan"):
        best_of(Batch("a", payloads=[1]), {"items": 1}, SetFunction(lambda _: math.nan))


@pytest.mark.parametrize(
    ("budgets", "options", "message"),
    [
        ({}, {}, "budgets is empty"),
        ({"words": 0}, {}, "words=0"),
        ({"items": 0.5}, {}, "items=0.5"),
        ({"items": 5000}, {}, "items=5000 is over the budget-to-cost ratio limit"),
        ({"items": 1}, {"window": 0}, "window=0"),
        ({"items": 1}, {"window": HOUR, "slide": 5}, "slide=5 must be a duration"),
        ({"items": 1}, {"beta": 1}, "beta=1"),
        ({"items": 900}, {"epsilon": 1e-6}, "epsilon=1e-06 is too small"),
        ({"items": 1}, {"algorithm": "knapwindow_opt"}, "did you mean knapwindow-opt"),
        ({"items": 1}, {"algorithm": "knapstream", "window": 5}, "needs window=all"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_name_and_value(budgets, options, message):
    with pytest.raises(ValueError, match=message):
        Selector(Coverage(), budgets, **options)


@pytest.mark.parametrize("kind", ["datetime64[D]", "datetime64[ns]", object])
def test_timestamps_may_be_datetimes(kind):
    days = np.array([datetime(2024, 1, day) for day in (1, 2, 3)], kind)
    batch = Batch("abc", features=[[1], [2], [3]], timestamps=days)
    assert sorted(best_of(batch, {"items": 3}, window=36 * HOUR).ids) == ["b", "c"]


@pytest.mark.parametrize(
    ("source", "budgets", "message"),
    [
        (lambda: [Batch("ab", texts=["x", None])], {"items": 1}, "the text of event 'b' is None"),
        (lambda: [Batch("ab", texts={"x", "y"})], {"items": 1}, "texts must be a column"),
        (lambda: [Batch("ab", features=np.eye(2))], {"items": 1}, "dense matrix"),
        (["some text"], {"items": 1}, "expected a Batch"),
        ([], 2, "budgets=2 must map names"),
    ],
)
def test_a_wrong_type_is_named(source, budgets, message):
    with pytest.raises(TypeError, match=message):
        select(source, Coverage(), budgets)


def test_an_earlier_now_does_not_bring_expired_events_back():
    selector = Selector(Coverage(), {"items": 5}, window=HOUR)
    selector.update(Batch("abc", features=[[1], [2], [3]], timestamps=[0, 1800, 4000]))
    assert sorted(selector.best(now=1800).ids) == ["b", "c"]


def test_no_bound_is_given_where_more_events_fit_than_a_set_may_hold():
    assert best_of(additive(*[(1e-6, 1)] * 3000)).upper_bound is None
    assert best_of(additive(*[(1e-6, 1)] * 900, *[(0.5, 1)] * 2000)).upper_bound >= 901


@pytest.mark.parametrize("refine", [True, False])
def test_the_bound_holds_when_the_stream_catches_up_with_an_event_dated_ahead(refine):
    selector, bounds = Selector(Coverage(), {"items": 2}, window=HOUR, refine=refine), []
    selector.update(Batch(range(20), features=[[n] for n in range(20)], timestamps=range(20)))
    selector.update(Batch(["early"], features=[range(-100, 0)], timestamps=[10_000]))
    for start, stop in [(20, 10_100), (10_100, 15_000)]:
        times = range(start, stop)
        selector.update(Batch(times, features=[[n] for n in times], timestamps=times))
        bounds.append(selector.best().upper_bound)
    assert bounds[0] is None or bounds[0] >= 101
    assert bounds[1] >= 2
