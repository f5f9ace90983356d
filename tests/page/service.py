"""The running service that the page is tested against."""

import contextlib

import httpx

from tests.cli.running import started


@contextlib.contextmanager
def ready(*arguments):
    with started("serve", "--port", 0, *arguments) as running:
        running.says("INFO.*Ready|Ready\n")
        running.address = f"http://127.0.0.1:{running.port}/"
        yield running


def post(running, events):
    httpx.post(f"{running.address}v1/events", json=events, trust_env=False, timeout=60).raise_for_status()
