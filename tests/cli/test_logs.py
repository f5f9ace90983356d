import json
import logging
import sys
import threading

import pytest

from knapwindow.cli import logs
from knapwindow.settings.command import LogSettings

FORGERY = "bad\n2026-01-01T00:00:00.000Z ERROR   forged\r\x1b[2J\x9b1m\u2028\u202e[red]"
log = logging.getLogger("knapwindow.test")


@pytest.fixture
def configure(monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root, "level", logging.root.level)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr(threading, "excepthook", threading.excepthook)
    monkeypatch.setattr(logs, "_secrets", set())
    yield lambda **settings: logs.configure(LogSettings(**settings), service=True)
    logging.captureWarnings(False)
    logging.getLogger("knapwindow").setLevel(logging.NOTSET)


def test_text_cannot_forge_a_line_or_steer_the_terminal(configure, capsys):
    configure()
    log.warning("rejected: %s", FORGERY)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.isprintable()
    assert "WARNING rejected: bad\\n2026" in line


def test_an_exceptions_text_cannot_forge_a_line_either(configure, capsys):
    configure()
    log.error("failed", exc_info=ValueError(FORGERY))
    _first, *rest = capsys.readouterr().err.splitlines()
    assert len(rest) == 2
    assert all(line.startswith("  | ") and line.isprintable() for line in rest)


def test_json_is_one_printable_line_that_keeps_the_message(configure, capsys):
    configure(log_format="JSON")
    log.warning("%s", FORGERY)
    (line,) = capsys.readouterr().err.splitlines()
    entry = json.loads(line)
    assert line.isprintable()
    assert (entry["level"], entry["logger"], entry["message"]) == ("warning", "knapwindow.test", FORGERY)


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_secrets_are_hidden_in_messages_urls_and_a_threads_crash(configure, capsys, log_format):
    configure(log_format=log_format)
    logs.conceal(["hunter2"])
    log.warning("https://reader:sesame@example.org/rss?page=2&apiKey=abracadabra is down")
    crash = threading.Thread(target=int, args=("hunter2",))
    crash.start()
    crash.join()
    written = capsys.readouterr().err
    assert "https://***@example.org/rss?page=2&apiKey=*** is down" in written
    assert "invalid literal" in written
    assert "hunter2" not in written


def test_debug_level_is_for_knapwindow_and_not_its_libraries(configure, capsys):
    configure(log_level="debug")
    log.debug("ours")
    logging.getLogger("numba").debug("theirs")
    assert capsys.readouterr().err.split()[1:] == ["DEBUG", "ours"]
