"""Stories that break, peak and fade amid everyday chatter, as a seeded stream of messages."""

import itertools
import json
import math
import random
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from knapwindow.cli.demo import chatter, phrases

DEFAULT_RATE = 20.0
"""Messages a second."""

_HISTORY_SECONDS = 480
_MOST_HISTORY = 10_000
_TICK_SECONDS = 0.25
_SECONDS_BETWEEN_STORIES = 7.0
_STORY_SECONDS = (60.0, 130.0)
_CHATTER_SHARE = 0.75
_OPENER_SHARE = 0.08
_SLOT = re.compile(r"\{(\w+)\}")
_CHOICE = re.compile(r"\[(.*?)\]")


@dataclass(frozen=True)
class _Story:
    plot: phrases.Plot
    facts: dict[str, str]
    start: float
    seconds: float
    size: float

    def attention(self, now: float) -> float:
        """Rises quickly, peaks at a fifth of the story's life, and tails off."""
        age = (now - self.start) / (self.seconds / 5)
        return self.size * age * math.exp(-age) + 1e-9


def messages(seed: int, rate: float, start: float) -> Iterator[tuple[float, bytes]]:
    """Yield for ever a message and its time, from `start`. The seed and rate alone decide the texts."""
    rng = random.Random(seed)
    stories: list[_Story] = []
    next_story = -_STORY_SECONDS[1]
    for number in itertools.count():
        now = number / rate
        while next_story <= now:
            stories = [story for story in stories if next_story < story.start + story.seconds]
            stories.append(_new_story(rng, next_story, stories))
            next_story += _SECONDS_BETWEEN_STORIES * rng.uniform(0.9, 1.4)
        # The start is part of the id, or a restarted producer's messages would be taken for redeliveries.
        id_ = f"{int(start)}-{number}"
        is_chatter = rng.random() < _CHATTER_SHARE
        event = {
            "id": id_,
            "timestamp": datetime.fromtimestamp(start + now, UTC).isoformat(timespec="milliseconds"),
            "text": _small_talk(rng) if is_chatter else _headline(rng, stories, now),
            "source": f"user{rng.randrange(5000)}"
            if is_chatter or rng.random() < 0.7
            else rng.choice(phrases.SOURCES),
            "url": f"https://example.org/made-up/{id_}",
        }
        yield start + now, json.dumps(event).encode()


def live_batches(seed: int, rate: float) -> Iterator[list[bytes]]:
    """Yield the last few minutes at once, so that windows start with a baseline, then keep pace."""
    start = time.time() - min(_HISTORY_SECONDS, _MOST_HISTORY / rate)
    batch: list[bytes] = []
    now = time.time()
    for due, message in messages(seed, rate, start):
        if due > now:
            yield batch
            batch = []
            time.sleep(max(_TICK_SECONDS, due - time.time()))
            # Catching up in steps bounds the batch after the machine has slept for hours.
            now = min(time.time(), due + _MOST_HISTORY / rate)
        batch.append(message)


def _new_story(rng: random.Random, start: float, running: list[_Story]) -> _Story:
    taken = {story.plot for story in running}
    plot = rng.choice([plot for plot in phrases.PLOTS if plot not in taken])
    facts = _facts(rng) | {"it": rng.choice(plot.subjects.split("|"))}
    return _Story(plot, facts, start, rng.uniform(*_STORY_SECONDS), rng.lognormvariate(0, 0.6))


def _facts(rng: random.Random) -> dict[str, str]:
    stem = rng.choice(phrases.NAME_STARTS.split())
    return {
        "place": stem + rng.choice(phrases.PLACE_ENDS.split()),
        "firm": stem + rng.choice(phrases.FIRM_ENDS.split()),
        "n": str(rng.randint(12, 48)),
    }


def _small_talk(rng: random.Random) -> str:
    post = _SLOT.sub(lambda slot: rng.choice(chatter.WORDS[slot[1]].split()), rng.choice(chatter.POSTS))
    return _fill(rng, post, {})


def _headline(rng: random.Random, stories: list[_Story], now: float) -> str:
    (story,) = rng.choices(stories, [story.attention(now) for story in stories])
    opener = rng.choice(phrases.OPENERS) if rng.random() < _OPENER_SHARE else ""
    return opener + _fill(rng, rng.choice(story.plot.headlines), story.facts)


def _fill(rng: random.Random, template: str, facts: dict[str, str]) -> str:
    text = _CHOICE.sub(lambda choice: rng.choice(choice[1].split("|")), template).format_map(facts)
    return text[0].upper() + text[1:]
