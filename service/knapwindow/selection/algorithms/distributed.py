"""Distributed Sieve+Max on Dask. Blocks are sent to the workers once; only rows that may join come back.

Each pass of Sieve+Max becomes two rounds. In the first the workers send a random sample of the rows that
pass, which raises the set so far that few pass in the second. A row that is withheld would have been
refused, so this is a pass in some order, and the ratio holds whatever is drawn.
"""

import contextlib
import logging
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.algorithms.sieve_max import fall
from knapwindow.selection.algorithms.sieves import CLOSED, Best, Sieve, SieveRule, sweep
from knapwindow.selection.problem.arrays import Ints, scramble
from knapwindow.selection.problem.budgets import Budgets
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import Objective

Setting = tuple[Objective, Budgets]


def distributed_sieve_max(passes: Passes) -> Ints:
    with _client(passes.plan.tuning.scheduler) as client:
        coordinator = _Coordinator(passes, client)
        records = coordinator.ask(_records)
        single, densest, max_cardinality = np.max(records, axis=0, initial=0) if records else (0.0, 0.0, 0.0)
        if not single:
            return np.empty(0, np.int64)
        coordinator.rate = min(1.0, 4 * math.sqrt(max_cardinality / passes.events))
        low = single
        for level in range(int(math.log2(3 * densest / single)) + 1):
            coordinator.one_pass(2**level * single / 3)
            low = max(low, float(passes.ground.marginal_gains(coordinator.sieve.members).sum()))
            coordinator.sieve = Sieve(SieveRule())
        fall(passes.plan.tuning.epsilon, float(low), float(densest), coordinator.one_pass)
        sieve, best = coordinator.sieve, Best()
        sieve.rule = SieveRule(cap=CLOSED, prefix=True)
        best.offer(passes.ground, sieve.members, float(passes.ground.marginal_gains(sieve.members).sum()))
        rows = Items.join(coordinator.ask(_best_addition, passes.ground.items.take(sieve.members)))
        first = passes.load(rows, [sieve, best.sieve])
        sweep(passes.ground, [sieve], first, len(passes.ground), best)
        return best.sieve.members


class _Coordinator:
    def __init__(self, passes: Passes, client: Any) -> None:
        self._passes, self._client, self._rounds = passes, client, 0
        self._setting = _Shared((passes.plan.objective, passes.plan.budgets))
        self._blocks = [client.scatter(items, hash=False) for items in passes.blocks()]
        self.sieve, self.rate = Sieve(SieveRule()), 1.0

    def ask(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """What `work` gives for each block, on the worker that has it."""
        calls = [
            self._client.submit(_call, work, self._setting, block, _Shared(arguments), pure=False)
            for block in self._blocks
        ]
        return list(self._client.gather(calls))

    def one_pass(self, threshold: float) -> float:
        passes, sieve, left = self._passes, self.sieve, 0.0
        sieve.rule = SieveRule(threshold)
        for rate in sorted({self.rate, 1.0}):
            self._rounds += 1
            salt = (passes.plan.tuning.seed * 4096 + self._rounds) % 2**22 << 40
            replies = self.ask(_passing, passes.ground.items.take(sieve.members), threshold, rate, salt)
            first = passes.load(Items.join([rows for rows, _ in replies]), [sieve])
            left = sweep(passes.ground, [sieve], first, len(passes.ground), Best())
            left = max(left, *(withheld for _, withheld in replies))
        return left


class _Shared:
    """Keeps Dask from looking into an argument for tasks and keys."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(work: Callable[..., Any], setting: _Shared, block: Items, arguments: _Shared) -> Any:
    return work(setting.value, block, *arguments.value)


def _ground(setting: Setting, *parts: Items) -> GroundSet:
    # Arrays that came over the wire are read-only, which the kernels do not take.
    items = Items.join(parts)
    return GroundSet(*setting, Items(**{name: np.array(column) for name, column in items.columns().items()}))


def _records(setting: Setting, block: Items) -> tuple[float, float, float]:
    """The highest value and density, and how many of the smallest row would fit."""
    knapsack = _ground(setting, block).knapsack
    return (
        knapsack.singleton_values.max(),
        (knapsack.singleton_values / knapsack.max_costs).max(),
        1 / knapsack.max_costs.min(),
    )


def _passing(
    setting: Setting, block: Items, chosen: Items, threshold: float, rate: float, salt: int
) -> tuple[Items, float]:
    """A sample of the rows that fit beside `chosen` and reach the threshold, and the others' top density."""
    ground = _ground(setting, chosen, block)
    knapsack, held = ground.knapsack, np.arange(len(chosen))
    open_ = (knapsack.costs + knapsack.costs[held].sum(axis=0) <= knapsack.capacity).all(axis=1) & (
        knapsack.singleton_values > 0
    )
    rows = np.flatnonzero(open_ & ~np.isin(knapsack.id_hashes, chosen.id_hashes))
    densities = ground.gains(held, rows) / knapsack.max_costs[rows]
    passing = densities >= threshold * (1 - 1e-12)
    drawn = scramble(ground.items.positions[rows] + salt) / 2.0**64 <= rate
    return ground.items.take(rows[passing & drawn]), float(densities[~passing].max(initial=0))


def _best_addition(setting: Setting, block: Items, chosen: Items) -> Items:
    ground, best = _ground(setting, chosen, block), Best()
    sweep(
        ground,
        [Sieve(SieveRule(cap=CLOSED, prefix=True), np.arange(len(chosen)))],
        len(chosen),
        len(ground),
        best,
    )
    return ground.items.take(best.sieve.members[-1:])


@contextlib.contextmanager
def _client(scheduler: str | None) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "algorithm=distributed-sieve-max needs the dask extra: pip install '.[dask]'"
        ) from None
    dask: Any = distributed
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            local = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
            }
            cluster = dask.LocalCluster(threads_per_worker=1, silence_logs=logging.CRITICAL, **local)
            scheduler = stack.enter_context(cluster).scheduler_address
        try:
            client = dask.Client(scheduler, timeout=10, set_as_default=False)
        except OSError as error:
            raise ValueError(f"scheduler={scheduler} does not answer ({error})") from None
        yield stack.enter_context(client)
