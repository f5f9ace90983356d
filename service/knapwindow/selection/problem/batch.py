"""What a caller hands to a selector."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Features = Sequence[str | int] | Mapping[Any, float]


@dataclass(frozen=True)
class Batch:
    """Consecutive events, one column per field. `library/batch.py` describes them."""

    ids: Sequence[Any]
    _: KW_ONLY
    texts: Sequence[str] | None = None
    titles: Sequence[str | None] | None = None
    features: Sequence[Features | None] | None = None
    vectors: ArrayLike | None = None
    costs: Mapping[str, ArrayLike] = field(default_factory=dict)
    timestamps: ArrayLike | None = None
    payloads: Sequence[Any] | None = None
    sources: Sequence[str | None] | None = None
    langs: Sequence[str | None] | None = None

    def __post_init__(self) -> None:
        names = ("texts", "titles", "features", "vectors", "timestamps", "payloads", "sources", "langs")
        columns = {name: getattr(self, name) for name in names}
        columns |= {f"costs[{name!r}]": column for name, column in self.costs.items()}
        for name, column in columns.items():
            if column is None:
                continue
            sparse = hasattr(column, "tocsr")
            if not sparse and (isinstance(column, str | Set | Mapping) or not hasattr(column, "__len__")):
                raise TypeError(f"{name} must be a column with one entry for each id, not {column!r:.60}")
            if (count := np.shape(column)[0] if sparse else len(column)) != len(self.ids):
                raise ValueError(f"{name} has {count} entries for {len(self.ids)} ids")
        if (
            isinstance(self.features, np.ndarray)
            and self.features.ndim == 2
            and self.features.dtype.kind in "biuf"
        ):
            raise TypeError(
                "features is a dense matrix, which could hold weights or names; give "
                "scipy.sparse.csr_array(features) for weights, or features.tolist() for names"
            )

    def __len__(self) -> int:
        return len(self.ids)
