import time

from tests.views.rig import Rig


def test_an_answer_from_before_a_pause_is_not_revived_by_the_consumers_next_word(monkeypatch):
    rig, now = Rig(window="100"), time.monotonic()
    rig.send({"text": "volcano erupts"})
    rig.store.vouch_until(now + 600)
    assert rig.digest().complete
    assert rig.store.current("default").complete
    monkeypatch.setattr(time, "monotonic", lambda: now + 700)
    rig.store.vouch_until(now + 800)
    assert rig.store.current("default") is None
