"""Dropping what a feed says in every entry: footers, counters, its own name, and the headline again."""

import re
from collections import Counter
from collections.abc import Iterator

from knapwindow.sources.feeds.documents import Document, Entry

_TITLE, _NAME = "\ufdd1", "\ufdd2"
"""Stand for the entry's headline and for its publisher. Unicode keeps these codes for a program's own use."""
_URL = re.compile(r"https?://\S+")
_DIGITS = re.compile(r"\d+(?:[.,]\d+)*")
_SENTENCE_END = re.compile(r"(?<=[.!?…\]。])(?=\s)")
_LETTER = re.compile(r"[^\W_]")
_COUNTER = re.compile(r"[^\d:]{1,20}: ?0|0 \w+\W*")
"""As in `Points: 3` and `12 comments`, once their digits are made 0."""
_MOST_REMEMBERED = 200


class Boilerplate:
    """For one feed. It remembers what it has found, so that an entry reads the same at every poll."""

    def __init__(self) -> None:
        self._patterns: set[str] = set()

    def drop(self, document: Document) -> None:
        """Rewrites the entries' titles and summaries."""
        for entry in document.entries:
            entry.title = _without_name(entry.title, entry.publisher or document.title)
        masked = [_masked(entry, entry.publisher or document.title) for entry in document.entries]
        distinct = {(entry.title, text): text for entry, text in zip(document.entries, masked, strict=True)}
        counts = Counter(pattern for text in distinct.values() for pattern in set(_patterns(text)))
        if len(self._patterns) < _MOST_REMEMBERED:
            least = max(min(3, len(distinct)), len(distinct) / 2, 2)
            self._patterns.update(pattern for pattern, count in counts.items() if count >= least)
        for entry, text in zip(document.entries, masked, strict=True):
            kept = "\n".join(filter(None, map(self._trimmed, text.split("\n"))))
            if kept or entry.title:
                entry.summary = kept.replace(_TITLE, entry.title).replace(
                    _NAME, entry.publisher or document.title
                )

    def _trimmed(self, line: str) -> str:
        if not _LETTER.search(line) or _pattern(line) in self._patterns:
            return ""
        sentences = _SENTENCE_END.split(line)
        # One that names the headline and the publisher is a credit, even in a feed of one entry.
        while sentences and (
            _pattern(last := sentences[-1]) in self._patterns
            or (_TITLE in last and _NAME in last and len(last.split()) < 12)
        ):
            sentences.pop()
        return "".join(sentences).strip()


def _without_name(title: str, name: str) -> str:
    for mark in (" - ", " | ", " – ", " — "):
        if name and title.endswith(mark + name):
            return title.removesuffix(mark + name)
    return title


def _masked(entry: Entry, name: str) -> str:
    text = entry.summary
    for words, mask in ((entry.title, _TITLE), (name, _NAME)):
        if len(words) > 2:
            text = text.replace(words, mask)
    return text


def _patterns(text: str) -> Iterator[str]:
    """Of each line, and of the sentences at its end."""
    for line in text.split("\n"):
        yield from map(_pattern, (line, *_SENTENCE_END.split(line)[-3:]))


def _pattern(words: str) -> str:
    """Links differ from entry to entry, and so do counters. Other numbers are news."""
    words = _URL.sub("URL", words.strip())
    counter = _DIGITS.sub("0", words)
    return counter if _COUNTER.fullmatch(counter) else words
