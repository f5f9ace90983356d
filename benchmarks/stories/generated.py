"""A long stream of chatter with a daily rhythm and a few small stories, made from real texts.

Each post is a real one with a third of its words swapped for words of others like it. Chatter comes from
needles13's unlabelled tweets, and those that speak of a time of day come mostly at that time. A story is a
cluster of gnews13's headlines: it breaks at a random moment and fades.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.workloads import records

BLOCK = 10_000
LASTING = 0
"""The story that starts as the first window ends, and goes on at a steady 0.1%."""
_STORIES_A_WINDOW = 16
_SMALLEST, _LARGEST = 0.0002, 0.002
_DAY = 0.7
"""In windows, so that no window is a whole number of days."""
_HOURS = {
    "morning|coffee|breakfast|sunrise|school": 8,
    "lunch|afternoon|work|beach": 13,
    "dinner|sunset|tonight|party|drinks": 19,
    "night|sleep|bed|tired": 23,
}


class Posts(NamedTuple):
    texts: list[str]
    stories: NDArray[np.int64]
    """-1 for chatter."""


class _Texts:
    def __init__(self, texts: list[str]) -> None:
        split = [text.split() for text in texts]
        self._words = np.array([word for text in split for word in text], object)
        self._lengths = np.array(list(map(len, split)))
        self._starts = np.cumsum(self._lengths) - self._lengths

    def remix(self, rng: np.random.Generator, bases: NDArray[np.int64]) -> list[str]:
        lengths = self._lengths[bases]
        ends = np.cumsum(lengths)
        picks = np.arange(lengths.sum()) + np.repeat(self._starts[bases] - ends + lengths, lengths)
        swapped = rng.random(len(picks)) < 1 / 3
        picks[swapped] = rng.integers(0, len(self._words), swapped.sum())
        flat = self._words[picks].tolist()
        return [" ".join(flat[a:b]) for a, b in zip((ends - lengths).tolist(), ends.tolist(), strict=True)]

    def any(self, rng: np.random.Generator, count: int) -> list[str]:
        return self.remix(rng, rng.integers(0, len(self._lengths), count))


def stream(window: int, windows: int, seed: int = 0) -> Iterator[Posts]:
    rng = np.random.default_rng(seed)
    everyday = [each["text"] for each in records("stories/needles13") if not each["story"]]
    chatter, hours = _Texts(everyday), np.full(len(everyday), np.nan)
    for words, hour in _HOURS.items():
        hours[[bool(re.search(rf"(?i)\b({words})\b", text)) for text in everyday]] = hour
    clusters = defaultdict(list)
    for each in records("stories/gnews13"):
        clusters[each["story"]].append(each["text"])
    large = [texts for texts in clusters.values() if len(texts) >= 20]
    headlines = [_Texts(large[at]) for at in rng.permutation(len(large))]
    labels = _labels(rng, window, windows, len(headlines))
    for first in range(0, len(labels), BLOCK):
        hour = first / (_DAY * window) * 24
        likelihood = np.nan_to_num(np.exp(2 * np.cos((hours - hour) * np.pi / 12)) / np.i0(2), nan=1)
        stories = labels[first : first + BLOCK]
        bases = rng.choice(len(hours), len(stories), p=likelihood / likelihood.sum())
        texts = np.array(chatter.remix(rng, bases), object)
        for story in np.unique(stories[stories >= 0]):
            texts[stories == story] = headlines[story].any(rng, np.count_nonzero(stories == story))
        yield Posts(texts.tolist(), stories)


def _labels(rng: np.random.Generator, window: int, windows: int, most: int) -> NDArray[np.int64]:
    labels = np.full(window * windows, -1)
    for story in range(1, min(_STORIES_A_WINDOW * windows, most)):
        size = int(window * np.exp(rng.uniform(np.log(_SMALLEST), np.log(_LARGEST))))
        places = rng.uniform(0, len(labels)) + rng.exponential(window * rng.uniform(0.02, 0.3), size)
        labels[places[places < len(labels)].astype(np.int64)] = story
    labels[rng.integers(window, len(labels), int(_LARGEST / 2 * window * (windows - 1)))] = LASTING
    return labels
