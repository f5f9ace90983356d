"""Words that say nothing of a text's subject, each with the languages in which that is so."""

import functools
import importlib.machinery
import importlib.util
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.jit import inline
from knapwindow.text.folding import fold
from knapwindow.text.hashing import Strings, hash_packed

# What is known of a word: one bit for each language that lists it, and these.
ALWAYS = 1 << 0
"""A stop word in any text: the user's, or English, which turns up amid every language."""
HOMOGRAPH = 1 << 1
"""Also an English word or name, so no evidence of the language that lists it."""
VAGUE = 1 << 2
"""A term, but not one that a text is about."""
_FIRST_LANGUAGE = 3
LANGUAGES = (1 << 26) - (1 << _FIRST_LANGUAGE)

# Snowball's lists hold function words only. The ISO lists are looser ("world", "fire", "state" in
# English), so they serve only where Snowball has none.
_SNOWBALL = "GERMAN DUTCH FRENCH SPANISH PORTUGUESE ITALIAN RUSSIAN SWEDISH NORWEGIAN DANISH TURKISH"
_ISO = "ar bn fa he hi id ko pl uk ur vi"

_ENGLISH = "also cannot could may might must said say says shall would via vs rt http https"
_OMITTED = {
    "GERMAN": "ab beim gegen mehr seit wegen wurde wurden",
    "FRENCH": "après cet cette comme ils leurs plus sans selon sous tous tout vers",
    "SPANISH": "según ser tras",
    "RUSSIAN": "это эта также который которая которые ещё её всё",
}
"""Common function words that Snowball's lists lack."""
_VAGUE = """
    another back even ever every first get gets getting go goes going got last like made make makes many much
    need new next one see still take takes two way yet
    company corp inc llc ltd plc
"""
_HOMOGRAPHS = """
    ad ai al allen alt ben bile bin cali chi co col come con contra dan den die dig din dog door dove dr ed
    eu end era ge go gut ham han hans hat hay hem hep hon ii iii inn iv kim lama lima man mana med men met
    mia min mine mit mitt mod ned ok op os pa pak pan par per plus pod pour prof pun sam sea sean seas sen sin
    sit son soy sue ten till tom ton tot um un van want war yang
"""
# Most Chinese characters that can stand alone as a stop word are also half of some noun. These seldom are.
_PARTICLES = "的 了 是 在 吗 呢 吧 嗎 们 們 这 這 也 被"

_SHORTEST_THAI = 3
"""Shorter Thai stop words occur inside too many other words to cut the text at."""


class StopWords(NamedTuple):
    """A hash table with open addressing, whose size is a power of two."""

    hashes: NDArray[np.uint64]
    flags: NDArray[np.uint32]
    """0 in an empty slot."""


@inline
def look_up(table: StopWords, word: np.uint64) -> int:
    """The flags of the word with this hash: 0 unless it is a stop word somewhere."""
    mask = np.uint64(len(table.flags) - 1)
    slot = word & mask
    while table.flags[slot] and table.hashes[slot] != word:
        slot = (slot + np.uint64(1)) & mask
    return np.int64(table.flags[slot])  # type: ignore[return-value]


def build_stop_words(extra: Iterable[str]) -> StopWords:
    known = dict(_built_in())
    own = [word for entry in extra for word in entry.replace("#", " ").split()]
    own += [word + "s" for word in own] + [word.replace(".", "") for word in own]
    for word in _hash_words(own):
        known[word] = ALWAYS
    mask = (1 << (6 * len(known)).bit_length()) - 1
    slots: dict[int, int] = {}
    for word in known:
        slot = word & mask
        while slot in slots:
            slot = (slot + 1) & mask
        slots[slot] = word
    table = StopWords(np.zeros(mask + 1, np.uint64), np.zeros(mask + 1, np.uint32))
    table.hashes[list(slots)] = np.array(list(known), np.uint64)
    table.flags[list(slots)] = list(known.values())
    return table


@functools.cache
def _built_in() -> dict[int, int]:
    known: dict[int, int] = {}
    for flag, words in word_lists():
        for word in _hash_words(words):
            if flag != HOMOGRAPH or word in known:
                known[word] = known.get(word, 0) | flag
    return known


def word_lists() -> Iterator[tuple[int, list[str]]]:
    """Each built-in list, with the flag that its words get."""
    import stopwordsiso

    snowball = _snowball_lists()
    english = set(snowball["STOPWORDS_EN_PLUS"])
    # The list has the stubs that splitting "won't" and "haven't" would leave, but these are words too.
    yield ALWAYS, [*(word for word in english if word + "'t" not in english), *_ENGLISH.split()]
    yield ALWAYS, _PARTICLES.split()
    yield ALWAYS, [word for word in stopwordsiso.stopwords(["zh", "ja"]) if len(word) > 1]
    yield ALWAYS, [word for word in stopwordsiso.stopwords("th") if len(word) >= _SHORTEST_THAI]
    languages: list[Iterable[str]] = [
        [*snowball[f"STOPWORDS_{name}"], *_OMITTED.get(name, "").split()] for name in _SNOWBALL.split()
    ]
    languages += [stopwordsiso.stopwords(code) for code in _ISO.split()]
    for bit, words in enumerate(languages, _FIRST_LANGUAGE):
        yield 1 << bit, list(words)
    yield VAGUE, _VAGUE.split()
    yield HOMOGRAPH, _HOMOGRAPHS.split()


def _snowball_lists() -> dict[str, tuple[str, ...]]:
    """Load `bm25s.stopwords` alone: importing its package would add 150 ms to every start."""
    package = importlib.util.find_spec("bm25s")
    folders = package.submodule_search_locations if package else None
    spec = importlib.machinery.PathFinder.find_spec("bm25s.stopwords", folders or [])
    if spec is None or spec.loader is None:
        raise ModuleNotFoundError("The stop word lists need the package bm25s", name="bm25s")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return vars(module)


def _hash_words(words: list[str]) -> list[int]:
    (chars, bounds), _ = fold(words)
    # Every second span is the blank that follows a word.
    spans = np.column_stack([bounds - 1, bounds]).ravel()[1:]
    hashes: list[int] = hash_packed(Strings(chars, spans))[::2].tolist()
    return hashes
