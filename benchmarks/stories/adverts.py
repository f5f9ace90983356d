"""Streams with made-up adverts in them."""

import random
from collections import Counter

from knapwindow.text import Tokenizer

PITCHES = ("Buy cheap followers now", "Best deals online today, click here")
TAGS = "win free crypto deal giveaway follow cash promo sale bonus casino bet forex nft viral loans"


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
