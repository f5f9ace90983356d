"""Restoring a window from its snapshot against rebuilding it from the log, on Apache Kafka.

    python -m benchmarks.restore [--window N] [--runs N]

Each is timed from the start of the pipeline until it is ready, with the kernels loaded.
"""

import argparse
import statistics
import time
from collections.abc import Mapping
from typing import NamedTuple

import msgspec

from benchmarks import workloads
from knapwindow.kafka import Pipeline, produce
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.views import Digest, PartitionKey, SummaryStore, View, build_views, warm
from tests.apache_kafka import ApacheKafka


class Start(NamedTuple):
    seconds: float
    cpu_seconds: float
    digest: Digest
    snapshot_bytes: int


class LastSnapshot:
    size = 0

    def batch(self, counts: Mapping[tuple[str, str], int], seconds: float) -> None:
        pass

    def snapshot(self, key: PartitionKey, ok: bool, size: int) -> None:
        self.size = size

    def released(self, key: PartitionKey) -> None:
        pass


def time_start(settings: KafkaSettings, views: Mapping[str, View]) -> Start:
    store, observer = SummaryStore(views), LastSnapshot()
    pipeline = Pipeline(settings, views, InputSettings().decoder(), store, observer)
    wall, cpu = time.perf_counter(), time.process_time()
    pipeline.start()
    while pipeline.readiness() is not None:
        if failure := pipeline.health():
            raise SystemExit(failure)
        time.sleep(0.005)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    digest = store.digest("default")
    pipeline.stop()
    return Start(wall, cpu, digest, observer.size)


def main() -> None:
    parser = argparse.ArgumentParser(description="Restore a window, against rebuilding it.")
    parser.add_argument("--window", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    # The log holds the window and no more, so a rebuild has no start to search for.
    values = [msgspec.json.encode({"text": text}) for text in workloads.tweets(arguments.window)]
    views = build_views({"default": ViewSettings(window=str(arguments.window))}, "wall")
    warm(views["default"])
    rebuilds, restores = [], []
    with ApacheKafka(heap="1g", quick_start=False) as kafka:
        kafka.create_topic("events")
        produce(KafkaSettings(brokers=kafka.brokers), [values])
        del values
        for run in range(arguments.runs):
            settings = KafkaSettings(brokers=kafka.brokers, group=f"run-{run}")
            for name in settings.snapshot_topic, settings.summary_topic:
                kafka.create_topic(name, config={"cleanup.policy": "compact"})
            rebuilds.append(time_start(settings, views))
            restores.append(time_start(settings, views))
            if restores[-1].digest != rebuilds[-1].digest:
                raise SystemExit("The restored answer differs from the rebuilt one.")

    print(f"Window {arguments.window:,}, snapshot {rebuilds[0].snapshot_bytes / 1e6:.2f} MB compressed")
    for measure in "seconds", "cpu_seconds":
        rebuild, restore = (
            statistics.median(getattr(s, measure) for s in each) for each in (rebuilds, restores)
        )
        print(f"{measure:12} rebuild {rebuild:6.2f}  restore {restore:6.3f}  ratio {rebuild / restore:5.1f}")


if __name__ == "__main__":
    main()
