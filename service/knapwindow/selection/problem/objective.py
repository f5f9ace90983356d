"""What an objective provides to the algorithms."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from knapwindow.selection.problem.arrays import Floats, Hashes, Ints, SmallInts
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.oracle import Oracle
from knapwindow.selection.problem.term_counts import TermCounts


class Content(NamedTuple):
    """The columns of `Items` that an objective reads, for one batch."""

    indptr: Ints
    terms: Hashes
    weights: Floats
    term_values: Floats
    vectors: Floats
    words: SmallInts | None = None
    """The words of each text, where they were counted along the way."""
    sources: Hashes | None = None

    @classmethod
    def of_vectors(cls, vectors: Floats) -> "Content":
        return cls(
            np.zeros(len(vectors) + 1, np.int64), np.empty(0, np.uint64), np.empty(0), np.empty(0), vectors
        )


class Table(NamedTuple):
    """What an oracle is built on. Rows are still appended to it afterwards, so it must not be copied."""

    items: Items
    numbers: SmallInts
    """For each entry, a number for its term that is under the count of entries."""
    depth: int
    """The most rows that the oracle holds at once."""


class WindowStats(NamedTuple):
    """What is known of the present window, for objectives that follow it."""

    events: float
    counts: TermCounts
    """Its term counts, if the objective `counts_terms`."""
    sample: Floats
    """The vectors of a uniform sample of its events."""


class RecentEvents(NamedTuple):
    """What a tracker sees of its window: the newest events whole, and the term counts of the others."""

    tail: Items
    counts: list[TermCounts]
    events: int


class Tracker(Protocol):
    """Stamps each event on arrival with what it is worth at that moment.

    Stamps never change, so they define one fixed submodular function and the guarantees hold for it.
    A tracker's state must follow from the events alone, however they are cut into calls.
    """

    def stamp(self, items: Items, tail: Items, cutoffs: Ints, by_time: bool) -> Items:
        """`items` follow `tail`. When row `r` arrives, times or positions up to `cutoffs[r]` are over."""

    def recount(self, recent: RecentEvents, left: int) -> None:
        """The window has changed, and `left` rows left the front of the tail."""

    def reweigh(self, items: Items) -> Items:
        """The rows at roughly their present worth, to decide which to retain."""

    def resume(self, recent: RecentEvents) -> None:
        """Derive what is not stored, once `storage/trackers.py` has set the attributes that are."""


class Option(NamedTuple):
    """A setting that an objective reads. It becomes a flag, a variable and a TOML key."""

    name: str
    annotation: Any
    default: Any
    description: str
    above: float | None = None
    at_most: float | None = None
    file: Literal["weights", "vectors", "graph"] | None = None
    """The setting is a path, and the objective is given what the file holds: a dict of weights, a list of
    vectors, or a dict of references and one of years."""
    if_unset: str | None = None
    """The error for a command that lacks it."""
    word: str | None = None
    """What may be given in place of a number."""


class Objective(ABC):
    """A monotone submodular function. It holds settings only, so selectors may share one.

    For your own in a program, use `SetFunction`. CONTRIBUTING.md shows how to add one to the package.
    """

    reads: ClassVar[str] = "terms"
    """`terms` (features, else text), `vector`, `id` or `payload`: what an event must have."""
    counts_terms: ClassVar[bool] = False
    finds_stories: ClassVar[bool] = False
    """Whether its window is a `StoryStream`, and its answers name stories."""
    options: ClassVar[tuple[Option, ...]] = ()
    stop_words: tuple[str, ...] = ()
    """Its own, which a query's words are read with too."""

    @classmethod
    def from_settings(cls, settings: Any) -> Self:
        """`settings` has each of `options` as an attribute, and `stop_words` and `budget`."""
        return cls()

    def arguments(self) -> dict[str, Any]:
        """Those that make an equal objective, as plain data or arrays. A saved selector holds them."""
        return {"stop_words": self.stop_words} if self.stop_words else {}

    @property
    def drifts(self) -> bool:
        """Whether a set's value changes with the window. Then `tracker` and `reweigh` are needed."""
        return False

    @property
    def dimensions(self) -> int:
        """The length that vectors must have, or 0 if the stream decides."""
        return 0

    @abstractmethod
    def describe(self, batch: Batch) -> Content:
        """Raises ValueError if the batch lacks what the objective reads."""

    @abstractmethod
    def oracle(self, table: Table) -> Oracle: ...

    def derived_costs(self, ids: Sequence[str], cites: Sequence[Any], years: Floats) -> dict[str, Floats]:
        """For an objective that `reads` ids: costs that it knows of each event, or NaN."""
        return {}

    def tracker(self) -> Tracker | None:
        return None

    def reweigh(self, items: Items, window_stats: WindowStats) -> Items:
        """The rows as the present window values them."""
        return items

    def unstamped_vectors(self, items: Items) -> Floats:
        """For `WindowStats.sample`."""
        return items.vectors

    def warning(self, items: Items, rows: Ints) -> str | None:
        """Why its settings make a choice among these rows meaningless, if they do."""
        return None
