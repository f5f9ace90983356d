"""The kernels under the algorithms, each against a plain twin."""

import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from knapwindow import Batch, Coverage, Selector, Trending
from knapwindow.selection.algorithms.bounds import fractional_fill
from knapwindow.selection.algorithms.greedy import Limits, Problem, feasible_part
from knapwindow.selection.problem.arrays import NEVER, scramble
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.window.watermark import Watermark
from tests.selection import twins
from tests.selection.streams import KINDS, batch_of, cuts, stream, unit_budgets


def test_numbering_agrees_with_a_dict():
    rng, index, twin = np.random.default_rng(0), HashIndex(), {}
    for _ in range(8):
        hashes = scramble(rng.integers(0, 3000, 900))
        assert index.find(hashes).tolist() == [twin.get(h, -1) for h in hashes.tolist()]
        assert index.add(hashes).tolist() == [twin.setdefault(h, len(twin)) for h in hashes.tolist()]


def test_taking_rows_brings_their_entries():
    selector = Selector(Coverage(), {"items": 1})
    features = [dict.fromkeys(range(n % 4), n + 1) for n in range(30)]
    selector.update(Batch(range(30), features=features))
    rows = np.array([29, 4, 4, 7, 0, 10])
    taken = selector._stream.ground.items.take(rows)
    weights = [part.tolist() for part in np.split(taken.weights, taken.indptr[1:-1])]
    assert weights == [list(features[row].values()) for row in rows]


def test_stamps_are_the_window_counts_on_arrival():
    rng = random.Random(0)
    features = [rng.sample(range(25), rng.randint(1, 4)) for _ in range(2500)]
    selector = Selector(Trending(), {"items": 3}, window=40)
    for start, stop in cuts(rng, 2500, 200):
        selector.update(Batch(range(start, stop), features=features[start:stop]))
        twin = []
        for n in range(start, stop):
            counts = Counter(f for row in features[max(n - 39, 0) : n + 1] for f in row)
            twin += [counts[f] for f in features[n]]
        assert selector._stream.recent().tail.term_values[-len(twin) :].tolist() == twin


@pytest.mark.parametrize("seed", range(5))
def test_feasible_part_takes_each_row_that_still_fits(seed):
    kind = KINDS["coverage"]
    events = [event._replace(id=event.id % 17) for event in stream(kind, seed, 30, 2, largest=0.3)]
    selector = Selector(kind.objective, unit_budgets(2))
    selector.update(batch_of(kind, events))
    rows, twin = np.random.default_rng(seed).permutation(30), []
    for row in rows.tolist():
        new_id = all(events[row].id != events[other].id for other in twin)
        if (
            new_id
            and twins.feasible([events[r] for r in [*twin, row]])
            and sum(r % 3 == row % 3 for r in twin) < 2
        ):
            twin.append(row)
    limits = Limits(np.arange(30, dtype=np.uint64) % np.uint64(3), 2, 30)
    assert feasible_part(Problem(selector._stream.ground, rows, limits), rows).tolist() == twin


def test_fractional_fill_cuts_the_first_item_that_overflows():
    gains, costs = np.array([33.0, 20, 20, 1, 5]), np.array([3.0, 2, 2, 1, 0])
    assert [fractional_fill(gains, costs, room) for room in (4, 100)] == [48, 79]


def clock_twin(times, window, pause):
    committed, suspects, lead = None, [], 0
    for time in times:
        if committed is not None and time <= committed + window:
            committed, lead = max(committed, time), lead - 1
            suspects = suspects if lead > -2 else []
        else:
            lead, suspects = (lead if suspects else 0) + 1, sorted([*suspects, time])
            if len(suspects) == 8:
                committed = suspects.pop(0)
        while suspects and committed is not None and suspects[0] <= committed + window:
            committed = max(committed, suspects.pop(0))
        now = suspects[-2] if len(suspects) > 1 else committed
        believed = [time for time in (committed, *suspects[:-1]) if time is not None]
        longest = max([pause, *(2 * (b - a) for a, b in pairwise(believed))])
        if suspects and (now is None or suspects[-1] <= now + longest):
            now = suspects[-1]
        yield NEVER if committed is None else committed, now


@pytest.mark.parametrize("seed", range(5))
def test_clock_agrees_with_its_twin(seed):
    rng, hour, times, base = random.Random(seed), 3600 * 10**6, [], 0
    for _ in range(2000):
        base += rng.choices([hour // 50, 3 * hour, 500 * hour], [90, 9, 1])[0]
        times.append(base + rng.choices([0, -2 * hour, 5 * hour, 9000 * hour], [85, 5, 5, 5])[0])
    readings = Watermark(hour, trusting=False).read(np.array(times))
    assert list(zip(*readings, strict=True)) == list(clock_twin(times, hour, 168 * hour))
