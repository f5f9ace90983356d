"""Groups of events that share their telling terms.

A term *tells* if the events that have it are alike in their other terms too: a name in the news does, "lol"
does not. Each telling term starts a group, events join the nearest, and groups that are alike merge.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline, kernel
from knapwindow.selection.problem.arrays import Floats, Ints, count_of
from knapwindow.selection.stories.posts import Vocabulary
from knapwindow.selection.stories.sparse import (
    Matrix,
    cohesions,
    inner_products,
    nearest,
    profiles,
    transposed,
)

_SEEDS = 200
_PROFILE_TERMS = 48
_LEAST_CLOSENESS = 0.07
_SIDE_STORY, _SAME_STORY = 0.05, 0.3
"""The cosine at which groups merge: if one is tiny beside the other, and if they are of a size."""
_SELF_SIMILARITY = 0.3
"""How alike the events that one row stands for are taken to be."""


@dataclass(frozen=True)
class Groups:
    profiles: Matrix
    """A row for each group: how much more of each term its events have than others, largest first."""
    telling: Floats
    """By term, from 0 to 1."""
    cohesion: Floats
    """By term: the mean cosine of the events that have it, leaving that term out."""
    by_chance: Floats
    """By term: the same for any two events."""

    def assign(self, vectors: Matrix) -> Ints:
        """The group of each event, or -1."""
        weighed = self.profiles._replace(values=self.profiles.values * self.telling[self.profiles.columns])
        return nearest(vectors, weighed, len(self.telling), _LEAST_CLOSENESS)[0]


def find_groups(vectors: Matrix, events: Floats, vocabulary: Vocabulary) -> Groups:
    """`events` is how many events each row stands for."""
    # A row that stands for many is still one sample of their words.
    width, weights = len(vocabulary.counts), np.sqrt(np.sqrt(events))
    counted = vectors._replace(values=vectors.values * np.repeat(events > 0, np.diff(vectors.indptr)))
    postings = transposed(counted, width)
    # The mean of the window, not of the retained rows, which are mostly its stories.
    mean = np.bincount(counted.columns, counted.values, width) / np.maximum(np.diff(postings.indptr), 1)
    mean *= np.minimum(vocabulary.shares, 0.5)
    by_chance = (mean**2).sum() - mean**2
    cohesion = cohesions(postings, vectors, weights, _SELF_SIMILARITY)
    # The events of a very broad subject have little else in common, but no chatter word is that frequent.
    telling = np.minimum(
        10 * np.maximum(cohesion - by_chance / 2, 0) * (1 + (30 * vocabulary.shares) ** 2), 1
    )
    mean[telling == 0] = np.inf

    def groups_of(members: Matrix) -> Groups:
        members = members._replace(values=weights[members.columns])
        return Groups(profiles(members, vectors, mean, _PROFILE_TERMS), telling, cohesion, by_chance)

    strength = (vocabulary.counts - 1) * telling * np.maximum(vocabulary.excess, 0.2)
    seeds = np.flatnonzero(strength)
    seeds = seeds[np.argsort(-strength[seeds], kind="stable")[:_SEEDS]]
    labels = np.where(events > 0, groups_of(postings.take(seeds)).assign(vectors), -1)
    first = groups_of(members_of(labels)).profiles
    sizes = np.bincount(labels + 1, weights, first.height + 1)[1:].astype(np.float64)
    merged = _merged(inner_products(first, first, width), sizes)
    return groups_of(members_of(np.append(merged, -1)[labels]))


def members_of(labels: Ints) -> Matrix:
    """A row for each label from 0 on, listing the places that have it."""
    by_place = Matrix(
        np.arange(len(labels) + 1), labels.clip(0).astype(np.int32), (labels >= 0).astype(np.float64)
    )
    return transposed(by_place, int(labels.max(initial=0)) + 1)


def _merged(cosines: Floats, sizes: Floats) -> Ints:
    """The new number of each group, once the two that are most alike have merged while any are."""
    count = len(sizes)
    sums, into = _Sums(cosines * np.outer(sizes, sizes), sizes.copy(), np.empty(count)), np.arange(count)
    _merge(sums, into, np.empty(count, np.int64), np.empty(count))
    numbers: Ints = np.unique(into, return_inverse=True)[1]
    return numbers


class _Sums(NamedTuple):
    products: Floats
    """Of the groups' profiles times their sizes, so that a merged group's are two rows added up."""
    sizes: Floats
    scales: Floats
    """One over the length of each sum; 0 for a group that is empty or gone."""


@inline
def _likeness(sums: _Sums, one: int, other: int) -> float:
    """Their cosine, over what they need to merge: little for a small group beside a large one, whose side
    story it is, and more for two of a size, which may be two floods in two countries."""
    cosine = sums.products[one, other] * sums.scales[one] * sums.scales[other]
    if cosine < _SIDE_STORY or one == other:
        return 0.0
    ratio = min(sums.sizes[one], sums.sizes[other]) / max(sums.sizes[one], sums.sizes[other])
    return float(cosine / (_SIDE_STORY + (_SAME_STORY - _SIDE_STORY) * np.sqrt(ratio)))


@kernel
def _merge(sums: _Sums, into: Ints, partners: Ints, likeness: Floats) -> None:
    """`partners` has the group that each is most like, or -1 where that must be looked for again."""
    count, products, scales = len(into), sums.products, sums.scales
    for group in range(count):
        scales[group] = 1 / np.sqrt(products[group, group]) if products[group, group] > 0 else 0.0
        partners[group] = -1
    while True:
        best = count_of(0)
        for group in range(count):
            if partners[group] < 0:
                partners[group], likeness[group] = group, 0.0
                for other in range(count if scales[group] else 0):
                    alike = _likeness(sums, group, other)
                    if alike > likeness[group]:
                        partners[group], likeness[group] = other, alike
            best = group if likeness[group] > likeness[best] else best
        if likeness[best] < 1:
            return
        gone = partners[best]
        for other in range(count):
            products[best, other] += products[gone, other]
        for other in range(count):
            products[other, best] += products[other, gone]
        sums.sizes[best] += sums.sizes[gone]
        scales[best], scales[gone] = 1 / np.sqrt(products[best, best]), 0.0
        for other in range(count):
            into[other] = best if into[other] == gone else into[other]
            alike = _likeness(sums, other, best)
            if other in (best, gone) or partners[other] in (best, gone):
                partners[other] = -1
            elif alike > likeness[other]:
                partners[other], likeness[other] = best, alike
