"""What commit a841779 answered and stored."""

import json

import pytest

from knapwindow.events import Decoder
from knapwindow.views import Partition, PartitionKey, SummaryStore, decode_summaries, encode_summaries
from tests.released import cases
from tests.views.rig import messages


@pytest.mark.parametrize("window", cases.WINDOWS)
@pytest.mark.parametrize("objective", cases.OBJECTIVES)
def test_answers_are_those_of_the_release(objective, window):
    recorded = json.loads((cases.FOLDER / "answers.json").read_text())[f"{objective}, {window}"]
    assert cases.answers(objective, window) == recorded


@pytest.mark.parametrize("name", cases.STORED_VIEWS)
def test_the_same_events_are_stored_as_the_same_bytes(name):
    with cases.stopped_clock():
        partition = cases.stored_partition(name)
        assert encode_summaries(cases.views_of(name), partition.summaries(small=True)) == cases.stored(
            name, "summary"
        )
        assert partition.snapshot() == cases.stored(name, "snapshot")


def digest_of(views, summary):
    store = SummaryStore(views)
    store.publish(PartitionKey("events", 0), summary, owned=True)
    return store.digest("default")


@pytest.mark.parametrize("name", cases.STORED_VIEWS)
def test_a_released_snapshot_goes_on_as_an_undisturbed_run(name):
    views, digests = cases.views_of(name), []
    with cases.stopped_clock():
        restored = Partition.restore(views, Decoder(), cases.stored(name, "snapshot"))
        for partition in (restored, cases.stored_partition(name)):
            partition.ingest(messages(cases.events(7)[cases.STORED :][:400], cases.STORED + 1))
            digests.append(digest_of(views, partition.summaries(small=False)))
    assert digests[0] == digests[1]
    assert digests[0].items


@pytest.mark.parametrize("name", cases.STORED_VIEWS)
def test_a_released_summary_gives_the_same_answer(name):
    views = cases.views_of(name)
    with cases.stopped_clock():
        theirs = digest_of(views, decode_summaries(views, cases.stored(name, "summary")))
        assert theirs == digest_of(views, cases.stored_partition(name).summaries(small=True))
    assert theirs.items
