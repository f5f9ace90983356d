"""How often terms occur."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapwindow.selection.arrays import Floats, Hashes, Ints
from knapwindow.selection.items import Items
from knapwindow.selection.numbering import Numbering


class Counts(NamedTuple):
    """Amounts by term. A term may be listed more than once; its amounts add up."""

    terms: Hashes
    amounts: Floats

    @classmethod
    def join(cls, parts: Sequence["Counts"]) -> "Counts":
        parts = [NO_COUNTS, *parts]
        return cls(np.concatenate([p.terms for p in parts]), np.concatenate([p.amounts for p in parts]))

    @classmethod
    def of_rows(cls, items: Items, rows: Ints, known: Ints) -> "Counts":
        """What `rows` add. A repost that only points at its original adds its terms, if that is `known`."""
        rows = rows[items.weighs[rows]]
        points = items.points[rows]
        if points.any():
            known = known[~items.points[known]]
            keys = Numbering(len(known))
            known = known[keys.firsts(items.keys[known])]
            found = keys.find(items.keys[rows[points]])
            rows = np.concatenate((rows[~points], known[found[found >= 0]]))
        _, entries = items.entries_of(rows)
        return cls(items.terms.take(entries), items.weights.take(entries))

    def times(self, factor: float) -> "Counts":
        return self if factor == 1 else Counts(self.terms, self.amounts * factor)

    def largest(self, most: int) -> "Counts":
        """Summed by term and cut to `most` terms."""
        numbering = Numbering(len(self.terms) // 4)
        amounts = np.bincount(numbering.add(self.terms), self.amounts).astype(np.float64, copy=False)
        return Counts(numbering.hashes, amounts).cut(most)

    def cut(self, most: int) -> "Counts":
        """The largest `most` of terms that are listed once. Ties go together, so order cannot matter."""
        floor = np.partition(self.amounts, -most - 1)[-most - 1] if len(self.amounts) > most else 0.0
        kept = np.flatnonzero(self.amounts > floor)
        return Counts(self.terms[kept], self.amounts[kept])

    def of(self, terms: Hashes) -> Floats:
        """The amount of each of `terms`."""
        numbering = Numbering(len(terms) // 4)
        numbers = numbering.add(terms)
        sums = np.bincount(numbering.find(self.terms) + 1, self.amounts, numbering.size + 1)
        return sums[1:].take(numbers).astype(np.float64, copy=False)


NO_COUNTS = Counts(np.empty(0, np.uint64), np.empty(0))
