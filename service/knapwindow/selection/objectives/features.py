"""The news objective of Yu, Xu and Cui: features that count for less each time they recur."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from knapwindow.selection.objectives.terms import LARGEST_WEIGHT, describe_terms, rows_with_features, texts_of
from knapwindow.selection.problem.arrays import Floats, Hashes, Ints, SmallInts
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.objective import Content, Objective, Option, Table
from knapwindow.text import Tokenizer, hash_strings

_LOG_2 = math.log(2)


class Features(Objective):
    """The sum over features of w log(1 + count); an event without features has its text's terms.

    The count is how many of the set's events have the feature, or the sum of their amounts of it.

    >>> from knapwindow import Batch, Features, Selector
    >>> selector = Selector(Features({"oil": 3, "wheat": 1}), {"items": 2})
    >>> selector.update(Batch(["a", "b", "c"], features=[["oil"], ["wheat"], ["oil"]]))
    >>> selector.best().ids
    ['a', 'c']

    Args:
        weights: w by feature, or by word for texts. What is not listed weighs 0. Without them, all weigh 1.
        stop_words: Words to ignore in texts, on top of the built-in lists.
    """

    options = (
        Option(
            "weights",
            str | None,
            None,
            "For features: a file of weights, as a JSON object or two columns. Default: all weigh 1.",
            file="weights",
        ),
    )

    def __init__(self, weights: Mapping[Any, float] | None = None, *, stop_words: Iterable[str] = ()) -> None:
        self._tokenizer = Tokenizer(stop_words)
        self.stop_words = self._tokenizer.own_stop_words
        self._tables = None if weights is None else self._tabulate(weights)
        self._weights = None if weights is None else {str(name): float(w) for name, w in weights.items()}

    @classmethod
    def from_settings(cls, settings: Any) -> Self:
        return cls(settings.weights, stop_words=settings.stop_words)

    def arguments(self) -> dict[str, Any]:
        return {"weights": self._weights, "stop_words": self.stop_words}

    def describe(self, batch: Batch) -> Content:
        content = describe_terms(batch, lambda: self._tokenizer.terms(texts_of(batch)), "Features")
        if self._tables is None:
            return content
        by_feature, by_word = self._tables
        if batch.features is None:
            return content._replace(term_values=by_word.of(content.terms))
        given = np.repeat(rows_with_features(batch.features), np.diff(content.indptr))
        return content._replace(
            term_values=np.where(given, by_feature.of(content.terms), by_word.of(content.terms))
        )

    def oracle(self, table: Table) -> "LogCountOracle":
        items, entries = table.items, len(table.numbers)
        return LogCountOracle(
            items.indptr,
            table.numbers,
            items.weights,
            items.term_values,
            np.zeros(entries),
            np.empty(entries),
        )

    def _tabulate(self, weights: Mapping[Any, float]) -> tuple["_Weights", "_Weights"]:
        """Features match as written; words as the tokenizer folds them, so that `Oil` finds `oil`."""
        for name, weight in weights.items():
            if not 0 <= weight <= LARGEST_WEIGHT:
                raise ValueError(
                    f"the weight of {name!r} is {weight}, not a number from 0 to {LARGEST_WEIGHT}"
                )
        names, values = list(map(str, weights)), np.array(list(weights.values()), np.float64)
        if not values.any():
            raise ValueError("no weight is above 0, so no set would be worth anything")
        words = self._tokenizer.terms(names)
        single = np.diff(words.indptr) == 1
        by_word = _Weights(words.hashes[words.indptr[:-1][single]], values[single])
        return _Weights(hash_strings(names), values), by_word


class _Weights:
    """A term that is listed twice has its larger weight."""

    def __init__(self, terms: Hashes, weights: Floats) -> None:
        self._index = HashIndex(len(terms))
        # One place more than there are terms: the number of an unknown term, -1, finds the 0 there.
        self._weights = np.zeros(len(terms) + 1)
        np.maximum.at(self._weights, self._index.add(terms), weights)

    def of(self, terms: Hashes) -> Floats:
        return self._weights[self._index.find(terms)]


class LogCountOracle(NamedTuple):
    """An entry adds its amount to its term's count, whose logarithm is scaled by the term's value."""

    indptr: Ints
    numbers: SmallInts
    amounts: Floats
    term_values: Floats
    counts: Floats
    """By term number, over the held rows."""
    found: Floats
    """By entry of a held row: the count before it. Subtracting instead would leave rounding behind."""

    def gain(self, row: int, floor: float) -> float:
        total = 0.0
        for entry in range(np.uint64(self.indptr[row]), np.uint64(self.indptr[row + 1])):
            step = self.amounts[entry] / (1.0 + self.counts[np.uint32(self.numbers[entry])])
            total += self.term_values[entry] * (_LOG_2 if step == 1.0 else math.log1p(step))
        return total

    def push(self, row: int) -> None:
        for entry in range(np.uint64(self.indptr[row]), np.uint64(self.indptr[row + 1])):
            number = np.uint32(self.numbers[entry])
            self.found[entry] = self.counts[number]
            self.counts[number] += self.amounts[entry]

    def pop(self, row: int) -> None:
        for entry in range(np.uint64(self.indptr[row]), np.uint64(self.indptr[row + 1])):
            self.counts[np.uint32(self.numbers[entry])] = self.found[entry]

    def prefetch(self, first: int, count: int) -> None:
        pass
