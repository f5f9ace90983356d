"""Commit a841779 knew `tokens` only as a key of an event's costs."""

from knapwindow.events import Decoder
from knapwindow.views import Partition
from tests.released import cases
from tests.views.rig import Rig

SETTINGS = {"objective": "coverage", "budget": {"tokens": 100}, "window": "100"}
STORED = [{"id": "old", "text": "Storm closes harbour", "costs": {"tokens": 40}}]
"""What `tokens.snapshot.gz` was made of."""


def test_stored_costs_open_and_own_costs_win_over_the_estimate():
    rig = Rig(**SETTINGS)
    stored = cases.stored("tokens", "snapshot", deletions=True)
    rig.partitions = [Partition.restore(rig.views, Decoder(), stored)]
    rig.send(
        {"id": "own", "text": "bridge reopens", "costs": {"tokens": 30}},
        {"id": "new", "text": "ferry strike"},
    )
    assert {item.id: item.costs["tokens"] for item in rig.digest().items} == {"old": 40, "own": 30, "new": 2}
