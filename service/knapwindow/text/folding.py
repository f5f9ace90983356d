"""Bring text to one form: HTML entities decoded, case folded, and decomposed as in NFKD."""

import functools
from collections.abc import Sequence
from html.entities import name2codepoint
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.jit import inline, kernel
from knapwindow.text import alphabet
from knapwindow.text.alphabet import DIGIT, EXPANDS, LETTER, LONGEST_EXPANSION, SIMPLE, SPACE
from knapwindow.text.hashing import CODE, Strings, pack, peek
from knapwindow.text.scratch import scratch

_AMPERSAND, _HASH, _SEMICOLON, _BLANK, _X, _I, _ZERO, _A = map(ord, "&#; xi0a")
_DOT_ABOVE = 0x307
_MOST_MARKS = 30
"""Unicode's limit for stream-safe text. Sorting a longer pile of marks would take quadratic time."""
_ENTITY_SLOTS = 1 << 10
_NO_ROOM = -1


class _Tables(NamedTuple):
    chars: NDArray[np.uint32]
    expansions: NDArray[np.uint32]
    combining_class: NDArray[np.uint8]
    entities: NDArray[np.int64]
    """Open addressing: rows of a name, seven bits a letter, and its code point."""


class _Output(NamedTuple):
    chars: NDArray[np.uint32]
    bounds: NDArray[np.int64]
    words: NDArray[np.int32]
    unknown: NDArray[np.uint32]


def count_words(texts: Sequence[str]) -> NDArray[np.int32]:
    """`len(text.split())` for each text."""
    return fold(texts)[1]


def fold(texts: Sequence[str]) -> tuple[Strings, NDArray[np.int32]]:
    """The folded characters of the texts (in a scratch array), and their word counts.

    A blank follows each text, so a scan for the end of anything needs no test of its index.
    """
    codes, bounds = pack(texts)
    room = len(codes) + len(codes) // 4 + len(texts) + 4 * LONGEST_EXPANSION
    while True:
        out = _Output(
            scratch("folded", room, np.uint32),
            np.zeros(len(texts) + 1, np.int64),
            np.empty(len(texts), np.int32),
            scratch("unknown", len(codes), np.uint32),
        )
        unknown = _fold(codes, bounds, _tables(), out)
        if unknown == _NO_ROOM:
            room *= 3
        elif unknown:
            alphabet.learn(set(out.unknown[:unknown].tolist()))
        else:
            out.chars.flags.writeable = False
            return Strings(out.chars, out.bounds), out.words


@functools.cache
def _tables() -> _Tables:
    entities = np.zeros((_ENTITY_SLOTS, 2), np.int64)
    for name, code in (name2codepoint | {"apos": ord("'"), "AMP": _AMPERSAND}).items():
        key = functools.reduce(lambda key, letter: key << 7 | letter, name.encode(), 0)
        slot = key % (_ENTITY_SLOTS - 3)
        while entities[slot, 0]:
            slot = (slot + 1) % _ENTITY_SLOTS
        entities[slot] = key, code
    return _Tables(alphabet.TABLE, alphabet.EXPANSIONS, alphabet.COMBINING_CLASS, entities)


@inline
def _entity(codes: NDArray[np.uint32], at: int, end: int, tables: _Tables) -> tuple[int, int]:
    """The character named after an "&" and where its name ends; or the "&" and `at`, if none is."""
    i = at
    base = 128
    if i + 2 < end and peek(codes, i) == _HASH:
        base = 16 if peek(codes, i + 1) | 32 == _X else 10
        i += 2 if base == 16 else 1
    first = i
    value = 0
    while i < end and i - first < 8:
        code = peek(codes, i)
        if code > 127 or not peek(tables.chars, code) & (LETTER | DIGIT):
            break
        if base != 128:
            code = code - _ZERO if code < _ZERO + 10 else (code | 32) - _A + 10
            if code >= base:
                break
        value = value * base + code
        i += 1
    if i in (first, end) or peek(codes, i) != _SEMICOLON:
        return _AMPERSAND, at
    if base != 128:
        return (value if value < 0x110000 else _BLANK), i + 1
    slot = value % (_ENTITY_SLOTS - 3)
    while tables.entities[slot, 0]:
        if tables.entities[slot, 0] == value:
            return tables.entities[slot, 1], i + 1
        slot = (slot + 1) % _ENTITY_SLOTS
    return _AMPERSAND, at


@inline
def _append(chars: NDArray[np.uint32], start: int, size: int, char: int, classes: NDArray[np.uint8]) -> int:
    """Add a character to `chars[start:size]`, keeping marks in canonical order. Returns the new size."""
    if char & CODE == _DOT_ABOVE and size > start and peek(chars, size - 1) & CODE == _I:
        return size  # Turkish İ folds to an i with a second dot.
    rank = classes[char & CODE]
    at = size
    while rank and at > start and size - at < _MOST_MARKS and classes[peek(chars, at - 1) & CODE] > rank:
        chars[at] = chars[at - 1]
        at -= 1
    chars[at] = char
    return size + 1


@kernel
def _fold(codes: NDArray[np.uint32], bounds: NDArray[np.int64], tables: _Tables, out: _Output) -> int:
    """Returns how many characters the tables lack (see `out.unknown`), or `_NO_ROOM`."""
    table, chars = tables.chars, out.chars
    size = unknown = 0
    for text in range(len(out.words)):
        at, end = bounds[text], bounds[text + 1]
        words = 0
        before = SPACE
        while True:
            if size + (end - at) + LONGEST_EXPANSION >= len(chars):
                return _NO_ROOM
            while at < end:
                char = peek(table, peek(codes, at))
                if not char & SIMPLE:
                    break
                chars[np.uint64(size)] = char
                words += before & ~char & SPACE
                before = char
                size += 1
                at += 1
            if at == end:
                break
            words += before & SPACE
            before = 0
            code = peek(codes, at)
            at += 1
            while code == _AMPERSAND:  # Again and again, for "&amp;amp;".
                code, after = _entity(codes, at, end, tables)
                if after == at:
                    break
                at = after
            char = peek(table, code)
            if char & EXPANDS:
                part = char & CODE
                while tables.expansions[part]:
                    char = peek(tables.expansions, part)
                    size = _append(chars, out.bounds[text], size, char, tables.combining_class)
                    part += 1
            elif char:
                chars[size] = char
                size += 1
            else:
                out.unknown[unknown] = code
                unknown += 1
        chars[size] = _BLANK | SPACE
        size += 1
        out.bounds[text + 1] = size
        out.words[text] = words // SPACE
    return unknown
