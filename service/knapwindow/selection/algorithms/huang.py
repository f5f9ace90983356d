"""Huang, Kakimura and Yoshida, "Streaming Algorithms for Maximizing Monotone Submodular Functions under a
Knapsack Constraint", and Huang and Kakimura, "Improved Streaming Algorithms ..." for the same.

Only `Mrt` is the authors' procedure. The others are derived: they reach the published ratios by the
papers' ideas, as docs/algorithms.md outlines. The budget is 1 throughout.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from knapwindow.selection.algorithms.greedy import Problem, feasible_part
from knapwindow.selection.algorithms.guess_ladder import Guess, GuessLadder, check_size
from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.algorithms.sieve_max import estimate
from knapwindow.selection.algorithms.sieves import CLOSED, Best, Sieve, SieveRule, sweep
from knapwindow.selection.problem.arrays import Ints
from knapwindow.selection.problem.budgets import WHOLE
from knapwindow.selection.problem.ground_set import GroundSet


class Mrt(GuessLadder):
    """Dynamic marginal-ratio thresholding with alpha = 2/3: 1/3 - epsilon."""

    top_factor = 1.5

    def open(self, value: float) -> Guess:
        return {"set": Sieve(SieveRule(2 / 3 * value, closes_gap=True))}


class Branching(GuessLadder):
    """4/11 - epsilon, and 2/5 - epsilon if no item of the optimum takes over half the budget."""

    top_factor = 1.0

    def open(self, value: float) -> Guess:
        return {"set": _sieve(1.5 * value, 0.5)}


class SinglePass(GuessLadder):
    """2/5 - epsilon. Beside the sieves, each guess picks stand-ins for the optimum's one large item, and
    grows a set from each. Sieves named `pick ...` only remember what was picked."""

    top_factor = 5.0

    @property
    def epsilon(self) -> float:
        return min(super().epsilon, 0.2)

    def sets_a_guess(self, epsilon: float) -> float:
        step = epsilon / 2
        return 2 + (1 / 6 / step + 1) * (1 + 2 * (0.1 / step + 2) * (0.1 / step + 1))

    def open(self, value: float) -> Guess:
        caps = [*_steps(1 / 3, 0.5, self.epsilon / 2), 0.5]
        return {f"sieve {n}": _sieve(0.6 * value, cap) for n, cap in enumerate(caps)} | {
            "dense": _sieve(1.2 * value, 0.5)
        }

    def take(self, ground: GroundSet, value: float, guess: Guess, first: int, stop: int) -> None:
        sweep(
            ground,
            [sieve for name, sieve in guess.items() if not name.startswith("pick")],
            first,
            stop,
            self.best,
        )
        for row in sorted(self._pick(ground, value, guess, first, stop)):
            guess[f"seeded {ground.items.positions[row]}"] = sieve = _seeded(value, row)
            sweep(ground, [sieve], row + 1, stop, self.best)

    def _pick(self, ground: GroundSet, value: float, guess: Guess, first: int, stop: int) -> set[int]:
        """For each band of cost and value: its first row, and the first to add each gain to that one."""
        step, knapsack, picked = self.epsilon / 2, ground.knapsack, set()
        worthy = first + np.flatnonzero(knapsack.singleton_values[first:stop] >= (0.3 - step) * value)
        if not len(worthy):
            return set()
        for room, worth in product(_steps(1 / 3, 0.5, step), _steps(0.3 - step, 0.4, step)):
            rows = worthy[
                (knapsack.max_costs[worthy] <= (1 - room) * WHOLE)
                & (knapsack.singleton_values[worthy] >= worth * value)
            ]
            name = f"pick {room:.6f} {worth:.6f}"
            if len(rows) and name not in guess:
                guess[name] = Sieve(SieveRule(), rows[:1])
                picked.add(int(rows[0]))
                rows = rows[1:]
            wanted = [more for more in _steps(0.2, 0.3, step) if f"{name} {more:.6f}" not in guess]
            if len(rows) and wanted:
                gains = ground.gains(guess[name].members, rows)
                for more in wanted:
                    if len(seconds := rows[gains >= more * value]):
                        guess[f"{name} {more:.6f}"] = Sieve(SieveRule(), seconds[:1])
                        picked.add(int(seconds[0]))
        return picked

    def last_offers(self, ground: GroundSet) -> Iterator[Ints]:
        for guess in self.guesses.values():
            for name, sieve in guess.items():
                if name.startswith("seeded"):
                    rows = np.concatenate((sieve.members[:1], guess["dense"].members))
                    yield feasible_part(Problem.plain(ground, rows), rows)


def three_pass(passes: Passes) -> Ints:
    """2/5 - epsilon: estimate the optimum; sieve, and pick stand-ins for a large item; grow from those."""
    epsilon = min(passes.plan.tuning.epsilon, 0.1)
    check_size(
        "three-pass", epsilon, lambda e: (2 / math.log1p(e) + 1) * (2 + 6 * (1 / 3 / e + 1) * (0.2 / e + 1))
    )
    low, _ = estimate(passes)
    values = [low * (1 + epsilon) ** j for j in range(int(math.log(6, 1 + epsilon)) + 1)] if low else []
    best, step = Best(), epsilon / 2
    sparse = [_sieve(0.6 * value, 0.5) for value in values]
    dense = [_sieve(1.2 * value, 0.5) for value in values]
    picks = {
        key: Sieve(SieveRule()) for key in product(values, _steps(1 / 3, 0.5, step), _steps(0.3, 0.4, step))
    }
    for first in passes.once(lambda: [best.sieve, *sparse, *dense, *picks.values()]):
        ground = passes.ground
        best.offer_singles(ground, first, len(ground))
        sweep(ground, sparse + dense, first, len(ground), best)
        large = first + np.flatnonzero(ground.knapsack.max_costs[first : len(ground)] > 0.5)
        for (value, room, worth), sieve in picks.items() if len(large) else ():
            _pick_one_item(
                ground,
                sieve,
                large[ground.knapsack.max_costs[large] <= (1 - room) * WHOLE],
                value,
                worth,
                worth + step,
            )
    seeds = dict.fromkeys(
        (value, row) for (value, _, _), sieve in picks.items() for row in sieve.members.tolist()
    )
    sieves = [_seeded(value, row) for value, row in seeds]
    sieves += [Sieve(SieveRule(cap=CLOSED, prefix=True), sieve.members) for sieve in dense]
    for first in passes.once(lambda: [best.sieve, *sieves]):
        sweep(passes.ground, sieves, first, len(passes.ground), best)
    return best.sieve.members


def _pick_one_item(
    ground: GroundSet, sieve: Sieve, rows: Ints, value: float, low: float, high: float
) -> None:
    """Keep a few rows worth `low` to `high` of `value`, one of which can stand in for any other such."""
    most = max(1, math.floor(2 / high) - 1)
    slack = 2 * ((most + 1) * high - 1) / (most * (most + 1))
    rows = rows[
        (low * value <= ground.knapsack.singleton_values[rows])
        & (ground.knapsack.singleton_values[rows] <= high * value)
    ]
    for row in rows[:, None]:
        held = len(sieve.members)
        if held == most:
            return
        if not held or ground.gains(sieve.members, row)[0] >= (high - held * slack) * value:
            sieve.members = np.append(sieve.members, row)


def _sieve(threshold: float, cap: float) -> Sieve:
    return Sieve(SieveRule(threshold, cap * WHOLE, prefix=True, branch=True))


def _seeded(value: float, row: int) -> Sieve:
    return Sieve(SieveRule(0.4 * value, seed=True), np.array([row]))


def _steps(low: float, high: float, step: float) -> list[float]:
    return [low + n * step for n in range(int((high - low) / step + 1e-9) + 1)]
