"""The service on Apache Kafka with large events, long vectors and many partitions."""

import contextlib
import random
import re
import time
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec
import numpy as np
from confluent_kafka import OFFSET_END, Consumer, Producer, TopicPartition

from benchmarks.speed.rows import RUNS, Row, compared
from benchmarks.workloads import tweets
from tests.apache_kafka import ApacheKafka
from tests.cli.running import Running, started

_LARGE_EVENTS, _LARGE_BYTES = 300, 900_000
_DIMENSIONS, _HELD_VECTORS, _VECTORS_A_SECOND, _VECTOR_SECONDS = 1536, 3000, 20, 20
_PARTITIONS, _EVENTS_A_PARTITION = 256, 1500
_QUERIES, _IDLE_SECONDS = 20, 6


def _serving(
    kafka: ApacheKafka, topic: str, *arguments: object
) -> contextlib.AbstractContextManager[Running]:
    """The group has the topic's name."""
    source = ("--brokers", kafka.brokers, "--topic", topic, "--group", topic)
    return started("serve", "--port", 0, *source, *arguments)


def _send(kafka: ApacheKafka, topic: str, events: Iterable[object], partitions: int) -> int:
    """Deals the events out in turn. Returns their bytes."""
    producer, sent = Producer({"bootstrap.servers": kafka.brokers, "linger.ms": 50}), 0
    for n, event in enumerate(events):
        value = msgspec.json.encode(event)
        producer.produce(topic, value, partition=n % partitions)
        sent += len(value)
        if n % 50_000 == 0:
            producer.flush()
    producer.flush()
    return sent


def _compile_kernels() -> None:
    """A process that compiles them keeps the compiler's memory."""
    with started("serve", "--port", 0) as service:
        service.digest(0)


def _memory(service: Running, field: str) -> int:
    """`VmRSS` is what is resident now, and `VmHWM` the most that ever was."""
    status = Path(f"/proc/{service.process.pid}/status").read_text()
    return int(re.findall(rf"{field}:\s+(\d+) kB", status)[0]) * 1024


def _cpu_seconds(service: Running) -> float:
    """Of all its threads. The metric counts in hundredths of a second, too coarse for an idle process."""
    threads = Path(f"/proc/{service.process.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def _wait_until_saved(service: Running) -> None:
    """Until no snapshot has been written for some seconds, and the service is nearly idle."""

    def saved() -> list[str]:
        return re.findall(r"^knapwindow_snapshots_total.*", service.get("/metrics").text, re.M)

    def rests() -> bool:
        before, seconds = saved(), _cpu_seconds(service)
        time.sleep(3)
        return saved() == before and _cpu_seconds(service) - seconds < 0.75

    service.until(rests)
    if not re.search(r'^knapwindow_snapshots_total{outcome="ok"} (?![01]\.0)', "\n".join(saved()), re.M):
        raise RuntimeError(f"the events were not saved: {saved()}")


def large_events() -> Iterator[Row]:
    """One run. Each text is tweets in random order, too many for compression to find one again.

    They are ASCII, also once unescaped: one character beyond Latin-1 doubles a string's memory.
    """
    texts, rng = [text for text in tweets(50_000) if text.isascii() and "&" not in text], random.Random(0)
    events = (
        {"id": n, "text": " ".join(rng.choices(texts, k=_LARGE_BYTES // 40))[:_LARGE_BYTES]}
        for n in range(_LARGE_EVENTS)
    )
    _compile_kernels()
    with ApacheKafka() as kafka:
        topic = kafka.create_topic("large")
        _send(kafka, topic, events, 1)
        with _serving(kafka, topic, "--snapshot-interval", 2) as service:
            service.digest(_LARGE_EVENTS)
            _wait_until_saved(service)
            peak = _memory(service, "VmHWM") / 2**30
    measure = f"Peak memory with {_LARGE_EVENTS} events of {_LARGE_BYTES / 1e6} MB, while saving"
    yield Row(measure, f"{peak:.2f} GiB", "the manifest's 1 GiB", peak)


def _embeddings(first: int, count: int) -> Iterator[object]:
    """Of length about 1, around 50 subjects, and written with nine decimals as embedding services do."""
    subjects, rng = np.random.default_rng(0).normal(size=(50, _DIMENSIONS)), np.random.default_rng(first + 1)
    for n in range(first, first + count):
        vector = (rng.choice(subjects) + rng.normal(size=_DIMENSIONS) / 2) / np.sqrt(1.25 * _DIMENSIONS)
        yield {"id": n, "text": f"Post {n}", "vector": vector.round(9).tolist()}


def _paced(events: Iterable[object], rate: float) -> Iterator[object]:
    start = time.monotonic()
    for n, event in enumerate(events):
        time.sleep(max(start + n / rate - time.monotonic(), 0))
        yield event


def vectors() -> Iterator[Row]:
    """One run, on two partitions, from when both replicas answer for the whole topic."""
    count, view = _VECTORS_A_SECOND * _VECTOR_SECONDS, ("--objective", "logdet")
    with ApacheKafka() as kafka:
        topic = kafka.create_topic("vectors", 2)
        with _serving(kafka, topic, *view) as one, _serving(kafka, topic, *view) as other:
            for replica in (one, other):
                replica.until(
                    lambda r=replica: r.get("/metrics").text.count("\nknapwindow_consumer_lag{") == 1
                )
            _send(kafka, topic, _embeddings(0, _HELD_VECTORS), 2)
            for replica in (one, other):
                replica.digest(_HELD_VECTORS)
            onlooker = Consumer({"bootstrap.servers": kafka.brokers, "group.id": uuid.uuid4().hex})
            onlooker.assign([TopicPartition(f"{topic}-summaries", 0, OFFSET_END)])
            onlooker.poll(30)
            sent = _send(kafka, topic, _paced(_embeddings(_HELD_VECTORS, count), _VECTORS_A_SECOND), 2)
            ours, theirs = (replica.digest(_HELD_VECTORS + count)["items"] for replica in (one, other))
            if ours != theirs:
                raise RuntimeError("the replicas give different answers")
            traffic = 0
            while records := onlooker.consume(1000, 0.5):
                traffic += sum(len(record.value() or b"") for record in records)
            onlooker.close()
    measure = f"Summary traffic, two replicas, vectors of {_DIMENSIONS:,} numbers"
    yield Row(measure, f"{traffic / 1e6:.1f} MB", f"the input: {sent / 1e6:.1f} MB", traffic / sent)


def _query_seconds(service: Running) -> float:
    """No two are the same, which would be cached."""
    before = _cpu_seconds(service)
    for _ in range(_QUERIES):
        options = {"budget": "items:20", "interest": "cancer", "mute": "ebola", "seen": time.monotonic_ns()}
        service.get("/v1/recommendation", params=options).raise_for_status()
    return (_cpu_seconds(service) - before) / _QUERIES


def _idle_shares(services: list[Running]) -> list[float]:
    """Of a core, over the same seconds."""
    before = list(map(_cpu_seconds, services))
    time.sleep(_IDLE_SECONDS)
    return [(_cpu_seconds(each) - at) / _IDLE_SECONDS for each, at in zip(services, before, strict=True)]


def _ratio_row(measure: str, runs: list[list[float]], scale: float, unit: str) -> Row:
    """Each run has the figure for many partitions, and then for one."""
    many, one = np.transpose(runs) * scale
    row = compared(measure, f"{{:.1f}} {unit}", many, f"1 partition: {{:.1f}} {unit}", one)
    return row if len(runs) > 1 else row._replace(spread=None)


def partitions() -> Iterator[Row]:
    """The same tweets, dated over the last 40 minutes, on many partitions and on one."""
    texts, now = tweets(_PARTITIONS * _EVENTS_A_PARTITION), time.time()
    events = [
        {"id": str(10**17 + n), "timestamp": round(now - 2400 * (1 - n / len(texts)), 3), "text": text}
        for n, text in enumerate(texts)
    ]
    _compile_kernels()
    with ApacheKafka(heap="1g") as kafka, contextlib.ExitStack() as stack:
        services = []
        for count in (_PARTITIONS, 1):
            topic = kafka.create_topic(f"tweets-{count}", count)
            _send(kafka, topic, events, count)
            services.append(stack.enter_context(_serving(kafka, topic, "--snapshot-interval", 2)))
        for service in services:
            service.digest(len(events))
            _wait_until_saved(service)
        idle = [_idle_shares(services) for _ in range(RUNS)]
        queries = [list(map(_query_seconds, services)) for _ in range(RUNS)]
        memory = [[float(_memory(service, "VmRSS")) for service in services]]
    measure = f"Resident memory with {_PARTITIONS} partitions of {_EVENTS_A_PARTITION:,} events"
    yield _ratio_row(measure, memory, 1e-6, "MB")
    yield _ratio_row("A query with options, the same", queries, 1e3, "ms")
    yield _ratio_row("Idle CPU, the same", idle, 1e3, "ms a second")
