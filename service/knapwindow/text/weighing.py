"""From tokens to the distinct terms of each text, and how much each says of its subject."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.jit import kernel
from knapwindow.text.scratch import scratch
from knapwindow.text.splitting import FRAGMENT, GRAM, HASHTAG, NUMBER, Tokens
from knapwindow.text.stop_words import ALWAYS, HOMOGRAPH, LANGUAGES, VAGUE

HEADLINE = 8
"""A text of up to this many terms keeps weight 1 for each. Longer ones share out as much in all."""
ARTICLE = 10
"""What the terms of a longer text with a title share."""
LEAD = 16
"""After this many terms, only those that recur count."""
FREE_HASHTAGS = 2
FREE_NUMBERS = 2
TOKENS_PER_NUMBER = 8
"""With more numbers than one in this many tokens, a text is a table."""
LONGEST_LIST = 10
TOKENS_PER_STOP_WORD = 10
"""With fewer stop words than one in this many tokens, a text longer than `LONGEST_LIST` is not prose."""
IN_TITLE, IN_LEAD, PER_REPEAT = 0.5, 0.125, 0.25


class Distinct(NamedTuple):
    """The terms of text i are those from `indptr[i]` to `indptr[i + 1]`."""

    indptr: NDArray[np.int64]
    hashes: NDArray[np.uint64]
    weights: NDArray[np.float32]
    """How often each term occurs, until `weigh` replaces that."""
    tokens: NDArray[np.int64]
    """The token in which each term first occurs."""


def distinct(tokens: Tokens, parts: int, *, keep_vague: bool) -> Distinct:
    """The terms, in scratch arrays, of texts in `parts` parts each: a body, or a title and a body."""
    bounds = tokens.bounds[::parts]
    room = int(bounds[-1])
    terms = Distinct(
        np.zeros(len(bounds), np.int64),
        scratch("terms", room, np.uint64),
        scratch("weights", room, np.float32),
        scratch("first tokens", room, np.int64),
    )
    longest = int((bounds[1:] - bounds[:-1]).max(initial=0))
    seen = np.full(1 << (2 * longest + 1024).bit_length(), -1, np.int64)
    _distinct(tokens.bounds, tokens.hashes, tokens.flags, parts, 0 if keep_vague else VAGUE, seen, terms)
    return terms


def weigh(tokens: Tokens, parts: int, terms: Distinct) -> None:
    """Give `terms` their weights in place, and remove those that get none."""
    _weigh(tokens.bounds, tokens.flags, parts, terms)


@kernel
def _distinct(
    bounds: NDArray[np.int64],
    hashes: NDArray[np.uint64],
    flags: NDArray[np.uint32],
    parts: int,
    unwanted: int,
    seen: NDArray[np.int64],
    terms: Distinct,
) -> None:
    indptr, kept, occurrences, first_tokens = terms
    mask = np.uint64(len(seen) - 1)
    size = np.int64(0)
    for text in range(len(indptr) - 1):
        start, end = np.uint64(bounds[text * parts]), np.uint64(bounds[(text + 1) * parts])

        # The text is in the languages that have most of its stop words, counted up to three.
        once = twice = thrice = english = np.int64(0)
        for token in range(start, end):
            word = np.int64(flags[token])
            english += word & (ALWAYS | LANGUAGES | FRAGMENT) == ALWAYS
            votes = word & LANGUAGES * (word & (ALWAYS | HOMOGRAPH | FRAGMENT) == 0)
            thrice |= twice & votes
            twice |= once & votes
            once |= votes
        languages = thrice if thrice else twice * (english <= 2) if twice else once * (english <= 1)
        dropped = ALWAYS | FRAGMENT | unwanted | languages

        first = size
        for token in range(start, end):
            if flags[token] & dropped:
                continue
            term = hashes[token]
            slot = term & mask
            # A slot that points before `first` is left from an earlier text, and counts as empty.
            while seen[slot] >= first and kept[seen[slot]] != term:
                slot = (slot + np.uint64(1)) & mask
            if seen[slot] >= first:
                occurrences[seen[slot]] += 1
            else:
                seen[slot] = size
                kept[size] = term
                occurrences[size] = 1
                first_tokens[size] = token
                size += 1
        indptr[text + 1] = size


@kernel
def _weigh(bounds: NDArray[np.int64], flags: NDArray[np.uint32], parts: int, terms: Distinct) -> None:
    indptr, hashes, weights, first_tokens = terms
    size = last = np.int64(0)
    for text in range(len(indptr) - 1):
        start, body, end = bounds[text * parts], bounds[(text + 1) * parts - 1], bounds[(text + 1) * parts]
        first, last = last, indptr[text + 1]
        count = last - first

        hashtags = numbers = grammar = np.int64(0)
        for token in range(np.uint64(start), np.uint64(end)):
            hashtags += flags[token] & HASHTAG != 0
            numbers += flags[token] & NUMBER != 0
            grammar += flags[token] & (ALWAYS | LANGUAGES | GRAM) != 0
        # Hashtag stuffing, tables and lists of keywords would each outbid prose.
        tag_share = FREE_HASHTAGS / hashtags if hashtags > FREE_HASHTAGS else 1.0
        trust = tag_share
        if numbers > FREE_NUMBERS and numbers * TOKENS_PER_NUMBER > end - start:
            excess = numbers * TOKENS_PER_NUMBER / (end - start)
            trust /= excess * excess
        if count > LONGEST_LIST and grammar * TOKENS_PER_STOP_WORD < end - start:
            trust *= LONGEST_LIST * LONGEST_LIST / (count * count)

        kept_from = size
        total = 0.0
        for term in range(first, last):
            token = first_tokens[term]
            weight = 1.0
            if count > HEADLINE:
                in_lead = term - first < LEAD or flags[token] & GRAM != 0
                weight = IN_TITLE if token < body else in_lead * (IN_LEAD if body > start else 1.0)
                weight += PER_REPEAT * (weights[term] - 1)
                weight = 1.0 if weight > 1 else weight
                # A figure and its unit ("5 mln dlrs") are the same in a thousand unrelated stories.
                figure = flags[token] & NUMBER
                if token > start and not flags[token] & GRAM:
                    figure |= flags[token - 1] & NUMBER
                    if token > start + 1 and body > start and not flags[token - 1] & ALWAYS:
                        figure |= flags[token - 2] & NUMBER
                if weight == 0 or (figure and term > first):
                    continue
            total += weight
            hashes[size] = hashes[term]
            weights[size] = weight * tag_share if flags[token] & HASHTAG else weight
            size += 1

        allowed = ARTICLE if body > start else HEADLINE
        if total > allowed:
            trust *= allowed / total
        if trust < 1:
            for term in range(kept_from, size):
                weights[term] *= trust
        indptr[text + 1] = size
