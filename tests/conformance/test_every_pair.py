"""Every algorithm with every objective, against brute force."""

import functools
import math
import random
import typing

import pytest

from knapwindow import ALGORITHMS, Selector, select
from knapwindow.settings.view import AlgorithmName
from tests.conformance.cases import OBJECTIVES, case, covering
from tests.selection import twins

EPSILON = 0.05
ONE_BUDGET = {
    "cegreedy": (1 - 1 / math.e) / 2,
    "greedy-or-max": (1 - 1 / math.e) / 2,
    "greedy-max": 1 / 2,
    "partial-enumeration": 1 - 1 / math.e,
    "sieve-max": 1 / 2 - EPSILON,
    "distributed-sieve-max": 1 / 2 - EPSILON,
    "mrt": 1 / 3 - EPSILON,
    "branching": 4 / 11 - EPSILON,
    "three-pass": 2 / 5 - EPSILON,
    "single-pass": 2 / 5 - EPSILON,
    "greedy": 0,
    "sieve": 0,
    "random": 0,
}


def ratio(algorithm, instance):
    d = len(instance.budgets)
    if algorithm.startswith("knap"):
        return (1 - min(max(max(event.shares) for event in instance.events), 0.5)) * (1 - EPSILON) / (1 + d)
    if algorithm in ("d-knapsack", "two-pass"):
        return 1 / (1 + 2 * d) - EPSILON
    return ONE_BUDGET[algorithm] if d == 1 else 0


@pytest.fixture(scope="module")
def run():
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:

        def run(algorithm, instance, size=99, refine=False):
            events = instance.events
            batches = [instance.batch(events[at : at + size]) for at in range(0, len(events), size)]
            options = {
                "algorithm": algorithm,
                "refine": refine,
                "epsilon": EPSILON,
                "scheduler": cluster.scheduler_address,
            }
            return select(batches, instance.objective, instance.budgets, **options)

        yield run


@functools.cache
def solved(name, seed, d):
    instance = case(name, seed, d)
    return instance, twins.optimum(instance.f, instance.events)


def stamped(events):
    """Each term at its count on arrival: the function that a one-pass ratio is about under `trending`."""
    return [
        e._replace(content={t: sum(t in o.content for o in events[: n + 1]) for t in e.content})
        for n, e in enumerate(events)
    ]


def check(algorithm, instance, best, optimum):
    assert twins.feasible(best.payloads)
    assert len(set(best.ids)) == len(best.ids)
    assert best.value == pytest.approx(instance.f(best.payloads), rel=1e-6)
    assert optimum <= best.upper_bound * (1 + 1e-6)
    if instance.objective.drifts and ALGORITHMS[algorithm].sieve:
        optimum = twins.optimum(twins.coverage, stamped(instance.events))
    assert best.value >= ratio(algorithm, instance) * optimum


def test_the_command_line_offers_every_algorithm():
    assert set(typing.get_args(AlgorithmName)) == set(ALGORITHMS)


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_feasible_deterministic_and_within_its_ratio_and_bound(run, algorithm, name):
    slow = algorithm == "distributed-sieve-max" or (name == "python" and algorithm.endswith("-pass"))
    for seed in [1] if slow else range(6):
        instance, optimum = solved(
            name, seed, 1 if ALGORITHMS[algorithm].one_budget or seed < 4 else seed - 2
        )
        best = run(algorithm, instance)
        check(algorithm, instance, best, optimum)
        if seed < 2:
            assert run(algorithm, instance, size=3).ids == best.ids
        if seed == 2:
            refined = run(algorithm, instance, refine=True)
            check(algorithm, instance, refined, optimum)
            assert refined.value >= best.value * (1 - 1e-9)


SHARED = dict.fromkeys(range(8), 11)
ERRATA = {
    "a set over its size": covering(1, (1, 1), (1, 1)),
    "a big element ends every guess": covering(2, (1, 1), (1, 100)),
    "a bound that is none": covering(4, (3, 33), (2, 20), (2, 20), (1, 1)),
    "guesses under 1": covering(10, *[(1, 0.01)] * 10),
    "a branch over the budget": covering(10, (3, 16), (3, 16), (5, 64)),
    "a full knapsack": covering(10, (5, 5), (5, 5), (1, 9)),
    "one item of the whole budget": covering(10, (10, 1)),
    "the first threshold": covering(
        40, (17, SHARED), (24, 80), *[(2, {n: 11, f"p{n}": 4}) for n in range(8)]
    ),
    "the densest is not the best": covering(1, (0.5, 10), (0.1, 3)),
    "a deleted guess held the best set": covering(1, (0.6, 9), (0.4, 2), (0.5, 2), (0.5, 10)),
    "free items": covering(1, (0, 1), (1, 3), (0, 2), (0.5, 1)),
}


@pytest.mark.parametrize("erratum", ERRATA)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_what_breaks_the_printed_algorithms_does_not_break_these(run, algorithm, erratum):
    instance = ERRATA[erratum]
    check(algorithm, instance, run(algorithm, instance), twins.optimum(instance.f, instance.events))


def test_the_corrected_first_threshold_finds_the_optimum(run):
    assert run("sieve-max", ERRATA["the first threshold"]).value == 200


@pytest.mark.parametrize(
    "algorithm", [name for name, a in ALGORITHMS.items() if name != "distributed-sieve-max"]
)
def test_a_planted_optimum_with_one_large_item_among_overlapping_decoys(run, algorithm):
    for seed in range(25):
        rng = random.Random(seed)
        large, share = rng.uniform(0.51, 0.66), rng.uniform(0.3, 0.4)
        parts = [{f"large{n}": share / 3} for n in range(3)] + [
            {f"small{n}": (1 - share) / 4} for n in range(4)
        ]
        pairs = [(large, parts[0] | parts[1] | parts[2]), *(((1 - large) / 4, part) for part in parts[3:])]
        pairs += [(rng.uniform(0.1, 0.7), rng.choice(parts) | rng.choice(parts)) for _ in range(4)]
        rng.shuffle(pairs)
        instance = covering(1, *pairs)
        check(algorithm, instance, run(algorithm, instance), 1 - 1e-9)


@pytest.mark.parametrize(
    ("algorithm", "budgets", "options", "message"),
    [
        ("mrt", {"items": 2, "words": 9}, {}, "handles one budget, not 2 .* use knapwindow-opt"),
        ("sieve-max", {"items": 2}, {}, "cannot follow a live stream; run it with select"),
        ("branching", {"items": 2}, {"window": 5}, "needs window=all"),
        ("single-pass", {"items": 50}, {"epsilon": 0.001}, r"use epsilon=0\.0\d+ or more"),
    ],
)
def test_an_impossible_pairing_is_refused_with_what_to_use(algorithm, budgets, options, message):
    with pytest.raises(ValueError, match=message):
        Selector(case("coverage", 0, 1).objective, budgets, algorithm=algorithm, **options)
