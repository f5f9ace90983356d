"""What an objective provides to the algorithms."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import numpy as np

from knapwindow.selection.arrays import Floats, Hashes, Ints, SmallInts
from knapwindow.selection.batch import Batch
from knapwindow.selection.items import Items
from knapwindow.selection.oracle import Oracle

if TYPE_CHECKING:
    from knapwindow.selection.window.counts import Counts


class Content(NamedTuple):
    """The columns of `Items` that an objective reads, for one batch."""

    indptr: Ints
    terms: Hashes
    weights: Floats
    worth: Floats
    vectors: Floats
    words: SmallInts | None = None
    """The words of each text, where they were counted along the way."""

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


class Evidence(NamedTuple):
    """What is known of the present window, for objectives that follow it."""

    events: float
    counts: "Counts"
    """Its term counts, if the objective `counts_terms`."""
    sample: Floats
    """The vectors of a uniform sample of its events."""


class Recent(NamedTuple):
    """A tracker's sight of its window: the newest events whole, and the term counts of the others."""

    tail: Items
    counts: list["Counts"]
    events: int


class Tracker(Protocol):
    """Stamps each event on arrival with what it is worth at that moment.

    Stamps never change, so they define one fixed submodular function and the guarantees hold for it.
    A tracker's state must follow from the events alone, however they are cut into calls.
    """

    def stamp(self, items: Items, tail: Items, cutoffs: Ints, by_time: bool) -> Items:
        """`items` follow `tail`. When row `r` arrives, times or positions up to `cutoffs[r]` are over."""

    def settle(self, recent: Recent, left: int) -> None:
        """The window was tidied, and `left` rows left the front of the tail."""

    def reweigh(self, items: Items) -> Items:
        """The rows at roughly their present worth, to decide which to retain."""

    def dump(self) -> dict[str, Any]: ...

    def load(self, state: Mapping[str, Any], recent: Recent) -> None: ...


class Objective(ABC):
    """A monotone submodular function. It holds settings only, so selectors may share one.

    To write your own, use `SetFunction`.
    """

    reads: ClassVar[str] = "terms"
    """`terms` (features, else text), `vector`, `id` or `payload`: what an event must have."""
    counts_terms: ClassVar[bool] = False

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

    def tracker(self) -> Tracker | None:
        return None

    def reweigh(self, items: Items, evidence: Evidence) -> Items:
        """The rows as the present window values them."""
        return items
