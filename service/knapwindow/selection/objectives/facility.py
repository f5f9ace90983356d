"""Facility location: sets that have something like every event of the window."""

from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from knapwindow.jit import kernel
from knapwindow.selection.objectives.max_coverage import MaxCoverageOracle, max_coverage_oracle
from knapwindow.selection.objectives.similarity import References, typical_decay
from knapwindow.selection.objectives.vectors import (
    BANDWIDTH,
    SCALE,
    Scale,
    check_scale,
    matrix_of,
    vectors_of,
)
from knapwindow.selection.problem.arrays import Flags, Floats, Ints, scramble
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import (
    Content,
    Objective,
    Option,
    RecentEvents,
    Table,
    WindowStats,
)

Similarity = Literal["gaussian", "cosine", "dot"]

STAMPED = 32
"""How many references an event is stamped against. Every retained event stores an entry for each."""
_LONGEST_DRAW = 512
"""The most events between two draws of those references."""


class Facility(Objective):
    """The mean, over reference vectors, of the similarity of the set's most similar vector (at least 0).

    Unless `reference` is given, the references are a uniform sample of the present window. Streaming
    algorithms then see each event stamped against a sample drawn before it came, and their guarantees are
    about that fixed function. The value that is served is against the present sample.

    >>> from knapwindow import Batch, Facility, Selector
    >>> selector = Selector(Facility(), {"items": 2})
    >>> selector.update(Batch(list("abcdef"), vectors=[[0], [1], [2], [20], [21], [22]]))
    >>> sorted(id_ in "abc" for id_ in selector.best().ids)
    [False, True]

    Args:
        similarity: `gaussian` is exp(-|u - v|^2 / h^2), `dot` the inner product, and `cosine` that of
            vectors scaled to length 1.
        reference: Fixed vectors to stand for, such as those of the films that a user has rated.
        h: For `gaussian`. By default, or as `auto`, about the distance between two references.
        scale: `unit` scales each vector to length 1.
    """

    reads = "vector"
    options = (
        BANDWIDTH,
        SCALE,
        Option("similarity", Similarity, "gaussian", "For facility: how two vectors are compared."),
        Option(
            "reference",
            str | None,
            None,
            "For facility: a file of events whose vectors the set should stand for. Default: a sample of the "
            "window.",
            file="vectors",
        ),
    )

    def __init__(
        self,
        *,
        similarity: Similarity = "gaussian",
        reference: ArrayLike | None = None,
        h: float | Literal["auto"] | None = None,
        scale: Scale = "none",
    ) -> None:
        if similarity not in ("gaussian", "cosine", "dot"):
            raise ValueError(f"similarity={similarity!r} must be 'gaussian', 'cosine' or 'dot'")
        if h is not None and similarity != "gaussian":
            raise ValueError(f"a bandwidth (h={h}) is for similarity=gaussian, not {similarity}")
        h = None if h == "auto" else h
        if h is not None and not 1e-100 <= h <= 1e100:
            raise ValueError(f"h={h} must be a finite number above 0")
        self._gaussian, self._h = similarity == "gaussian", h
        self._scale: Scale = "unit" if check_scale(scale) == "unit" or similarity == "cosine" else "none"
        self._fixed = None if reference is None else self._fix(reference)
        given = None if reference is None else matrix_of(reference)
        self._arguments = {"similarity": similarity, "reference": given, "h": h, "scale": scale}

    @property
    def drifts(self) -> bool:
        return self._fixed is None

    @property
    def dimensions(self) -> int:
        return 0 if self._fixed is None else len(self._fixed.columns)

    @classmethod
    def from_settings(cls, settings: Any) -> Self:
        return cls(
            similarity=settings.similarity,
            reference=settings.reference,
            h=settings.bandwidth,
            scale=settings.scale,
        )

    def arguments(self) -> dict[str, Any]:
        return self._arguments

    def describe(self, batch: Batch) -> Content:
        vectors = vectors_of(batch, self._scale, "Facility")
        if self._fixed is None:
            return Content.of_vectors(vectors)
        if vectors.shape[1] != self.dimensions:
            raise ValueError(
                f"these vectors have {vectors.shape[1]} numbers, the reference's {self.dimensions}"
            )
        return Content(*self._fixed.score(vectors, 1 / len(self._fixed.terms)), np.empty((len(batch), 0)))

    def oracle(self, table: Table) -> MaxCoverageOracle:
        return max_coverage_oracle(table)

    def tracker(self) -> "Sampler | None":
        return Sampler(self._references) if self.drifts else None

    def reweigh(self, items: Items, window_stats: WindowStats) -> Items:
        if not (self.drifts and len(window_stats.sample)):
            return items
        references = self._references(window_stats.sample, np.arange(len(window_stats.sample)))
        return items.but(**references.score(items.vectors, 1 / len(window_stats.sample))._asdict())

    def _fix(self, reference: Any) -> References:
        try:
            vectors = vectors_of(Batch(range(len(reference)), vectors=reference), self._scale, "Facility")
        except ValueError as error:
            raise ValueError(f"reference: {error}") from None
        if not len(vectors):
            raise ValueError("reference holds no vectors")
        return self._references(vectors, np.arange(len(vectors)))

    def _references(self, vectors: Floats, names: Ints) -> References:
        decay = 0.0
        if self._gaussian:
            decay = typical_decay(vectors) if self._h is None else 1 / self._h**2
        return References(np.array(vectors.T, order="C"), scramble(names), decay)


class Sampler:
    """A uniform sample of a sliding window: its events of lowest priority, which is a hash of the position.

    The sample is drawn anew at positions that follow from the events alone. An event is a contender until
    `STAMPED` newer ones have a lower priority, so their number grows with the logarithm of the window.
    """

    def __init__(self, references: Callable[[Floats, Ints], References]) -> None:
        self._make_references = references
        self.vectors: Floats = np.empty((0, 0))
        self.positions: Ints = np.empty(0, np.int64)
        self.ticks: Ints = np.empty(0, np.int64)
        self.drawn: Ints = np.empty(0, np.int64)
        """Which contenders are the references."""
        self.wait = 0
        """How many events come before the one that starts the next draw."""
        self._references = References(self.vectors, scramble(self.drawn), 0.0)

    def stamp(self, items: Items, tail: Items, cutoffs: Ints, by_time: bool) -> Items:
        parts, done = [], 0
        while done < len(items):
            entered = 0 if self.wait else 1
            if entered:
                self._enter(items.slice(done, done + 1), by_time)
                self._draw(int(cutoffs[done]))
            part = items.slice(done, min(done + self.wait, len(items)))
            self._enter(part.slice(entered, len(part)), by_time)
            parts.append(self.reweigh(part))
            done, self.wait = done + len(part), self.wait - len(part)
        return Items.join(parts) if parts else items

    def recount(self, recent: RecentEvents, left: int) -> None:
        """Nothing to do: the sample does not depend on what the window retains."""

    def reweigh(self, items: Items) -> Items:
        return items.but(**self._references.score(items.vectors, 1 / STAMPED)._asdict())

    def resume(self, recent: RecentEvents) -> None:
        if len(self.drawn):
            self._adopt()

    def _enter(self, items: Items, by_time: bool) -> None:
        self.vectors = np.concatenate((self.vectors.reshape(-1, items.vectors.shape[1]), items.vectors))
        self.positions = np.concatenate((self.positions, items.positions))
        self.ticks = np.concatenate((self.ticks, items.times if by_time else items.positions))

    def _draw(self, cutoff: int) -> None:
        rows = np.flatnonzero(self.ticks > cutoff)
        events = int(self.positions[-1] - self.positions[rows[0]]) + 1
        rows = rows[np.argsort(scramble(self.positions[rows]), kind="stable")]
        kept = np.zeros(len(self.ticks), np.bool_)
        _contenders(rows, np.full(STAMPED, -1, np.int64), kept)
        self.drawn = (np.cumsum(kept) - 1)[np.sort(rows[:STAMPED])]
        self.vectors, self.positions, self.ticks = (
            self.vectors[kept],
            self.positions[kept],
            self.ticks[kept],
        )
        self.wait = min(max(events // 4, 1), _LONGEST_DRAW)
        self._adopt()

    def _adopt(self) -> None:
        self._references = self._make_references(self.vectors[self.drawn], self.positions[self.drawn])


@kernel
def _contenders(rows: Ints, newest: Ints, kept: Flags) -> None:
    """Mark each of `rows` unless `len(newest)` of those listed before it are newer."""
    oldest = 0
    for row in rows:
        if row > newest[oldest]:
            kept[row] = True
            newest[oldest] = row
            for at in range(len(newest)):
                if newest[at] < newest[oldest]:
                    oldest = at
