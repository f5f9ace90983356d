"""Seeded chatter with planted stories."""

import random

from knapwindow.cli.demo.chatter import WORDS

EVERYDAY = " ".join(WORDS.values()).lower().split()
START = 1_700_000_000


def chatter(rng):
    """A few common words and a few rare ones, which have nothing to do with each other."""
    return " ".join(
        [*rng.sample(EVERYDAY, 3), *(f"w{int(rng.paretovariate(0.25)) % 20_000}x" for _ in range(3))]
    )


def report(rng, story):
    return " ".join(
        [story, *(f"{story}{word}" for word in rng.sample("abcdefgh", 3)), *rng.sample(EVERYDAY, 2)]
    )


def stream(count, stories, seed=0, sources=300):
    """`stories` maps a name to its first place, its last, and its share of the events between them."""
    rng, events = random.Random(seed), []
    for n in range(count):
        running = {name: share for name, (first, last, share) in stories.items() if first <= n < last}
        [story] = rng.choices([*running, None], [*running.values(), 1 - sum(running.values())])
        text = report(rng, story) if story else chatter(rng)
        events.append(
            {
                "id": f"{story or 'chat'}-{n}",
                "timestamp": START + n,
                "text": text,
                "source": f"user{rng.randrange(sources)}",
            }
        )
    return events


def name_of(item):
    return item.id.split("-")[0]


def told(digest):
    """The digest's stories, by the name that their item was planted under."""
    return {name_of(item): item.story for item in digest.items if item.story}


def size_of(name, events):
    return sum(event["id"].startswith(f"{name}-") for event in events)
