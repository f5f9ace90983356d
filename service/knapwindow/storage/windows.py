"""The stored keys of a partition's snapshot and of its summaries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from knapwindow.selection.algorithms.plan import CheckpointResult
from knapwindow.selection.problem.arrays import Ints
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.term_counts import TermCounts
from knapwindow.selection.window.bound_limits import BoundLimits
from knapwindow.selection.window.coreset import Segment
from knapwindow.selection.window.retractions import Retractions
from knapwindow.selection.window.segment_stats import SegmentStats
from knapwindow.selection.window.story_stream import StoryStream
from knapwindow.selection.window.stream import WindowStream
from knapwindow.selection.window.summary import MessageCounts, Summary
from knapwindow.selection.window.versions import Edits
from knapwindow.selection.window.watermark import Clock
from knapwindow.storage import codec, stories
from knapwindow.storage.algorithms import dump_algorithm, load_algorithm
from knapwindow.storage.codec import Tree, attributes_of, tree_of
from knapwindow.storage.payload import Payload
from knapwindow.storage.trackers import dump_tracker, load_tracker

# Each table maps a stored key to the attribute that it holds.
_ITEMS = {
    "ids": "ids",
    "payloads": "payloads",
    "keys": "id_hashes",
    "marks": "dedup_keys",
    "positions": "positions",
    "times": "times",
    "costs": "costs",
    "vectors": "vectors",
    "weighs": "is_first_delivery",
    "points": "is_bare_repost",
    "retracted": "retracted",
    "replaced": "replaced",
    "indptr": "indptr",
    "terms": "terms",
    "weights": "weights",
    "worth": "term_values",
    "sources": "sources",
}
_TERM_COUNTS = {"terms": "terms", "amounts": "amounts"}
_SEGMENT = {"events": "events", "last_position": "last_position", "times": "times"}
_RESULT = {"start": "start", "value": "value", "sets": "sets", "bound": "bound"}
_MESSAGE_COUNTS = {
    "seen": "seen",
    "rejected": "rejected",
    "late": "late",
    "newest": "newest",
    "complaint": "last_reason",
    "filtered": "filtered",
    "sent": "sent",
}
_EDITS = {"keys": "id_hashes", "times": "times", "contents": "contents"}
_BOUND_LIMITS = {"cheap": "cheap", "cheap_until": "cheap_until", "newest": "newest", "ahead": "ahead"}
_CLOCK = {"committed": "committed", "outliers": "outliers"}
_FOOTPRINT = {"candidates": "candidates", "retained": "retained", "state_bytes": "state_bytes"}


class Change(NamedTuple):
    """A summary for a reader that holds most of its rows. Places count those rows, and then the new ones."""

    summary: Summary
    """Its `items` are only the new rows."""
    rows: Ints
    """The places of the summary's rows."""
    spare: Ints
    """The places of the other rows that the reader is to hold."""


def encode_snapshot(
    identities: Mapping[str, Any], streams: Mapping[str, WindowStream], counts: Mapping[str, MessageCounts]
) -> Payload:
    """Each argument goes by view. An identity is the settings that the state was made under."""
    trees = {
        name: {"engine": dump_stream(stream), "tally": tree_of(counts[name], _MESSAGE_COUNTS)}
        for name, stream in streams.items()
    }
    return codec.encode(identities, trees)


def decode_snapshot(
    identities: Mapping[str, Any], streams: Mapping[str, WindowStream], data: bytes
) -> dict[str, MessageCounts]:
    """Fill new `streams`. Raises `UnusableSnapshot` or `NewerSnapshot`."""
    with codec.decoding(identities, data) as trees:
        for name, tree in trees.items():
            load_stream(streams[name], tree["engine"])
        return {name: _load_message_counts(tree["tally"]) for name, tree in trees.items()}


def encode_summaries(identities: Mapping[str, Any], summaries: Mapping[str, Summary]) -> Payload:
    return codec.encode(identities, {name: _dump_summary(summary) for name, summary in summaries.items()})


def decode_summaries(identities: Mapping[str, Any], data: bytes) -> dict[str, Summary]:
    """Raises `UnusableSnapshot` or `NewerSnapshot`."""
    with codec.decoding(identities, data) as trees:
        return {name: _load_summary(tree) for name, tree in trees.items()}


def encode_changes(identities: Mapping[str, Any], changes: Mapping[str, Change]) -> Payload:
    trees = {
        name: {**_dump_summary(change.summary), "rows": change.rows, "spare": change.spare}
        for name, change in changes.items()
    }
    return codec.encode(identities, trees)


def decode_changes(identities: Mapping[str, Any], data: bytes) -> dict[str, Change]:
    """Raises `UnusableSnapshot` or `NewerSnapshot`."""
    with codec.decoding(identities, data) as trees:
        return {
            name: Change(_load_summary(tree), tree["rows"], tree["spare"]) for name, tree in trees.items()
        }


def dump_stream(stream: WindowStream) -> Tree:
    """The tree shares memory with the stream, so encode it before the stream goes on."""
    stream.compact()
    return {
        "items": tree_of(stream.ground.items.slice(0, len(stream.ground)), _ITEMS),
        "position": stream.position,
        "cutoff": stream.cutoff,
        "clock": stream.watermark.state,
        "retracted": stream.retractions.id_hashes,
        "retracted_at": stream.retractions.positions,
        "edits": tree_of(stream.edits, _EDITS),
        "crossing": {
            "retracted": stream.crossing.retracted,
            "replaced": tree_of(stream.crossing.replaced, _EDITS),
            "notices": stream.crossing.notices,
            # A topic of one partition never checks them.
            "posts": stream.crossing.posts.in_order() if stream.crossing.checked else None,
            "announced": tree_of(stream.crossing.announced, _EDITS),
        },
        "bound_limits": tree_of(stream.bound_limits, _BOUND_LIMITS),
        "tail": stream.coreset.tail,
        "tidy_at": stream.maintain_at,
        "segments": [
            {**_dump_segment(segment.stats), "picks": segment.picks, "sample": segment.sample}
            for segment in stream.coreset.segments
        ],
        "sieve": dump_algorithm(stream.algorithm),
        "tracker": dump_tracker(stream.tracker),
        "stories": stories.dump_stream(stream) if isinstance(stream, StoryStream) else None,
    }


def load_stream(stream: WindowStream, tree: Tree) -> None:
    items = Items(**attributes_of(tree["items"], _ITEMS))
    stream.ground = GroundSet(stream.plan.objective, stream.plan.budgets, items)
    stream.position, stream.cutoff, stream.maintain_at = tree["position"], tree["cutoff"], tree["tidy_at"]
    stream.watermark.state[:] = tree["clock"]
    stream.retractions = Retractions(tree["retracted"], tree["retracted_at"])
    stream.edits, crossing, stored = _load_edits(tree["edits"]), stream.crossing, tree["crossing"]
    crossing.retracted, crossing.notices = stored["retracted"], stored["notices"]
    crossing.replaced, crossing.announced = _load_edits(stored["replaced"]), _load_edits(stored["announced"])
    if stored["posts"]:
        crossing.posts.add(*stored["posts"])
        crossing.checked = crossing.posts.count
    stream.bound_limits = BoundLimits(**attributes_of(tree["bound_limits"], _BOUND_LIMITS))
    stream.coreset.tail = tree["tail"]
    stream.coreset.segments = [Segment(_load_segment(s), s["picks"], s["sample"]) for s in tree["segments"]]
    load_algorithm(stream.algorithm, tree["sieve"])
    load_tracker(stream.tracker, tree["tracker"], stream.recent())
    if isinstance(stream, StoryStream):
        stories.load_stream(stream, tree["stories"])
    stream.reindex()


def _dump_summary(summary: Summary) -> Tree:
    window = {
        "items": tree_of(summary.items, _ITEMS),
        "tail": summary.tail,
        "stretches": [_dump_segment(stats) for stats in summary.segments],
        "proposals": [tree_of(result, _RESULT) for result in summary.results],
        "retracted": summary.retracted,
        "position": summary.position,
        "now": summary.now,
        "notices": summary.notices,
        "edits": tree_of(summary.edits, _EDITS),
        "watermark": tree_of(summary.clock, _CLOCK),
        "bounded": summary.bounded,
        "ahead": summary.ahead,
        "stories": summary.stories and stories.dump_state(summary.stories),
    }
    return {
        "window": window,
        "tally": tree_of(summary.counts, _MESSAGE_COUNTS),
        **tree_of(summary, _FOOTPRINT),
    }


def _load_summary(tree: Tree) -> Summary:
    window = tree["window"]
    return Summary(
        items=Items(**attributes_of(window["items"], _ITEMS)),
        tail=window["tail"],
        segments=[_load_segment(stats) for stats in window["stretches"]],
        results=[CheckpointResult(**attributes_of(result, _RESULT)) for result in window["proposals"]],
        retracted=window["retracted"],
        position=window["position"],
        now=window["now"],
        notices=window["notices"],
        edits=_load_edits(window["edits"]),
        clock=Clock(**attributes_of(window["watermark"], _CLOCK)),
        bounded=window["bounded"],
        ahead=window["ahead"],
        stories=window["stories"] and stories.load_state(window["stories"]),
        counts=_load_message_counts(tree["tally"]),
        **attributes_of(tree, _FOOTPRINT),
    )


def _load_edits(tree: Tree) -> Edits:
    return Edits(**attributes_of(tree, _EDITS))


def _dump_segment(stats: SegmentStats) -> Tree:
    return {**tree_of(stats, _SEGMENT), "counts": tree_of(stats.counts, _TERM_COUNTS)}


def _load_segment(tree: Tree) -> SegmentStats:
    counts = TermCounts(**attributes_of(tree["counts"], _TERM_COUNTS))
    return SegmentStats(**attributes_of(tree, _SEGMENT), counts=counts)


def _load_message_counts(tree: Tree) -> MessageCounts:
    return MessageCounts(**attributes_of(tree, _MESSAGE_COUNTS))
