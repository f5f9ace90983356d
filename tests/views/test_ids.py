"""Ids that are only positions, beside real ones."""

import pytest

from tests.views.rig import Rig, tweet_deleted

REAL, UNNAMED = {"id": "1", "text": "harbour bridge reopens"}, {"text": "volcano erupts"}


@pytest.mark.parametrize("events", [[REAL, UNNAMED], [{"id": "x", "text": "the"}, UNNAMED, REAL]])
def test_a_position_never_replaces_a_real_id(events):
    rig = Rig()
    rig.send(*events)
    assert {item.id: item.text for item in rig.digest().items} == {"1": REAL["text"], "@1": UNNAMED["text"]}
    assert [item.text for item in rig.digest(seen=("@1",)).items] == [REAL["text"]]


def test_a_position_can_be_seen_and_retracted():
    rig = Rig()
    rig.send(UNNAMED, {"text": "ferry"})
    assert (rig.ids(), rig.ids(seen=("0",))) == (["0", "1"], ["1"])
    rig.send(tweet_deleted("0"))
    assert rig.ids() == ["1"]


def test_a_notice_meets_a_position_however_the_batches_are_cut():
    events = [tweet_deleted("1"), UNNAMED, {"text": "ferry"}]
    together, apart = Rig(), Rig()
    together.send(*events)
    for event in events:
        apart.send(event)
    assert together.ids() == apart.ids() == ["2"]
