import warnings

import numpy as np
import pytest
from pydantic import ValidationError

from knapwindow import Batch, LogDet, Selector, select
from tests.views.rig import Rig

RNG = np.random.default_rng(0)
CLUSTERS = np.sort(RNG.integers(5, size=3000))
VECTORS = 100 * RNG.normal(size=(5, 10))[CLUSTERS] + 10 * RNG.normal(size=(3000, 10))


def batch(vectors):
    return Batch(range(len(vectors)), vectors=vectors)


@pytest.mark.parametrize("vectors", [VECTORS, RNG.normal(size=(500, 10)), np.repeat(VECTORS[::300], 9, 0)])
def test_a_vanishing_kernel_is_warned_of_at_the_caller(vectors):
    with pytest.warns(RuntimeWarning, match='h="auto"') as caught:
        select(batch(vectors), LogDet(), {"items": 5})
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("objective", "vectors"),
    [
        (LogDet(scale="unit"), RNG.normal(size=(200, 384))),
        (LogDet(h=50), VECTORS),
        (LogDet(), VECTORS / 1000 + 1e6),
        (LogDet(), np.ones((9, 3))),
        (LogDet(h="auto"), np.ones((9, 3))),
        (LogDet(h="auto"), VECTORS),
    ],
)
def test_a_working_kernel_is_not(objective, vectors):
    with warnings.catch_warnings(action="error"):
        assert len(select(batch(vectors), objective, {"items": 5}).ids) == 5


@pytest.mark.parametrize("algorithm", ["knapwindow-opt", "greedy-max", "sieve-max"])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_auto_finds_each_cluster_in_any_unit(algorithm, unit):
    best = select(batch((VECTORS + 5000) * unit), LogDet(h="auto"), {"items": 5}, algorithm=algorithm)
    assert sorted(CLUSTERS[best.ids]) == [0, 1, 2, 3, 4]


def test_the_served_value_is_the_definition_under_the_typical_distance():
    vectors = VECTORS[::15]
    best = select(batch(vectors), LogDet(h="auto"), {"items": 4}, algorithm="knapwindow-opt")
    squared_h = 2 * np.median(((vectors - np.median(vectors, axis=0)) ** 2).sum(axis=1))
    kernel = np.exp(-((vectors[best.ids][:, None] - vectors[best.ids]) ** 2).sum(axis=2) / squared_h)
    assert best.value == pytest.approx(np.linalg.slogdet(np.eye(4) + kernel)[1] / 2)


@pytest.mark.parametrize("refine", [True, False])
def test_auto_does_not_depend_on_batches(refine):
    answers = []
    for size in 3000, 700, 13:
        selector = Selector(LogDet(h="auto"), {"items": 5}, window=2000, refine=refine)
        for at in range(0, 3000, size):
            selector.update(Batch(range(3000)[at : at + size], vectors=VECTORS[at : at + size]))
        answers.append(selector.best())
    assert answers[0] == answers[1] == answers[2]


def test_the_service_notes_it_and_its_advice_works_across_partitions():
    events = [{"id": str(n), "vector": VECTORS[n].tolist()} for n in range(0, 3000, 5)]
    fixed, auto = (Rig(2, objective="logdet", budget={"items": 5}, bandwidth=h) for h in (None, "auto"))
    for rig in fixed, auto:
        rig.send(*events[:100])
        rig.send(*events[100:], partition=1)
    assert "--bandwidth auto" in fixed.digest().note
    assert auto.digest().note is None
    assert sorted(CLUSTERS[list(map(int, auto.ids()))]) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("bandwidth", ["0", "inf", "wide"])
def test_any_other_bandwidth_is_refused(bandwidth):
    with pytest.raises(ValidationError, match="a finite number above 0, or auto"):
        Rig(objective="logdet", bandwidth=bandwidth)


@pytest.mark.parametrize("length", [31, 32, 77, 768])
def test_logdet_of_long_vectors_is_the_definition(length):
    vectors = np.random.default_rng(length).normal(size=(40, length)) / length**0.5
    best = select(Batch(range(40), vectors=vectors), LogDet(h=1.5), {"items": 6})
    kernel = np.exp(-((vectors[best.ids, None] - vectors[best.ids]) ** 2).sum(axis=2) / 1.5**2)
    assert len(best.ids) == 6
    assert best.value == pytest.approx(np.linalg.slogdet(np.eye(6) + kernel)[1] / 2, rel=1e-12)
