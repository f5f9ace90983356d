"""The whole service, as a process, on Apache Kafka and on the embedded broker."""

import contextlib
import gc
import http.client
import itertools
import multiprocessing
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from datetime import UTC, datetime

import msgspec
import numpy as np
from confluent_kafka import Consumer, Producer

from benchmarks.speed.rows import RUNS, Row, compared, medians
from benchmarks.workloads import EVENTS, ITEMS, TEXT_BUDGETS, WINDOW, tweets
from tests.apache_kafka import ApacheKafka
from tests.cli.running import environment, started
from tests.support import eventually

_TOPIC_EVENTS, _WARM_UP = 1_000_000, 100_000
_REQUESTS_A_SECOND = 200
_KEEP_ALIVE_SECONDS = 3
"""Less than uvicorn's."""


class _Tweet(msgspec.Struct, gc=False):
    id: str
    timestamp: str
    text: str


class _Service:
    def __init__(self, port: int) -> None:
        self.port = port

    def get(self, path: str) -> tuple[int, str]:
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def metrics(self) -> dict[str, float]:
        """Summed over their labels."""
        sums = {"now": time.monotonic()}
        for name, value in re.findall(
            r"^(?:knapwindow_|process_)(\w+)\S* (\S+)$", self.get("/metrics")[1], re.M
        ):
            sums[name] = sums.get(name, 0) + float(value)
        return sums

    def at(self, events: int) -> dict[str, float]:
        """The metrics once it has read so many events. A scrape costs it CPU time too, so they are few."""
        deadline, before = time.monotonic() + 600, None
        while (metrics := self.metrics())["events_total"] < events:
            if time.monotonic() > deadline:
                raise TimeoutError(f"the service stopped at {metrics['events_total']} of {events} events")
            pause = 0.2
            if before and (read := metrics["events_total"] - before["events_total"]):
                expected = (events - metrics["events_total"]) / read * (metrics["now"] - before["now"])
                pause = min(max(0.7 * expected, pause), 2)
            time.sleep(pause)
            before = metrics
        return metrics


@contextlib.contextmanager
def _serving(*arguments: object, **options: object) -> Iterator[_Service]:
    with started("serve", "--port", 0, *arguments, **options) as running:
        yield _Service(running.port)


def reading(
    kafka: ApacheKafka, topic: str, *arguments: object
) -> contextlib.AbstractContextManager[_Service]:
    return _serving("--brokers", kafka.brokers, "--topic", topic, "--group", uuid.uuid4().hex, *arguments)


def _fill(kafka: ApacheKafka, partitions: int) -> str:
    """The tweets, dated over the last 40 minutes, so that the default window of an hour holds them all."""
    topic, now = f"tweets-{partitions}", time.time()
    kafka.create_topic(topic, partitions)
    producer = Producer({"bootstrap.servers": kafka.brokers, "linger.ms": 50})
    for n, text in enumerate(tweets()[:_TOPIC_EVENTS]):
        seconds = now - 2400 * (1 - n / _TOPIC_EVENTS)
        moment = datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
        producer.produce(
            topic, msgspec.json.encode(_Tweet(str(10**17 + n), moment, text)), partition=n % partitions
        )
        if n % 50_000 == 0:
            producer.flush()
    producer.flush()
    return topic


def _bare_rate(kafka: ApacheKafka, topic: str) -> float:
    """Events a CPU second, in a new process: this one's large heap could slow the loop."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_bare_loop, kafka.brokers, topic).result()


def _bare_loop(brokers: str, topic: str) -> float:
    settings = {"auto.offset.reset": "earliest", "enable.auto.commit": False, "fetch.queue.backoff.ms": 10}
    consumer = Consumer({"bootstrap.servers": brokers, "group.id": uuid.uuid4().hex, **settings})
    consumer.subscribe([topic])
    decode, count, began = msgspec.json.Decoder(_Tweet).decode, 0, time.process_time()
    while count < _TOPIC_EVENTS:
        count += len([decode(message.value()) for message in consumer.consume(1000, 0.1)])
    seconds = time.process_time() - began
    consumer.close()
    return count / seconds


def _rates(service: _Service) -> tuple[float, float]:
    """Events a CPU second and a second, from after the start to the end of the topic."""
    first, last = service.at(_WARM_UP), service.at(_TOPIC_EVENTS)
    events = last["events_total"] - first["events_total"]
    return events / (last["cpu_seconds_total"] - first["cpu_seconds_total"]), events / (
        last["now"] - first["now"]
    )


def _p99(service: _Service, path: str, done: threading.Event) -> float:
    """Requests are due at a fixed rate, and wait counts from when they were due."""
    idle: list[tuple[http.client.HTTPConnection, float]] = []

    def ask(due: float) -> float:
        try:
            connection, used_at = idle.pop()
        except IndexError:
            connection, used_at = http.client.HTTPConnection("127.0.0.1", service.port, timeout=60), due
        if due - used_at > _KEEP_ALIVE_SECONDS:
            connection.close()  # The request opens it again.
        connection.request("GET", path)
        connection.getresponse().read()
        idle.append((connection, due))
        return time.monotonic() - due

    with ThreadPoolExecutor(32) as pool:
        answers, start = [], time.monotonic()
        for n in itertools.count():
            due = start + n / _REQUESTS_A_SECOND
            if done.wait(max(due - time.monotonic(), 0)):
                break
            answers.append(pool.submit(ask, due))
    for connection, _ in idle:
        connection.close()
    return float(np.quantile([answer.result() for answer in answers], 0.99))


def _under_load(service: _Service) -> tuple[float, float, float]:
    done = threading.Event()
    gc.freeze()  # Or the waits would include this process's own collections.
    service.at(_WARM_UP)
    with ThreadPoolExecutor(2) as pool:
        waits = [pool.submit(_p99, service, path, done) for path in ("/v1/recommendation", "/healthz")]
        try:
            _, rate = _rates(service)
        finally:
            done.set()
    return rate, waits[0].result(), waits[1].result()


def kafka() -> Iterator[Row]:
    with ApacheKafka(heap="1g", quick_start=False) as broker:
        for partitions in (6, 1):
            topic, runs = _fill(broker, partitions), []
            for _ in range(RUNS):
                with reading(broker, topic) as service:
                    rates = _rates(service)
                runs.append((*rates, _bare_rate(broker, topic)))
            ours, rates, bare = zip(*runs, strict=True)
            undisturbed = statistics.median(rates)
            measure = f"The service on Kafka, {partitions} partition" + "s" * (partitions > 1)
            yield compared(measure, "{:,.0f} events a CPU second", ours, "bare loop: {:,.0f}", bare)
        runs = []
        for _ in range(RUNS):
            with reading(broker, topic) as service:
                runs.append(_under_load(service))
        rate, digest, health = medians(runs)
        yield Row(
            "p99 of the recommendation during ingest",
            f"{digest * 1e3:.1f} ms",
            f"`/healthz`: {health * 1e3:.1f} ms",
            digest / health,
        )
        yield Row(
            "Ingest under those requests",
            f"{rate:,.0f} events/s",
            f"undisturbed: {undisturbed:,.0f}",
            rate / undisturbed,
        )


def _piped(lines: Iterator[bytes], counts: list[int], *arguments: object) -> list[dict[str, float]]:
    """The metrics after each count of lines, piped through the embedded broker."""
    with started("serve", "--port", 0, "--input", "-", *arguments, stdin=subprocess.PIPE) as running:
        service, found = _Service(running.port), []
        for before, count in itertools.pairwise([0, *counts]):
            running.process.stdin.writelines(itertools.islice(lines, count - before))
            running.process.stdin.flush()
            service.at(count)
            time.sleep(1)  # For the last summary.
            found.append(service.metrics())
        return found


def memory() -> Iterator[Row]:
    """One run each."""
    budgets = [f"--budget={name}={limit}" for name, limit in TEXT_BUDGETS.items()]
    found = []
    for window in (10 * WINDOW, WINDOW):
        texts = enumerate(itertools.chain(tweets(), tweets()[: 2 * WINDOW]))
        lines = (msgspec.json.encode({"id": n, "timestamp": n, "text": text}) + b"\n" for n, text in texts)
        found += _piped(lines, [EVENTS + 2 * WINDOW], "--window", window, "--slide", 200, *budgets)
    for name, metric in (("State", "state_bytes"), ("Resident memory", "resident_memory_bytes")):
        large, small = (metrics[metric] / 1e6 for metrics in found)
        yield Row(
            f"{name} at window 2,000,000", f"{large:.1f} MB", f"at 200,000: {small:.1f} MB", large / small
        )
    lines = (
        b'{"id":%d,"timestamp":%d,"text":"news a%xz b%xz c%xz d%xz e%xz"}\n' % ((n,) * 7)
        for n in itertools.count()
    )
    found = _piped(lines, [10**6, 10**7], "--window", WINDOW, f"--budget=items={ITEMS}")
    early, late = (metrics["resident_memory_bytes"] / 1e6 for metrics in found)
    yield Row(
        "Resident memory after 10,000,000 events of new words",
        f"{late:.1f} MB",
        f"after 1,000,000: {early:.1f} MB",
        late / early,
    )


def _import_seconds() -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-c", "import numba, fastapi, confluent_kafka"], check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def _seconds_to_ready(cache: str) -> float:
    with _serving(env=environment(NUMBA_CACHE_DIR=cache)) as service:
        eventually(lambda: time.sleep(0.1) or service.get("/readyz")[0] == 200)
        return service.metrics()["cpu_seconds_total"]


def start() -> Iterator[Row]:
    runs = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            runs.append((_seconds_to_ready(cache), _seconds_to_ready(cache), _import_seconds()))
    first, warm, imports = medians(runs)
    theirs = f"importing numba, fastapi and confluent_kafka: {imports:.2f} s"
    yield Row("Warm start to ready", f"{warm:.2f} s", theirs, warm / imports)
    yield Row("First start to ready", f"{first:.1f} s", "the same", first / imports)
