"""The text kernels again, slowly and plainly. Only the stop lists and constants' values are shared."""

import html
import re
import unicodedata
from collections import Counter, defaultdict
from typing import NamedTuple

from knapwindow.text.stop_words import ALWAYS, HOMOGRAPH, VAGUE, word_lists


def hash_string(string):
    state = 0x243F6A8885A308D3
    for char in string:
        high, low = divmod((state ^ ord(char)) * 0x9E3779B97F4A7C15 % 2**64, 2**32)
        state = low << 32 | high
    for _ in range(2):
        state = (state ^ state >> 32) * 0xD6E8FEB86659FD93 % 2**64
    return state ^ state >> 32


def fold(text):
    text = re.sub(r"&#?\w+;", lambda match: html.unescape(match[0]), text).replace("’", "'")
    text = "".join(unicodedata.normalize("NFKD", char).casefold() for char in text)
    return re.sub(r"\s", " ", unicodedata.normalize("NFKD", text))


LISTS = defaultdict(set)
for flag, listed in word_lists():
    for entry in listed:
        LISTS[fold(entry)].add(flag)

W = r"(?:[^\W_\u4e00-\u9fff]|[\u0300-\u036f])"
TOKEN = re.compile(
    rf"""(?:\w+:/|www\.|[\w.]+\.[a-z]{{2,}}/)\S* | [\w.]*@\w+(?:\.\w+)*
    | (?P<tag>\#)? (?: (?P<han>[\u4e00-\u9fff]+)
      | (?P<word>\d+(?:[.,]\d+)+ | [a-z](?:\.[a-z]\b)+ | [a-z]{{1,2}}&[a-z]+ | o'[a-z]+ | {W}+)
        (?P<tail>(?<=\w\w)'\w{{1,2}}\b)? )""",
    re.VERBOSE,
)


class Token(NamedTuple):
    term: str
    lists: set
    tag: bool = False
    number: bool = False
    gram: bool = False
    short: bool = False

    @property
    def languages(self):
        return self.lists - {ALWAYS, HOMOGRAPH, VAGUE}


HAN_STOPS = sorted((w for w in LISTS if re.fullmatch("[\u4e00-\u9fff]+", w)), key=len, reverse=True)


def tokens(text):
    for match in TOKEN.finditer(fold(text)):
        if match["han"]:
            for at, run in enumerate(re.split(f"({'|'.join(HAN_STOPS)})", match["han"])):
                if at % 2:
                    yield Token(run, {ALWAYS})
                elif run:
                    yield from (Token(run[i : i + 2], set(), gram=True) for i in range(max(1, len(run) - 1)))
        elif written := match["word"]:
            word = re.sub(r",|\.(?!\d)", "", written)
            lists = LISTS.get(word, set()) | ({ALWAYS} if match["tail"] == "'t" else set())
            if word == written and len(word) > 3:
                word = (
                    re.sub("(?<=..)ies$", "y", word)
                    if re.search("..ies$", word)
                    else re.sub("(?<![sui])s$", "", word)
                )
            yield Token(word, lists, bool(match["tag"]), word[0].isdigit(), short=len(written) == 1)


def kept(found):
    """The positions of the tokens that are terms."""
    words = [token for token in found if not token.short]
    english = sum(ALWAYS in token.lists and not token.languages for token in words)
    votes = Counter(
        one for token in words if not token.lists & {ALWAYS, HOMOGRAPH} for one in token.languages
    )
    best = min(3, max(votes.values(), default=0))
    chosen = {one for one, count in votes.items() if count >= best and (best == 3 or best >= english)}
    return [at for at, token in enumerate(found) if not token.short and not token.lists & (chosen | {ALWAYS})]


def terms(text):
    found = list(tokens(text))
    return {hash_string(found[at].term): 1.0 for at in kept(found)}


def topics(text, title):
    head = list(tokens(title)) if title and title != text else []
    found = head + list(tokens(text))
    places = defaultdict(list)
    for at in kept(found):
        if VAGUE not in found[at].lists:
            places[found[at].term].append(at)

    def is_figure(at):
        reach = 2 if head and at and ALWAYS not in found[at - 1].lists else 1
        return not found[at].gram and any(token.number for token in found[max(0, at - reach) : at + 1])

    weights = dict.fromkeys(places, 1.0)
    if len(places) > 8:
        for rank, (term, (at, *repeats)) in enumerate(places.items()):
            base = 0.5 if at < len(head) else 0 if rank >= 16 and not found[at].gram else 0.125 if head else 1
            weights[term] = 0 if rank and is_figure(at) else min(1, base + len(repeats) / 4)
    tag_share = 2 / max(2, sum(token.tag for token in found))
    trust = tag_share * min(1, (10 if head else 8) / max(1, sum(weights.values())))
    numbers = sum(token.number for token in found)
    if numbers > 2:
        trust *= min(1, len(found) / 8 / numbers) ** 2
    grammar = sum(bool(token.gram or token.languages or ALWAYS in token.lists) for token in found)
    if len(places) > 10 and grammar < len(found) / 10:
        trust *= (10 / len(places)) ** 2
    return {
        hash_string(term): weight * trust * (tag_share if found[places[term][0]].tag else 1)
        for term, weight in weights.items()
        if weight
    }
