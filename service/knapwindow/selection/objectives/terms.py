"""An event's terms: its features where it has some, else the terms of its text."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, Self

import numpy as np

from knapwindow.selection.objectives.max_coverage import MaxCoverageOracle, max_coverage_oracle
from knapwindow.selection.problem.arrays import Flags, Floats, Hashes, Ints, offsets
from knapwindow.selection.problem.batch import Batch, Features
from knapwindow.selection.problem.objective import Content, Objective, Table
from knapwindow.text import Terms, Tokenizer, hash_numbers, hash_strings

LARGEST_WEIGHT = 1e100
"""Keeps every sum and threshold finite."""


class TermCoverage(Objective):
    """An objective that sums, over terms, the best score that the set has for each."""

    def __init__(self, *, stop_words: Iterable[str] = ()) -> None:
        self._tokenizer = Tokenizer(stop_words)
        self.stop_words = self._tokenizer.own_stop_words

    @classmethod
    def from_settings(cls, settings: Any) -> Self:
        return cls(stop_words=settings.stop_words)

    def oracle(self, table: Table) -> MaxCoverageOracle:
        return max_coverage_oracle(table)


def describe_terms(batch: Batch, from_text: Callable[[], Terms], name: str) -> Content:
    """`from_text` tokenises the batch's texts; `name` is the objective's, for errors."""
    if batch.features is None and batch.texts is None:
        raise ValueError(f"{name} needs features or texts in the batch")
    given = None if batch.features is None else _from_features(batch.features, batch)
    if given is not None and (batch.texts is None or np.diff(given.indptr).all()):
        return given
    found = from_text()
    weights = found.weights.astype(np.float64)
    no_vectors = np.empty((len(batch), 0))
    content = Content(found.indptr, found.hashes, weights, np.ones(len(weights)), no_vectors, found.words)
    return content if given is None else _fill_gaps(given, content)


def rows_with_features(features: Sequence[Features | None]) -> Flags:
    if hasattr(features, "tocsr"):
        return np.array(np.diff(features.tocsr().indptr), np.bool_)
    return np.array([row is not None and len(row) > 0 for row in features], np.bool_)


def _from_features(features: Sequence[Features | None], batch: Batch) -> Content:
    indptr, terms, weights = _of_matrix(features) if hasattr(features, "tocsr") else _of_rows(features, batch)
    if len(weights) and not (weights.min() >= 0 and weights.max() <= LARGEST_WEIGHT):
        entry = np.flatnonzero(~((weights >= 0) & (weights <= LARGEST_WEIGHT)))[0]
        id_ = batch.ids[int(np.searchsorted(indptr, entry, "right")) - 1]
        raise ValueError(f"event {id_!r} has a feature of weight {weights[entry]}, not 0 to {LARGEST_WEIGHT}")
    return Content(indptr, terms, weights, np.ones(len(weights)), np.empty((len(batch), 0)))


def _of_rows(features: Sequence[Features | None], batch: Batch) -> tuple[Ints, Hashes, Floats]:
    rows = [_weighted(row, id_) for row, id_ in zip(features, batch.ids, strict=True)]
    indptr = offsets(list(map(len, rows)))
    weights = np.fromiter(chain.from_iterable(map(dict.values, rows)), np.float64, indptr[-1])
    return indptr, hash_strings(list(chain.from_iterable(rows))), weights


def _of_matrix(sparse: Any) -> tuple[Ints, Hashes, Floats]:
    """A column's number is the feature's name."""
    matrix = sparse.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    if matrix.shape[1] <= matrix.nnz:
        terms = hash_numbers(np.arange(matrix.shape[1])).take(matrix.indices)
    else:
        terms = hash_numbers(matrix.indices)
    return matrix.indptr.astype(np.int64), terms, matrix.data.astype(np.float64)


def _weighted(row: Features | None, id_: object) -> dict[str, float]:
    if isinstance(row, list | tuple):
        return dict.fromkeys(map(str, row), 1.0)
    if isinstance(row, Mapping):
        return {str(feature): weight for feature, weight in row.items()}
    if isinstance(row, str):
        raise TypeError(f"the features of event {id_!r} must be a list or a map, not the string {row!r}")
    return dict.fromkeys(map(str, () if row is None else row), 1.0)


def _fill_gaps(given: Content, spare: Content) -> Content:
    """Give the rows that have no entries those of `spare`."""
    lengths, spare_lengths = np.diff(given.indptr), np.diff(spare.indptr)
    gap = lengths == 0
    lengths = np.where(gap, spare_lengths, lengths)
    filled, wanted = np.repeat(gap, lengths), np.repeat(gap, spare_lengths)
    terms, weights = np.empty(len(filled), np.uint64), np.empty(len(filled))
    terms[~filled], terms[filled] = given.terms, spare.terms[wanted]
    weights[~filled], weights[filled] = given.weights, spare.weights[wanted]
    return Content(offsets(lengths), terms, weights, np.ones(len(terms)), spare.vectors, spare.words)


def texts_of(batch: Batch) -> Sequence[str]:
    return batch.texts if isinstance(batch.texts, list) else list(() if batch.texts is None else batch.texts)
