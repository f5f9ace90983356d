"""Everything that is fixed about one selection: objective, budgets, window and algorithm."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from knapwindow.selection.arrays import NEVER, Flags, Ints
from knapwindow.selection.budgets import Budgets
from knapwindow.selection.greedy import Problem
from knapwindow.selection.ground import Ground
from knapwindow.selection.objectives.base import Objective

if TYPE_CHECKING:
    from knapwindow.selection.algorithms.passes import Passes

_LONGEST = 10**17
"""In events or microseconds (3,000 years), so that arithmetic on ticks stays within 64 bits."""


@dataclass(frozen=True)
class Span:
    """A window, in *ticks*: events, or microseconds if `by_time`. No `length` means everything."""

    length: int | None = None
    by_time: bool = False
    slide: int | None = None

    def __post_init__(self) -> None:
        for name, ticks in (("window", self.length), ("slide", self.slide)):
            if ticks is not None and not 0 < ticks <= _LONGEST:
                shown = f"{ticks / 1e6:g}s" if self.by_time else ticks
                raise ValueError(f"{name}={shown} must be above 0" + " and finite" * (ticks > 0))

    @property
    def step(self) -> int:
        """The slide in effect: a hundredth of the window unless set, and never more than the window."""
        if self.length is None:
            return 2 * _LONGEST
        return min(self.slide or max(self.length // 100, 1), self.length)

    def cutoff(self, tick: int) -> int:
        """At `tick`, everything up to the returned tick is outside the window."""
        return NEVER if self.length is None or tick == NEVER else tick - self.length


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


class Proposal(NamedTuple):
    """What a sieve offers for the events from the tick `start` on."""

    start: int
    value: float
    """Under the function that the sieve sees."""
    sets: list[Ints]
    """Feasible sets of rows; the best one that is left after expiry is the algorithm's answer."""
    bound: float | None
    """On the optimum over those events, if one is known."""


class Sieve(Protocol):
    """A one-pass algorithm. It refers to events by their row in the ground set that it is handed.

    Its state must follow from the events alone, however they are cut into calls.
    """

    @property
    def candidates(self) -> int: ...

    @property
    def nbytes(self) -> int: ...

    def feed(self, ground: Ground, first: int, ticks: Ints, cutoffs: Ints) -> None:
        """Take the rows from `first` on. When each arrives the clock shows its tick, and everything up
        to its cutoff is over for good."""

    def rows(self) -> Ints:
        """Every row that it refers to, repeats allowed. All others may be dropped."""

    def renumber(self, new_rows: Ints) -> None:
        """Row `r` is now row `new_rows[r]`."""

    def proposals(self, ground: Ground, live: Flags, cutoff: int) -> list[Proposal]:
        """One for each checkpoint, oldest first. Must not change the state."""

    def dump(self) -> dict[str, Any]:
        """Numbers, strings, lists, dicts and plain arrays."""

    def load(self, state: Mapping[str, Any]) -> None: ...


@dataclass(frozen=True)
class Algorithm:
    """An algorithm sieves the stream, holds the window and solves it on each query, or makes passes."""

    name: str
    sieve: Callable[["Plan"], Sieve] | None = None
    solve: Callable[[Problem, Tuning], Ints] | None = None
    passes: Callable[["Passes"], Ints] | None = None
    slides: bool = True
    """Whether it can forget, and so have a window."""
    one_budget: bool = False
    live: bool = True


@dataclass(frozen=True)
class Plan:
    objective: Objective
    budgets: Budgets
    span: Span
    algorithm: Algorithm
    tuning: Tuning
    refine: bool

    def __post_init__(self) -> None:
        name = self.algorithm.name
        if self.span.length is not None and (self.algorithm.passes or not self.algorithm.slides):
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
        if self.algorithm.sieve is not None:
            self.algorithm.sieve(self)  # It refuses settings under which it would not fit in memory.

    def check_live(self) -> None:
        """Raises ValueError if the algorithm cannot follow a stream as it comes."""
        if self.algorithm.passes or not self.algorithm.live:
            raise ValueError(
                f"algorithm={self.algorithm.name} reads its events several times, so it cannot follow a live "
                "stream; run it with select, or use knapwindow-opt, or single-pass with window=all"
            )
