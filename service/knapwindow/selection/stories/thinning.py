"""Cutting a segment down to the events that may belong to stories, without losing count of the others."""

import numpy as np

from knapwindow.jit import kernel
from knapwindow.selection.problem.arrays import Floats, Hashes, Ints, SmallInts, scramble
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.stories.baseline import Baseline
from knapwindow.selection.stories.posts import EVENTS, OTHERS, Vocabulary, term_matrix
from knapwindow.selection.stories.sparse import Matrix, nearest, unit_rows

_SAMPLED = 0.25
_LEAST_COSINE = 0.5
_NEGLIGIBLE = 0.15
"""Common words weigh less than this in a vector. They add little to a cosine, and most of its cost."""


def thin(
    items: Items, rows: Ints, multiplicities: Floats, baseline: Baseline, most: int, served: Hashes
) -> tuple[Ints, Floats]:
    """The places of `most` of `rows`, in order, and their new multiplicities.

    Most are the rows with several terms in excess, shared out among those terms so that a large story does
    not crowd out the small. The rest are a uniform sample. A dropped row is counted with the kept row that
    is most like it, if any is. Rows whose ids are `served` are always kept.
    """
    index, matrix = term_matrix(items, rows)
    vocabulary, events = Vocabulary.of(baseline.stats(index.hashes)), multiplicities[:, EVENTS]
    scores, leads = np.empty(len(rows)), np.empty(len(rows), np.int32)
    _score(
        matrix, np.log(vocabulary.counts) * vocabulary.excess**3 * np.sqrt(vocabulary.scale), scores, leads
    )
    # A post can matter by its reposts alone.
    scores = (scores + np.maximum(events - 1, 0) / 2) * np.sqrt(events)
    _share_out(_falling_order(scores), leads, np.zeros(index.size + 1), scores)
    drawn = np.argpartition(scramble(items.positions[rows]), int(_SAMPLED * most))[: int(_SAMPLED * most)]
    scores[drawn] = scores.max() + 1
    pinned = HashIndex(len(served))
    pinned.add(served.copy())
    scores[pinned.find(items.id_hashes[rows]) >= 0] = np.inf
    scores[items.is_withdrawn[rows]] = -1  # What these stand for goes to rows that can be served.
    least = np.partition(scores, -most)[-most]
    above = np.flatnonzero(scores > least)
    kept = np.sort(np.append(above, np.flatnonzero(scores == least)[: most - len(above)]))

    vectors, sources = unit_rows(matrix, vocabulary.scale), items.sources[rows]
    targets = vectors.take(kept)
    targets.values[targets.values < _NEGLIGIBLE] = 0
    keepers, _ = nearest(vectors, targets, index.size, _LEAST_COSINE)
    keepers[kept] = np.arange(most)
    others = np.where(sources == sources[kept[keepers]], multiplicities[:, OTHERS], events)
    sums = (np.bincount(keepers + 1, column, most + 1)[1:] for column in (events, others))
    return kept, np.column_stack(list(sums))


def _falling_order(scores: Floats) -> Ints:
    """Of numbers that are not negative; of nearly equal ones the first comes first.

    Each one's last bits give way to its place, since a plain sort is many times as fast as a stable one.
    """
    places = (1 << len(scores).bit_length()) - 1
    return np.sort(~(scores.view(np.int64) | places) + np.arange(len(scores))) & places


@kernel
def _score(matrix: Matrix, worth: Floats, scores: Floats, leads: SmallInts) -> None:
    """A row's score is the sum, over pairs of its terms, of the product of their worth. Its lead is the
    term that is worth most, or -1."""
    for row in range(len(scores)):
        total = pairs = top = 0.0
        lead = -1
        for entry in range(np.uint64(matrix.indptr[row]), np.uint64(matrix.indptr[row + 1])):
            value = matrix.values[entry] * worth[matrix.columns[entry]]
            pairs += total * value
            total += value
            if value > top:
                top, lead = value, matrix.columns[entry]
        scores[row], leads[row] = pairs, lead


@kernel
def _share_out(order: Ints, leads: SmallInts, taken: Floats, scores: Floats) -> None:
    """Leave the nth row in `order` that has some lead the nth part of its score."""
    for row in order:
        taken[leads[row]] += 1
        scores[row] /= taken[leads[row]]
