"""The kernels behind `Stories` against their twins, and its function against the definitions."""

import random
from itertools import combinations

import numpy as np
import pytest

from knapwindow import Batch, Selector, Stories
from knapwindow.selection import merge
from knapwindow.selection.problem.arrays import offsets
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.stories import grouping, sparse, thinning
from knapwindow.selection.stories.membership import membership
from knapwindow.text import hash_strings
from tests.selection.streams import cuts
from tests.stories import twins
from tests.stories.streams import chatter, report

WIDTH = 30


@pytest.fixture(params=range(3))
def rng(request):
    return random.Random(request.param)


def vectors(rng, count, longest=9, width=WIDTH):
    return [
        twins.unit({c: rng.uniform(0.1, 1) for c in rng.sample(range(width), rng.randint(0, longest))})
        for _ in range(count)
    ]


def matrix(rows):
    columns, values = [c for row in rows for c in row], [v for row in rows for v in row.values()]
    return sparse.Matrix(
        offsets(list(map(len, rows))), np.array(columns, np.int32), np.array(values, np.float64)
    )


def rows_of(found):
    ends = zip(found.indptr, found.indptr[1:], strict=False)
    return [dict(zip(found.columns[a:b].tolist(), found.values[a:b].tolist(), strict=True)) for a, b in ends]


def approx(rows):
    return list(map(pytest.approx, rows))


def test_scaling_transposing_and_products(rng):
    rows, targets, scale = vectors(rng, 40), vectors(rng, 7), [rng.random() for _ in range(WIDTH)]
    scaled = [twins.unit({c: v * scale[c] for c, v in row.items()}) for row in rows]
    assert rows_of(sparse.unit_rows(matrix(rows), np.array(scale))) == approx(scaled)
    columns = [{n: row[c] for n, row in enumerate(rows) if c in row} for c in range(WIDTH)]
    assert rows_of(sparse.transposed(matrix(rows), WIDTH)) == columns
    products = sparse.inner_products(matrix(rows), matrix(targets), WIDTH)
    assert products.tolist() == approx([twins.dot(row, target) for target in targets] for row in rows)
    for least in (1e-9, 0.3, 0.9):
        found = zip(*sparse.nearest(matrix(rows), matrix(targets + targets), WIDTH, least), strict=True)
        assert list(found) == approx(twins.nearest(row, targets, least) for row in rows)


@pytest.mark.parametrize("count", [0, 1, 64, 300])
def test_the_falling_order_keeps_equals_as_they_came(rng, count):
    scores = [rng.choice([0.0, 2.5, rng.random(), rng.random() * 1e9]) for _ in range(count)]
    order = thinning._falling_order(np.array(scores))
    assert order.tolist() == sorted(range(count), key=lambda at: -scores[at])


def test_profiles_and_cohesions(rng):
    rows, members, mean = (
        vectors(rng, 40),
        vectors(rng, 6, width=40),
        [rng.random() / 20 for _ in range(WIDTH)],
    )
    found = rows_of(sparse.profiles(matrix(members), matrix(rows), np.array(mean), 5))
    expected = [twins.profile(group, rows, mean, 5) for group in members]
    assert (found, list(map(list, found))) == (approx(expected), list(map(list, expected)))
    rows, weights = rows[:12], [rng.choice([1, 1, 3]) for _ in range(12)]
    cohesions = sparse.cohesions(
        sparse.transposed(matrix(rows), WIDTH), matrix(rows), np.array(weights, float), 0.3
    )
    assert cohesions.tolist() == pytest.approx([twins.cohesion(c, rows, weights, 0.3) for c in range(WIDTH)])


def test_merging(rng):
    profiles, sizes = vectors(rng, 25, 6, 60), [rng.uniform(1, 100) for _ in range(25)]
    numbers = grouping._merged(sparse.inner_products(matrix(profiles), matrix(profiles), 60), np.array(sizes))
    found = {frozenset(np.flatnonzero(numbers == n).tolist()) for n in numbers}
    assert found == twins.merged(profiles, sizes)
    assert 1 < len(found) < 25


def test_membership(rng):
    rows, profiles = vectors(rng, 60, 12), vectors(rng, 5, 15)
    weights = [{c: rng.uniform(0, 1.5) for c in row} for row in rows]
    groups, owners = [rng.randint(-1, 4) for _ in rows], [rng.randint(-1, 4) for _ in range(WIDTH)]
    found = membership(
        matrix(profiles), np.array(groups), matrix(weights), matrix(rows), np.array(owners, np.int32)
    )
    expected = (twins.relation(*each, profiles, owners) for each in zip(weights, rows, groups, strict=True))
    assert list(zip(*found[1:], strict=True)) == approx(expected)


def test_scores_for_thinning(rng):
    rows, worth = vectors(rng, 50), [rng.random() for _ in range(WIDTH)]
    scores, leads = np.empty(50), np.empty(50, np.int32)
    thinning._score(matrix(rows), np.array(worth), scores, leads)
    thinning._share_out(np.argsort(-scores, kind="stable"), leads, np.zeros(WIDTH + 1), scores)
    assert scores.tolist() == pytest.approx(twins.scores(rows, worth))


def test_stamps_and_what_the_baseline_learns(rng):
    features = [rng.sample(range(20), 2) + [99] * (n > 250 and rng.random() < 0.8) for n in range(700)]
    selector, twin = Selector(Stories(), {"items": 3}, window=160), twins.Baseline(20)
    for start, stop in cuts(rng, 700, 90):
        selector.update(Batch(range(start, stop), features=features[start:stop]))
    stamps = [stamp for n, terms in enumerate(features) for stamp in twin.take(n + 1, terms)]
    baseline, terms = selector._stream.baseline, [*range(20), 99]
    assert selector._stream.recent().tail.term_values.tolist() == pytest.approx(stamps, rel=1e-4)
    numbers = baseline.index.find(hash_strings(list(map(str, terms))))
    assert baseline.learnt[numbers].tolist() == pytest.approx([twin.learnt[term] for term in terms], rel=1e-4)
    assert baseline.steady[numbers].tolist() == pytest.approx([twin.steady[term] for term in terms], rel=1e-4)
    assert baseline.history == twin.history


def maximum_coverage(items, rows):
    best = {}
    for row in rows:
        for entry in range(items.indptr[row], items.indptr[row + 1]):
            best[items.terms[entry]] = max(
                best.get(items.terms[entry], 0), items.weights[entry] * items.term_values[entry]
            )
    return sum(best.values())


def test_the_answer_is_near_the_optimum_and_the_checkpoints_keep_their_guarantee_on_the_stamps(rng):
    texts = [rng.choice([report(rng, "flood"), report(rng, "strike"), chatter(rng)]) for _ in range(40)]
    costs = [rng.uniform(0.2, 0.5) for _ in texts]
    selector = Selector(Stories(), {"price": 1}, window=14, slide=1)
    selector.update(Batch(range(40), texts=texts, costs={"price": costs}))
    stream = selector._stream
    summary = stream.summary()
    merged = merge(stream.plan, [summary], None, None)
    sets = [
        s
        for n in range(1, 5)
        for s in combinations(merged.servable, n)
        if merged.items.costs[list(s)].sum() <= 1
    ]
    optimum, best = max(maximum_coverage(merged.items, rows) for rows in sets), selector.best()
    assert optimum / 2 <= best.value <= optimum + 1e-9 <= best.upper_bound + 2e-9
    assert best.value == pytest.approx(
        maximum_coverage(merged.items, [merged.items.ids.tolist().index(i) for i in best.ids])
    )

    stamped = GroundSet(stream.plan.objective, stream.plan.budgets, summary.items)
    own = max(stamped.marginal_gains(rows[rows >= 0]).sum() for rows in merged.own_sets[0])
    assert own >= 0.9 * 0.5 * 0.9 / 4 * max(maximum_coverage(summary.items, rows) for rows in sets)
