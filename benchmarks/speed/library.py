"""The selection library against its peers. The five runs are five consecutive parts of one stream."""

import functools
import gc
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from benchmarks.speed import peers
from benchmarks.speed.rows import RUNS, Row, compared, medians
from benchmarks.workloads import EVENTS, ITEMS, SLIDE, TEXT_BUDGETS, WINDOW, tweets, vectors
from knapwindow import Batch, Coverage, LogDet, Selector, select

BULK = 4000
PART = (EVENTS - WINDOW) // RUNS
PLOT = Path(__file__).resolve().parents[2] / "docs" / "images" / "cost-by-window.png"
_STOPS = range(WINDOW + PART, EVENTS + 1, PART)
_IDS = [str(n) for n in range(EVENTS)]

Batches = Callable[[int, int], Batch]


def _texts(start: int, stop: int) -> Batch:
    return Batch(_IDS[start:stop], texts=tweets()[start:stop])


@functools.cache
def _tokenised() -> tuple[csr_matrix, NDArray[np.int64]]:
    return peers.term_matrix(tweets()), np.array([len(text.split()) for text in tweets()])


def _terms(start: int, stop: int) -> Batch:
    """The tweets as the peers get them."""
    matrix, words = _tokenised()
    return Batch(_IDS[start:stop], features=matrix[start:stop], costs={"words": words[start:stop]})


def _vectors(start: int, stop: int) -> Batch:
    return Batch(_IDS[start:stop], vectors=vectors()[start:stop])


def _feed(
    selector: Selector, batches: Batches, start: int, stop: int, size: int, answer: bool = False
) -> float:
    """CPU seconds an event."""
    ready = [batches(at, min(at + size, stop)) for at in range(start, stop, size)]
    gc.freeze()  # The workload's own lists are not the selector's garbage.
    began = time.process_time()
    for batch in ready:
        selector.update(batch)
        if answer:
            selector.best()
    return (time.process_time() - began) / (stop - start)


def coverage() -> Iterator[Row]:
    """Under the peers' one budget, and then from raw text under two."""
    peers.apricot_sieve(peers.term_matrix(tweets()[:2000]), ITEMS, 1000)
    ways = ((_terms, {"items": ITEMS}), (_texts, TEXT_BUDGETS))
    selectors = [Selector(Coverage(), budgets, window=WINDOW, slide=SLIDE) for _, budgets in ways]
    for selector, (batches, _) in zip(selectors, ways, strict=True):
        _feed(selector, batches, 0, WINDOW, BULK)
        selector.best()
    ours, theirs = [], []
    for stop in _STOPS:
        ours.append([_costs(each, batches, stop) for each, (batches, _) in zip(selectors, ways, strict=True)])
        matrix = peers.term_matrix(tweets()[stop - WINDOW : stop])
        sieves = [peers.apricot_sieve(matrix, ITEMS, size) for size in (WINDOW, SLIDE)]
        theirs.append([*sieves, peers.submodlib_greedy(matrix, ITEMS)])
    terms, texts = np.transpose(ours, (1, 2, 0))
    at_once, streamed, rebuilt = np.transpose(theirs, (1, 2, 0))
    for call, own, way, peer, how in (
        (f"{BULK:,} events a call", terms, 0, at_once, "the window in one call"),
        (f"{SLIDE} events a call", terms, 1, streamed, f"{SLIDE} a call"),
        ("the same from raw text, two budgets", texts, 1, streamed, f"{SLIDE} a call"),
    ):
        yield compared(
            f"Ingest, `coverage`, {call}",
            f"{{:,.0f}} events/s, value {np.median(own[3]):.0f}",
            1 / own[way],
            f"apricot's sieve, {how}: {{:,.0f}} events/s, value {np.median(peer[1]):.0f}",
            WINDOW / peer[0],
        )
    for source, own in (("", terms), (", from raw text, two budgets", texts)):
        yield compared(
            f"One slide, `coverage`, with the answer{source}",
            f"{{:.2f}} ms, value {np.median(own[3]):.0f}",
            own[2] * 1e3,
            f"submodlib, rebuilt: {{:.0f}} ms, value {np.median(rebuilt[1]):.0f}",
            rebuilt[0] * 1e3,
            speed_up=True,
        )


def _costs(selector: Selector, batches: Batches, stop: int) -> tuple[float, float, float, float]:
    """Seconds an event in bulk and by slides, seconds a slide with its answer, and the value."""
    bulk = _feed(selector, batches, stop - PART, stop - 400 * SLIDE, BULK)
    slides = _feed(selector, batches, stop - 400 * SLIDE, stop - 200 * SLIDE, SLIDE)
    answered = _feed(selector, batches, stop - 200 * SLIDE, stop, SLIDE, answer=True) * SLIDE
    return bulk, slides, answered, selector.best().value


def logdet() -> Iterator[Row]:
    selector = Selector(LogDet(), {"items": ITEMS}, window=WINDOW, slide=SLIDE)
    _feed(selector, _vectors, 0, WINDOW, BULK)
    runs = []
    for stop in _STOPS:
        _feed(selector, _vectors, stop - PART, stop - 200 * SLIDE, BULK)
        slide = _feed(selector, _vectors, stop - 200 * SLIDE, stop, SLIDE) * SLIDE
        runs.append(
            (slide, selector.best().value, *peers.numpy_logdet_greedy(vectors()[stop - WINDOW : stop], ITEMS))
        )
    slides, values, seconds, their_values = np.transpose(runs)
    yield compared(
        "One slide, `logdet`, ingest",
        f"{{:.2f}} ms, value {np.median(values):.2f}",
        slides * 1e3,
        f"NumPy greedy: {{:.0f}} ms, value {np.median(their_values):.2f}",
        seconds * 1e3,
        speed_up=True,
    )


def batch() -> Iterator[Row]:
    runs = []
    for start in range(0, (RUNS + 1) * 300_000, 300_000):
        matrix = peers.term_matrix(tweets()[start : start + 100_000])
        events = Batch(_IDS[:100_000], features=matrix)
        began = time.process_time()
        value = select(events, Coverage(), {"items": ITEMS}, algorithm="greedy-max").value
        seconds, theirs = time.process_time() - began, peers.submodlib_greedy(matrix, ITEMS)
        runs.append((seconds, value / theirs.value, theirs.seconds))
    seconds, share, their_seconds = medians(runs[1:])
    ours = f"{seconds * 1e3:.0f} ms, {share:.1%} of its value"
    theirs = f"submodlib: {their_seconds * 1e3:.0f} ms"
    yield Row("Batch Greedy+Max, 100,000 items", ours, theirs, their_seconds / seconds)


def plot() -> Iterator[Row]:
    """Draws the cost of a slide and its answer against the window."""
    from matplotlib.figure import Figure

    windows, ours, theirs = [10_000, 30_000, 100_000, 300_000, 1_000_000], [], []
    for window in windows:
        selector = Selector(Coverage(), TEXT_BUDGETS, window=window, slide=SLIDE)
        _feed(selector, _terms, 0, window, BULK)
        starts = range(window, window + RUNS * 40 * SLIDE, 40 * SLIDE)
        ours += medians(
            [_feed(selector, _terms, at, at + 40 * SLIDE, SLIDE, True) * SLIDE * 1e3] for at in starts
        )
        matrix = peers.term_matrix(tweets()[:window])
        theirs += medians([peers.submodlib_greedy(matrix, ITEMS).seconds * 1e3] for _ in range(RUNS))
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.loglog(windows, theirs, "s-", color="gray", label="submodlib lazy greedy, rebuilt")
    axes.loglog(windows, ours, "o-", label="KnapWindowOpt, refined")
    axes.set(xlabel="Window, events", ylabel="CPU ms for a slide and its answer", ylim=(0.5, None))
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PLOT, dpi=110)
    yield Row(
        "One slide and answer at window 1,000,000",
        f"{ours[-1]:.2f} ms",
        f"at 10,000: {ours[0]:.2f} ms",
        ours[-1] / ours[0],
    )
