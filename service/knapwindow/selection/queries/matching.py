"""Which of some events have a phrase, a language or a source. Views' filters and queries both ask."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from knapwindow.selection.problem.arrays import Flags, Hashes, Ints
from knapwindow.selection.queries.events import Event
from knapwindow.text import Tokenizer


def terms_of(tokenizer: Tokenizer, phrases: Sequence[str]) -> list[Hashes]:
    found = tokenizer.terms(phrases)
    return [found.hashes[start:stop] for start, stop in pairwise(found.indptr.tolist())]


class Matcher:
    """What it works out for one question serves the next."""

    def __init__(self, events: Sequence[Event], tokenizer: Tokenizer) -> None:
        self.events, self._tokenizer = events, tokenizer
        self._by_value: dict[str, dict[str, list[int]]] = {}

    def having(self, phrases: Sequence[str]) -> Flags:
        """Those with a feature named as a phrase, or with all of a phrase's terms anywhere in their text."""
        found = np.zeros(len(self.events), np.bool_)
        for phrase, terms in zip(phrases, terms_of(self._tokenizer, phrases), strict=True):
            found[self.with_feature(phrase)] = True
            if len(terms):
                hashes, rows = self._terms
                found |= sum(
                    np.bincount(rows[hashes == term], minlength=len(found)) for term in terms
                ) == len(terms)
            elif word := phrase.strip():  # No term, such as WHO or @ann: it is matched as it is written.
                whole = re.compile(rf"(?<!\w){re.escape(word)}(?!\w)").search
                found |= np.array([word in text and bool(whole(text)) for text in self._texts], np.bool_)
        return found

    def with_feature(self, name: str) -> list[int]:
        return self._by_feature.get(name, [])

    def equal(self, field: str, values: Iterable[str], column: Iterable[Any] | None = None) -> Flags:
        """Those whose `field` is one of `values`, in any case. `column` has it, if it is not the event's own.

        A list has each of its values, `de` is also `de-AT`, and a source's leading @ does not count.
        """
        if field not in self._by_value:
            own = map(attrgetter(field), self.events)
            self._by_value[field] = _rows_by_value(field, own if column is None else column)
        found, rows = np.zeros(len(self.events), np.bool_), self._by_value[field]
        found[[row for value in values for row in rows.get(_spelling(field, value), ())]] = True
        return found

    @functools.cached_property
    def _texts(self) -> list[str]:
        return [f"{event.title}\n{event.text}" if event.title else event.text for event in self.events]

    @functools.cached_property
    def _terms(self) -> tuple[Hashes, Ints]:
        """Of the whole texts: an objective may keep only the terms that a text is mainly about."""
        found = self._tokenizer.terms(self._texts)
        return found.hashes, np.repeat(np.arange(len(self.events)), np.diff(found.indptr))

    @functools.cached_property
    def _by_feature(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, event in enumerate(self.events):
            for feature in event.features or ():
                rows[str(feature)].append(row)
        return rows


def _rows_by_value(field: str, column: Iterable[Any]) -> dict[str, list[int]]:
    as_written: dict[str, list[int]] = defaultdict(list)
    rows: dict[str, list[int]] = defaultdict(list)
    for row, value in enumerate(column):
        if type(value) is str:
            as_written[value].append(row)
            continue
        for each in value if type(value) is list else (value,):
            if isinstance(each, str | int | float):
                as_written[str(int(each) if type(each) is float and each.is_integer() else each)].append(row)
    for value, own in as_written.items():
        spelled = _spelling(field, value)
        rows[spelled] += own
        while field == "lang" and (spelled := spelled.rpartition("-")[0]):
            rows[spelled] += own
    return rows


def _spelling(field: str, value: str) -> str:
    value = value.strip().casefold()
    return (
        value.replace("_", "-")
        if field == "lang"
        else value.removeprefix("@")
        if field == "source"
        else value
    )
