"""Real data, and long streams made from it."""

import functools
import gzip
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

EVENTS, WINDOW, SLIDE, ITEMS = 2_000_000, 200_000, 200, 50
WORDS_AN_ITEM = 12
"""A little under the mean length of a tweet, so that both budgets bind."""
TEXT_BUDGETS = {"items": ITEMS, "words": ITEMS * WORDS_AN_ITEM}
_NEIGHBOURS = 1000


@functools.cache
def records(name: str) -> list[dict[str, Any]]:
    path = DATA / f"{name}.jsonl.gz"
    if not path.exists():
        raise SystemExit(f"This benchmark needs ../shared/data/{path.name}.")
    with gzip.open(path) as lines:
        return [json.loads(line) for line in lines]


def _near(rng: np.random.Generator, centres: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    """Indices into a real stream, around the place that a longer one has come to."""
    spread = np.abs(centres + rng.integers(-_NEIGHBOURS, _NEIGHBOURS, len(centres)))
    return np.where(spread < size, spread, 2 * size - 1 - spread)


@functools.cache
def tweets(count: int = EVENTS) -> list[str]:
    """The health tweets, stretched. Each new tweet is a real one from the same point of the stream, with a
    third of its words (and always one) replaced by words of its neighbours. So lengths, word frequencies
    and their drift are the real ones, and texts do not repeat."""
    rng = np.random.default_rng(0)
    real = [words for record in records("health_tweets") if (words := record["text"].split())]
    words = np.array([word for tweet in real for word in tweet], object)
    lengths = np.array([len(tweet) for tweet in real])
    starts = np.cumsum(lengths) - lengths
    texts = []
    for first in range(0, count, 100_000):
        bases = _near(rng, np.arange(first, min(first + 100_000, count)) * len(real) // count, len(real))
        ends = np.cumsum(lengths[bases])
        base_of_word = np.repeat(bases, lengths[bases])
        picks = starts[base_of_word] + np.arange(ends[-1]) - np.repeat(ends - lengths[bases], lengths[bases])
        swapped = rng.random(len(picks)) < 1 / 3
        swapped[ends - 1 - rng.integers(0, lengths[bases])] = True
        donors = _near(rng, base_of_word[swapped], len(real))
        picks[swapped] = starts[donors] + rng.integers(0, lengths[donors])
        flat = words[picks].tolist()
        texts += [" ".join(flat[a:b]) for a, b in zip([0, *ends.tolist()], ends.tolist(), strict=False)]
    return texts


def shuttle() -> NDArray[np.float64]:
    """Scaled to length 1, as Wang, Li and Tan scale their vectors."""
    vectors = np.array([record["vector"] for record in records("shuttle")], np.float64)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@functools.cache
def vectors(count: int = EVENTS) -> NDArray[np.float64]:
    """The shuttle readings, stretched likewise: each is a real one moved up to a tenth of the way to a
    neighbour, and scaled again."""
    rng, real = np.random.default_rng(0), shuttle()
    bases = _near(rng, np.arange(count) * len(real) // count, len(real))
    moved = real[bases] + rng.uniform(0, 0.1, (count, 1)) * (real[_near(rng, bases, len(real))] - real[bases])
    return moved / np.linalg.norm(moved, axis=1, keepdims=True)


def embeddings(count: int, length: int = 768) -> NDArray[np.float64]:
    """Stand-ins for text embeddings: each tweet is the sum of a random vector for each word, at length 1."""
    rng, words = np.random.default_rng(0), [text.lower().split() for text in tweets()[:count]]
    numbers = {word: n for n, word in enumerate(dict.fromkeys(word for text in words for word in text))}
    table = rng.standard_normal((len(numbers), length), np.float32)
    sums = np.array([table[[numbers[word] for word in text]].sum(axis=0) for text in words], np.float64)
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)
