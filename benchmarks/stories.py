"""Does a `trending` digest name the top stories? Run as `python -m benchmarks.stories [FILE]`.

Story reach is the number of the window's events whose story has an item in the digest, over the number
in its ten largest stories.
"""

import gzip
import json
import random
import sys
from collections import Counter
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from knapwindow.events.model import Messages
from knapwindow.settings.input import InputSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.text import Tokenizer
from knapwindow.views import build_views, select_file

NEWS = Path(__file__).resolve().parents[2] / "shared" / "data" / "uci_news.jsonl.gz"
ITEMS = 10
PITCHES = ("Buy cheap followers now", "Best deals online today, click here")
TAGS = "win free crypto deal giveaway follow cash promo sale bonus casino bet forex nft viral loans"


class Score(NamedTuple):
    reach: float
    repeats: float
    """The share of items whose story an earlier item has."""
    spam: float


def read_news(path=NEWS):
    with gzip.open(path) as lines:
        return [json.loads(line) for line in lines]


def jittered(events, spread=300, seed=0):
    """Move each event by a normal number of places. The timestamps stay in order."""
    rng = random.Random(seed)
    order = sorted(range(len(events)), key=lambda at: at + rng.gauss(0, spread))
    return [events[at] | {"timestamp": slot["timestamp"]} for at, slot in zip(order, events, strict=True)]


def with_spam(events, *, hijack=False, sign="#", lengths=(4, 20), seed=0):
    """Replace 5% of the events by distinct adverts, stuffed with their own tags or the window's top terms."""
    rng = random.Random(seed)
    tokenizer = Tokenizer()
    terms = [list(tokenizer.labels(event["text"]).values()) for event in events] if hijack else []
    spammed = list(events)
    for at in rng.sample(range(len(events)), len(events) // 20):
        recent = Counter(term for found in terms[max(0, at - 1000) : at + 1] for term in found)
        pool = [term for term, _ in recent.most_common(40)] if hijack else TAGS.split()
        tags = rng.sample(pool, min(len(pool), rng.randint(*lengths)))
        text = " ".join([rng.choice(PITCHES), str(rng.randrange(10**6)), *(sign + tag for tag in tags)])
        spammed[at] = events[at] | {"text": text, "title": None, "story": None}
    return spammed


def digests(events, window, budget, every=None):
    """What `knapwindow select` answers for these events."""
    views = build_views({"default": ViewSettings(window=str(window), budget=budget)}, "event")
    values = [json.dumps({k: e[k] for k in ("id", "timestamp", "text", "title")}).encode() for e in events]

    def refuse(_messages, rejection):
        raise ValueError(rejection.detail)

    batches = [Messages(values, range(len(values)))]
    return select_file(views, InputSettings().decoder(), lambda: batches, every, refuse)


def score(events, window=2000, words=None):
    """Means over the digests of full windows, one after every 200 events."""
    story_of = {event["id"]: event["story"] for event in events}
    scores = []
    for digest in digests(events, window, {"items": ITEMS} | ({"words": words} if words else {}), 200):
        seen = digest.stats.events_seen
        if seen >= window:
            sizes = Counter(event["story"] for event in events[seen - window : seen] if event["story"])
            scores.append(score_digest([story_of[item.id] for item in digest.items], sizes))
    return Score(*map(mean, zip(*scores, strict=True)))


def score_digest(stories, sizes):
    """`stories` has each item's story, None for spam; `sizes` counts the window's events by story."""
    real = [story for story in stories if story]
    reach = sum(sizes[story] for story in set(real)) / sum(size for _, size in sizes.most_common(ITEMS))
    return Score(reach, (len(real) - len(set(real))) / len(stories), 1 - len(real) / len(stories))


def main():
    news = read_news(*sys.argv[1:2])
    mixed = jittered(news)
    streams = {
        "File order": news,
        "Jittered by 300": mixed,
        "Jittered by 1,000": jittered(news, 1000),
        "Spam, its own hashtags": with_spam(mixed),
        "Spam, top terms as hashtags": with_spam(mixed, hijack=True),
        "Spam, 15-30 top terms as words": with_spam(mixed, hijack=True, sign="", lengths=(15, 30)),
        "Spam, 4-8 top terms as words": with_spam(mixed, hijack=True, sign="", lengths=(4, 8)),
    }
    print("| Stream | Window | Reach | Repeats | Spam items | Reach, 95 words | Repeats, 95 words |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, events in streams.items():
        for window in (2000, 4000):
            free, tight = score(events, window), score(events, window, words=95)
            print(
                f"| {name} | {window:,} | {free.reach:.3f} | {free.repeats:.1%} | {free.spam:.1%} "
                f"| {tight.reach:.3f} | {tight.repeats:.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
