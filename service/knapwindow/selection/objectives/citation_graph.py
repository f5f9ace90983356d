"""Distances and biased PageRank in a graph of citations. Cycles and papers known only as cited are fine."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from knapwindow.selection.problem.arrays import Floats, Ints, offsets

DAMPING = 0.85
_STEPS = 170
"""Each step shrinks the error by the damping, so these leave under 1e-11."""


class CitationGraph:
    """Ids are compared as strings. A repeated reference counts once, and one to itself not at all."""

    def __init__(self, cites: Mapping[Any, Iterable[Any] | None]) -> None:
        from scipy.sparse import csr_array

        lists = {str(paper): references_of(paper, cited) for paper, cited in cites.items()}
        self.listed = len(lists)
        """Papers numbered from here on are only cited: their own references are unknown."""
        self.ids = list(dict.fromkeys(chain(lists, *lists.values())))
        self._numbers = {paper: number for number, paper in enumerate(self.ids)}
        size = len(self.ids)
        self.references = np.array([*map(len, lists.values()), *[0] * (size - self.listed)], np.int64)
        cited = self._cited = self.numbers(chain.from_iterable(lists.values())).astype(np.int32)
        arcs = csr_array(
            (np.ones(len(cited)), cited, offsets(self.references).astype(np.int32)), (size, size)
        )
        self._cited_by = arcs.T.tocsr()

    def cites(self) -> dict[str, list[str]]:
        """As it was made of."""
        starts, cited = offsets(self.references).tolist(), [self.ids[at] for at in self._cited.tolist()]
        return {paper: cited[starts[at] : starts[at + 1]] for at, paper in enumerate(self.ids[: self.listed])}

    def numbers(self, ids: Iterable[Any]) -> Ints:
        """Each paper's number, or -1."""
        return np.array([self._numbers.get(str(paper), -1) for paper in ids], np.int64)

    def nearness(self, targets: Ints, horizon: float) -> Any:
        """A sparse row a paper and column a target: `horizon` less the citations between them, if above 0."""
        from scipy.sparse import csr_array, vstack
        from scipy.sparse.csgraph import dijkstra

        # One target at a time, so that only the pairs within reach are ever held.
        hops = (dijkstra(self._cited_by, indices=[target], limit=horizon) for target in targets.tolist())
        return vstack([csr_array(np.maximum(horizon - row, 0)) for row in hops]).T.tocsr()

    def pagerank(self, homes: Ints, shares: Floats) -> Floats:
        """Where a reader is who follows references, and starts over at `homes` when bored or stuck."""
        start = np.bincount(homes, shares, len(self.ids)).astype(np.float64)
        scores, spread = start, DAMPING / np.maximum(self.references, 1)
        for _ in range(_STEPS):
            moved = self._cited_by @ (scores * spread)
            scores = moved + (1 - moved.sum()) * start
        return scores


def references_of(paper: Any, cited: Iterable[Any] | None) -> list[str]:
    if isinstance(cited, str):
        raise TypeError(f"paper {paper!r} must cite a list of ids, not the string {cited!r}")
    distinct = dict.fromkeys(map(str, () if cited is None else cited))
    distinct.pop(str(paper), None)
    return list(distinct)
