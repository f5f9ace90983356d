"""Prometheus metrics. Gauges are read from the store at each scrape."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from importlib.metadata import version

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    GCCollector,
    Histogram,
    Info,
    PlatformCollector,
    ProcessCollector,
)
from prometheus_client.core import GaugeMetricFamily

from knapwindow.views import PartitionKey, SummaryStore
from knapwindow.web.models import Pipeline

_OUTCOMES = ("accepted", "late", "retracted", "skipped", "filtered")
_COMMON_REASONS = ("malformed", "missing_text", "bad_cost", "bad_timestamp", "future_timestamp")
_SECONDS = (0.0001, 0.00025, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)
_RATE_SECONDS = 5
_BY_VIEW = {
    "checkpoints": "Checkpoints in this replica's partitions.",
    "candidates": "Candidate sets in those checkpoints.",
    "retained_events": "Events that this replica holds.",
    "state_bytes": "Bytes of this replica's arrays, without the events' texts.",
    "remembered_notices": "The most delete notices of its window that a partition holds; the limit is 16384.",
    "remembered_edits": "The most edits of its window that a partition holds; the limit is 16384.",
    "unchecked_events": "Events that passed too fast to be checked for edits of other partitions' items.",
    "window_events": "Events in the window, over the whole topic.",
    "recommendation_value": "The value of the current answer.",
    "recommendation_complete": "1 if every partition is current.",
}


class Metrics:
    """Has its own registry, and observes the consumer."""

    def __init__(self, store: SummaryStore) -> None:
        self._store = store
        self.pipeline: Pipeline | None = None
        self.registry = registry = CollectorRegistry()
        for collector in (ProcessCollector, PlatformCollector, GCCollector):
            collector(registry=registry)
        self._events = Counter("knapwindow_events", "Messages read.", ["view", "outcome"], registry=registry)
        self._rejected = Counter(
            "knapwindow_rejected", "Messages rejected.", ["view", "reason"], registry=registry
        )
        self._snapshots = Counter(
            "knapwindow_snapshots", "Snapshots written.", ["outcome"], registry=registry
        )
        self._batches = Histogram(
            "knapwindow_batch_seconds", "Time to ingest a batch.", buckets=_SECONDS, registry=registry
        )
        queries = Histogram(
            "knapwindow_query_seconds",
            "Time to answer a query.",
            ["view"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.queries = {view: queries.labels(view) for view in store.views}
        self.responses = Counter(
            "knapwindow_http_requests", "HTTP requests answered.", ["route", "status"], registry=registry
        )
        self.streams = Gauge("knapwindow_open_streams", "Open event streams.", registry=registry)
        build = Info("knapwindow_build", "The running version.", registry=registry)
        build.info({"version": version("knapwindow")})
        self._snapshot_times: dict[PartitionKey, float] = {}
        self._recent = {view: deque[list[int]](maxlen=_RATE_SECONDS + 1) for view in store.views}
        # A series that first appears above 0 shows no increase.
        for view in store.views:
            for outcome in (*_OUTCOMES, "rejected"):
                self._events.labels(view, outcome)
            for reason in _COMMON_REASONS:
                self._rejected.labels(view, reason)
        for outcome in ("ok", "failed"):
            self._snapshots.labels(outcome)
        registry.register(self)

    def batch(self, counts: Mapping[tuple[str, str], int], seconds: float) -> None:
        self._batches.observe(seconds)
        second = int(time.monotonic())
        for (view, outcome), count in counts.items():
            self._events.labels(view, outcome if outcome in _OUTCOMES else "rejected").inc(count)
            if outcome not in _OUTCOMES:
                self._rejected.labels(view, outcome).inc(count)
            recent = self._recent[view]
            if not recent or recent[-1][0] != second:
                recent.append([second, 0])
            recent[-1][1] += count

    def snapshot(self, key: PartitionKey, ok: bool, size: int) -> None:
        self._snapshots.labels("ok" if ok else "failed").inc()
        if ok:
            self._snapshot_times[key] = time.time()
        else:  # An alert cannot fire on a series that is not there.
            self._snapshot_times.setdefault(key, 0)

    def released(self, key: PartitionKey) -> None:
        self._snapshot_times.pop(key, None)

    def rate(self, view: str) -> float:
        """Messages a second, over the last few whole seconds."""
        now = int(time.monotonic())
        return (
            sum(count for second, count in self._recent[view].copy() if 0 < now - second <= _RATE_SECONDS)
            / _RATE_SECONDS
        )

    def collect(self) -> Iterator[GaugeMetricFamily]:
        gauges = [
            GaugeMetricFamily(f"knapwindow_{name}", text, labels=["view"]) for name, text in _BY_VIEW.items()
        ]
        for view in self._store.views:
            s = self._store.status(view)
            values = (
                len(s.checkpoints),
                s.candidates,
                s.retained_events,
                s.state_bytes,
                s.remembered_notices,
                s.remembered_edits,
                s.unchecked_events,
                s.window_events,
                s.value,
                s.complete,
            )
            for gauge, value in zip(gauges, values, strict=True):
                gauge.add_metric([view], value)
        yield from gauges
        yield _by_partition(
            "last_snapshot_timestamp_seconds",
            "When the last snapshot was written.",
            dict(self._snapshot_times),
        )
        if self.pipeline:
            yield _by_partition("consumer_lag", "Messages not read yet.", self.pipeline.lag())
            yield GaugeMetricFamily(
                "knapwindow_ready", "1 if /readyz passes.", self.pipeline.readiness() is None
            )


def _by_partition(name: str, text: str, values: Mapping[PartitionKey, float]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"knapwindow_{name}", text, labels=["topic", "partition"])
    for key, value in values.items():
        gauge.add_metric([key.topic, str(key.partition)], value)
    return gauge
