"""The threshold algorithms against plain twins, and over streams longer than a block."""

import random

import numpy as np
import pytest

from knapwindow import ALGORITHMS, Batch, Coverage, Selector, Trending, select
from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.algorithms.sieves import Best, Sieve, SieveRule, sweep
from tests.selection import twins
from tests.selection.streams import KINDS, batch_of, headlines, stream, unit_budgets
from tests.views.rig import Rig


def lane_twin(f, rule, members, events):
    best = []
    for x in events:
        length = max(n for n in range(len(members) + 1) if twins.feasible([*members[:n], x]))
        offers = [[*members[:length], x]] * rule.prefix + [[members[0], x]] * rule.seed
        offers += [[member, x] for member in members[length : length + 1]] * rule.branch
        rise, size, used = f([*members, x]) - f(members), max(x.shares), sum(max(e.shares) for e in members)
        passes = (
            rise * (1 - used) >= (rule.threshold - f(members)) * size
            if rule.closes_gap
            else rise >= rule.threshold * size
        )
        if length == len(members) and size <= rule.cap and passes and rise > 1e-12:
            members = [*members, x]
            offers.append(members)
        best = max([best, *filter(twins.feasible, offers)], key=f)
    return members, best


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"closes_gap": True},
        {"prefix": True, "branch": True, "cap": 0.5},
        {"seed": True},
        {"prefix": True, "cap": -1.0},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", KINDS)
def test_a_lane_agrees_with_its_twin(name, flags, seed):
    kind = KINDS[name]
    events = stream(kind, seed, 40, 1, largest=0.8)
    events[0] = events[0]._replace(content=next(e.content for e in events if e.content), shares=(0.2,))
    selector = Selector(kind.objective, unit_budgets(1))
    selector.update(batch_of(kind, events))
    rule = SieveRule(random.Random(seed).uniform(0.5, 3) * kind.f(events[:1]), **flags)
    sieve, best = Sieve(rule, np.array([0])), Best()
    for first in (1, 14, 27):
        sweep(selector._stream.ground, [sieve], first, first + 13, best)
    members, twin_best = lane_twin(kind.f, rule, events[:1], events[1:])
    assert [events[row] for row in sieve.members] == members
    assert best.value == pytest.approx(kind.f(twin_best))


TEXTS = headlines(7, 9000)
MULTI_PASS = [
    name for name, algorithm in ALGORITHMS.items() if algorithm.passes and "distributed" not in name
]


def batches(size=2500):
    for start in range(0, len(TEXTS), size):
        yield Batch(range(start, min(start + size, len(TEXTS))), texts=TEXTS[start : start + size])


@pytest.mark.parametrize("objective", [Coverage(), Trending()], ids=["coverage", "trending"])
@pytest.mark.parametrize("algorithm", MULTI_PASS)
def test_multi_pass_algorithms_hold_little_and_bound_the_optimum(algorithm, objective, monkeypatch):
    held, load = [], Passes.load
    monkeypatch.setattr(Passes, "load", lambda *arguments: held.append(load(*arguments)) or held[-1])
    best = select(batches, objective, {"words": 40}, algorithm=algorithm, refine=False)
    greedy = select(batches, objective, {"words": 40})
    assert greedy.value / 2 <= best.value <= best.upper_bound
    assert greedy.value <= best.upper_bound
    assert 0 < max(held) < 600


def test_a_source_that_cannot_be_read_again_is_refused():
    with pytest.raises(ValueError, match="several times"):
        select(batches(), Coverage(), {"items": 3}, algorithm="sieve-max")


def test_distributed_sieve_max_on_two_worker_processes_is_within_two_percent():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        options = {"refine": False, "scheduler": cluster.scheduler_address}
        found = [
            select(batches, Coverage(), {"words": 150}, algorithm=name, **options).value
            for name in ("distributed-sieve-max", "sieve-max")
        ]
    assert found[0] == pytest.approx(found[1], rel=0.02)


@pytest.mark.parametrize("algorithm", ["d-knapsack", "mrt", "branching", "single-pass"])
def test_a_one_pass_algorithm_serves_as_a_view_across_restarts(algorithm):
    steady, restarted = (Rig(algorithm=algorithm, budget={"words": 30}, refine=False) for _ in range(2))
    events = [{"text": text} for text in TEXTS[:4000]]
    steady.send(*events)
    for start in range(0, 4000, 800):
        old = restarted.partitions[0]
        restarted.partitions[0] = type(old).restore(restarted.views, restarted.decoder, old.snapshot())
        restarted.send(*events[start : start + 800])
    assert steady.digest() == restarted.digest()
    assert steady.ids()
