import json
import random
import sys

import pytest

from knapwindow.views import (
    Partition,
    SummaryReceiver,
    SummarySender,
    UnusableSnapshot,
    decode_summaries,
    encode_summaries,
)
from tests.selection.streams import headlines
from tests.views.rig import Rig, messages, tweet_deleted


def events(count, dimensions=3):
    rng = random.Random(0)
    return [
        {
            "id": n,
            "timestamp": 1_400_000_000 + n,
            "text": text,
            "vector": [rng.random() for _ in range(dimensions)],
        }
        for n, text in enumerate(headlines(0, count))
    ]


def joined(pieces):
    return b"".join(pieces)


@pytest.mark.parametrize("objective", ["stories", "trending", "logdet", "facility"])
@pytest.mark.parametrize("window", ["2000", "30m"])
def test_changes_give_the_very_summary_that_the_owner_has(objective, window):
    rig, stream, rng = Rig(objective=objective, window=window), events(3600), random.Random(1)
    for at in range(50, len(stream), 37):
        earlier = rng.randrange(max(at - 400, 0), at)
        stream[at] = rng.choice([tweet_deleted(str(earlier)), stream[earlier], stream[at] | {"id": earlier}])
    sender, receiver, partition = SummarySender(rig.views), SummaryReceiver(rig.views), rig.partitions[0]
    receiver.whole(joined(sender.whole(partition.summaries(small=True))))
    for step, start in enumerate(range(0, len(stream), 150)):
        partition.ingest(messages(stream[start : start + 150], start))
        ours = partition.summaries(small=True)
        if step == 12:  # Another replica has asked.
            theirs = receiver.whole(joined(sender.whole(ours)))
        else:
            theirs = receiver.changes(joined(sender.changes(ours)))
        whole = decode_summaries(rig.views, encode_summaries(rig.views, ours))
        assert encode_summaries(rig.views, theirs) == encode_summaries(rig.views, whole)


def test_a_vector_is_sent_about_once():
    rig, stream = Rig(objective="logdet", bandwidth=10), events(2000, 256)
    sender, partition, sent = SummarySender(rig.views), rig.partitions[0], 0
    sender.whole(partition.summaries(small=True))
    for start in range(0, len(stream), 20):
        partition.ingest(messages(stream[start : start + 20], start))
        sent += len(joined(sender.changes(partition.summaries(small=True))))
    assert sent < len(json.dumps(stream))


def test_changes_to_a_summary_that_was_not_read_are_unusable():
    rig = Rig()
    sender, summaries = SummarySender(rig.views), rig.partitions[0].summaries(small=True)
    sender.whole(summaries)
    with pytest.raises(UnusableSnapshot, match="could not be read"):
        SummaryReceiver(rig.views).changes(joined(sender.changes(summaries)))


def test_a_snapshot_comes_in_small_pieces_and_is_of_the_moment_that_it_was_taken():
    rig = Rig()
    rig.send(*({"id": n, "text": f"Überschwemmung {n}x " * 10_000} for n in range(30)))
    before, text = rig.digest(), rig.digest().items[0].text
    size, payload = sys.getsizeof(text), rig.partitions[0].snapshot_pieces()
    rig.send(*(tweet_deleted(str(n)) for n in range(30)))
    pieces = list(payload)
    assert max(map(len, pieces)) < sum(map(len, pieces)) / 4
    assert sys.getsizeof(text) == size
    rig.partitions[0] = Partition.restore(rig.views, rig.decoder, joined(pieces))
    rig.publish()
    assert rig.digest() == before
