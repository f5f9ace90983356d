"""How often terms occur."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import Floats, Hashes, Ints
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items


class TermCounts(NamedTuple):
    """Amounts by term. A term may be listed more than once; its amounts add up."""

    terms: Hashes
    amounts: Floats

    @classmethod
    def join(cls, parts: Sequence["TermCounts"]) -> "TermCounts":
        parts = [NO_COUNTS, *parts]
        return cls(np.concatenate([p.terms for p in parts]), np.concatenate([p.amounts for p in parts]))

    @classmethod
    def of_rows(cls, items: Items, rows: Ints, known: Ints) -> "TermCounts":
        """What `rows` add. A repost that only points at its original adds its terms, if that is `known`."""
        rows = rows[items.is_first_delivery[rows]]
        bare = items.is_bare_repost[rows]
        if bare.any():
            known = known[~items.is_bare_repost[known]]
            ids = HashIndex(len(known))
            known = known[ids.firsts(items.id_hashes[known])]
            found = ids.find(items.id_hashes[rows[bare]])
            rows = np.concatenate((rows[~bare], known[found[found >= 0]]))
        _, entries = items.entries_of(rows)
        return cls(items.terms.take(entries), items.weights.take(entries))

    def times(self, factor: float) -> "TermCounts":
        return self if factor == 1 else TermCounts(self.terms, self.amounts * factor)

    def largest(self, most: int) -> "TermCounts":
        """Summed by term and cut to `most` terms."""
        index = HashIndex(len(self.terms) // 4)
        amounts = np.bincount(index.add(self.terms), self.amounts).astype(np.float64, copy=False)
        return TermCounts(index.hashes, amounts).top(most)

    def top(self, most: int) -> "TermCounts":
        """The largest `most` of terms that are listed once. Ties go together, so order cannot matter."""
        floor = np.partition(self.amounts, -most - 1)[-most - 1] if len(self.amounts) > most else 0.0
        kept = np.flatnonzero(self.amounts > floor)
        return TermCounts(self.terms[kept], self.amounts[kept])

    def of(self, terms: Hashes) -> Floats:
        """The amount of each of `terms`."""
        index = HashIndex(len(terms) // 4)
        numbers = index.add(terms)
        sums = np.bincount(index.find(self.terms) + 1, self.amounts, index.size + 1)
        return sums[1:].take(numbers).astype(np.float64, copy=False)


NO_COUNTS = TermCounts(np.empty(0, np.uint64), np.empty(0))
