"""From tokens to the distinct terms of each text, and how much each says of its subject."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.jit import inline, kernel
from knapwindow.text.splitting import FRAGMENT, GRAM, HASHTAG, NUMBER, Tokens
from knapwindow.text.stop_words import ALWAYS, HOMOGRAPH, LANGUAGES

HEADLINE = 12
LEAD = 24
FREE_HASHTAGS = 2


class Chosen(NamedTuple):
    """The terms of text i are those from `indptr[i]` to `indptr[i + 1]`."""

    indptr: NDArray[np.int64]
    hashes: NDArray[np.uint64]
    weights: NDArray[np.float32]
    tokens: NDArray[np.int64]
    """The token in which each term first occurs."""


def choose(tokens: Tokens, *, parts: int, weigh: bool) -> Chosen:
    """The distinct terms of texts that each come in `parts` parts: a body, or a title and a body."""
    bounds = tokens.bounds[::parts]
    room = int(bounds[-1]) + 1
    out = Chosen(
        np.zeros(len(bounds), np.int64),
        np.empty(room, np.uint64),
        np.ones(room, np.float32),
        np.empty(room, np.int64),
    )
    longest = int(np.diff(bounds).max(initial=0))
    seen = np.full(1 << (4 * longest + 1024).bit_length(), -1, np.int64)
    _choose(tokens, parts, weigh, seen, out)
    size = out.indptr[-1]
    return Chosen(out.indptr, out.hashes[:size], out.weights[:size], out.tokens[:size])


@inline
def _languages(flags: NDArray[np.uint32], start: int, end: int) -> int:
    """The languages with the most stop words in the text, counted up to three; none if English has more."""
    once = twice = thrice = english = 0
    for token in range(start, end):
        word = np.int64(flags[np.uint64(token)])
        english += word & (ALWAYS | LANGUAGES | FRAGMENT) == ALWAYS
        votes = 0 if word & (ALWAYS | HOMOGRAPH | FRAGMENT) else word & LANGUAGES
        thrice |= twice & votes
        twice |= once & votes
        once |= votes
    if thrice:
        return thrice
    if twice:
        return twice if english <= 2 else 0
    return once if english <= 1 else 0


@kernel
def _choose(tokens: Tokens, parts: int, weigh: bool, seen: NDArray[np.int64], out: Chosen) -> None:
    mask = np.uint64(len(seen) - 1)
    size = 0
    for text in range(len(out.indptr) - 1):
        start, end = tokens.bounds[text * parts], tokens.bounds[(text + 1) * parts]
        dropped = ALWAYS | FRAGMENT | _languages(tokens.flags, start, end)
        first = size
        for token in range(start, end):
            if tokens.flags[np.uint64(token)] & dropped:
                continue
            word = tokens.hashes[np.uint64(token)]
            slot = word & mask
            # A slot that points before `first` is left from an earlier text, and counts as empty.
            while seen[slot] >= first and out.hashes[seen[slot]] != word:
                slot = (slot + np.uint64(1)) & mask
            if seen[slot] < first:
                seen[slot] = size
                out.hashes[np.uint64(size)] = word
                out.tokens[np.uint64(size)] = token
                size += 1
        if weigh and size - first > HEADLINE:
            size = min(size, first + LEAD)
            for term in range(first, size):
                out.weights[term] = HEADLINE / (size - first)
        out.indptr[text + 1] = size
