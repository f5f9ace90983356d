"""What commit a841779 answered and stored."""

import json

import msgspec
import pytest

from knapwindow.events import Decoder
from knapwindow.settings.view import ViewSettings
from knapwindow.views import (
    Partition,
    PartitionKey,
    SummaryStore,
    UnusableSnapshot,
    build_views,
    decode_summaries,
    encode_summaries,
)
from tests.released import cases
from tests.views.rig import messages


@pytest.mark.parametrize("window", cases.WINDOWS)
@pytest.mark.parametrize("objective", cases.OBJECTIVES)
def test_answers_are_those_of_the_release(objective, window):
    deletions = objective not in cases.COUNTING
    recorded = json.loads((cases.folder(deletions) / "answers.json").read_text())[f"{objective}, {window}"]
    assert cases.answers(objective, window, deletions) == recorded


def tree_of(data):
    """The stored map, without what format 2 adds and the size of the arrays in memory."""
    tree = msgspec.msgpack.decode(data)["views"]["default"]
    window = tree["state"].get("engine") or tree["state"]["window"]
    tree["state"].pop("state_bytes", None)
    for part, keys in [
        (window, "stories retracted_at edits crossing bound_limits notices watermark bounded ahead"),
        (window["items"], "sources replaced"),
        (tree["state"]["tally"], "filtered sent"),
    ]:
        for key in keys.split():
            part.pop(key, None)
    # Format 2 has an event's vector in the column alone.
    events = json.loads(window["items"]["payloads"].data)
    window["items"]["payloads"] = [event and event | {"vector": None} for event in events]
    return tree["state"], {"objective": "trending"} | tree["settings"]


@pytest.mark.parametrize("name", cases.STORED_VIEWS)
def test_the_same_events_are_stored_under_the_same_keys_as_the_same_bytes(name):
    with cases.stopped_clock():
        partition = cases.stored_partition(name)
        summary = encode_summaries(cases.views_of(name), partition.summaries(small=True))
        assert tree_of(summary) == tree_of(cases.stored(name, "summary"))
        assert tree_of(partition.snapshot()) == tree_of(cases.stored(name, "snapshot"))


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


@pytest.mark.parametrize("name", cases.STORED_VIEWS)
def test_released_state_with_deletions_opens_whole_and_keeps_them(name):
    views, stream = cases.views_of(name), cases.events(7, deletions=True)
    again = stream[1990] | {"text": " ".join(f"word{n}x" for n in range(1, 9)), "vector": [90, -90]}
    with cases.stopped_clock():
        ours = cases.stored_partition(name, deletions=True)
        theirs = Partition.restore(views, Decoder(), cases.stored(name, "snapshot", deletions=True))
        shared = digest_of(views, decode_summaries(views, cases.stored(name, "summary", deletions=True)))
        expected = digest_of(views, ours.summaries(small=True))
        assert (shared.window, shared.value) == (expected.window, pytest.approx(expected.value, rel=0.01))
        for partition in (ours, theirs):
            partition.ingest(messages([again, *stream[cases.STORED :][:400]], cases.STORED + 1))
        expected, found = (digest_of(views, each.summaries(small=False)) for each in (ours, theirs))
    assert found.value == pytest.approx(expected.value, rel=0.01)
    assert found.window.events == expected.window.events
    assert found.stats.events_seen == expected.stats.events_seen
    assert "1990" not in [item.id for item in found.items]


def test_a_default_view_opens_as_stories_with_its_window_and_no_baseline():
    views, stream = build_views({"default": ViewSettings()}, "wall"), cases.events(7)
    with cases.stopped_clock():
        before = digest_of(
            cases.views_of("default"), cases.stored_partition("default").summaries(small=False)
        )
        restored = Partition.restore(views, Decoder(), cases.stored("default", "snapshot"))
        ours = digest_of(views, restored.summaries(small=False))
        shared = digest_of(views, decode_summaries(views, cases.stored("default", "summary")))
        for digest in (ours, shared):
            assert (digest.objective, digest.window, len(digest.items)) == ("stories", before.window, 10)
            assert (digest.stats.events_seen, digest.stats.events_rejected) == (before.stats.events_seen, 1)
            assert "no baseline" in digest.note
        assert ours.stats.events_retained == before.stats.events_retained

        breaking = [
            {"id": f"new{n}", "timestamp": stream[2600]["timestamp"], "text": f"Storm closes harbour {n}x"}
            for n in range(300)
        ]
        restored.ingest(messages([*stream[2600:2750], *breaking], 2601))
        again = Partition.restore(views, Decoder(), restored.snapshot())
        later = digest_of(views, again.summaries(small=False))
    assert later.window.events == before.window.events + 450
    assert [item.story.events for item in later.items if item.id.startswith("new")] == [300]


def test_the_state_of_another_objective_does_not_open_as_stories():
    with pytest.raises(UnusableSnapshot, match="differs in objective"):
        Partition.restore(
            cases.views_of("logdet", objective="stories"), Decoder(), cases.stored("logdet", "snapshot")
        )
