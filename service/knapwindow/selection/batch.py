"""What a caller hands to a selector."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from numpy.typing import ArrayLike

Features = Sequence[str | int] | Mapping[Any, float]


@dataclass(frozen=True)
class Batch:
    """Consecutive events, one column per field. Give only what the objective and the budgets read.

    Attributes:
        ids: One for each event. A set never holds an id twice.
        texts: For `Trending` and `Coverage`, and for the budgets `words`, `chars` and `seconds`.
        titles: Tell `Trending` what a long text is about.
        features: For each event a list, a map to weights, or None to use the terms of its text. Or, much
            faster, a SciPy sparse matrix with a row for each event.
        vectors: One row of numbers for each event.
        costs: A column for each budget that is not derived from the text. `items` costs 1.
        timestamps: Seconds since the epoch, for time windows.
        payloads: Anything. Returned with the chosen ids, and what a `SetFunction` is given.
    """

    ids: Sequence[Any]
    _: KW_ONLY
    texts: Sequence[str] | None = None
    titles: Sequence[str | None] | None = None
    features: Sequence[Features | None] | None = None
    vectors: ArrayLike | None = None
    costs: Mapping[str, ArrayLike] = field(default_factory=dict)
    timestamps: ArrayLike | None = None
    payloads: Sequence[Any] | None = None

    def __post_init__(self) -> None:
        names = ("texts", "titles", "features", "vectors", "timestamps", "payloads")
        columns = {name: getattr(self, name) for name in names}
        columns |= {f"costs[{name!r}]": column for name, column in self.costs.items()}
        for name, column in columns.items():
            if column is None:
                continue
            if isinstance(column, str) or not hasattr(column, "__len__"):
                raise TypeError(f"{name} must be a column with one entry for each id, not {column!r}")
            if (count := column.shape[0] if hasattr(column, "tocsr") else len(column)) != len(self.ids):
                raise ValueError(f"{name} has {count} entries for {len(self.ids)} ids")

    def __len__(self) -> int:
        return len(self.ids)
