"""Runs the command as a user does: in a process of its own."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx

from tests.support import eventually

COMMAND = (sys.executable, "-m", "knapwindow")
PATIENCE = 180
"""Seconds; enough to compile on a busy machine."""

HEADLINES = [
    *["Volcano erupts and ash grounds flights"] * 5,
    *["Ferry strike strands commuters over pay"] * 3,
    "Library extends its hours",
]


def write_events(path, texts=HEADLINES):
    """One event a second, long ago, with ids counted from 0."""
    events = ({"id": n, "timestamp": 1_600_000_000 + n, "text": text} for n, text in enumerate(texts))
    path.write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


def environment(**variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("KNAPWINDOW_")}
    return inherited | variables


def run(*arguments, command=COMMAND, **options):
    options = {"env": environment(), "capture_output": True, "text": True, "timeout": PATIENCE} | options
    return subprocess.run([*command, *map(str, arguments)], **options)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Running:
    """A command that goes on until it is stopped."""

    def __init__(self, process, output):
        self.process = process
        self._output = output

    @property
    def output(self):
        return self._output.read_text()

    def until(self, probe):
        def while_alive():
            ended = self.process.poll() is not None
            result = probe()
            assert result or not ended, f"it has ended:\n{self.output}"
            return result

        return eventually(while_alive, PATIENCE, lambda: self.output)

    def says(self, pattern):
        return self.until(lambda: re.search(pattern, self.output))

    @property
    def port(self):
        return int(self.says(r"(?:Serving at|Open) http://[^\s:]+:(\d+)")[1])

    def get(self, path, **options):
        return httpx.get(f"http://127.0.0.1:{self.port}{path}", trust_env=False, timeout=PATIENCE, **options)

    def digest(self, events, view="default"):
        """The first complete answer that has seen at least so many events."""

        def ask():
            return self.get("/v1/recommendation", params={"view": view}).json()

        def probe():
            answer = ask()
            return answer.get("complete") and answer["stats"]["events_seen"] >= events and answer

        try:
            return self.until(probe)
        except AssertionError as error:
            if self.process.poll() is None:
                last = ask()
                error.add_note(f"Wanted {events} events. Now: {last.get('stats')}, {last.get('note')}")
            raise

    def stop(self, how=signal.SIGTERM):
        """Holds it to the promise of ending within 10 seconds."""
        self.process.send_signal(how)
        return self.process.wait(10)


@contextlib.contextmanager
def started(*arguments, command=COMMAND, **options):
    with tempfile.NamedTemporaryFile() as output:
        options = {"env": environment(), "stdin": subprocess.DEVNULL} | options
        process = subprocess.Popen([*command, *map(str, arguments)], stdout=output, stderr=output, **options)
        try:
            yield Running(process, Path(output.name))
        finally:
            process.kill()
            process.wait()
