import random

import numpy as np
import pytest

from knapwindow.selection.stories.quarters import Quarters, steady_shares
from knapwindow.views import Query, decode_summaries, encode_summaries
from knapwindow.views.compose import compose
from tests.views.rig import Rig, messages

PARTITIONS, EACH = 32, 500
STORY = ["volcano", "erupts", "iceland", "ash", "flights", "grounded", "lava"]


@pytest.fixture(scope="module")
def rig():
    """Late in the stream, each partition gets about three posts of one story."""
    rig, rng, words = Rig(PARTITIONS, window="30m"), random.Random(0), [f"word{n}x" for n in range(3000)]
    texts = [" ".join(rng.sample(words, 6)) for _ in range(PARTITIONS * EACH)]
    for at in rng.sample(range(len(texts) * 3 // 4, len(texts)), 100):
        texts[at] = " ".join(rng.sample(STORY, 5))
    events = [{"id": n, "timestamp": 1_400_000_000 + n / 10, "text": text} for n, text in enumerate(texts)]
    for at, partition in enumerate(rig.partitions):
        partition.ingest(messages(events[at::PARTITIONS]))
    return rig


def summaries(rig, crowd):
    return [partition.summaries(small=True, crowd=crowd) for partition in rig.partitions]


def digest_of(rig, parts):
    return compose(rig.views["default"], [part["default"] for part in parts], Query(), 0, None)


def test_up_to_eight_partitions_share_what_two_do(rig):
    two, eight = (rig.partitions[0].summaries(small=True, crowd=crowd) for crowd in (2, 8))
    assert encode_summaries(rig.views, two) == encode_summaries(rig.views, eight)


def test_many_share_fewer_rows_and_a_story_spread_over_them_is_found_by_every_replica(rig):
    before, parts = rig.partitions[0].snapshot(), summaries(rig, 256)
    assert max(len(part["default"].items) for part in parts) < EACH / 2
    digest = digest_of(rig, parts)
    assert digest.window.events == PARTITIONS * EACH
    assert sum(set(item.text.split()) <= set(STORY) and item.story is not None for item in digest.items) == 1
    sent = [decode_summaries(rig.views, encode_summaries(rig.views, part)) for part in parts]
    assert digest_of(rig, sent) == digest
    assert rig.partitions[0].snapshot() == before


def test_a_busy_partition_joins_those_that_are_one_of_many(rig):
    parts = summaries(rig, 256)
    parts[5] = rig.partitions[5].summaries(small=True)
    assert any(set(item.text.split()) <= set(STORY) for item in digest_of(rig, parts).items if item.story)


def test_a_burst_shows_only_in_the_sum_of_the_quarters():
    even, burst = [1, 1, 1, 1], [0, 0, 0, 1]
    part = Quarters(np.array([even, burst], np.float32).T, np.full(4, 100.0))
    assert steady_shares([part], np.arange(2), 3).tolist() == [1, 1, 1]
    assert steady_shares([part] * 100, np.tile([0, 1], 100), 3) == pytest.approx([1, 0.7 * 5 / 25, 1])
