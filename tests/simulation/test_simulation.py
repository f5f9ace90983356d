from unittest import mock

import pytest

from tests.simulation.world import World


@pytest.mark.parametrize("seed", range(6))
def test_no_answer_is_untrue_and_complete_ones_equal_an_undisturbed_run(seed):
    tally = World(seed).run(crashes=50)
    assert tally["items"] > 100
    assert tally["complete answers"]


def run_seeds():
    for seed in range(8):
        World(seed).run(crashes=30)


@pytest.mark.parametrize(
    ("target", "stand_in", "fault"),
    [
        ("stream.WindowStream._retract", lambda *_: None, "is deleted"),
        ("settling.contested", lambda _, rows: rows[:0], "is superseded"),
        ("segment_stats.WindowBounds.not_expired", lambda _, __, positions: positions > 0, "is expired"),
    ],
)
def test_the_model_notices_a_broken_promise(target, stand_in, fault):
    with (
        mock.patch(f"knapwindow.selection.window.{target}", stand_in),
        pytest.raises(AssertionError, match=fault),
    ):
        run_seeds()
