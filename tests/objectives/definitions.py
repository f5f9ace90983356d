"""Plain twins of the objectives, written from their definitions. They import nothing of the product."""

import math
from collections import Counter


def features_value(rows, weights):
    counts = Counter()
    for row in rows:
        counts.update(row)
    return sum(weights.get(feature, 0) * math.log(1 + count) for feature, count in counts.items())


def hops_to(cites, papers, target):
    frontier, seen, hops = set(papers), set(papers), 0
    while frontier and target not in frontier:
        frontier = {cited for paper in frontier for cited in cites.get(paper, [])} - seen
        seen |= frontier
        hops += 1
    return hops if frontier else math.inf


def citations_value(papers, cites, sources, t_max):
    penalty = sum(weight * min(hops_to(cites, papers, source), t_max) for source, weight in sources.items())
    return t_max - penalty / sum(sources.values())


def biased_pagerank(cites, sources):
    scores = dict.fromkeys(sources, 1 / len(sources))
    for _ in range(200):
        moved = Counter()
        for paper, score in scores.items():
            references = set(cites.get(paper, [])) - {paper}
            for cited in references:
                moved[cited] += 0.85 * score / len(references)
            for source in sources:
                moved[source] += (0.15 if references else 1) * score / len(sources)
        scores = moved
    return scores


def similarity(kind, one, other, h):
    if kind == "gaussian":
        return math.exp(-((math.dist(one, other) / h) ** 2))
    product = sum(a * b for a, b in zip(one, other, strict=True))
    return product if kind == "dot" else product / (math.hypot(*one) * math.hypot(*other))


def facility_value(vectors, references, kind, h=None):
    best = [
        max([0, *(similarity(kind, vector, reference, h) for vector in vectors)]) for reference in references
    ]
    return sum(best) / len(references)
