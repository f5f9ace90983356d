"""How each event relates to its group, and to the others."""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import kernel
from knapwindow.selection.problem.arrays import Flags, Floats, Ints, SmallInts
from knapwindow.selection.stories.sparse import Matrix

_KEY_WEIGHT = 0.2
"""A term of at least this weight in a profile can be a key term."""
_LEAST_OWNER = 10
"""Smaller groups have no key terms."""
_LOOSE = 0.15
"""An event with a lower cosine counts toward its group's size, but may as well be about something else."""
_HEADLINE = 8
_TERSE = 6
"""An event with fewer terms tells a reader less."""


class Membership(NamedTuple):
    """By row."""

    groups: Ints
    """-1 for none."""
    cosines: Floats
    """With the group's profile."""
    coverage: Floats
    """How much of the profile the row has, from 0 to 1; less for a terse row."""
    prose: Floats
    """The mean weight of its terms: under 1 for tables, lists of keywords and heaps of hashtags."""
    borrowed: Floats
    """How many other groups' key terms it has."""

    @property
    def is_bait(self) -> Flags:
        """An advert made of top words takes them from several stories."""
        return self.borrowed >= 2

    def suspecting(self, groups: Flags) -> "Membership":
        """In these groups, one borrowed story is enough to make an event bait."""
        return self._replace(borrowed=self.borrowed + np.append(groups, False)[self.groups])

    @property
    def is_close(self) -> Flags:
        return (self.groups >= 0) & (self.cosines >= _LOOSE)

    @property
    def quality(self) -> Floats:
        """A clear, typical event has much of its group's profile, little else, and is prose."""
        quality: Floats = self.coverage * self.cosines * self.prose * (self.is_close & ~self.is_bait)
        return quality


def key_terms(profiles: Matrix, sizes: Floats, counts: Floats) -> SmallInts:
    """By term: the group whose profile it leads and that could account for half of its count, or -1."""
    groups = profiles.row_of_entry()
    large = sizes[groups] >= np.maximum(counts[profiles.columns] / 2, _LEAST_OWNER)
    entries = np.flatnonzero(large & (profiles.values >= _KEY_WEIGHT))
    entries = entries[np.argsort(-sizes[groups[entries]] * profiles.values[entries], kind="stable")]
    terms, first = np.unique(profiles.columns[entries], return_index=True)
    owners = np.full(len(counts), -1, np.int32)
    owners[terms] = groups[entries[first]]
    return owners


def membership(
    profiles: Matrix, groups: Ints, matrix: Matrix, vectors: Matrix, owners: SmallInts
) -> Membership:
    """`matrix` has the rows' own weights, and `vectors` the same entries as they are compared."""
    result = Membership(groups, *np.zeros((4, len(groups))))
    order = np.argsort(groups.astype(np.int16), kind="stable")
    _compare(matrix, vectors.values, profiles, order, owners, np.zeros(len(owners)), result)
    return result


@kernel
def _compare(
    matrix: Matrix,
    values: Floats,
    profiles: Matrix,
    order: Ints,
    owners: SmallInts,
    profile: Floats,
    result: Membership,
) -> None:
    """`order` lists the rows by group, so that each profile is spread out over `profile` once."""
    first = last = 0
    for row in order:
        group = result.groups[row]
        if group >= 0 and (first, last) != (profiles.indptr[group], profiles.indptr[group + 1]):
            for entry in range(first, last):
                profile[profiles.columns[entry]] = 0.0
            first, last = profiles.indptr[group], profiles.indptr[group + 1]
            for entry in range(first, last):
                profile[profiles.columns[entry]] = profiles.values[entry]
        start, stop = matrix.indptr[row], matrix.indptr[row + 1]
        cosine = coverage = weight = borrowed = 0.0
        for entry in range(start, stop):
            term = matrix.columns[entry]
            cosine += values[entry] * profile[term]
            coverage += profile[term] * profile[term]
            weight += min(matrix.values[entry], 1.0)
            if owners[term] >= 0 and owners[term] != group and profile[term] < _KEY_WEIGHT:
                earlier = start  # Each group is counted at the first of its key terms.
                while (
                    owners[matrix.columns[earlier]] != owners[term]
                    or profile[matrix.columns[earlier]] >= _KEY_WEIGHT
                ):
                    earlier += 1
                borrowed += earlier == entry
        result.cosines[row], result.borrowed[row] = cosine, borrowed
        result.coverage[row] = coverage * min((stop - start) / _TERSE, 1.0)
        result.prose[row] = min(weight / max(min(stop - start, _HEADLINE), 1), 1.0)
