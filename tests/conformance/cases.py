"""Small instances of every objective, with its value worked out by plain code."""

import math
import random
from collections import Counter, namedtuple

from knapwindow import Batch, Citations, Coverage, Facility, Features, LogDet, SetFunction, Trending
from tests.selection import twins
from tests.selection.streams import point, weighted_features

Case = namedtuple("Case", "objective f events batch budgets")
COUNT = 8


def coverage(rng):
    contents = [weighted_features(rng) for _ in range(COUNT)]
    return Coverage(), twins.coverage, contents, "features"


def python(rng):
    contents = [rng.uniform(0, 5) for _ in range(COUNT)]

    def root(events):
        return math.sqrt(sum(event.content for event in events))

    return SetFunction(root), root, contents, None


def trending(rng):
    contents = [rng.sample(range(12), rng.randint(1, 4)) for _ in range(COUNT)]
    counts = Counter(term for content in contents for term in content)
    return (
        Trending(),
        lambda events: sum(counts[t] for t in {t for e in events for t in e.content}),
        contents,
        "features",
    )


def features(rng):
    contents, weights = [weighted_features(rng) for _ in range(COUNT)], {n: rng.random() for n in range(14)}

    def f(events):
        return sum(
            w * math.log(1 + sum(event.content.get(n, 0) for event in events)) for n, w in weights.items()
        )

    return Features(weights), f, contents, "features"


def logdet(rng):
    return LogDet(), twins.logdet, [point(rng) for _ in range(COUNT)], "vectors"


def facility(rng):
    reference = [point(rng) for _ in range(6)]

    def f(events):
        nearest = (
            max((math.exp(-(math.dist(e.content, r) ** 2)) for e in events), default=0) for r in reference
        )
        return sum(nearest) / len(reference)

    return Facility(reference=reference, h=1), f, [point(rng) for _ in range(COUNT)], "vectors"


def citations(rng):
    sources = ["a", "b", "c", "d"]
    cites = {
        str(n): rng.sample(sources + [str(m) for m in range(n)], rng.randint(0, 2)) for n in range(COUNT)
    }
    cites |= {source: [] for source in sources}

    def hops(paper, source):
        return (
            0
            if paper == source
            else 1 + min((hops(cited, source) for cited in cites[paper]), default=math.inf)
        )

    def f(events):
        return sum(max([0, *(4 - hops(str(event.id), source) for event in events)]) for source in sources) / 4

    return Citations(cites, sources, t_max=4), f, [None] * COUNT, None


OBJECTIVES = {
    make.__name__: make for make in (coverage, trending, features, logdet, facility, citations, python)
}


def case(name, seed, d):
    """Seeds take turns at small items, large ones, and orders by rising or falling density."""
    rng = random.Random(seed)
    objective, f, contents, column = OBJECTIVES[name](rng)
    draw = [lambda: rng.uniform(0.05, 0.4), lambda: rng.choice([0.08, 0.2, 0.45, 0.55, 0.62, 0.9, 1, 1.2])][
        seed % 2
    ]
    events = [twins.Event(n, content, tuple(draw() for _ in range(d))) for n, content in enumerate(contents)]
    if seed % 3:
        events.sort(key=lambda event: f([event]) / max(event.shares), reverse=seed % 3 == 1)
    return assemble(objective, f, events, column)


def assemble(objective, f, events, column="features"):
    def batch(part):
        costs = {f"c{j}": [event.shares[j] for event in part] for j in range(len(events[0].shares))}
        columns = {column: [event.content for event in part]} if column else {}
        return Batch([event.id for event in part], costs=costs, payloads=part, **columns)

    return Case(objective, f, events, batch, {f"c{j}": 1 for j in range(len(events[0].shares))})


def covering(budget, *pairs):
    """Events of these costs and features. A number stands for a private feature of that weight."""
    events = [
        twins.Event(n, content if isinstance(content, dict) else {f"own{n}": content}, (cost / budget,))
        for n, (cost, content) in enumerate(pairs)
    ]
    return assemble(Coverage(), twins.coverage, events)
