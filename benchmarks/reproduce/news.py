"""Yu, Xu and Cui, section IV-A: d-knapsack streaming against greedy on news."""

import numpy as np

from benchmarks.reproduce.report import Claim, Panel, Section, plot, table, timed
from benchmarks.reproduce.runs import plan_of, value_of
from benchmarks.workloads import records
from knapwindow import Batch, Features
from knapwindow.selection.window.prepare import prepare
from knapwindow.text import Tokenizer

FEATURES, BUDGET, READERS = 480, 20, 25
RUNS = {"greedy": ("cegreedy", False), "d-knapsack": ("d-knapsack", False), "refined": ("d-knapsack", True)}


def _features() -> list[list[int]]:
    """For each article, which of the commonest terms it has."""
    terms = Tokenizer().terms([article["text"] for article in records("reuters21578")])
    _, numbers, counts = np.unique(terms.hashes, return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))[numbers]
    return [row[row < FEATURES].tolist() for row in np.split(ranks, terms.indptr[1:-1])]


def run() -> Section:
    features, rng = _features(), np.random.default_rng(0)
    readers = []
    for _ in range(READERS + 1):
        objective = Features(dict(enumerate(rng.random(FEATURES))))
        batch = Batch(
            range(len(features)), features=features, costs={"time": rng.integers(1, 6, len(features))}
        )
        items = prepare(plan_of(objective, {"time": BUDGET}), batch)
        plans = [plan_of(objective, {"time": BUDGET}, name, refine=refine) for name, refine in RUNS.values()]
        readers.append([timed(value_of, plan, items) for plan in plans])
    runs = np.array(readers[1:])  # The first reader paid for the compiler.
    shares, seconds = runs[:, :, 0] / runs[:, :1, 0], runs[:, :, 1].mean(axis=0)
    rows = [
        (name, f"{share.mean():.1%}", f"{share.min():.1%}", f"{1000 * took:.0f}")
        for name, share, took in zip(RUNS, shares.T, seconds, strict=True)
    ]
    order = np.argsort(shares[:, 1])
    lines = {name: shares[order, at] for at, name in enumerate(RUNS) if at}
    panel = Panel("reader, by d-knapsack's share", range(1, READERS + 1), lines, "value / greedy's")
    share, time = shares[:, 1].mean(), seconds[1] / seconds[0]
    claims = [
        Claim("News: d-knapsack against greedy's value", "94%", f"{share:.1%}", round(share, 2) >= 0.94),
        Claim(
            "News: d-knapsack against greedy's time",
            "a tiny fraction (taken as under 10%)",
            f"{time:.0%}",
            time < 0.1,
        ),
    ]
    text = f"""Yu, Xu and Cui, *Streaming Algorithms for News and Scientific Literature Recommendation*.

The objective is `features` on {len(features):,} articles of Reuters-21578, with the paper's {FEATURES}
features, budget of {BUDGET} and costs drawn from 1 to 5. The features are the commonest terms. The paper
learns weights from {READERS} people's feedback; here each of {READERS} made-up readers has weights drawn
from 0 to 1. The paper's greedy enumerates triples of articles, which is out of reach at this size; ours is
lazy CEGreedy, a far faster baseline.

{table(["Algorithm", "Mean value", "Worst reader", "CPU ms"], rows)}

{plot("news", "Value against greedy for each reader", [[panel]])}"""
    return Section("News", claims, text)
