"""A plain query's latency while other clients send the costliest queries that the service takes."""

import collections
import contextlib
import http.client
import multiprocessing
import subprocess
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from urllib.parse import urlencode

import msgspec
import numpy as np

from benchmarks.speed.rows import RUNS, Row, medians
from benchmarks.workloads import tweets
from tests.cli.running import started

_EVENTS = 100_000
_HEAVY_CLIENTS = 12
_SECONDS = 5
_REQUESTS_A_SECOND = 100


def _connection(port: int) -> contextlib.closing[http.client.HTTPConnection]:
    return contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60))


def _status(connection: http.client.HTTPConnection, query: str = "") -> int:
    connection.request("GET", f"/v1/recommendation?{query}")
    response = connection.getresponse()
    response.read()
    return response.status


def _plain_p99(port: int) -> float:
    """A request that is late because of the one before it waits from when it was due."""
    waits, start = [], time.monotonic()
    with _connection(port) as connection:
        for n in range(_SECONDS * _REQUESTS_A_SECOND):
            due = start + n / _REQUESTS_A_SECOND
            if (early := due - time.monotonic()) > 0:
                time.sleep(early)
                due = time.monotonic()
            if (status := _status(connection)) != 200:
                raise RuntimeError(f"a plain query got {status}")
            waits.append(time.monotonic() - due)
    return float(np.quantile(waits, 0.99))


def _press(port: int, words: list[str], done: threading.Event) -> list[int]:
    """Asks again as soon as it has an answer or a refusal, and never the same, which would be cached."""
    options = [*(("interest", word) for word in words[:240]), *(("mute", word) for word in words[240:480])]
    query, statuses = urlencode([("budget", "items:1000"), *options]), []
    with _connection(port) as connection:
        while not done.is_set():
            statuses.append(_status(connection, f"{query}&seen={time.monotonic_ns()}"))
    return statuses


def overload() -> Iterator[Row]:
    texts = tweets(_EVENTS)
    words = sorted({word for text in texts[-2000:] for word in text.split() if word.isalpha()})
    runs, statuses = [], collections.Counter[int]()
    with (
        started(
            "serve", "--port", 0, "--input", "-", "--window", _EVENTS // 2, stdin=subprocess.PIPE
        ) as running,
        # In a process of its own, where the heavy clients cannot take the interpreter from it.
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as reader,
        ThreadPoolExecutor(_HEAVY_CLIENTS) as clients,
    ):
        with running.process.stdin as pipe:
            pipe.writelines(
                msgspec.json.encode({"id": n, "timestamp": n, "text": text}) + b"\n"
                for n, text in enumerate(texts)
            )
        running.digest(_EVENTS)
        port = running.port
        for _ in range(RUNS):
            alone, done = reader.submit(_plain_p99, port).result(), threading.Event()
            pressing = [clients.submit(_press, port, words[n::4], done) for n in range(_HEAVY_CLIENTS)]
            try:
                runs.append((alone, reader.submit(_plain_p99, port).result()))
            finally:
                done.set()
            statuses.update(status for client in pressing for status in client.result())
    if not statuses[200] or statuses.keys() - {200, 503}:
        raise RuntimeError(f"the heavy queries got {dict(statuses)}")
    alone, pressed = medians(runs)
    yield Row(
        "p99 of the recommendation under twelve heavy queries",
        f"{pressed * 1e3:.1f} ms; {statuses[200]} heavy ones answered, {statuses[503]} refused",
        f"alone: {alone * 1e3:.1f} ms",
        pressed / alone,
    )
