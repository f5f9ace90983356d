"""The stories of a window at one moment, and the function that values a set of its events by them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import Flags, Floats, Hashes, Ints, moment_of, scramble
from knapwindow.selection.problem.items import Items
from knapwindow.selection.stories.baseline import TermStats
from knapwindow.selection.stories.clusters import Clusters
from knapwindow.selection.stories.figures import BINS, Story, bins_of, distinct_sources, trend_of
from knapwindow.selection.stories.names import Names, spell
from knapwindow.selection.stories.naming import Naming

_OTHER_POST = 0.85
"""The most that a story gives to any event but its item."""
_UNWANTED = 1e-4


class StoryState(NamedTuple):
    """What a summary has for `Stories`, besides its rows."""

    multiplicities: Floats
    """By row."""
    terms: TermStats
    names: Names


class StoryModel:
    """f(S) is the sum, over groups, of the group's worth times how well its best event in S tells it, plus a
    little for each term in S. Both are sums of maxima, so f is monotone and submodular.

    A story is worth 1 more than its weight, any other group under 0.5, and the terms of an event under 0.2.
    So the budgets go to stories first, then to everyday subjects, and last to lone events.
    """

    def __init__(self, clusters: Clusters, names: Names, volume: Floats) -> None:
        """`volume` has the window's events in each bin of a timeline."""
        self._clusters, self._naming, self._volume = clusters, Naming(clusters, names), volume
        self.has_baseline = clusters.has_baseline

    def valued(self, items: Items) -> Items:
        """Any rows, each with one more entry, its last, for its group: f is then their maximum coverage."""
        clusters, ranks = self._clusters, self._clusters.ranks
        matrix, members = clusters.place(items)
        groups, quality = members.groups, members.quality
        spam = np.append(ranks.is_spam, False)[groups]
        worth = np.where(ranks.is_story, 1 + ranks.weights, 0.2 + 0.3 * ranks.weights / (ranks.weights + 5))
        best = np.maximum(clusters.most_by_group(clusters.quality), 1e-9)
        closeness = _OTHER_POST * np.sqrt(np.minimum(quality / best[groups], 1))
        chosen = np.append(clusters.window.items.id_hashes, np.uint64(0))[np.append(self._naming.items, -1)]
        closeness[(items.id_hashes == chosen[groups]) & (quality > 0)] = 1.0

        by_term = 2e-4 * (0.1 + clusters.vocabulary.excess**2) * np.minimum(clusters.vocabulary.counts, 80)
        sums = np.bincount(matrix.row_of_entry(), matrix.values, len(items))
        by_row = np.where(spam | members.is_bait, _UNWANTED, 1.0) / np.maximum(sums / 10, 1)
        indptr = items.indptr + np.arange(len(items) + 1)
        own = np.ones(indptr[-1], np.bool_)
        own[indptr[1:] - 1] = False

        def column(of_terms: np.ndarray, of_groups: np.ndarray) -> np.ndarray:
            both = np.empty(len(own), of_terms.dtype)
            both[own], both[indptr[1:] - 1] = of_terms, of_groups
            return both

        return items.but(
            indptr=indptr,
            terms=column(items.terms, scramble(groups)),
            weights=column(matrix.values * np.repeat(by_row, np.diff(items.indptr)), closeness * ~spam),
            term_values=column(np.append(by_term, 2e-5)[matrix.columns], np.append(worth, 0.0)[groups]),
        )

    def scaled(self, valued: Items, factors: Floats) -> Items:
        """The window's valued rows, with each one's group worth `factors` times as much to it."""
        term_values = valued.term_values.copy()
        term_values[valued.indptr[1:] - 1] *= factors
        return valued.but(term_values=term_values)

    def rows_that_tell(self, least_events: int, since: int | None) -> Flags:
        """Those that can be served for a story of so many events, and first seen after that time."""
        clusters = self._clusters
        sizes = np.bincount(clusters.members.groups + 1, clusters.events)[1:]
        large = [story for story in clusters.stories if sizes[story] >= least_events]
        stories = [story for story in large if since is None or self._naming.first_seen(story) > since]
        return np.isin(clusters.members.groups, stories) & (clusters.quality > 0)

    def exclusive_keys(self) -> Hashes:
        """By row. A set holds each key once, and so one event of each group, whatever budget is left."""
        members = self._clusters.members
        return np.where(members.is_close, scramble(members.groups), self._clusters.window.items.id_hashes)

    def told_by(self, rows: Ints) -> Ints:
        """The story that each of these rows tells when it is served, or -1."""
        groups = self._clusters.members.groups[rows]
        tells = np.append(self._clusters.ranks.is_story, False)[groups] & (self._clusters.quality[rows] > 0)
        return np.where(tells, groups, -1)

    def share_of(self, rows: Flags) -> Floats:
        """For each row: the share of its group's events that are among `rows`. 0 outside groups."""
        groups, events = self._clusters.members.groups + 1, self._clusters.events
        shares = np.bincount(groups, events * rows, 1) / np.maximum(np.bincount(groups, events, 1), 1)
        shares[0] = 0
        by_row: Floats = shares[groups]
        return by_row

    def rows_like(self, rows: Flags, id_hashes: Hashes, ids: Sequence[str]) -> Flags:
        """The rows in a group with one of `rows`, in one whose item once had one of `id_hashes`, or in one of
        the stories `ids`."""
        members, named = self._clusters.members, np.array(list(map(self.find, ids)), np.int64)
        former = self._naming.groups_once_told_by(id_hashes)
        groups = np.concatenate((members.groups[rows & members.is_close], former, named))
        return np.isin(members.groups, groups[groups >= 0])

    def find(self, id_: str) -> int:
        """The story that has or had this id, or -1."""
        return self._naming.find(id_)

    def terms(self, story: int) -> Hashes:
        """What sets it apart, the weightiest first."""
        return self._clusters.profile(story)[0]

    def posts(self, story: int) -> Ints:
        """The rows that may be served for it: its item, then the others, the most typical first."""
        quality = self._clusters.quality
        rows = np.flatnonzero((self._clusters.members.groups == story) & (quality > 0))
        return rows[np.lexsort((-quality[rows], rows != self._naming.items[story]))]

    def describe(self, story: int) -> Story:
        window, rows, core = self._clusters.window, self._clusters.rows(story), self._clusters.core(story)
        events, first_seen = self._clusters.events[rows], self._naming.first_seen(story)
        timeline = np.bincount(bins_of(window.places[rows]), events, BINS).round().astype(np.int64).tolist()
        first_bin = int(bins_of(window.places[core]).min())
        if (
            first_seen < window.items.times[rows].min()
        ):  # It began with events that are gone, so it is not new.
            first_bin = min(first_bin, BINS // 2)
        return Story(
            id=spell(self._naming.id_of(story)),
            events=sum(timeline),
            sources=distinct_sources(window.items.sources[rows], events),
            first_seen=moment_of(first_seen),
            trend=trend_of(timeline, self._volume.tolist(), first_bin),
            timeline=timeline,
        )
