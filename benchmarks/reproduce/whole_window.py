"""The papers' objectives in a sliding window, against CEGreedy on all of that window."""

import numpy as np

from benchmarks.reproduce.report import Section, table
from benchmarks.reproduce.runs import answer_of, plan_of, problem_of
from benchmarks.workloads import records
from knapwindow import Batch, Citations, Facility, Features
from knapwindow.selection.algorithms.greedy import ce_greedy
from knapwindow.selection.algorithms.plan import WindowSpec
from knapwindow.selection.problem.objective import Objective, WindowStats
from knapwindow.selection.problem.term_counts import NO_COUNTS
from knapwindow.selection.window.prepare import prepare
from knapwindow.selection.window.stream import WindowStream

WINDOW, QUERIES, JUDGES = 10_000, 5, 1000


def _shares(objective: Objective, batch: Batch, budgets: dict[str, float]) -> np.ndarray:
    """By window: the refined answer's share of CEGreedy's value, and the unrefined one's."""
    plans = [
        plan_of(objective, budgets, "knapwindow-opt", WindowSpec(WINDOW), refine) for refine in (True, False)
    ]
    items, engines, done, shares = prepare(plans[0], batch), list(map(WindowStream, plans)), 0, []
    for end in np.linspace(WINDOW, len(items), QUERIES).astype(int).tolist():
        window = items.slice(end - WINDOW, end)
        # Scored against the product's own sample, an answer would get credit for fitting that sample.
        judges = window.vectors[np.random.default_rng(end).choice(WINDOW, JUDGES, replace=False)]
        problem = problem_of(plans[0], objective.reweigh(window, WindowStats(WINDOW, NO_COUNTS, judges)))
        for engine in engines:
            engine.feed(items.slice(done, end))
        values = [problem.value(answer_of(engine).items.positions - 1 - (end - WINDOW)) for engine in engines]
        shares.append(np.array(values) / problem.value(ce_greedy(problem)))
        done = end
    return np.array(shares)


def run() -> Section:
    texts = [article["text"] for article in records("reuters21578")]
    vectors = [reading["vector"] for reading in records("shuttle")]
    cites = {paper["id"]: paper["cites"] for paper in records("acl_aan")}
    cited = sorted({id_ for ids in cites.values() for id_ in ids})
    papers = Citations(cites, np.random.default_rng(0).choice(cited, 50, replace=False).tolist())
    cases = {
        "`features`, Reuters, 10 items and 1,000 words": _shares(
            Features(), Batch(range(len(texts)), texts=texts), {"items": 10, "words": 1000}
        ),
        "`citations`, ACL, 50 sources, 10 items and 40 references": _shares(
            papers, Batch(list(cites), costs=papers.costs(list(cites))), {"items": 10, "references": 40}
        ),
        "`facility`, unscaled shuttle vectors, 10 items": _shares(
            Facility(), Batch(range(len(vectors)), vectors=vectors), {"items": 10}
        ),
    }
    rows = [
        (case, *(f"{share.mean():.1%} ({share.min():.1%})" for share in shares.T))
        for case, shares in cases.items()
    ]
    text = f"""The papers do not try these objectives in a window. This is KnapWindowOpt's share of
CEGreedy's value on all of a window of {WINDOW:,} events: the mean of {QUERIES} windows, and the worst.
`facility` is scored against {JUDGES:,} events of the window, drawn apart from the product's own sample;
CEGreedy optimises for those very events.

{table(["Case", "Refined", "Unrefined"], rows)}"""
    return Section("The papers' objectives in a window", [], text)
