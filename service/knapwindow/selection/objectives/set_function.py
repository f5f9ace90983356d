"""Objectives written in plain Python."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from knapwindow.selection.problem.arrays import Objects
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.objective import Content, Objective, Table


class SetFunction(Objective):
    """Your own objective: a function from a list of payloads to their value.

    The guarantees hold if it is monotone and submodular, and 0 for the empty list (which it is never
    given). Algorithms run uncompiled with it, so expect thousands of events a second, not millions.

    >>> from knapwindow import Batch, Selector
    >>> letters = Selector(SetFunction(lambda words: len(set("".join(words)))), {"items": 2})
    >>> letters.update(Batch(["a", "b", "c"], payloads=["kiwi", "lime", "melon"]))
    >>> letters.best().payloads
    ['melon', 'kiwi']
    """

    reads = "payload"

    def __init__(self, value: Callable[[list[Any]], float]) -> None:
        self._value = value

    def describe(self, batch: Batch) -> Content:
        if batch.payloads is None:
            raise ValueError("SetFunction needs payloads in the batch")
        return Content.of_vectors(np.empty((len(batch), 0)))

    def oracle(self, table: Table) -> "_Calls":
        return _Calls(self._value, table.items.payloads)


class _Calls:
    def __init__(self, value: Callable[[list[Any]], float], payloads: Objects) -> None:
        self._value, self._payloads = value, payloads
        self._held: list[Any] = []
        self._values: list[float | None] = [0.0]
        """By depth; None until it is needed."""

    def gain(self, row: int, floor: float) -> float:
        before = self._values[-1]
        if before is None:
            before = self._values[-1] = self._call(list(self._held))
        return max(self._call([*self._held, self._payloads[row]]) - before, 0.0)

    def push(self, row: int) -> None:
        self._held.append(self._payloads[row])
        self._values.append(None)

    def pop(self, row: int) -> None:
        self._held.pop()
        self._values.pop()

    def prefetch(self, first: int, count: int) -> None:
        pass

    def _call(self, payloads: list[Any]) -> float:
        value = float(self._value(payloads))
        if not 0 <= value < math.inf:
            raise ValueError(f"the set function gave {value}; values must be finite and not negative")
        return value
