"""The story tables of docs/quality.md. Each function prints one."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import mean

import msgspec
import numpy as np

from benchmarks.stories import generated
from benchmarks.stories.adverts import with_spam
from benchmarks.stories.runs import (
    Events,
    Topic,
    messages_of,
    score,
    score_digest,
    selected,
    sizes_at,
    views_of,
)
from benchmarks.workloads import records
from knapwindow.events import Decoder, Messages
from knapwindow.views import Partition, Query
from knapwindow.views.compose import compose

STREAMS = {
    "needles13": (30_000, 4000, 10),
    "trec13_chat": (4000, 2000, 10),
    "uci_ads": (2000, 1000, 10),
    "uci_flood": (2000, 1000, 10),
    "uci_jittered": (2000, 500, 10),
    "trec13": (2000, 400, 10),
    "gnews13": (2000, 1000, 10),
    "zh_events": (1500, 300, 10),
    "crisis6": (4000, 1000, 5),
    "arabic7": (1500, 300, 5),
}
"""The window, the step between digests, and the items."""


def labelled(name: str) -> Events:
    return records(f"stories/{name}")


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _header(*cells: str) -> None:
    _row(*cells)
    print("|---|" + "--:|" * (len(cells) - 1))


def reach() -> None:
    _header("Stream", "Window, step", "`stories` (junk)", "On 6 partitions (junk)", "`trending` (junk)")
    rows = []
    for name, (window, step, items) in STREAMS.items():
        ways = ({}, {"partitions": 6}, {"objective": "trending"})
        rows.append([score(labelled(name), window, step, items, **way) for way in ways])
        _row(name, f"{window:,}, {step:,}", *(f"{each.reach:.2f} ({each.junk:.0%})" for each in rows[-1]))
    _row("Mean", "", *(f"{reach:.3f} ({junk:.1%})" for reach, junk in np.mean(rows, axis=0)))


def many_partitions() -> None:
    """Small stories in much chatter, so that one of many partitions has an event or two of each."""
    _header("Partitions", "`stories` (junk)")
    for partitions in (1, 16, 64, 256):
        found = score(labelled("needles13"), 30_720, 6144, partitions=partitions)
        _row(partitions, f"{found.reach:.2f} ({found.junk:.0%})")


def mixed(stories: Events, chatter: Events, seed: int) -> Events:
    """The stories in their order, with chatter at random places among them."""
    rng = random.Random(seed)
    placed = [(n / len(stories), each) for n, each in enumerate(stories)]
    placed += [(rng.random(), each | {"story": None}) for each in chatter]
    placed.sort(key=lambda pair: pair[0])
    return [
        {"id": str(n), "text": each["text"], "story": each["story"]} for n, (_, each) in enumerate(placed)
    ]


def held_out() -> None:
    """Mixtures and windows that no constant was chosen on."""
    _header("Stories, in chatter", "Window, step", "`stories` (junk)", "`trending` (junk)")
    everyday = [each for each in labelled("crisis6") if not each["story"]]
    for name, events, window, step in (
        ("trec13, in firehose", mixed(labelled("trec13")[1::3], labelled("firehose"), 1), 5000, 1000),
        ("gnews13, in crisis6's chatter", mixed(labelled("gnews13")[2::7], everyday, 2), 3000, 1000),
        ("zh_events, in firehose", mixed(labelled("zh_events")[::4], labelled("firehose"), 3), 6000, 1000),
        ("gnews13 alone", labelled("gnews13"), 300, 300),
        ("gnews13 alone", labelled("gnews13"), 8000, 1000),
    ):
        scores = [score(events, window, step, objective=each) for each in ("stories", "trending")]
        _row(name, f"{window:,}, {step:,}", *(f"{each.reach:.2f} ({each.junk:.0%})" for each in scores))


def adverts() -> None:
    """uci_jittered with 5% adverts, under a budget of 95 words too."""
    _header("Adverts", "`stories` (junk)", "With 95 words", "`trending` (junk)", "With 95 words")
    news = labelled("uci_jittered")
    for name, events in {
        "None": news,
        "Their own hashtags": with_spam(news),
        "Top terms as hashtags": with_spam(news, hijack=True),
        "15-30 top terms as words": with_spam(news, hijack=True, sign="", lengths=(15, 30)),
        "4-8 top terms as words": with_spam(news, hijack=True, sign="", lengths=(4, 8)),
    }.items():
        ways = [
            {"objective": each, "budget": words}
            for each in ("stories", "trending")
            for words in ({}, {"words": 95})
        ]
        scores = [score(events, 2000, 500, **way) for way in ways]
        _row(name, *(f"{each.reach:.2f} ({each.junk:.0%})" for each in scores))


def steadiness() -> None:
    _header(
        "Stream",
        "Story ids a story",
        "Items a story",
        "`events` within 1.5 times",
        "Back after `seen=`, worst",
    )
    for name in ("uci_jittered", "trec13"):
        events, window = labelled(name), STREAMS[name][0]
        labels = {each["id"]: each["story"] for each in events}
        ids, items, close = defaultdict(set), defaultdict(set), []
        for digest in selected([messages_of(events)], 20, window=window):
            sizes = sizes_at(events, digest.stats.events_seen, window)
            for item in digest.items:
                if item.story:
                    ids[labels[item.id]].add(item.story.id)
                    items[labels[item.id]].add(item.id)
                    close.append(1 / 1.5 <= item.story.events / sizes[labels[item.id]] <= 1.5)
        per_story = (f"{mean(map(len, each.values())):.2f}" for each in (ids, items))
        back = [max(column) for column in zip(*_back_after_seen(events, window), strict=True)]
        _row(name, *per_story, f"{mean(close):.0%}", "{} by story ids, {} by item ids".format(*back))


def _back_after_seen(events: Events, window: int) -> Iterator[list[int]]:
    """For a digest every 500 events: how many of its stories are served 1,000 events later."""
    labels, topic, digests = {each["id"]: each["story"] for each in events}, Topic(1, window), []
    for end in range(500, len(events) + 1, 500):
        topic.send(events[end - 500 : end])
        digests.append([item for item in topic.digest().items if item.story])
        if len(digests) > 2:
            read = digests[-3]
            ways = ([item.story.id for item in read if item.story], [item.id for item in read])
            later = [{labels[item.id] for item in topic.digest(seen=tuple(ids)).items} for ids in ways]
            yield [len(served & {labels[item.id] for item in read}) for served in later]


def long_windows() -> None:
    """Six windows of a generated stream, with a digest at every half from the second on."""
    _header("Window", "Reach (junk)", "In the first window", "State", "The lasting story, at its end")
    for window in (100_000, 1_000_000):
        views, labels, scores, state = views_of(window=window), np.empty(0, np.int64), [], 0
        partition = Partition(views, Decoder(), log=None)
        for posts in generated.stream(window, 6):
            first, labels = len(labels), np.append(labels, posts.stories)
            values = [
                msgspec.json.encode({"id": n, "text": text}) for n, text in enumerate(posts.texts, first)
            ]
            partition.ingest(Messages(values, range(first, len(labels))))
            if len(labels) >= window and len(labels) % (window // 2) == 0:
                summary = partition.summaries(small=False)["default"]
                items = compose(views["default"], [summary], Query(), 0, None).items
                served, inside = [int(labels[int(item.id)]) for item in items], labels[-window:]
                scores.append(score_digest(served, Counter(inside[inside >= 0].tolist()), 10))
                state = max(state, summary.state_bytes)
        (reach, junk), lasts = np.mean(scores, axis=0), generated.LASTING in served
        place = f"item {served.index(generated.LASTING) + 1}" if lasts else "not served"
        _row(
            f"{window:,}",
            f"{reach:.2f} ({junk:.0%})",
            f"{scores[0].reach:.2f}",
            f"{state / 1e6:.1f} MB",
            place,
        )


def readings() -> None:
    """Digests of streams that have no labels, to be read."""
    for name, window in (
        ("reuters21578", "7d"),
        ("stories/firehose", "4000"),
        ("stories/snow14", "1h"),
        ("stories/headlines26", "7d"),
    ):
        *_, digest = selected([messages_of(records(name))], None, window=window)
        print(f"{name}, --window {window}: {digest.window.events:,} events. {digest.note or ''}")
        for item in digest.items:
            story = f"{item.story.events} events, {item.story.trend}" if item.story else "filler"
            print(f"- {' '.join((item.title or item.text).split())[:110]} ({story})")
        print()
