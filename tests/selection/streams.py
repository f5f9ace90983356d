"""Seeded random streams, in the twins' form and the library's."""

import random
from collections import namedtuple

from knapwindow import Batch, Coverage, LogDet, SetFunction
from tests.selection import twins

Kind = namedtuple("Kind", "objective f content column")


def weighted_features(rng):
    return {feature: rng.uniform(0.1, 3) for feature in rng.sample(range(14), rng.randint(0, 5))}


def point(rng):
    return [rng.gauss(0, 0.6) for _ in range(3)]


KINDS = {
    "coverage": Kind(Coverage(), twins.coverage, weighted_features, "features"),
    "logdet": Kind(LogDet(), twins.logdet, point, "vectors"),
    "python": Kind(SetFunction(twins.coverage), twins.coverage, weighted_features, None),
}


def stream(kind, seed, count, budgets, largest=0.7):
    rng = random.Random(seed)
    return [
        twins.Event(position, kind.content(rng), tuple(rng.uniform(0.05, largest) for _ in range(budgets)))
        for position in range(1, count + 1)
    ]


def unit_budgets(count):
    return {f"c{j}": 1 for j in range(count)}


def batch_of(kind, events, **columns):
    if kind.column:
        columns[kind.column] = [event.content for event in events]
    costs = {f"c{j}": column for j, column in enumerate(zip(*(e.shares for e in events), strict=True))}
    return Batch([event.id for event in events], costs=costs, payloads=events, **columns)


def cuts(rng, count, longest):
    """Random consecutive ranges that make up `range(count)`."""
    start = 0
    while start < count:
        stop = min(start + rng.randint(1, longest), count)
        yield start, stop
        start = stop


def headlines(seed, count):
    """Texts on topics that drift, with common and rare words."""
    rng = random.Random(seed)
    return [
        " ".join(
            f"word{int(rng.paretovariate(0.6)) + (n // 900) * rng.randint(0, 1) * 7}x"
            for _ in range(rng.randint(1, 9))
        )
        for n in range(count)
    ]
