"""A window's retained events, grouped and ranked."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import Flags, Floats, Hashes, Ints
from knapwindow.selection.problem.items import Items
from knapwindow.selection.stories.baseline import TermStats
from knapwindow.selection.stories.grouping import find_groups, members_of
from knapwindow.selection.stories.membership import Membership, key_terms, membership
from knapwindow.selection.stories.posts import EVENTS, Vocabulary, term_matrix, with_reposts
from knapwindow.selection.stories.ranking import rank
from knapwindow.selection.stories.sparse import Matrix, unit_rows


class Window(NamedTuple):
    """The rows of one or more streams. The arrays go by row."""

    items: Items
    multiplicities: Floats
    """0 for a row that is outside the window. A withdrawn one may still stand for others."""
    servable: Flags
    max_costs: Floats
    ticks: Ints
    """Times in a time window, else positions."""
    places: Floats
    """From 0 at the window's start to 1 at its end."""
    events: int


class Clusters:
    def __init__(self, window: Window, stats: Sequence[TermStats]) -> None:
        """`stats` are those of each stream."""
        self.window, items = window, window.items
        self.index, self.matrix = term_matrix(items)
        joined = TermStats.join(stats, self.index)
        multiplicities = with_reposts(items, window.multiplicities)
        self.events = multiplicities[:, EVENTS].copy()
        retained = np.bincount(
            self.matrix.columns, np.repeat(self.events, np.diff(items.indptr)), self.index.size
        )
        self.vocabulary, self.has_baseline = (
            Vocabulary.of(joined, retained.astype(np.float64)),
            joined.history > 0,
        )

        vectors = unit_rows(self.matrix, self.vocabulary.scale)
        self._groups = find_groups(vectors, self.events, self.vocabulary)
        self.profiles, labels = self._groups.profiles, self._groups.assign(vectors)
        sizes = np.bincount(labels + 1, self.events, self.profiles.height + 1)[1:].astype(np.float64)
        self._owners = key_terms(self.profiles, sizes, self.vocabulary.counts)
        members = membership(self.profiles, labels, self.matrix, vectors, self._owners)
        self.ranks = rank(
            self._groups, members, self.matrix, multiplicities, items.sources, self.vocabulary, window.events
        )
        self.members = self._judged(members)
        self.quality = self.members.quality * window.servable

        stories = np.flatnonzero(self.ranks.is_story)
        self.stories: list[int] = stories[np.argsort(-self.ranks.weights[stories], kind="stable")].tolist()
        """The groups that are stories, the weightiest first."""

    def place(self, items: Items) -> tuple[Matrix, Membership]:
        """For any rows. Terms that none of the window's rows has are left out."""
        if items is self.window.items:
            return self.matrix, self.members
        columns = self.index.find(items.terms)
        matrix = Matrix(items.indptr, columns.clip(0), np.minimum(items.weights, 10))
        if not self.index.size:
            return matrix, Membership(np.full(len(items), -1), *np.zeros((4, len(items))))
        vectors = unit_rows(matrix._replace(values=matrix.values * (columns >= 0)), self.vocabulary.scale)
        labels = self._groups.assign(vectors)
        return matrix, self._judged(membership(self.profiles, labels, matrix, vectors, self._owners))

    def profile(self, group: int) -> tuple[Hashes, Floats]:
        """Its terms and their weights, the weightiest first."""
        entries = slice(self.profiles.indptr[group], self.profiles.indptr[group + 1])
        return self.index.hashes[self.profiles.columns[entries]], self.profiles.values[entries]

    def rows(self, group: int) -> Ints:
        """Those that count toward its size."""
        members = self._by_group
        return members.columns[members.indptr[group] : members.indptr[group + 1]].astype(np.int64)

    def core(self, group: int) -> Ints:
        """Its rows, less the loose ones, which may be older than the story."""
        rows = self.rows(group)
        cosines = self.members.cosines[rows]
        return rows.compress(cosines >= 0.6 * cosines.mean())

    def most_by_group(self, values: Floats) -> Floats:
        """The highest of the rows' `values` in each group; one more place, the last, is for no group."""
        most = np.zeros(self.profiles.height + 1)
        np.maximum.at(most, self.members.groups, values)
        return most

    @functools.cached_property
    def _by_group(self) -> Matrix:
        return members_of(np.where(self.events > 0, self.members.groups, -1))

    def _judged(self, members: Membership) -> Membership:
        real = np.append(self.ranks.is_real, False)[members.groups]
        return members.suspecting(self.ranks.attracts_bait)._replace(
            groups=np.where(real, members.groups, -1)
        )
