"""`stories` against `trending`, and the vector objectives on embeddings against their peers."""

import gc
import time
from collections.abc import Callable, Iterator
from functools import partial

import msgspec
import numpy as np

from benchmarks.speed import peers
from benchmarks.speed.rows import RUNS, Row, compared
from benchmarks.workloads import ITEMS, SLIDE, WINDOW, embeddings, tweets
from knapwindow import Batch, Facility, LogDet, Selector
from knapwindow.events import Decoder, Messages
from knapwindow.settings.view import ViewSettings
from knapwindow.views import Partition, PartitionKey, SummaryStore, build_views, warm

_BATCH, _TURN = 4000, 20_000
_WIDE_WINDOW = 20_000


def _seconds(work: Callable[[], object], times: int = 1) -> float:
    began = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - began) / times


class _View:
    def __init__(self, objective: str, window: int) -> None:
        views = build_views({"default": ViewSettings(objective=objective, window=str(window))}, "event")
        warm(views["default"])
        self._partition, self.store = Partition(views, Decoder()), SummaryStore(views)

    def ingest(self, values: list[bytes]) -> None:
        for start in range(0, len(values), _BATCH):
            part = values[start : start + _BATCH]
            self._partition.ingest(Messages(part, range(len(part))))

    def answer(self) -> None:
        self.store.publish(PartitionKey("tweets", 0), self._partition.summaries(small=False), owned=True)
        self.store.refresh()


def stories() -> Iterator[Row]:
    """From the bytes of messages on. The two views take turns on the same events."""
    values = [
        msgspec.json.encode({"id": str(n), "timestamp": n, "text": text})
        for n, text in enumerate(tweets()[: 6 * WINDOW])
    ]
    gc.freeze()
    for window in (WINDOW, WINDOW // 10, WINDOW // 100):
        both, length = [_View(name, window) for name in ("stories", "trending")], max(window, _TURN)
        ingest, fresh, cached = np.zeros((3, 2, RUNS + 1))
        for start in range(0, (RUNS + 1) * length, _TURN):
            for at, view in enumerate(both):
                part, run = values[start : start + _TURN], start // length
                ingest[at, run] += _seconds(partial(view.ingest, part)) / length * 1e6
                fresh[at, run] += _seconds(view.answer) * _TURN / length * 1e3
                again = partial(view.store.current, "default")
                cached[at, run] += _seconds(again, 1000) * _TURN / length * 1e6
        rows = [("Ingest", "{:.1f} µs an event", ingest), ("A fresh answer", "{:.1f} ms", fresh)]
        for what, unit, costs in (
            [*rows, ("A cached answer", "{:.2f} µs", cached)] if window == WINDOW else rows
        ):
            yield compared(
                f"{what}, `stories`, window {window:,}",
                unit,
                costs[0, 1:],
                f"`trending`: {unit}",
                costs[1, 1:],
            )


def wide() -> Iterator[Row]:
    """A slide with its answer, against greedy on the whole window."""
    vectors = embeddings(_WIDE_WINDOW + RUNS * 5 * SLIDE)
    for name, objective, peer in (
        ("logdet", LogDet(), peers.numpy_logdet_greedy),
        ("facility", Facility(similarity="cosine"), peers.numpy_facility_greedy),
    ):
        selector = Selector(objective, {"items": ITEMS}, window=_WIDE_WINDOW, slide=SLIDE)
        selector.update(Batch(range(_WIDE_WINDOW), vectors=vectors[:_WIDE_WINDOW]))
        value, ours, theirs = selector.best().value, [], []
        for first in range(_WIDE_WINDOW, len(vectors), 5 * SLIDE):
            began = time.process_time()
            for start in range(first, first + 5 * SLIDE, SLIDE):
                selector.update(Batch(range(start, start + SLIDE), vectors=vectors[start : start + SLIDE]))
                value = selector.best().value
            ours.append((time.process_time() - began) / 5 * 1e3)
            run = peer(vectors[start + SLIDE - _WIDE_WINDOW : start + SLIDE], ITEMS)
            theirs.append(run.seconds * 1e3)
        shown = f"{{:.0f}} ms, value {value:.2f}", f"NumPy greedy: {{:.0f}} ms, value {run.value:.2f}"
        yield compared(
            f"One slide, `{name}` on 768 numbers, with the answer",
            shown[0],
            ours,
            shown[1],
            theirs,
            speed_up=True,
        )
