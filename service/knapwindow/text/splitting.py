"""Cut folded text into tokens, leaving out links, addresses and mentions."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.jit import inline, kernel
from knapwindow.text.alphabet import DIGIT, HAN, HIRAGANA, KATAKANA, LETTER, MARK, SPACE, THAI, UNSPACED, WORD
from knapwindow.text.hashing import CODE, SEED, Strings, absorb, finish, hash_span, peek
from knapwindow.text.scratch import scratch
from knapwindow.text.stop_words import ALWAYS, StopWords, look_up

# A token's flags are those of `stop_words`, and these.
HASHTAG = 1 << 26
NUMBER = 1 << 27
GRAM = 1 << 28
"""A few characters of a script without spaces. It overlaps its neighbours."""
FRAGMENT = 1 << 29
"""Too short to be a term."""

_Chars = NDArray[np.uint32]
_plain: Any = np.int64
"""A helper is compiled anew for each constant that it is called with, unless that is cast."""

_AT, _HASH, _DOT, _COMMA, _COLON, _SLASH, _APOSTROPHE, _AMPERSAND = map(ord, "@#.,:/'&")
_UNDERSCORE, _HYPHEN, _PLUS, _QUOTE, _LESS, _GREATER = map(ord, '_-+"<>')
_E, _I, _O, _S, _T, _U, _W, _Y = map(ord, "eiostuwy")
_LONGEST_NAME = 64
"""Of a host or mailbox. Looking further ahead from every dot would take quadratic time."""
_LONGEST_STOP_WORD = 10
"""In characters, where no space marks its end."""


class Tokens(NamedTuple):
    """The tokens of text i are those from `bounds[i]` to `bounds[i + 1]`."""

    bounds: NDArray[np.int64]
    hashes: NDArray[np.uint64]
    flags: NDArray[np.uint32]
    spans: NDArray[np.int64]
    """Where each starts and ends in the folded characters, if that was asked for."""


def split(texts: Strings, stop_words: StopWords, reach: int, *, spans: bool = False) -> Tokens:
    """The tokens that start within the first `reach` characters of each text, in scratch arrays."""
    room = int(texts.bounds[-1])
    tokens = Tokens(
        np.zeros(len(texts.bounds), np.int64),
        scratch("tokens", room, np.uint64),
        scratch("flags", room, np.uint32),
        np.empty((room if spans else 0, 2), np.int64),
    )
    _split(texts.chars, texts.bounds, stop_words, reach, tokens)
    return tokens


@inline
def _skip(chars: _Chars, at: int, kinds: int) -> int:
    while peek(chars, at) & kinds:
        at += 1
    return at


@inline
def _link_end(chars: _Chars, at: int) -> int:
    while True:
        char = peek(chars, at)
        code = char & CODE
        if char & (SPACE | UNSPACED) or (code == _QUOTE) | (code == _LESS) | (code == _GREATER):
            return at
        at += 1


@inline
def _name_end(chars: _Chars, at: int, limit: int) -> int:
    """The end of a handle, host or mailbox: words joined by single dots, hyphens and the like."""
    while at < limit:
        char = peek(chars, at)
        code = char & CODE
        joins = (code == _DOT) | (code == _HYPHEN) | (code == _PLUS)
        if not (char & WORD or code == _UNDERSCORE or (joins and peek(chars, at + 1) & WORD)):
            break
        at += 1
    return at


@inline
def _is_www(chars: _Chars, at: int) -> bool:
    return peek(chars, at) == peek(chars, at + 1) == peek(chars, at + 2) and peek(chars, at) & CODE == _W


@inline
def _address_end(chars: _Chars, start: int, end: int) -> int:
    """The end of the link or e-mail address that opens with the word `chars[start:end]`, else 0."""
    code = peek(chars, end) & CODE
    if code == _COLON:
        is_link = peek(chars, end + 1) & CODE == _SLASH
    elif code == _DOT and end - start == 3 and _is_www(chars, start):
        is_link = True
    else:
        end = _name_end(chars, end, start + _LONGEST_NAME)
        code = peek(chars, end) & CODE
        if code == _AT and peek(chars, end + 1) & WORD:
            return _name_end(chars, end + 1, len(chars))
        if code != _SLASH:
            return 0
        dot = end - 1
        while dot > start and peek(chars, dot) & LETTER:
            dot -= 1
        is_link = peek(chars, dot) & CODE == _DOT and end - dot > 2  # "bit.ly/x", but not "U.S./China".
    return _link_end(chars, end) if is_link else 0


@inline
def _joined_end(chars: _Chars, start: int, end: int) -> int:
    """Where the word ends if it runs on past a sign, as in 7.1, 1,000, U.S., AT&T and O'Brien."""
    while True:
        code = peek(chars, end) & CODE
        if code > _DOT or code < _AMPERSAND:
            return end
        before, after = peek(chars, end - 1), peek(chars, end + 1)
        if before & after & DIGIT:
            joins = (code == _DOT) | (code == _COMMA)
        elif not before & after & LETTER:
            joins = False
        elif code == _DOT:
            initial = end - start == 1 or peek(chars, end - 2) & CODE == _DOT
            joins = initial and not peek(chars, end + 2) & WORD
        elif code == _APOSTROPHE:
            joins = end - start == 1 and before & CODE == _O
        else:
            joins = code == _AMPERSAND and end - start <= 2
        if not joins:
            return end
        end = _skip(chars, end + 1, _plain(WORD))


@inline
def _hash_joined(chars: _Chars, start: int, end: int) -> np.uint64:
    """U.S. is US and 1,000 is 1000, but 7.1 is not 71."""
    state = SEED
    while start < end:
        char = peek(chars, start)
        start += 1
        if char & CODE != _COMMA and (char & CODE != _DOT or peek(chars, start) & DIGIT):
            state = absorb(state, char)
    return finish(state)


@inline
def _singular(chars: _Chars, start: int, end: int, word: np.uint64) -> np.uint64:
    """The hash of a word in -s without its plural ending; `word` itself after -ss, -us and -is."""
    before = peek(chars, end - 2) & CODE
    if (before == _S) | (before == _U) | (before == _I) | (before == _DOT):
        return word
    ies = (before == _E) & (peek(chars, end - 3) & CODE == _I) & (end - start > 4)
    state = SEED
    for at in range(start, end - 3 if ies else end - 1):
        state = absorb(state, peek(chars, at))
    return finish(absorb(state, _Y) if ies else state)


@inline
def _put(tokens: Tokens, count: int, word: np.uint64, flags: int, start: int, end: int) -> int:
    at = np.uint64(count)
    tokens.hashes[at] = word
    tokens.flags[at] = flags
    if len(tokens.spans):
        tokens.spans[at, 0] = start
        tokens.spans[at, 1] = end
    return count + 1


@inline
def _cluster_end(chars: _Chars, at: int) -> int:
    """Past one character and its marks; in Thai and Lao, with a vowel that is written before it."""
    leading_vowel = 0xE40 <= peek(chars, at) & CODE & ~0x80 <= 0xE44
    if leading_vowel and peek(chars, at + 1) & THAI:
        at += 1
    return _skip(chars, at + 1, _plain(MARK))


@inline
def _stop_word_end(chars: _Chars, start: int, script: int, stop_words: StopWords) -> int:
    """The end of the longest stop word at `start`, else 0."""
    state = SEED
    found = 0
    at = start
    while at - start < _LONGEST_STOP_WORD and peek(chars, at) & (script | MARK):
        state = absorb(state, peek(chars, at))
        at += 1
        if look_up(stop_words, finish(state)) & ALWAYS and not peek(chars, at) & MARK:
            found = at
    return found


@inline
def _put_grams(
    chars: _Chars, at: int, flags: int, stop_words: StopWords, tokens: Tokens, count: int
) -> tuple[int, int]:
    """Add the overlapping pairs (Han) or triples (Thai) up to the next stop word, and go past that."""
    script = peek(chars, at) & UNSPACED
    size = 2 if script == HAN else 3
    start = at
    clusters = resume = 0
    while peek(chars, at) & script:
        resume = _stop_word_end(chars, at, script, stop_words)
        if resume:
            break
        at = _cluster_end(chars, at)
        clusters += 1
        if clusters >= size:
            count = _put(tokens, count, hash_span(chars, start, at), flags | GRAM, start, at)
            start = _cluster_end(chars, start)
    if 0 < clusters < size:
        flags |= FRAGMENT if clusters == 1 and script == THAI else 0
        count = _put(tokens, count, hash_span(chars, start, at), flags | GRAM, start, at)
    if resume:
        return resume, _put(tokens, count, SEED, _plain(ALWAYS), at, resume)
    return at, count


@kernel
def _split(
    chars: _Chars, bounds: NDArray[np.int64], stop_words: StopWords, reach: int, tokens: Tokens
) -> None:
    count = _plain(0)
    for text in range(len(bounds) - 1):
        at = bounds[text]
        limit = min(bounds[text + 1], at + reach)
        tag_at = -1
        while at < limit:
            char = peek(chars, at)
            start = at
            flags = HASHTAG if at == tag_at else 0
            if char & (LETTER | DIGIT):
                state = SEED
                if char & DIGIT:
                    flags |= NUMBER
                while char & WORD:
                    state = absorb(state, char)
                    at += 1
                    char = peek(chars, at)
                word = finish(state)
                end = at
                if not char & SPACE and not peek(chars, at + 1) & SPACE:
                    at = _address_end(chars, start, end)
                    if at:
                        continue
                    at = _joined_end(chars, start, end)
                    if at > end:
                        end = at
                        word = _hash_joined(chars, start, end)
                    char = peek(chars, at)
                    if char & CODE == _APOSTROPHE:
                        tail = _skip(chars, at + 1, _plain(WORD))
                        if tail == at + 2 and peek(chars, at + 1) & CODE == _T:
                            flags |= ALWAYS  # "won't", "don't"
                        if tail <= at + 3 and end - start > 1:
                            at = tail  # 's, 'll, 've; but "l'or" keeps its noun.
                    elif char & CODE == _UNDERSCORE and flags & HASHTAG:
                        tag_at = at + 1
                flags |= look_up(stop_words, word) | (FRAGMENT if end - start == 1 else 0)
                if (end - start > 3) & (peek(chars, end - 1) & CODE == _S):
                    word = _singular(chars, start, end, word)
                count = _put(tokens, count, word, flags, start, end)
                at += peek(chars, at) & SPACE != 0
            elif char & (HAN | THAI):
                at, count = _put_grams(chars, at, flags, stop_words, tokens, count)
            elif char & (KATAKANA | HIRAGANA):
                at = _skip(chars, at, char & UNSPACED | MARK)
                word = hash_span(chars, start, at)
                # Amid other Japanese, hiragana spells particles and endings.
                beside = peek(chars, at) | (peek(chars, start - 1) if start else 0)
                if char & HIRAGANA and beside & (UNSPACED | WORD):
                    flags |= ALWAYS
                flags |= FRAGMENT if at - start == 1 else 0
                count = _put(tokens, count, word, flags | look_up(stop_words, word), start, at)
            else:
                at += 1
                if char & CODE == _HASH:
                    tag_at = at
                elif char & CODE == _AT:
                    at = _name_end(chars, at, len(chars))
        tokens.bounds[text + 1] = count
