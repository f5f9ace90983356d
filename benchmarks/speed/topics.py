"""The service on the messages and views that real topics have, each against plain JSON with one view."""

import itertools
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from confluent_kafka import Producer

from benchmarks import shapes as message_shapes
from benchmarks.speed.rows import Row, compared
from benchmarks.speed.service import reading
from benchmarks.workloads import tweets
from tests.apache_kafka import ApacheKafka

_ROUNDS = 3
_EVENTS, _WARM_UP = 300_000, 30_000
_BLOCK = 50_000


class _Case(NamedTuple):
    topic: str
    arguments: tuple[str, ...] = ()
    views: int = 1


def _fill(kafka: ApacheKafka, shape: str) -> str:
    """The tweets in this shape, dated over the last 20 minutes."""
    topic, step = kafka.create_topic("".join(filter(str.isalnum, shape))), 1200 / _EVENTS
    producer = Producer({"bootstrap.servers": kafka.brokers, "linger.ms": 50})
    made = message_shapes.messages(
        shape, _EVENTS, texts=tweets()[:_EVENTS], start=time.time() - 1200, step=step
    )
    for n, message in enumerate(made):
        producer.produce(topic, message)
        if n % _BLOCK == 0:
            producer.flush()
    producer.flush()
    return topic


def _microseconds(kafka: ApacheKafka, case: _Case) -> float:
    """Of CPU, a message."""
    with reading(kafka, case.topic, *case.arguments) as service:
        first, last = service.at(_WARM_UP * case.views), service.at(_EVENTS * case.views)
    messages = (last["events_total"] - first["events_total"]) / case.views
    return (last["cpu_seconds_total"] - first["cpu_seconds_total"]) / messages * 1e6


def _against(kafka: ApacheKafka, plain: _Case, cases: dict[str, _Case], theirs: str) -> Iterator[Row]:
    """All take turns, and the plain case runs before and after each round."""
    costs: dict[str, list[float]] = {name: [] for name in cases}
    between = [_microseconds(kafka, plain)]
    for _ in range(_ROUNDS):
        for name, case in cases.items():
            costs[name].append(_microseconds(kafka, case))
        between.append(_microseconds(kafka, plain))
    base = [(before + after) / 2 for before, after in itertools.pairwise(between)]
    for name, own in costs.items():
        yield compared(name, "{:.1f} µs an event", own, theirs + ": {:.1f} µs", base)


def shapes() -> Iterator[Row]:
    with ApacheKafka(heap="1g", quick_start=False) as kafka:
        cases = {}
        for shape in message_shapes.SHAPES:
            fields = message_shapes.FIELDS.get(shape, {})
            flags = tuple(f"--field={name}={path}" for name, path in fields.items())
            cases[f"The service on {shape}"] = _Case(_fill(kafka, shape), flags)
        yield from _against(kafka, cases.pop("The service on plain JSON"), cases, "plain JSON")


def views() -> Iterator[Row]:
    windows = [f'window = "{window}"' for window in ("10m", "1h", "1d")]
    # The generator's sources are user0 to user998.
    sources = [",".join(f"user{n}" for n in range(at, 999, 20)) for at in range(20)]
    twentieths = [f'where = "source={each}"' for each in sources]
    with ApacheKafka(heap="1g", quick_start=False) as kafka, tempfile.TemporaryDirectory() as folder:
        topic, cases = _fill(kafka, "plain JSON"), {}
        for name, tables in (
            ("Three views of different windows", windows),
            ("Twenty views, each filtered to a twentieth", twentieths),
        ):
            file = Path(folder, f"{len(tables)}.toml")
            file.write_text("".join(f"[views.v{n}]\n{table}\n" for n, table in enumerate(tables)))
            cases[name] = _Case(topic, ("--config", str(file)), len(tables))
        yield from _against(kafka, _Case(topic), cases, "one view")
