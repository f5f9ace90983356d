"""The id and the item that stay with a story while it lasts.

Groups are found anew for every answer, so they have no past. Each stream therefore names its stories from
time to time, at points that follow from its events alone, and keeps the names in its state. A group takes
the oldest name whose profile is like its own. One that has none yet gets what naming it now would give.
"""

import threading

import numpy as np

from knapwindow.selection.problem.arrays import NEVER, Hashes, Ints
from knapwindow.selection.stories.clusters import Clusters
from knapwindow.selection.stories.names import MOST, TERMS, Names, could_name, match, new_id, parse

_STAYS, _NEARLY_BEST = 0.7, 0.9
"""As shares of the best quality for its cost in a story: what its item needs to stay, and to be chosen."""


class Naming:
    def __init__(self, clusters: Clusters, names: Names) -> None:
        self._clusters, self._names, profiles = clusters, names, clusters.profiles
        real = profiles._replace(values=profiles.values * clusters.ranks.is_real[profiles.row_of_entry()])
        self._matches = match(names, real, clusters.index)
        self._ids: dict[int, int] = {}
        self._used = set(names.ids[self._matches.names[self._matches.names >= 0]].tolist())
        self._lock = threading.Lock()
        self.items = self._choose_items()
        """By group: the row to serve, or -1."""

    def id_of(self, story: int) -> int:
        """Larger stories choose first, so ids are given as far down as they are asked for."""
        with self._lock:
            while story not in self._ids:
                self._give_id(self._clusters.stories[len(self._ids)])
        return self._ids[story]

    def first_seen(self, story: int) -> int:
        if self._matches.names[story] >= 0:
            return int(self._matches.first_seen[story])
        times = self._clusters.window.items.times[self._clusters.core(story)]
        return int(times[times != NEVER].min()) if times.max() != NEVER else NEVER

    def find(self, text: str) -> int:
        """The story that has or had this id, or -1."""
        if (id_ := parse(text)) is None:
            return -1
        stories, named = self._clusters.stories, self._matches.groups[self._names.ids == id_].tolist()
        found = [story for story in stories if self.id_of(story) == id_] or [s for s in stories if s in named]
        leading = ((story, self._clusters.profile(story)[0][:4]) for story in found or stories)
        return (
            found[0]
            if found
            else next((s for s, terms in leading if could_name(id_, terms, self.first_seen(s))), -1)
        )

    def groups_once_told_by(self, id_hashes: Hashes) -> Ints:
        return self._matches.groups[np.isin(self._names.items, id_hashes).any(axis=1)]

    def renamed(self, tick: int, cutoff: int) -> Names:
        """The names as of now. One that no story has taken since `cutoff` is dropped."""
        old, stories = self._names, self._clusters.stories[: MOST // 2]
        new, taken = Names.blank(len(stories)), self._matches.names[stories]
        named, taken = taken >= 0, taken[taken >= 0]
        new.born[:] = new.confirmed[:] = tick
        new.born[named], new.items[named] = old.born[taken], old.items[taken]
        for row, story in enumerate(stories):
            terms, weights = (column[:TERMS] for column in self._clusters.profile(story))
            new.ids[row], new.first_seen[row] = self.id_of(story), self.first_seen(story)
            new.terms[row, : len(terms)], new.weights[row, : len(terms)] = terms, weights
        items = self._clusters.window.items.id_hashes[self.items[stories]]
        changed = (self.items[stories] >= 0) & (items != new.items[:, 0])
        new.items[changed] = np.column_stack((items, new.items[:, :-1]))[changed]
        spare = old.confirmed > cutoff
        spare[taken] = False
        return Names.join([new, old.take(np.flatnonzero(spare)[: MOST - len(stories)])])

    def _give_id(self, story: int) -> None:
        if (name := self._matches.names[story]) >= 0:
            self._ids[story] = int(self._names.ids[name])
        else:
            self._ids[story] = new_id(*self._clusters.profile(story), self.first_seen(story), self._used)
            self._used.add(self._ids[story])

    def _choose_items(self) -> Ints:
        """The item that a name remembers stays until another is clearly better.

        Failing that it is one of the nearly best, such that later events do not displace it and it lasts: the
        newest that had come when the story was last named, or else the earliest since.
        """
        window, groups = self._clusters.window, self._clusters.members.groups
        density = self._clusters.quality / window.max_costs * (window.max_costs <= 1)
        best = self._clusters.most_by_group(density)[groups]
        rows = np.flatnonzero((density > 0) & (density >= _STAYS * best))
        remembered = np.append(self._names.items[:, 0], np.uint64(0))[self._matches.names]
        stays = window.items.id_hashes[rows] == remembered[groups[rows]]
        wanted = stays | (density[rows] >= _NEARLY_BEST * best[rows])
        rows, stays = rows[wanted], stays[wanted]
        ticks, named_at = (
            window.ticks[rows],
            np.append(self._names.confirmed, NEVER)[self._matches.names[groups[rows]]],
        )
        rows = rows[np.lexsort((np.where(ticks > named_at, ticks, -ticks), ticks > named_at, ~stays))]
        found, first = np.unique(groups[rows], return_index=True)
        items = np.full(self._clusters.profiles.height, -1)
        items[found] = rows[first]
        return items
