"""Plain twins of the kernels behind `Stories`. A vector is a dict from column to value."""

import math
from collections import Counter
from itertools import combinations


def dot(one, other):
    return sum(value * other.get(column, 0) for column, value in one.items())


def unit(vector):
    length = math.sqrt(dot(vector, vector))
    return {column: value / length if length else 0 for column, value in vector.items()}


def total(vectors):
    sums = Counter()
    for vector in vectors:
        sums.update(vector)
    return dict(sums)


def nearest(vector, targets, least):
    products = [dot(vector, target) for target in targets]
    return (products.index(max(products)), max(products)) if max(products) >= least else (-1, 0)


def profile(members, vectors, mean, most):
    sums = total({c: v * weight for c, v in vectors[row].items()} for row, weight in members.items())
    above = {c: v / sum(members.values()) - mean[c] for c, v in sums.items()}
    return unit(dict(sorted(((c, v) for c, v in above.items() if v > 0), key=lambda pair: -pair[1])[:most]))


def cohesion(column, vectors, weights, self_similarity):
    """Whole weights only: a row is listed so many times."""
    rests = [
        (row, {c: v for c, v in vector.items() if c != column})
        for row, vector in enumerate(vectors)
        if column in vector
        for _ in range(weights[row])
    ]
    pairs = [dot(a, b) * (self_similarity if i == j else 1) for (i, a), (j, b) in combinations(rests, 2)]
    return sum(pairs) / len(pairs) if pairs else 0


def merged(profiles, sizes):
    """The groups, as sets of the first ones, once no two are alike enough."""
    groups = [
        ({n}, {c: v * size for c, v in p.items()}, size)
        for n, (p, size) in enumerate(zip(profiles, sizes, strict=True))
    ]

    def likeness(pair):
        (_, one, a), (_, other, b) = pair
        return dot(unit(one), unit(other)) / (0.05 + 0.25 * math.sqrt(min(a, b) / max(a, b)))

    while len(groups) > 1 and likeness(pair := max(combinations(groups, 2), key=likeness)) >= 1:
        one, other = pair
        groups = [g for g in groups if g not in pair] + [
            (one[0] | other[0], total([one[1], other[1]]), one[2] + other[2])
        ]
    return {frozenset(group[0]) for group in groups}


def relation(weights, vector, group, profiles, owners):
    """A row's cosine, coverage, prose and borrowed groups."""
    own = profiles[group] if group >= 0 else {}
    coverage = sum(own.get(c, 0) ** 2 for c in vector) * min(len(vector) / 6, 1)
    prose = min(sum(min(w, 1) for w in weights.values()) / max(min(len(vector), 8), 1), 1)
    borrowed = {owners[c] for c in vector if own.get(c, 0) < 0.2} - {-1, group}
    return dot(vector, own), coverage, prose, len(borrowed)


def scores(vectors, worth):
    """By row: the sum over its pairs of terms, divided by its rank among the rows with the same lead."""
    values = [{c: v * worth[c] for c, v in vector.items()} for vector in vectors]
    pairs = [sum(a * b for a, b in combinations(row.values(), 2)) for row in values]
    leads = [max(row, key=row.get, default=-1) for row in values]
    ranks = [
        sum(leads[o] == leads[r] and (-pairs[o], o) <= (-pairs[r], r) for o in range(len(pairs)))
        for r in range(len(pairs))
    ]
    return [score / rank for score, rank in zip(pairs, ranks, strict=True)]


class Baseline:
    """Of a count window of 8 periods, whose memory is never full."""

    def __init__(self, period):
        self.period, self.periods, self.learnt, self.history, self.steady = (
            period,
            [[] for _ in range(9)],
            Counter(),
            0,
            {},
        )

    def take(self, position, terms):
        """Returns the stamps."""
        if position % self.period == 0 and any(self.periods):
            self._end_period()
        self.periods[-1].append(terms)
        events = [event for period in self.periods for event in period]
        counts = [sum(term in event for event in events) for term in terms]
        usual = [self.learnt[term] / max(self.history, 1) * len(events) for term in terms]
        return [n * max(1 - expected / n, 0.1) ** 2 for n, expected in zip(counts, usual, strict=True)]

    def _end_period(self):
        leaving, self.periods = self.periods[0], [*self.periods[1:], []]
        quarters = [q for q in (self.periods[n] + self.periods[n + 1] for n in range(0, 8, 2)) if q]
        window = sum(map(len, quarters))
        for term in {term for events in [leaving, *quarters] for event in events for term in event}:
            counts, seen = (
                [sum(term in event for event in q) for q in quarters],
                sum(term in event for event in leaving),
            )
            spreads = [
                (n, math.sqrt(sum(counts) * len(q) / window), len(q))
                for n, q in zip(counts, quarters, strict=True)
            ]
            quietest = min(1, *((n + 0.7 * noise) / events for n, noise, events in spreads))
            self.steady[term] = min(quietest * window / sum(counts), 1) if sum(counts) else 1
            level = min((n - noise) / events for n, noise, events in spreads)
            usual = self.learnt[term] / self.history if self.history else 1
            if level > 2 * usual:
                seen -= 0.8 * min(max(seen - usual * len(leaving), 0), 2 * (level - usual) * len(leaving))
            self.learnt[term] += seen
        self.history += len(leaving)
