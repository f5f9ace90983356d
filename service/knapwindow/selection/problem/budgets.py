"""The knapsacks: their limits, and what each event costs in them."""

import copy
import math
from collections.abc import Mapping, Sequence

import numpy as np

from knapwindow.selection.problem.arrays import Floats, SmallInts
from knapwindow.selection.problem.batch import Batch
from knapwindow.text import count_words, estimate_tokens

MOST_ITEMS = 1_000
"""The limit on the budget-to-cost ratio. A streaming set holds no more items than this, and an event
that is cheaper, or free, is ranked as if it took this fraction of a budget. So the number of guesses
and the size of a candidate are bounded, whatever arrives."""

WORDS_A_SECOND = 4.0
TEXT_BUDGETS = ("words", "chars", "seconds", "tokens")
WHOLE = 1 + 1e-12
"""A whole budget. The excess lets costs that add up to the limit on paper, such as three times 0.1
to 0.3, fit in floats too."""


class Budgets:
    """Named limits. An event's *max cost* is the largest share that it takes of any of them."""

    def __init__(self, limits: Mapping[str, float], *, capped: bool = True) -> None:
        """`capped=False` lifts `MOST_ITEMS`, for algorithms that hold every event anyway."""
        if not isinstance(limits, Mapping):
            raise TypeError(f"budgets={limits!r} must map names to limits, as {{'items': 10}} does")
        if not limits:
            raise ValueError("budgets is empty; give at least one, such as {'items': 10}")
        for name, limit in limits.items():
            if isinstance(limit, str) or not 1e-100 <= limit < math.inf:
                raise ValueError(f"budget {name}={limit} must be a finite number above 0")
        items = limits.get("items", 1)
        if items < 1:
            raise ValueError(f"budget items={items:g} has no room for one item")
        if capped and items > MOST_ITEMS:
            raise ValueError(
                f"budget items={items:g} is over the budget-to-cost ratio limit of {MOST_ITEMS} for "
                "streaming algorithms; cegreedy and greedy-max have none"
            )
        self.names = tuple(sorted(limits, key=lambda name: (name != "items", name)))
        self.limits = np.array([limits[name] for name in self.names], np.float64)
        self.capacity = self.limits * WHOLE
        self._most_items = MOST_ITEMS if capped else None
        self.least_max_cost = 1 / MOST_ITEMS if capped else 1e-12

    def __len__(self) -> int:
        return len(self.names)

    @property
    def most_items(self) -> float:
        """One over the least max cost that an event can have."""
        return float(self.limits[0]) if self.names[0] == "items" else 1 / self.least_max_cost

    @property
    def max_cost_total(self) -> int:
        """A feasible set's max costs add up to no more. Without `items`, `MOST_ITEMS` is one more budget."""
        return len(self) + (self.names[0] != "items")

    def as_dict(self) -> dict[str, float]:
        return dict(zip(self.names, self.limits.tolist(), strict=True))

    def used(self, costs: Floats) -> dict[str, float]:
        """The total in each budget. The excess that `WHOLE` allows is rounding, and is not reported."""
        totals = np.minimum([math.fsum(column) for column in costs.T], self.limits)
        return dict(zip(self.names, totals.tolist(), strict=True))

    def endless(self, items: int) -> "Budgets":
        """Budgets that price events as these do, but that only a count of items exhausts."""
        endless = copy.copy(self)
        endless.capacity, endless._most_items = np.full(len(self), np.inf), items
        return endless

    def max_costs(self, costs: Floats) -> Floats:
        max_costs = np.full(len(costs), self.least_max_cost)
        for column, limit in zip(costs.T, self.limits, strict=True):
            np.maximum(max_costs, column / limit, out=max_costs)
        return max_costs

    def max_cardinality(self, cheapest: Floats, rows: int) -> int:
        """No feasible set of `rows` events has more items, given the least cost in each budget."""
        pairs = zip(self.capacity.tolist(), cheapest.tolist(), strict=True)
        fit = min((capacity / cost for capacity, cost in pairs if cost > 0), default=math.inf)
        return max(1, int(min(fit, self._most_items or rows)))

    def costs(self, batch: Batch, words: SmallInts | None = None) -> Floats:
        """One column a budget. `words` spares counting them again."""
        costs = np.empty((len(batch), len(self)))
        for at, name in enumerate(self.names):
            if name == "items":
                costs[:, at] = 1
            elif name in batch.costs:
                costs[:, at] = batch.costs[name]
            elif name not in TEXT_BUDGETS or batch.texts is None:
                also = " or texts" if name in TEXT_BUDGETS else ""
                raise ValueError(f"the budget {name!r} needs costs[{name!r}]{also} in the batch")
            else:
                costs[:, at] = text_costs(name, batch.texts, words)
        if len(costs) and not (costs.min() >= 0 and costs.max() < math.inf):
            row, at = np.argwhere(~((costs >= 0) & (costs < math.inf)))[0]
            raise ValueError(
                f"event {batch.ids[row]!r} costs {costs[row, at]} in {self.names[at]!r}; "
                "a cost must be finite and not negative"
            )
        return costs


def text_costs(name: str, texts: Sequence[str], words: SmallInts | None = None) -> Floats:
    """What texts cost in one of `TEXT_BUDGETS`."""
    if name == "tokens":
        return estimate_tokens(texts)
    if name == "chars":
        return np.fromiter(map(len, texts), np.float64, len(texts))
    return (count_words(texts) if words is None else words) / (1.0 if name == "words" else WORDS_A_SECOND)
