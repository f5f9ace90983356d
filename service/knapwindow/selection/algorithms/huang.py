"""Huang, Kakimura and Yoshida, "Streaming Algorithms for Maximizing Monotone Submodular Functions under a
Knapsack Constraint", and Huang and Kakimura, "Improved Streaming Algorithms ..." for the same.

Only `Mrt` is the authors' procedure. The others are derived: they reach the published ratios by the
papers' ideas, as docs/algorithms.md outlines. The budget is 1 throughout.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from knapwindow.selection.algorithms.grid import Grid, Guess, check_size
from knapwindow.selection.algorithms.lanes import CLOSED, Best, Lane, Rule, sweep
from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.algorithms.sieve_max import estimate
from knapwindow.selection.arrays import Ints
from knapwindow.selection.budgets import WHOLE
from knapwindow.selection.greedy import Problem, feasible_part
from knapwindow.selection.ground import Ground


class Mrt(Grid):
    """Dynamic marginal-ratio thresholding with alpha = 2/3: 1/3 - epsilon."""

    reach = 1.5

    def open(self, value: float) -> Guess:
        return {"set": Lane(Rule(2 / 3 * value, closes_gap=True))}


class Branching(Grid):
    """4/11 - epsilon, and 2/5 - epsilon if no item of the optimum takes over half the budget."""

    reach = 1.0

    def open(self, value: float) -> Guess:
        return {"set": _sieve(1.5 * value, 0.5)}


class SinglePass(Grid):
    """2/5 - epsilon. Beside the sieves, each guess picks stand-ins for the optimum's one large item, and
    grows a set from each. Lanes named `pick ...` only remember what was picked."""

    reach = 5.0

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

    def take(self, ground: Ground, value: float, guess: Guess, first: int, stop: int) -> None:
        sweep(
            ground,
            [lane for name, lane in guess.items() if not name.startswith("pick")],
            first,
            stop,
            self.best,
        )
        for row in sorted(self._pick(ground, value, guess, first, stop)):
            guess[f"seeded {ground.items.positions[row]}"] = lane = _seeded(value, row)
            sweep(ground, [lane], row + 1, stop, self.best)

    def _pick(self, ground: Ground, value: float, guess: Guess, first: int, stop: int) -> set[int]:
        """For each room, worth and gain: the first row that qualifies, and the first to add so much."""
        step, goods, picked = self.epsilon / 2, ground.goods, set()
        worthy = first + np.flatnonzero(goods.singles[first:stop] >= (0.3 - step) * value)
        if not len(worthy):
            return set()
        for room, worth in product(_steps(1 / 3, 0.5, step), _steps(0.3 - step, 0.4, step)):
            rows = worthy[
                (goods.sizes[worthy] <= (1 - room) * WHOLE) & (goods.singles[worthy] >= worth * value)
            ]
            name = f"pick {room:.6f} {worth:.6f}"
            if len(rows) and name not in guess:
                guess[name] = Lane(Rule(), rows[:1])
                picked.add(int(rows[0]))
                rows = rows[1:]
            wanted = [more for more in _steps(0.2, 0.3, step) if f"{name} {more:.6f}" not in guess]
            if len(rows) and wanted:
                gains = ground.gains(guess[name].members, rows)
                for more in wanted:
                    if len(seconds := rows[gains >= more * value]):
                        guess[f"{name} {more:.6f}"] = Lane(Rule(), seconds[:1])
                        picked.add(int(seconds[0]))
        return picked

    def last_offers(self, ground: Ground) -> Iterator[Ints]:
        for guess in self.guesses.values():
            for name, lane in guess.items():
                if name.startswith("seeded"):
                    rows = np.concatenate((lane.members[:1], guess["dense"].members))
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
    sieves = [_sieve(0.6 * value, 0.5) for value in values]
    dense = [_sieve(1.2 * value, 0.5) for value in values]
    picks = {key: Lane(Rule()) for key in product(values, _steps(1 / 3, 0.5, step), _steps(0.3, 0.4, step))}
    for first in passes.once(lambda: [best.lane, *sieves, *dense, *picks.values()]):
        ground = passes.ground
        best.offer_singles(ground, first, len(ground))
        sweep(ground, sieves + dense, first, len(ground), best)
        large = first + np.flatnonzero(ground.goods.sizes[first : len(ground)] > 0.5)
        for (value, room, worth), lane in picks.items() if len(large) else ():
            _pick_one_item(
                ground,
                lane,
                large[ground.goods.sizes[large] <= (1 - room) * WHOLE],
                value,
                worth,
                worth + step,
            )
    seeds = dict.fromkeys(
        (value, row) for (value, _, _), lane in picks.items() for row in lane.members.tolist()
    )
    lanes = [_seeded(value, row) for value, row in seeds]
    lanes += [Lane(Rule(cap=CLOSED, prefix=True), lane.members) for lane in dense]
    for first in passes.once(lambda: [best.lane, *lanes]):
        sweep(passes.ground, lanes, first, len(passes.ground), best)
    return best.lane.members


def _pick_one_item(ground: Ground, lane: Lane, rows: Ints, value: float, low: float, high: float) -> None:
    """Keep a few rows worth `low` to `high` of `value`, one of which can stand in for any other such."""
    most = max(1, math.floor(2 / high) - 1)
    slack = 2 * ((most + 1) * high - 1) / (most * (most + 1))
    rows = rows[(low * value <= ground.goods.singles[rows]) & (ground.goods.singles[rows] <= high * value)]
    for row in rows[:, None]:
        held = len(lane.members)
        if held == most:
            return
        if not held or ground.gains(lane.members, row)[0] >= (high - held * slack) * value:
            lane.members = np.append(lane.members, row)


def _sieve(threshold: float, cap: float) -> Lane:
    return Lane(Rule(threshold, cap * WHOLE, prefix=True, branch=True))


def _seeded(value: float, row: int) -> Lane:
    return Lane(Rule(0.4 * value, seed=True), np.array([row]))


def _steps(low: float, high: float, step: float) -> list[float]:
    return [low + n * step for n in range(int((high - low) / step + 1e-9) + 1)]
