"""Yaroslavtsev, Zhou and Avdiukhin, section 3: certified ratios of Greedy+Max and Sieve+Max."""

import gzip
from collections.abc import Iterator, Sequence

import numpy as np

import knapwindow
from benchmarks.reproduce.report import Claim, Panel, Section, plot, table
from benchmarks.reproduce.runs import plan_of, problem_of
from benchmarks.workloads import DATA
from knapwindow import Batch, Coverage, Facility
from knapwindow.selection.algorithms.bounds import online_bound
from knapwindow.selection.algorithms.greedy import greedy
from knapwindow.selection.problem.objective import Objective

ALGORITHMS = {"greedy-max": "Greedy+Max", "sieve-max": "Sieve+Max", "greedy": "Greedy", "sieve": "Sieve"}
GRAPH_BUDGETS = [k + 0.6 for k in range(1, 10)]
MOVIE_BUDGETS = list(range(1, 11))
USERS = 3


def _graph() -> tuple[Objective, Batch]:
    with gzip.open(DATA / "ego_facebook.txt.gz", "rt", encoding="utf-8") as lines:
        edges = np.loadtxt(lines, np.int64).tolist()
    reach: dict[int, set[int]] = {}
    for one, other in edges:
        reach.setdefault(one, {one}).add(other)
        reach.setdefault(other, {other}).add(one)
    nodes = sorted(reach)
    sizes = np.array([len(reach[node]) for node in nodes])
    costs = {"cost": (20 * sizes / sizes.min() - 1) / 19}
    return Coverage(), Batch(nodes, features=[sorted(reach[node]) for node in nodes], costs=costs)


def _movies() -> Iterator[tuple[Objective, Batch]]:
    with gzip.open(DATA / "movielens" / "ratings.csv.gz", "rt", encoding="utf-8") as lines:
        users, movies, stars = np.loadtxt(lines, delimiter=",", skiprows=1, usecols=(0, 1, 2), unpack=True)
    users, movies = (np.unique(column, return_inverse=True)[1] for column in (users, movies))
    vectors = np.zeros((movies.max() + 1, users.max() + 1))
    vectors[movies, users] = stars - stars.mean()
    for user in np.random.default_rng(0).choice(users.max() + 1, USERS, replace=False):
        rated = vectors[movies[users == user]]
        alone = np.maximum(vectors @ rated.T, 0).mean(axis=1)
        batch = Batch(range(len(vectors)), vectors=vectors, costs={"cost": np.maximum(1, 2 * alone - 1)})
        yield Facility(similarity="dot", reference=rated), batch


def _ratios(objective: Objective, batch: Batch, limits: Sequence[float]) -> np.ndarray:
    """By budget and algorithm: the value over the least bound that any prefix of Greedy's set gives."""
    ratios = []
    for limit in limits:
        problem = problem_of(plan_of(objective, {"cost": limit}), batch)
        path = greedy(problem)
        bound = online_bound(problem, path, range(len(path) + 1))
        runs = (
            knapwindow.select(batch, objective, {"cost": limit}, algorithm=a, refine=False)
            for a in ALGORITHMS
        )
        ratios.append([selection.value / bound for selection in runs])
    return np.array(ratios)


def run() -> Section:
    measured = {
        "ego-Facebook": (GRAPH_BUDGETS, np.array([_ratios(*_graph(), GRAPH_BUDGETS)])),
        "MovieLens": (MOVIE_BUDGETS, np.array([_ratios(*user, MOVIE_BUDGETS) for user in _movies()])),
    }
    names, claims, panels, rows = list(ALGORITHMS.values()), [], [], []
    for at, name in enumerate(names[:2]):
        worst = {data: ratios[..., at].min() for data, (_, ratios) in measured.items()}
        ours = ", ".join(f"{data} {ratio:.2f}" for data, ratio in worst.items())
        claims.append(
            Claim(f"{name}'s certified ratio, worst budget", "0.6 and more", ours, min(worst.values()) >= 0.6)
        )
    for data, (limits, ratios) in measured.items():
        lines = dict(zip(names, ratios.mean(axis=0).T, strict=True))
        panels.append(Panel("budget", limits, lines, "certified ratio", title=data))
        gains = (ratios[..., :2] / ratios[..., 2:]).max(axis=(0, 1)) - 1
        rows.append(
            (data, *(f"{mean:.3f}" for mean in ratios.mean(axis=(0, 1))), *(f"{gain:.0%}" for gain in gains))
        )
    header = ["Data", *names, "Greedy+Max over Greedy, at most", "Sieve+Max over Sieve, at most"]
    text = f"""Yaroslavtsev, Zhou and Avdiukhin, *"Bring Your Own Greedy"+Max*. Costs and budgets follow the
authors' code.

On SNAP's ego-Facebook a node covers itself and its neighbours (`coverage`), at a cost that grows with its
degree. On MovieLens a film is its vector of centred ratings, and the objective is `facility` by inner
product against the films that one user rated. The paper uses ml-20m; this is ml-latest-small (Harper and
Konstan, GroupLens), for {USERS} random users. A certified ratio is the value over an upper bound on the
optimum. The paper gives no formula for its bound; ours is the least online bound over the prefixes of
Greedy's set. The paper reports gains of up to 50% from the augmentation. Mean certified ratios, and the
largest gains:

{table(header, rows)}

{plot("plus-max", "Certified ratios as the budget varies", [panels])}"""
    return Section("Greedy+Max and Sieve+Max", claims, text)
