import pytest

from tests.alerts.receiver import receiving


@pytest.fixture
def receiver():
    with receiving() as receiver:
        yield receiver


@pytest.fixture
def hasty(monkeypatch):
    for name, seconds in {
        "announcer.LOOK_EVERY": 0.02,
        "announcer._SEND_EVERY": 0.005,
        "announcer._AFTER_ERROR_SECONDS": 0.05,
        "outbox.PAUSE_SECONDS": 0.02,
    }.items():
        monkeypatch.setattr(f"knapwindow.alerts.{name}", seconds)
