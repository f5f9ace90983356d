"""Everything that is fixed about one selection: objective, budgets, window and algorithm."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple, Protocol

from knapwindow.selection.algorithms.greedy import Problem
from knapwindow.selection.problem.arrays import NEVER, Flags, Ints
from knapwindow.selection.problem.budgets import Budgets
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.objective import Objective

Length = int | timedelta | None

_LONGEST = 10**17
"""In events or microseconds (3,000 years), so that arithmetic on ticks stays within 64 bits."""


@dataclass(frozen=True)
class WindowSpec:
    """A window, in *ticks*: events, or microseconds if `by_time`. No `length` means everything."""

    length: int | None = None
    by_time: bool = False
    slide: int | None = None

    def __post_init__(self) -> None:
        for name, ticks in (("window", self.length), ("slide", self.slide)):
            if ticks is not None and not 0 < ticks <= _LONGEST:
                shown = f"{ticks / 1e6:g}s" if self.by_time else ticks
                raise ValueError(f"{name}={shown} must be above 0" + " and finite" * (ticks > 0))

    @classmethod
    def of(cls, window: Length, slide: Length = None) -> "WindowSpec":
        by_time = isinstance(window, timedelta)
        if window is not None and slide is not None and isinstance(slide, timedelta) != by_time:
            raise ValueError(
                f"slide={slide} must be a {'duration' if by_time else 'count'}, as window={window} is"
            )
        return cls(_ticks("window", window), by_time, None if window is None else _ticks("slide", slide))

    @property
    def step(self) -> int:
        """The slide in effect: a hundredth of the window unless set, and never more than the window."""
        if self.length is None:
            return 2 * _LONGEST
        return min(self.slide or max(self.length // 100, 1), self.length)

    def cutoff(self, tick: int) -> int:
        """At `tick`, everything up to the returned tick is outside the window."""
        return NEVER if self.length is None or tick == NEVER else tick - self.length


def _ticks(name: str, length: Length) -> int | None:
    if isinstance(length, timedelta):
        return length // timedelta(microseconds=1)
    try:
        return None if length is None else operator.index(length)
    except TypeError:
        raise TypeError(f"{name}={length!r} must be a whole number of events, a timedelta or None") from None


@dataclass(frozen=True)
class Tuning:
    """The algorithms' parameters. Each reads those that its paper has."""

    epsilon: float = 0.1
    beta: float = 0.1
    alpha: float = 0.8
    eta: int = 20
    seed: int = 0
    scheduler: str | None = None

    def __post_init__(self) -> None:
        for name in ("epsilon", "beta", "alpha"):
            if not 0 < getattr(self, name) < 1:
                raise ValueError(f"{name}={getattr(self, name)} must be between 0 and 1")
        if not (isinstance(self.eta, int) and 0 <= self.eta <= 1000):
            raise ValueError(f"eta={self.eta} must be a whole number from 0 to 1000")


class CheckpointResult(NamedTuple):
    """What a one-pass algorithm offers for the events from the tick `start` on."""

    start: int
    value: float
    """Under the function that the algorithm sees."""
    sets: list[Ints]
    """Feasible sets of rows; the best one that is left after expiry is the algorithm's answer."""
    bound: float | None
    """On the optimum over those events, if one is known."""


class StreamingAlgorithm(Protocol):
    """A one-pass algorithm. It refers to events by their row in the ground set that it is handed.

    Its state must follow from the events alone, however they are cut into calls.
    """

    @property
    def candidates(self) -> int: ...

    @property
    def nbytes(self) -> int: ...

    def feed(self, ground: GroundSet, first: int, ticks: Ints, cutoffs: Ints) -> None:
        """Take the rows from `first` on. When each arrives the clock shows its tick, and everything up
        to its cutoff is over for good."""

    def rows(self) -> Ints:
        """Every row that it refers to, repeats allowed. All others may be dropped."""

    def renumber(self, new_rows: Ints) -> None:
        """Row `r` is now row `new_rows[r]`."""

    def results(self, ground: GroundSet, live: Flags, cutoff: int) -> list[CheckpointResult]:
        """One for each checkpoint, oldest first. Must not change the state."""


@dataclass(frozen=True)
class Algorithm:
    """An algorithm follows the stream, holds the window and solves it on each query, or makes passes."""

    name: str
    streaming: Callable[["Plan"], StreamingAlgorithm] | None = None
    solve: Callable[[Problem, Tuning], Ints] | None = None
    passes: Callable[[Any], Ints] | None = None
    """It is given a `Passes`, which holds the plan."""
    slides: bool = True
    """Whether it can forget, and so have a window."""
    one_budget: bool = False
    live: bool = True

    @property
    def sieve(self) -> Callable[["Plan"], StreamingAlgorithm] | None:
        """`streaming` by its released name."""
        return self.streaming


@dataclass(frozen=True)
class Plan:
    objective: Objective
    budgets: Budgets
    window: WindowSpec
    algorithm: Algorithm
    tuning: Tuning
    refine: bool

    def __post_init__(self) -> None:
        name = self.algorithm.name
        if self.window.length is not None and (self.algorithm.passes or not self.algorithm.slides):
            also = " and select" * bool(self.algorithm.passes or not self.algorithm.live)
            raise ValueError(
                f"algorithm={name} cannot forget, so it needs window=all{also}; "
                "for a window use knapwindow-opt"
            )
        if len(self.budgets) > 1 and self.algorithm.one_budget:
            raise ValueError(
                f"algorithm={name} handles one budget, not {len(self.budgets)} "
                f"({', '.join(self.budgets.names)}); for several use knapwindow-opt or cegreedy"
            )
        if self.algorithm.streaming is not None:
            self.algorithm.streaming(self)  # It refuses settings under which it would not fit in memory.

    def check_live(self) -> None:
        """Raises ValueError if the algorithm cannot follow a stream as it comes."""
        if self.algorithm.passes or not self.algorithm.live:
            raise ValueError(
                f"algorithm={self.algorithm.name} reads its events several times, so it cannot follow a live "
                "stream; run it with select, or use knapwindow-opt, or single-pass with window=all"
            )
