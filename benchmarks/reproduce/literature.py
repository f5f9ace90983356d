"""Yu, Xu and Cui, section IV-B: d-knapsack streaming against its online bound and biased PageRank."""

import numpy as np

from benchmarks.reproduce.report import Claim, Panel, Section, plot, table
from benchmarks.reproduce.runs import answer_of, plan_of, problem_of
from benchmarks.workloads import records
from knapwindow import Batch, Citations
from knapwindow.selection.algorithms.bounds import online_bound
from knapwindow.selection.window.prepare import prepare
from knapwindow.selection.window.stream import WindowStream

BUDGETS = {"age": 20, "pagerank": 10, "references": 20}
SWEEPS = {"age": (5, 10, 20, 30, 40), "pagerank": (4, 6, 8, 10, 12), "references": (5, 10, 20, 30, 40)}
LINES = ("d-knapsack", "online bound", "biased PageRank", "refined")
CASES = {"sources allowed": False, "sources skipped": True}
DRAWS = 10


def _measure(papers: Citations, batch: Batch) -> np.ndarray:
    """By sweep, limit and line."""
    items = prepare(plan_of(papers, BUDGETS), batch)
    row_of = {id_: row for row, id_ in enumerate(batch.ids)}

    def figures(budgets: dict[str, float]) -> list[float]:
        problem = problem_of(plan_of(papers, budgets), items)
        sets = []
        for refine in (False, True):
            stream = WindowStream(plan_of(papers, budgets, "d-knapsack", refine=refine))
            stream.feed(items)
            sets.append(answer_of(stream).items.ids)
        sets.append(papers.pagerank_baseline(batch, budgets))
        streamed, refined, ranked = (np.array([row_of[id_] for id_ in ids], np.int64) for ids in sets)
        bound = online_bound(problem, streamed, [len(streamed)])
        return [problem.value(streamed), bound, problem.value(ranked), problem.value(refined)]

    return np.array(
        [[figures(BUDGETS | {name: limit}) for limit in limits] for name, limits in SWEEPS.items()]
    )


def run() -> Section:
    cites = {paper["id"]: paper["cites"] for paper in records("acl_aan")}
    years = {paper["id"]: int(paper["timestamp"][:4]) for paper in records("acl_aan")}
    ids, cited = list(cites), sorted({id_ for ids in cites.values() for id_ in ids} & cites.keys())
    draws = [np.random.default_rng(draw).choice(cited, 5, replace=False).tolist() for draw in range(DRAWS)]
    panels, rows, claims = [], [], []
    for case, skip in CASES.items():
        objectives = (Citations(cites, sources, years=years, skip_sources=skip) for sources in draws)
        means = np.mean(
            [_measure(papers, Batch(ids, costs=papers.costs(ids))) for papers in objectives], axis=0
        )
        panels.append(
            [
                Panel(f"{name} budget", limits, dict(zip(LINES, sweep.T, strict=True)), f"value, {case}")
                for (name, limits), sweep in zip(SWEEPS.items(), means, strict=True)
            ]
        )
        rows.append((case, *(f"{mean:.1f}" for mean in means.mean(axis=(0, 1)))))
        gap, lead = 1 - (means[..., 0] / means[..., 1]).mean(), means[..., 0].sum() / means[..., 2].sum()
        about = f"Literature, {case}: d-knapsack"
        claims += [
            Claim(
                f"{about} under its online bound", "about 10% (taken as up to 15%)", f"{gap:.1%}", gap <= 0.15
            ),
            Claim(
                f"{about} over biased PageRank",
                "far above (taken as 1.5 times)",
                f"{lead:.2f} times",
                lead >= 1.5,
            ),
        ]
    text = f"""The second experiment of Yu, Xu and Cui.

The objective is `citations` on {len(ids):,} papers of the ACL Anthology Network, with five sources and a
greatest penalty of 50. One budget varies at a time from age 20, PageRank 10 and references 20. Figures are
means over {DRAWS} draws of the sources from the papers that are cited at all. The bound is Theorem 5's at
the streamed set. By the paper's definition a source is at distance 0 from itself, and both methods may
simply choose the sources; the second case forbids that. Means over all the budgets:

{table(["Case", *LINES], rows)}

{plot("literature", "Value as each budget varies", panels)}"""
    return Section("Literature", claims, text)
