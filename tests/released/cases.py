"""Seeded streams and views whose answers and stored bytes were recorded at a released commit.

To record a release, put its `service` folder first on PYTHONPATH and run `python -m tests.released.cases`.
Version 1 needs this module as commit 5fb74eb has it, since inner names have changed.
Never record an earlier release again with later code: users hold the bytes that it wrote.

Version 1 went on counting deleted events. So its streams were also recorded, by the same commit, without
deletions, and those are what is compared exactly wherever that correction shows.
"""

import gzip
import json
import random
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from knapwindow.events import Decoder
from knapwindow.settings.view import ViewSettings
from knapwindow.views import Partition, Query, build_views, encode_summaries
from tests.views.rig import Rig, messages, tweet_deleted

FOLDER = Path(__file__).with_name("version_1")
COUNTING = ("trending", "facility")
"""The objectives whose answers depended on deleted events."""
START, EVENTS, STORED = 1_400_000_000, 6000, 2600

OBJECTIVES = {
    "trending": {"objective": "trending", "budget": {"items": 6, "words": 30}},
    "coverage": {"objective": "coverage", "budget": {"items": 6, "words": 30}},
    "features": {"objective": "features", "budget": {"items": 6}},
    "logdet": {"objective": "logdet", "budget": {"items": 5}},
    "facility": {"objective": "facility", "budget": {"items": 4}},
    "citations": {"objective": "citations", "source_paper": ["0", "3"], "budget": {"references": 8}},
}
WINDOWS = {
    "count": ({"window": "4000"}, 1),
    "time, unrefined": ({"window": "40m", "refine": False}, 1),
    "three partitions": ({"window": "1500"}, 3),
}
QUERIES = (Query(), Query(window="700", budgets=(("items", 3),), per_source=1))

STORED_VIEWS = {
    "default": ({"objective": "trending"}, "wall"),  # Which version 1 stored as no setting at all.
    "trending": ({"window": "2000", **OBJECTIVES["trending"]}, "event"),
    "coverage": ({"window": "30m", **OBJECTIVES["coverage"]}, "event"),
    "logdet": ({"window": "2000", **OBJECTIVES["logdet"]}, "event"),
    "facility": ({"window": "2000", **OBJECTIVES["facility"]}, "event"),
    "single-pass": ({"window": "all", "objective": "coverage", "algorithm": "single-pass"}, "event"),
}


def folder(deletions):
    return FOLDER if deletions else FOLDER / "no_deletions"


def events(seed, deletions=False):
    rng, stream = random.Random(seed), []
    for n in range(EVENTS):
        topic = (n // 900) * rng.randint(0, 1) * 7
        words = [f"word{int(rng.paretovariate(0.6)) + topic}x" for _ in range(rng.randint(1, 9))]
        event = {
            "id": str(n),
            "timestamp": START + n + rng.randint(-40, 0),
            "text": " ".join(words),
            "source": f"account{rng.randrange(40)}",
            "vector": [rng.randint(0, 400) / 100, rng.randint(0, 400) / 100],
            "cites": [str(rng.randrange(n + 1)) for _ in range(rng.randint(1, 4))],
        }
        stream.append(tweet_deleted(str(n - 9)) if deletions and n % 1000 == 999 else event)
    return stream


def rig_of(stream, partitions, settings):
    with tempfile.NamedTemporaryFile("w", suffix=".jsonl") as graph:
        if settings["objective"] == "citations":
            graph.write("\n".join(map(json.dumps, stream)))
            graph.flush()
            settings = settings | {"graph": graph.name}
        return Rig(partitions, **settings)


def answer(digest):
    bound = digest.upper_bound and round(digest.upper_bound, 6)
    return [[item.id for item in digest.items], round(digest.value, 6), bound, digest.window.events]


def answers(objective, window, deletions):
    """After every 1,500 events, the answer to each of `QUERIES`."""
    (settings, partitions), stream = WINDOWS[window], events(list(WINDOWS).index(window), deletions)
    rig, found = rig_of(stream, partitions, OBJECTIVES[objective] | settings), []
    for start in range(0, EVENTS, 1500):
        for at in range(partitions):
            rig.send(*stream[start + at : start + 1500 : partitions], partition=at)
        found += [answer(rig.digest(**vars(query))) for query in QUERIES]
    return found


@contextmanager
def stopped_clock():
    with mock.patch("time.time_ns", return_value=(START + STORED + 200) * 10**9):
        yield


def views_of(name, **changes):
    settings, clock = STORED_VIEWS[name]
    return build_views({"default": ViewSettings(**settings | changes)}, clock)


def stored_partition(name, deletions=False, **changes):
    partition = Partition(views_of(name, **changes), Decoder())
    partition.ingest(messages([*events(7, deletions)[:STORED], b"{broken"]))
    return partition


def stored(name, kind, deletions=False):
    return gzip.decompress((folder(deletions) / f"{name}.{kind}.gz").read_bytes())


def record(deletions):
    folder(deletions).mkdir()
    names = OBJECTIVES if deletions else COUNTING
    found = {f"{name}, {window}": answers(name, window, deletions) for name in names for window in WINDOWS}
    lines = (f"{json.dumps(case)}: {json.dumps(each)}" for case, each in found.items())
    (folder(deletions) / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with stopped_clock():
        for name in STORED_VIEWS:
            partition = stored_partition(name, deletions)
            kinds = {
                "summary": encode_summaries(views_of(name), partition.summaries(small=True)),
                "snapshot": partition.snapshot(),
            }
            for kind, data in kinds.items():
                (folder(deletions) / f"{name}.{kind}.gz").write_bytes(gzip.compress(data, mtime=0))


if __name__ == "__main__":
    for with_deletions in (True, False):
        record(with_deletions)
