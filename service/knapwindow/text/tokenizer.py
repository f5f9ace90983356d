"""The public face of the text kernels."""

import functools
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.text.folding import fold
from knapwindow.text.hashing import CODE
from knapwindow.text.splitting import split
from knapwindow.text.stop_words import StopWords, build_stop_words
from knapwindow.text.weighing import distinct, weigh

_CHUNK = 1024
"""Texts read at a time, so that the working arrays stay in the processor's cache. Even, for titles."""
_CHARACTERS_AT_ONCE = 1 << 15
_WHOLE = 1 << 60
_OPENING = 1000
"""How many characters of a text are read to tell what it is about."""


class Terms(NamedTuple):
    """The distinct terms of text i are those from `indptr[i]` to `indptr[i + 1]`, in order of appearance."""

    indptr: NDArray[np.int64]
    hashes: NDArray[np.uint64]
    weights: NDArray[np.float32]
    words: NDArray[np.int32]
    """`len(text.split())` for each text."""


class Tokenizer:
    """Finds the terms of texts in any language. It keeps no vocabulary, and threads may share it.

    `stop_words` are left out of every text, on top of the built-in lists.

    >>> list(Tokenizer().labels("RT @ann: The Fed's rates &amp; #Bitcoin https://t.co/x").values())
    ['fed', 'rates', 'bitcoin']
    """

    def __init__(self, stop_words: Iterable[str] = ()) -> None:
        if isinstance(stop_words, str):
            raise TypeError(f"stop_words must be a collection of words, not the one string {stop_words!r}")
        self.own_stop_words = tuple(stop_words)

    @functools.cached_property
    def _stop_words(self) -> StopWords:
        return build_stop_words(self.own_stop_words)

    def terms(self, texts: Sequence[str]) -> Terms:
        """Every distinct term of each text, with weight 1."""
        return self._read(texts, parts=1, weighted=False)

    def topics(self, texts: Sequence[str], titles: Sequence[str | None]) -> Terms:
        """What each text is about: the terms of its title and opening, with weights in (0, 1]."""
        if len(titles) != len(texts):
            raise ValueError(f"Expected a title or None for each of {len(texts)} texts, got {len(titles)}")
        if not any(titles):
            return self._read(texts, parts=1, weighted=True)
        both = [""] * (2 * len(texts))
        both[::2] = [
            title if title and title != text else "" for title, text in zip(titles, texts, strict=True)
        ]
        both[1::2] = texts
        return self._read(both, parts=2, weighted=True)

    def labels(self, text: str) -> dict[int, str]:
        """The hash of each term of the text, and the term as it first appears there, in lower case."""
        return self._labels([text])[0]

    def labels_of_each(self, texts: Sequence[str]) -> list[dict[int, str]]:
        """As `labels`, and quicker for many short texts."""
        step = max(_CHARACTERS_AT_ONCE // max(map(len, ["?", *texts])), 1)
        return [each for at in range(0, len(texts), step) for each in self._labels(texts[at : at + step])]

    def _labels(self, texts: Sequence[str]) -> list[dict[int, str]]:
        stop_words = self._stop_words
        folded, _ = fold(texts)
        tokens = split(folded, stop_words, _WHOLE, spans=True)
        terms = distinct(tokens, 1, keep_vague=True)
        plain = (folded.chars[: folded.bounds[-1]] & CODE).tobytes().decode("utf-32-le", "surrogatepass")
        size = terms.indptr[-1]
        found = zip(terms.hashes[:size].tolist(), tokens.spans[terms.tokens[:size]].tolist(), strict=True)
        return [
            {term: _readable(plain[start:end]) for term, (start, end) in islice(found, count)}
            for count in np.diff(terms.indptr).tolist()
        ]

    def _read(self, texts: Sequence[str], *, parts: int, weighted: bool) -> Terms:
        if len(texts) <= _CHUNK:
            return self._read_chunk(texts, parts, weighted)
        starts = range(0, len(texts), _CHUNK)
        chunks = [self._read_chunk(texts[at : at + _CHUNK], parts, weighted) for at in starts]
        indptrs, hashes, weights, words = zip(*chunks, strict=True)
        indptr = np.concatenate([[0], *map(np.diff, indptrs)]).cumsum()
        return Terms(indptr, np.concatenate(hashes), np.concatenate(weights), np.concatenate(words))

    def _read_chunk(self, texts: Sequence[str], parts: int, weighted: bool) -> Terms:
        stop_words = self._stop_words  # Building them uses the same scratch arrays, so it comes first.
        folded, words = fold(texts)
        tokens = split(folded, stop_words, _OPENING if weighted else _WHOLE)
        terms = distinct(tokens, parts, keep_vague=not weighted)
        if weighted:
            weigh(tokens, parts, terms)
        size = terms.indptr[-1]
        weights = terms.weights[:size].copy() if weighted else np.ones(size, np.float32)
        return Terms(terms.indptr, terms.hashes[:size].copy(), weights, words[parts - 1 :: parts].copy())


def _readable(term: str) -> str:
    """Undo the folding that would look like a misspelling."""
    term = unicodedata.normalize("NFC", term).replace("\u0e4d\u0e32", "\u0e33")
    return term[:-1] + "ς" if term.endswith("σ") else term
