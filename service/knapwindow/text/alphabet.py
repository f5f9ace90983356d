"""What each Unicode character folds to, and the part that it plays in a word.

A character is looked up the first time that it is met: doing all 1.1 million would take seconds at start.
"""

import threading
import unicodedata
from collections.abc import Iterable

import numpy as np

# A folded character is a code point plus these flags.
LETTER = 1 << 21
"""Of a script that puts spaces between words."""
DIGIT = 1 << 22
MARK = 1 << 23
"""Belongs to the character before it."""
HAN = 1 << 24
KATAKANA = 1 << 25
HIRAGANA = 1 << 26
THAI = 1 << 27
"""Or Lao, Khmer or Burmese."""
SPACE = 1 << 28
"""Where `str.split` splits."""
WORD = LETTER | DIGIT | MARK
UNSPACED = HAN | KATAKANA | HIRAGANA | THAI

# An entry of `TABLE` is 0 if not looked up yet, else one of:
SIMPLE = 1 << 29
"""The entry is the folded character."""
EXPANDS = 1 << 30
"""The entry's code point bits say where in `EXPANSIONS` the folded characters start; a 0 ends them."""

LONGEST_EXPANSION = 18

# Pages of these that are never written take no memory.
TABLE = np.zeros(0x110000, np.uint32)
EXPANSIONS = np.zeros(1 << 18, np.uint32)
COMBINING_CLASS = np.zeros(0x110000, np.uint8)

_lock = threading.Lock()
_expansions_used = 0

# Apostrophes as people type them, and signs that would otherwise fold to letters glued to a name.
_SPELLED = dict.fromkeys("’‘ʼ´`′＇｀", "'") | dict.fromkeys("™℠\u200b", " ")
_SCRIPTS = (
    (0x0E00, 0x0EFF, THAI),
    (0x1000, 0x109F, THAI),
    (0x1780, 0x17FF, THAI),
    (0x3005, 0x3007, HAN),
    (0x3040, 0x309F, HIRAGANA),
    (0x30A0, 0x30FF, KATAKANA),
    (0x31F0, 0x31FF, KATAKANA),
    (0x3400, 0x9FFF, HAN),
    (0xF900, 0xFAFF, HAN),
    (0x20000, 0x3FFFF, HAN),
)
_TRAILING_VOWELS = "ะาๅະາ"
# Variation selectors, Arabic's stretching stroke, and the optional vowel points of Hebrew and Arabic.
_DECORATION = (
    (0xFE00, 0xFE0F),
    (0xE0100, 0xE01EF),
    (0x0640, 0x0640),
    (0x0591, 0x05BD),
    (0x064B, 0x0652),
)


def learn(codes: Iterable[int]) -> None:
    """Fill in `TABLE` for these code points. Kernels may be reading it meanwhile."""
    global _expansions_used
    with _lock:
        for code in codes:
            if TABLE[code]:
                continue
            char = chr(code)
            folded = _fold(char)
            flagged = [ord(part) | _kind(part) | SIMPLE for part in folded]
            for part in folded:
                COMBINING_CLASS[ord(part)] = unicodedata.combining(part)
            if char.isspace():
                TABLE[code] = ord(" ") | SPACE | SIMPLE
            # Marks may need sorting and "&" may open an entity, so both leave the kernel's fast path.
            elif len(folded) == 1 and folded != "&" and not unicodedata.combining(folded):
                TABLE[code] = flagged[0]
            else:
                EXPANSIONS[_expansions_used : _expansions_used + len(flagged)] = flagged
                TABLE[code] = _expansions_used | EXPANDS
                _expansions_used += len(flagged) + 1


def _fold(char: str) -> str:
    if char in _SPELLED:
        return _SPELLED[char]
    folded = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", char).casefold())
    return "".join(_SPELLED.get(part, part) for part in folded if not _is_decoration(part))


def _is_decoration(char: str) -> bool:
    code = ord(char)
    return unicodedata.category(char) == "Cf" or any(low <= code <= high for low, high in _DECORATION)


def _kind(char: str) -> int:
    category = unicodedata.category(char)
    if category[0] == "M" or char in _TRAILING_VOWELS:
        return MARK
    if category == "Nd":
        return DIGIT
    if category[0] not in "LN":
        return 0
    code = ord(char)
    return next((kind for low, high, kind in _SCRIPTS if low <= code <= high), LETTER)


learn(range(128))
