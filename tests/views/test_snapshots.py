import gzip
import random
from pathlib import Path

import msgspec
import pytest

from knapwindow.views import NewerSnapshot, Partition, UnusableSnapshot, decode_summaries, encode_summaries
from tests.selection.streams import headlines
from tests.views.rig import Rig, tweet_deleted

KEPT = Path(__file__).with_name("snapshot-v1.msgpack.gz")
KEPT_VIEWS = {
    "default": {"window": "30m", "objective": "trending", "budget": {"items": 4, "words": 20}},
    "spread": {"window": "300", "objective": "logdet", "budget": {"items": 3}},
}


def events(count):
    rng = random.Random(0)
    return [
        {
            "id": n,
            "timestamp": 1_400_000_000 + n + rng.randint(-40, 0),
            "text": text,
            "vector": [rng.randint(0, 40) / 10],
        }
        for n, text in enumerate(headlines(0, count))
    ]


@pytest.mark.parametrize(
    "settings",
    [
        {"window": "4000"},
        {"window": "1h"},
        {"window": "all"},
        {"window": "4000", "objective": "trending"},
        {"window": "1h", "refine": False},
        {"window": "1h", "objective": "logdet"},
        {"window": "all", "objective": "coverage", "algorithm": "knapstream", "budget": {"words": 30}},
        {"window": "700", "algorithm": "cegreedy"},
    ],
    ids=str,
)
def test_restoring_at_any_point_changes_no_later_answer(settings):
    steady, restarted, stream = Rig(**settings), Rig(**settings), events(9000)
    stream[5000] = tweet_deleted("4990")
    for start, stop in [(0, 0), (0, 1), (1, 1700), (1700, 5100), (5100, 5130), (5130, 9000)]:
        restarted.partitions[0] = Partition.restore(
            restarted.views, restarted.decoder, restarted.partitions[0].snapshot()
        )
        for rig in (steady, restarted):
            rig.send(*stream[start:stop])
        assert steady.digest() == restarted.digest()
    assert steady.ids()


@pytest.mark.parametrize("small", [True, False])
def test_a_decoded_summary_gives_the_same_answer(small):
    rig = Rig(window="4000")
    rig.send(*events(6000))
    summary, digests = rig.partitions[0].summaries(small=small), []
    for each in (summary, decode_summaries(rig.views, encode_summaries(rig.views, summary))):
        rig.store.publish(rig.keys[0], each, owned=True)
        digests.append((rig.digest(), rig.digest(window="500", muted=("word1x",))))
    assert digests[0] == digests[1]
    assert digests[0][0].window.events == 4000


def test_other_settings_damage_and_a_newer_format_are_told_apart():
    rig, other = Rig(window="100"), Rig(window="100", budget={"items": 3})
    snapshot = rig.partitions[0].snapshot()
    with pytest.raises(UnusableSnapshot, match="differs in budget"):
        Partition.restore(other.views, other.decoder, snapshot)
    with pytest.raises(UnusableSnapshot, match="malformed"):
        Partition.restore(rig.views, rig.decoder, snapshot[:-9])
    with pytest.raises(NewerSnapshot, match="format 3"):
        Partition.restore(rig.views, rig.decoder, msgspec.msgpack.encode({"format": 3, "views": 7}))


def test_the_kept_version_1_snapshot_opens_and_goes_on(monkeypatch):
    """The file is of `events(2200)[:2000]` under `KEPT_VIEWS`. Never write it again: users hold its like."""
    stream, kept = events(2200), Rig(views=KEPT_VIEWS)
    kept.partitions[0] = Partition.restore(kept.views, kept.decoder, gzip.decompress(KEPT.read_bytes()))
    kept.send(*stream[2000:])
    # Counts are estimated by segment, so only a run that cuts them as the file's did can equal it.
    monkeypatch.setattr("knapwindow.selection.window.coreset._LEAST_CHUNK", 512)
    fresh = Rig(views=KEPT_VIEWS)
    fresh.send(*stream[:2000])
    monkeypatch.undo()
    fresh.send(*stream[2000:])
    for view in KEPT_VIEWS:
        ours, theirs = kept.store.digest(view), fresh.store.digest(view)
        assert (ours.stats.events_seen, ours.window) == (2200, theirs.window)
        assert ours.value == pytest.approx(theirs.value)
