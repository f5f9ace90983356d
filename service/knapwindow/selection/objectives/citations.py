"""The literature objective of Yu, Xu and Cui: papers that lead quickly to given source papers."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from knapwindow.selection.objectives.citation_graph import CitationGraph, references_of
from knapwindow.selection.objectives.max_coverage import MaxCoverageOracle, max_coverage_oracle
from knapwindow.selection.problem.arrays import Floats, Ints, offsets
from knapwindow.selection.problem.batch import Batch, Features
from knapwindow.selection.problem.budgets import Budgets
from knapwindow.selection.problem.objective import Content, Objective, Option, Table
from knapwindow.text import hash_strings


class Citations(Objective):
    """The expected penalty reduction: the mean over sources a of max(0, t_max - T(S, a)).

    T(S, a) is the fewest citations that lead from a paper of the set to a. Events are papers, known by id.
    A paper that `cites` does not list, such as a new one, may bring its references as its `features`.

    >>> from knapwindow import Batch, Citations, Selector
    >>> papers = Citations({"survey": ["a", "b"], "note": ["a"]}, ["a", "b"], t_max=5)
    >>> selector = Selector(papers, {"items": 1})
    >>> selector.update(Batch(["a", "b", "note", "survey"]))
    >>> selector.best().ids, selector.best().value
    (['survey'], 4.0)

    Args:
        cites: The ids that each paper cites.
        sources: The papers of interest, or a map from them to weights (W), which are scaled to sum to 1.
        years: When each paper appeared, for the cost `age`.
        t_max: The penalty for a source that the set does not reach.
        skip_sources: Never choose a source. Otherwise each is at distance 0 from itself, as in the paper.
    """

    reads = "id"
    options = (
        Option(
            "source_paper",
            list[str],
            [],
            "For citations: the id of a paper of interest; repeated.",
            if_unset="objective=citations needs --source-paper ID, once for each paper of interest",
        ),
        Option(
            "graph",
            str | None,
            None,
            "For citations: a file of events with id and cites. Default: the input file.",
            file="graph",
            if_unset="objective=citations needs the graph before it can score a paper; on a live topic, "
            "give --graph FILE, a file of events with id and cites",
        ),
        Option(
            "max_penalty",
            float,
            50,
            "For citations: papers this many citations from a source gain nothing.",
            above=0,
            at_most=1e9,
        ),
        Option("skip_sources", bool, False, "For citations: never recommend a source paper itself."),
    )

    def __init__(
        self,
        cites: Mapping[Any, Iterable[Any] | None],
        sources: Iterable[Any] | Mapping[Any, float],
        *,
        years: Mapping[Any, float] | None = None,
        t_max: float = 50,
        skip_sources: bool = False,
    ) -> None:
        if not 0 < t_max <= 1e9:
            raise ValueError(f"t_max={t_max} must be above 0, and at most 1e9")
        self._weights, self._t_max = _weights_of(sources), float(t_max)
        names, weights = list(self._weights), np.array(list(self._weights.values()))
        self._shares = weights / weights.sum()
        self._graph = graph = CitationGraph(cites)
        self._sources, self._terms = graph.numbers(names), hash_strings(names)
        if self._sources.min() < 0:
            unknown = names[int(self._sources.argmin())]
            hint = "".join(
                f"; did you mean {id_}?" for id_ in difflib.get_close_matches(unknown, graph.ids, 1)
            )
            raise ValueError(
                f"source paper {unknown} is not among the graph's {len(graph.ids):,} papers{hint}"
            )
        self._skip_sources = skip_sources
        self._nearness = graph.nearness(self._sources, float(t_max))
        self._ranks = graph.pagerank(self._sources, self._shares)
        self._years = {str(paper): float(year) for paper, year in (years or {}).items()}
        if not all(map(math.isfinite, self._years.values())):
            raise ValueError("years must be finite numbers")
        self._present = max(self._years.values(), default=math.nan)

    @classmethod
    def from_settings(cls, settings: Any) -> Self:
        if settings.graph is None:
            if settings.source_paper:
                raise ValueError("source_paper needs a graph: a file of events with id and cites")
            return cls({"0": []}, ["0"])  # For `warm`: every other command refuses the defaults.
        cites, years = settings.graph
        if "age" in settings.budget and not years:
            raise ValueError("budget age needs timestamps, and no event of the graph has one")
        return cls(
            cites,
            settings.source_paper,
            years=years,
            t_max=settings.max_penalty,
            skip_sources=settings.skip_sources,
        )

    def arguments(self) -> dict[str, Any]:
        return {
            "cites": self._graph.cites(),
            "sources": self._weights,
            "years": self._years,
            "t_max": self._t_max,
            "skip_sources": self._skip_sources,
        }

    def derived_costs(self, ids: Sequence[str], cites: Sequence[Any], years: Floats) -> dict[str, Floats]:
        return self.costs(ids, cites=cites, years=years.tolist())

    def describe(self, batch: Batch) -> Content:
        numbers, near = self._graph.numbers(batch.ids), self._nearness
        starts = near.indptr[numbers].astype(np.int64)
        lengths = np.where(numbers >= 0, near.indptr[numbers + 1] - starts, 0)
        columns, scores = near.indices, near.data
        if new := self._newcomers(batch.ids, numbers, batch.features):
            rows = list(new)
            found = [self._through(numbers[row], new[row]) for row in rows]
            lengths[rows] = [len(reached) for reached, _ in found]
            starts[rows] = len(columns) + offsets(lengths[rows])[:-1]
            columns = np.concatenate([columns, *(reached for reached, _ in found)])
            scores = np.concatenate([scores, *(nearness for _, nearness in found)])
        if self._skip_sources:
            lengths[np.isin(numbers, self._sources)] = 0
        indptr = offsets(lengths)
        entries = np.arange(indptr[-1]) + np.repeat(starts - indptr[:-1], lengths)
        sources = columns[entries]
        return Content(
            indptr, self._terms[sources], scores[entries], self._shares[sources], np.empty((len(batch), 0))
        )

    def oracle(self, table: Table) -> MaxCoverageOracle:
        return max_coverage_oracle(table)

    def costs(
        self,
        ids: Sequence[Any],
        *,
        cites: Sequence[Features | None] | None = None,
        years: Sequence[float] | None = None,
    ) -> dict[str, Floats]:
        """The paper's three costs, for `Batch.costs`. `cites` and `years` fill in what the graph lacks.

        `age` is the years before the graph's newest paper (NaN if undated), `pagerank` is 1 + 1 / (1 + the
        biased PageRank), and `references` is how many papers it cites.
        """
        numbers = self._graph.numbers(ids)
        references = np.where(numbers >= 0, self._graph.references[numbers], 0).astype(np.float64)
        for row, cited in self._newcomers(ids, numbers, cites).items():
            references[row] = len(cited)
        spare = [math.nan] * len(ids) if years is None else years
        dates = np.array([self._years.get(str(paper), year) for paper, year in zip(ids, spare, strict=True)])
        return {
            "age": np.maximum(self._present - dates, 0),
            "pagerank": 1 + 1 / (1 + self.pagerank(ids)),
            "references": references,
        }

    def pagerank(self, ids: Sequence[Any]) -> Floats:
        """Biased PageRank: a walk along references, damped by 0.85, that restarts at the sources."""
        numbers = self._graph.numbers(ids)
        return np.where(numbers >= 0, self._ranks[numbers], 0.0)

    def pagerank_baseline(self, batch: Batch, budgets: Mapping[str, float]) -> list[Any]:
        """The ids that the paper's baseline picks: by falling biased PageRank, each one that still fits."""
        knapsacks = Budgets(budgets, capped=False)
        costs, used = knapsacks.costs(batch), np.zeros(len(knapsacks))
        order = np.argsort(-self.pagerank(batch.ids), kind="stable")
        if self._skip_sources:
            order = order[~np.isin(self._graph.numbers(batch.ids)[order], self._sources)]
        chosen: list[Any] = []
        while len(order := order[(used + costs[order] <= knapsacks.capacity).all(axis=1)]):
            if batch.ids[order[0]] not in chosen:
                chosen.append(batch.ids[order[0]])
                used += costs[order[0]]
            order = order[1:]
        return chosen

    def _newcomers(
        self, ids: Sequence[Any], numbers: Ints, cites: Sequence[Features | None] | None
    ) -> dict[int, list[str]]:
        """By row, the references of the papers that the graph does not list."""
        if cites is None:
            return {}
        rows = np.flatnonzero((numbers < 0) | (numbers >= self._graph.listed)).tolist()
        return {row: references_of(ids[row], cites[row]) for row in rows}

    def _through(self, number: int, cited: list[str]) -> tuple[Ints, Floats]:
        """The sources that a paper reaches by way of its references, or is, and how near it is to each."""
        near, best = self._nearness, np.zeros(len(self._sources))
        for paper, hops in [(number, 0), *((other, 1) for other in self._graph.numbers(cited).tolist())]:
            if paper >= 0:
                entries = slice(near.indptr[paper], near.indptr[paper + 1])
                np.maximum.at(best, near.indices[entries], near.data[entries] - hops)
        return np.flatnonzero(best), best[best > 0]


def _weights_of(sources: Iterable[Any] | Mapping[Any, float]) -> dict[str, float]:
    if isinstance(sources, str):
        raise TypeError(f"sources must be a list of ids, not the string {sources!r}")
    given = sources if isinstance(sources, Mapping) else dict.fromkeys(sources, 1.0)
    by_name = {str(paper): weight for paper, weight in given.items()}
    weights = np.array(list(by_name.values()), np.float64)
    if not len(weights):
        raise ValueError("sources is empty; give at least one paper of interest")
    if not (weights.min() >= 0 and 0 < weights.sum() < math.inf):
        raise ValueError("the weights of the sources must be finite, not negative, and not all 0")
    return dict(zip(by_name, weights.tolist(), strict=True))
