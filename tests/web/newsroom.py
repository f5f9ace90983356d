"""Posts in which the stories are known: each has words of its own, amid chatter that shares none."""

import itertools
import random

VOLCANO = "Volcano erupts and ash grounds flights"
FERRY = "Ferry strike strands harbour commuters"
GERMAN = "Hochwasser überflutet Altstadt Passau Donau"
_ids = itertools.count()


def _words(rng, count):
    return " ".join("".join(rng.choices("bdfgklmnprstvz", k=7)) for _ in range(count))


def story(headline, count, **fields):
    """Each post has a source, an address and two words of its own, so that none is a copy."""
    rng = random.Random(headline)
    return [
        {
            "id": f"post-{next(_ids)}",
            "text": f"{headline} {_words(rng, 2)}",
            "source": f"{headline.split()[0]} desk {n}",
            "url": f"https://example.org/{n}",
            "lang": "en",
            **fields,
        }
        for n in range(count)
    ]


def chatter(count):
    rng = random.Random(count)
    return [{"id": f"chat-{next(_ids)}", "text": _words(rng, 5), "source": f"user{n}"} for n in range(count)]


def mixed(*groups):
    posts = [post for group in groups for post in group]
    random.Random(0).shuffle(posts)
    return posts
