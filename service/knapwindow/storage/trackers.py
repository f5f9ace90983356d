"""The stored keys of the state with which drifting objectives stamp events."""

from knapwindow.selection.objectives.bandwidth import BandwidthTracker
from knapwindow.selection.objectives.facility import Sampler
from knapwindow.selection.objectives.trending import TermCounter
from knapwindow.selection.problem.objective import RecentEvents, Tracker
from knapwindow.storage.codec import Tree, attributes_of, tree_of

_KEYS: dict[type, dict[str, str]] = {
    TermCounter: {"expired": "expired"},
    Sampler: {
        "vectors": "vectors",
        "positions": "positions",
        "ticks": "ticks",
        "drawn": "drawn",
        "wait": "wait",
    },
}
"""For each kind of tracker, a stored key and the attribute that it holds."""
_KEYS[BandwidthTracker] = _KEYS[Sampler] | {"bandwidth": "bandwidth"}


def dump_tracker(tracker: Tracker | None) -> Tree | None:
    return None if tracker is None else tree_of(tracker, _KEYS[type(tracker)])


def load_tracker(tracker: Tracker | None, tree: Tree, recent: RecentEvents) -> None:
    if tracker is not None:
        vars(tracker).update(attributes_of(tree, _KEYS[type(tracker)]))
        tracker.resume(recent)
