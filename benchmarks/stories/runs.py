"""Running labelled events through a view, and scoring its digests."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import mean
from typing import Any, NamedTuple

from knapwindow.events import Decoder, Messages, Rejection
from knapwindow.settings.view import ViewSettings
from knapwindow.views import Digest, Partition, Query, View, build_views, select_file
from knapwindow.views.compose import compose

Events = list[dict[str, Any]]

_FIELDS = ("id", "timestamp", "text", "title", "source")
"""Never the labels."""


class Score(NamedTuple):
    reach: float
    """The window's events whose story has an item, over those in as many of its largest stories."""
    junk: float
    """The share of items with no story, or whose story has one event in the window."""


def views_of(**settings: Any) -> dict[str, View]:
    return build_views({"default": ViewSettings(**settings)}, "event")


def messages_of(events: Events, first: int = 0) -> Messages:
    values = [json.dumps({key: each[key] for key in _FIELDS if each.get(key)}).encode() for each in events]
    return Messages(values, range(first, first + len(values)))


def selected(batches: Iterable[Messages], every: int | None, **settings: Any) -> Iterator[Digest]:
    """What `knapwindow select` answers."""

    def refuse(_messages: Messages, rejection: Rejection) -> None:
        raise ValueError(rejection.detail)

    return select_file(views_of(**settings), Decoder(), lambda: batches, every, refuse)


class Topic:
    """Events dealt in turn to some partitions, which answer together as in the service."""

    def __init__(self, partitions: int, window: int, **settings: Any) -> None:
        self._views, self._sent = views_of(window=window // partitions, **settings), 0
        self.partitions = [Partition(self._views, Decoder(), log=None) for _ in range(partitions)]

    def send(self, events: Events) -> None:
        count = len(self.partitions)
        for at, partition in enumerate(self.partitions):
            partition.ingest(messages_of(events[(at - self._sent) % count :: count], self._sent))
        self._sent += len(events)

    def digest(self, **options: Any) -> Digest:
        count = len(self.partitions)
        parts = [each.summaries(small=count > 1, crowd=count)["default"] for each in self.partitions]
        return compose(self._views["default"], parts, Query(**options), 0, None)


def full_windows(
    events: Events, window: int, step: int, partitions: int = 1, **settings: Any
) -> Iterator[Digest]:
    """The digest after every `step` events, once the window is full."""
    if partitions == 1:
        for digest in selected([messages_of(events)], step, window=window, **settings):
            if digest.stats.events_seen >= window and digest.stats.events_seen % step == 0:
                yield digest
        return
    topic = Topic(partitions, window, **settings)
    for end in range(step, len(events) + 1, step):
        topic.send(events[end - step : end])
        if end >= window:
            yield topic.digest()


def sizes_at(events: Events, end: int, window: int) -> Counter[str]:
    return Counter(each["story"] for each in events[max(end - window, 0) : end] if each["story"])


def score_digest(stories: list[Any], sizes: Counter[Any], items: int) -> Score:
    """`stories` has each item's label, and `sizes` counts the window's events by label."""
    reach = sum(sizes[story] for story in set(stories)) / sum(size for _, size in sizes.most_common(items))
    return Score(reach, mean(sizes[story] < 2 for story in stories))


def score(
    events: Events, window: int, step: int, items: int = 10, partitions: int = 1, **settings: Any
) -> Score:
    """Means over the full windows."""
    labels, scores = {each["id"]: each["story"] for each in events}, []
    budget = {"items": items} | settings.pop("budget", {})
    for digest in full_windows(events, window, step, partitions, budget=budget, **settings):
        sizes = sizes_at(events, digest.stats.events_seen, window)
        scores.append(score_digest([labels[item.id] for item in digest.items], sizes, items))
    return Score(*map(mean, zip(*scores, strict=True)))
