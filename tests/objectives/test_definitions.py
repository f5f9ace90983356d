import math

import numpy as np
import pytest

from knapwindow import Batch, Citations, Facility, Features, Selector
from knapwindow.selection.objectives.facility import STAMPED
from knapwindow.selection.problem.arrays import scramble
from knapwindow.selection.window.prepare import prepare
from tests.objectives import definitions


def best(objective, batch, items=4, **options):
    selector = Selector(objective, {"items": items}, **options)
    selector.update(batch)
    return selector.best()


def assert_gains_follow(objective, batch, value, **options):
    chosen = best(objective, batch, **options)
    assert chosen.ids
    prefixes = [value(chosen.ids[: count + 1]) for count in range(len(chosen.ids))]
    assert np.cumsum(chosen.gains) == pytest.approx(prefixes)
    if not options:
        assert chosen.value >= max(value([id_]) for id_ in batch.ids) - 1e-9


def tangled_graph(rng):
    """With cycles, self-citations, repeats, and ids from 30 on that are only cited."""
    return {paper: rng.integers(0, 34, rng.integers(0, 4)).tolist() for paper in range(30)}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("options", [{}, {"algorithm": "knapwindow", "refine": False, "window": 20}])
def test_features_agree_with_the_definition(seed, options):
    rng = np.random.default_rng(seed)
    rows = [{int(f): float(rng.choice([0, 1, 2.5])) for f in rng.integers(0, 12, 4)} for _ in range(40)]
    weights = dict(enumerate(rng.random(9)))
    assert_gains_follow(
        Features(weights),
        Batch(range(40), features=rows),
        lambda ids: definitions.features_value([rows[id_] for id_ in ids], weights),
        **options,
    )


def test_weights_match_words_as_folded_and_features_as_written():
    batch = Batch(
        ["text", "same", "other"], texts=["oil prices rise", "", ""], features=[None, ["Oil"], ["oil"]]
    )
    chosen = best(Features({"Oil": 2, "prices": 1, "two words": 9}), batch)
    assert chosen.ids == ["text", "same"]
    assert chosen.gains[0] == pytest.approx(3 * math.log(2))


def test_features_without_weights_weigh_one():
    assert best(Features(), Batch([1, 2], features=[["a", "b"], ["a"]])).value == pytest.approx(math.log(6))


@pytest.mark.parametrize("seed", range(8))
def test_citations_agree_with_the_definition_in_tangled_graphs(seed):
    rng = np.random.default_rng(seed)
    cites, sources, t_max = tangled_graph(rng), {0: 1, 1: 2, 2: 1, 3: 5}, [3, 50][seed % 2]
    assert_gains_follow(
        Citations(cites, sources, t_max=t_max),
        Batch(range(2, 40)),
        lambda ids: definitions.citations_value(ids, cites, sources, t_max),
    )


@pytest.mark.parametrize("seed", range(3))
def test_citation_costs_agree_with_the_definition(seed):
    cites = tangled_graph(np.random.default_rng(seed))
    papers = Citations(cites, [0, 1, 2], years={paper: 1990 + paper for paper in cites})
    ranks, costs = definitions.biased_pagerank(cites, [0, 1, 2]), papers.costs(range(30))
    assert costs["pagerank"] == pytest.approx([1 + 1 / (1 + ranks[paper]) for paper in cites], abs=1e-9)
    assert costs["age"].tolist() == [29 - paper for paper in cites]
    assert costs["references"].tolist() == [len(set(cites[paper]) - {paper}) for paper in cites]


def test_a_paper_outside_the_graph_is_scored_by_its_references():
    papers = Citations({"b": ["a"], "c": ["b", "z"]}, ["a", "z"], t_max=10, skip_sources=True)
    batch = Batch(["a", "lost", "new"], features=[None, ["nothing"], ["c", "b", "nothing"]])
    chosen = best(papers, batch)
    assert (chosen.ids, chosen.value) == (["new"], 8.0)
    assert papers.costs(batch.ids, cites=batch.features)["references"].tolist() == [0, 1, 3]


def test_the_pagerank_baseline_takes_what_fits_by_falling_rank():
    papers = Citations({"s": ["big", "mid"], "mid": ["big"], "far": []}, ["s"])
    batch = Batch(["far", "mid", "big", "s"], costs={"pages": [1, 1, 9, 1]})
    assert papers.pagerank_baseline(batch, {"pages": 2}) == ["s", "mid"]
    assert papers.pagerank_baseline(batch, {"pages": 10}) == ["s", "big"]


@pytest.mark.parametrize(("kind", "h"), [("gaussian", 1.5), ("cosine", None), ("dot", None)])
@pytest.mark.parametrize("fixed", [False, True])
def test_facility_agrees_with_the_definition(kind, h, fixed):
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(60, 5)) * (rng.random((60, 5)) < 0.9)
    references = rng.normal(size=(7, 5)) if fixed else vectors
    assert_gains_follow(
        Facility(similarity=kind, h=h, reference=references if fixed else None),
        Batch(range(60), vectors=vectors),
        lambda ids: definitions.facility_value(vectors[ids], references, kind, h),
    )


def test_facility_by_default_ignores_the_unit_and_the_origin():
    vectors = np.random.default_rng(0).normal(size=(80, 3))
    near, far = (best(Facility(), Batch(range(80), vectors=each)) for each in (vectors, 1000 * vectors + 5e4))
    assert (near.ids, near.value) == (far.ids, pytest.approx(far.value))


@pytest.mark.parametrize("kind", ["gaussian", "cosine", "dot"])
@pytest.mark.parametrize(
    "vectors", [[[0.0, 0.0]] * 3, [[1e300, -1e300], [1e300, 1e300], [1e-300, 0], [1, 2]]]
)
def test_facility_stays_finite_on_extreme_vectors(kind, vectors):
    assert 0 <= best(Facility(similarity=kind), Batch(range(len(vectors)), vectors=vectors)).value < math.inf


def test_stamps_are_against_the_windows_events_of_lowest_priority():
    selector = Selector(Facility(), {"items": 3}, window=500)
    stream, rng = selector._stream, np.random.default_rng(0)
    draws = 0
    for position in range(1, 1500):
        drawing = not stream.tracker.wait
        stream.feed(prepare(stream.plan, Batch([position], vectors=rng.normal(size=(1, 2)))))
        if drawing:
            state, live = vars(stream.tracker), np.arange(max(position - 499, 1), position + 1)
            assert set(state["positions"][state["drawn"]]) == set(live[np.argsort(scramble(live))[:STAMPED]])
            assert len(state["positions"]) < 300
            draws += 1
    assert draws > 20


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Features({"a": -1}), "weight of 'a' is -1"),
        (lambda: Features({"a": 0}), "no weight is above 0"),
        (lambda: Citations({"P1": []}, []), "sources is empty"),
        (lambda: Citations({"P1-22": []}, ["P1-2"]), "did you mean P1-22"),
        (lambda: Citations({"a": []}, {"a": 0}), "not all 0"),
        (lambda: Facility(similarity="near"), "must be 'gaussian'"),
        (lambda: Facility(similarity="dot", h=1), "is for similarity=gaussian"),
        (lambda: Facility(reference=[[1], [1, 2]]), "reference: .* all of one length"),
        (lambda: best(Facility(reference=[[1]]), Batch([1], vectors=[[1, 2]])), "the reference's 1"),
    ],
)
def test_what_cannot_work_is_refused_with_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()
