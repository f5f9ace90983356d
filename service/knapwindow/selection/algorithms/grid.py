"""One-pass algorithms that run a few lanes for each guess at the optimum."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from knapwindow.selection.algorithms.lanes import Best, Lane, Rule, sweep
from knapwindow.selection.arrays import Flags, Ints
from knapwindow.selection.ground import Ground
from knapwindow.selection.plan import Plan, Proposal

Guess = dict[str, Lane]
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


class Grid(ABC):
    """The live guesses are the powers of `base` from the best single value, over `base`, up to `reach`
    times the highest density. A higher one would have taken nothing yet; a single row beats a lower one."""

    reach: float
    offers_singles = True

    def __init__(self, plan: Plan) -> None:
        self._plan, self.best = plan, Best()
        self.guesses: dict[int, Guess] = {}
        self.single = self.densest = 0.0
        spread = math.log(plan.budgets.most_items * self.reach)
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
        """The empty lanes of a guess."""

    def take(self, ground: Ground, value: float, guess: Guess, first: int, stop: int) -> None:
        sweep(ground, guess.values(), first, stop, self.best)

    def last_offers(self, ground: Ground) -> Iterator[Ints]:
        """Sets that are put together only when an answer is wanted."""
        return iter(())

    def lanes(self) -> list[Lane]:
        return [self.best.lane, *(lane for guess in self.guesses.values() for lane in guess.values())]

    @property
    def candidates(self) -> int:
        return sum(map(len, self.guesses.values()))

    @property
    def nbytes(self) -> int:
        return sum(lane.members.nbytes for lane in self.lanes())

    def feed(self, ground: Ground, first: int, ticks: Ints, cutoffs: Ints) -> None:
        self.scan(ground, first)

    def scan(self, ground: Ground, first: int) -> None:
        """Take the rows from `first` on, in runs over which the live guesses stay the same."""
        singles, sizes = ground.goods.singles[first : len(ground)], ground.goods.sizes[first : len(ground)]
        single = np.maximum(np.maximum.accumulate(singles), self.single)
        densest = np.maximum(np.maximum.accumulate(singles / sizes), self.densest)
        starts = np.flatnonzero((np.diff(single, prepend=0) > 0) | (np.diff(densest, prepend=0) > 0)).tolist()
        base = self.base(self.epsilon)
        for start, stop in zip(starts, [*starts[1:], len(singles)], strict=False):
            self.single, self.densest = float(single[start]), float(densest[start])
            low, high = (
                math.ceil(math.log(self.single, base)) - 1,
                math.floor(math.log(self.reach * self.densest, base)),
            )
            self.guesses = {
                level: self.guesses.get(level) or self.open(base**level) for level in range(low, high + 1)
            }
            if self.offers_singles:
                self.best.offer_singles(ground, first + start, first + stop)
            for level, guess in self.guesses.items():
                self.take(ground, base**level, guess, first + start, first + stop)

    def rows(self) -> Ints:
        return np.concatenate([lane.members for lane in self.lanes()])

    def renumber(self, new_rows: Ints) -> None:
        for lane in self.lanes():
            lane.members = new_rows[lane.members]

    def proposals(self, ground: Ground, live: Flags, cutoff: int) -> list[Proposal]:
        best = max(
            [self.best.lane.members, *self.last_offers(ground)], key=lambda rows: ground.chain(rows).sum()
        )
        return [
            Proposal(1, float(ground.chain(best).sum()), [best], self._plan.budgets.total_size * self.densest)
        ]

    def dump(self) -> dict[str, Any]:
        return {
            "single": self.single,
            "densest": self.densest,
            "best": [self.best.value, self.best.made_at, self.best.lane.members.tolist()],
            "guesses": [
                [level, [[name, list(lane.rule), lane.members.tolist()] for name, lane in guess.items()]]
                for level, guess in self.guesses.items()
            ],
        }

    def load(self, state: Mapping[str, Any]) -> None:
        self.single, self.densest = state["single"], state["densest"]
        self.best.value, self.best.made_at, members = state["best"]
        self.best.lane.members = np.array(members, np.int64)
        self.guesses = {
            level: {name: Lane(Rule(*rule), np.array(members, np.int64)) for name, rule, members in lanes}
            for level, lanes in state["guesses"]
        }
