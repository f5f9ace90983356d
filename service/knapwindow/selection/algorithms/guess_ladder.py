"""One-pass algorithms that run a few sieves for each guess at the optimum."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from knapwindow.selection.algorithms.plan import CheckpointResult, Plan
from knapwindow.selection.algorithms.sieves import Best, Sieve, sweep
from knapwindow.selection.problem.arrays import Flags, Ints
from knapwindow.selection.problem.ground_set import GroundSet

Guess = dict[str, Sieve]
"""Everything that one guess holds, by name."""

_MOST_SETS = 2_000_000


def check_size(name: str, epsilon: float, sets: Callable[[float], float]) -> None:
    """Refuse to start if it may need too many places for sets and rows. `sets` tells, by epsilon."""
    if sets(epsilon) > _MOST_SETS:
        workable = epsilon
        while sets(workable) > _MOST_SETS:
            workable = float(f"{workable * 1.2:.2g}")
        raise ValueError(
            f"epsilon={epsilon} is too small for {name}: it may need {sets(epsilon):.2g} places, and the "
            f"limit is {_MOST_SETS:.0e}; use epsilon={workable} or more"
        )


class GuessLadder(ABC):
    """The live guesses are the powers of `base` from the best single value, over `base`, up to `top_factor`
    times the highest density. A higher one would have taken nothing yet; a single row beats a lower one."""

    top_factor: float
    offers_singles = True

    def __init__(self, plan: Plan) -> None:
        self._plan, self.best = plan, Best()
        self.guesses: dict[int, Guess] = {}
        self.max_value = self.max_density = 0.0
        spread = math.log(plan.budgets.most_items * self.top_factor)
        check_size(
            plan.algorithm.name,
            self.epsilon,
            lambda e: (spread / math.log(self.base(e)) + 3) * self.sets_a_guess(e),
        )

    @property
    def epsilon(self) -> float:
        return self._plan.tuning.epsilon

    def base(self, epsilon: float) -> float:
        return 1 + epsilon

    def sets_a_guess(self, epsilon: float) -> float:
        return 1

    @abstractmethod
    def open(self, value: float) -> Guess:
        """The empty sieves of a guess."""

    def take(self, ground: GroundSet, value: float, guess: Guess, first: int, stop: int) -> None:
        sweep(ground, guess.values(), first, stop, self.best)

    def last_offers(self, ground: GroundSet) -> Iterator[Ints]:
        """Sets that are put together only when an answer is wanted."""
        return iter(())

    def sieves(self) -> list[Sieve]:
        return [self.best.sieve, *(sieve for guess in self.guesses.values() for sieve in guess.values())]

    @property
    def candidates(self) -> int:
        return sum(map(len, self.guesses.values()))

    @property
    def nbytes(self) -> int:
        return sum(sieve.members.nbytes for sieve in self.sieves())

    def feed(self, ground: GroundSet, first: int, ticks: Ints, cutoffs: Ints) -> None:
        self.scan(ground, first)

    def scan(self, ground: GroundSet, first: int) -> None:
        """Take the rows from `first` on, in runs over which the live guesses stay the same."""
        singles, max_costs = (
            ground.knapsack.singleton_values[first : len(ground)],
            ground.knapsack.max_costs[first : len(ground)],
        )
        single = np.maximum(np.maximum.accumulate(singles), self.max_value)
        densest = np.maximum(np.maximum.accumulate(singles / max_costs), self.max_density)
        starts = np.flatnonzero((np.diff(single, prepend=0) > 0) | (np.diff(densest, prepend=0) > 0)).tolist()
        base = self.base(self.epsilon)
        for start, stop in zip(starts, [*starts[1:], len(singles)], strict=False):
            self.max_value, self.max_density = float(single[start]), float(densest[start])
            low, high = (
                math.ceil(math.log(self.max_value, base)) - 1,
                math.floor(math.log(self.top_factor * self.max_density, base)),
            )
            self.guesses = {
                level: self.guesses.get(level) or self.open(base**level) for level in range(low, high + 1)
            }
            if self.offers_singles:
                self.best.offer_singles(ground, first + start, first + stop)
            for level, guess in self.guesses.items():
                self.take(ground, base**level, guess, first + start, first + stop)

    def rows(self) -> Ints:
        return np.concatenate([sieve.members for sieve in self.sieves()])

    def renumber(self, new_rows: Ints) -> None:
        for sieve in self.sieves():
            sieve.members = new_rows[sieve.members]

    def results(self, ground: GroundSet, live: Flags, cutoff: int) -> list[CheckpointResult]:
        best = max(
            [self.best.sieve.members, *self.last_offers(ground)],
            key=lambda rows: ground.marginal_gains(rows).sum(),
        )
        return [
            CheckpointResult(
                1,
                float(ground.marginal_gains(best).sum()),
                [best],
                self._plan.budgets.max_cost_total * self.max_density,
            )
        ]
