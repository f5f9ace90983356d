"""What a test may need from outside the checkout."""

import shutil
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
