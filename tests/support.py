"""What a test may need from outside the checkout, and how it waits."""

import shutil
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{name}")
    return path


def need_tool(name):
    path = shutil.which(name)
    if path is None:
        pytest.skip(f"needs {name} on PATH")
    return path


def eventually(check, seconds=90, explain=lambda: ""):
    """The first true value of `check`. The deadline is for a loaded machine; nothing is timed by it."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"not within {seconds} s. {explain()}"
        time.sleep(0.02)
    return value
