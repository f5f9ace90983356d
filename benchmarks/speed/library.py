"""The selection library against its peers. The five runs are five consecutive parts of one stream."""

import functools
import gc
import itertools
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from benchmarks.speed import peers
from benchmarks.speed.rows import RUNS, Row, medians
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


def _coverage_costs(batches: Batches) -> list[float]:
    """Seconds an event in bulk and by slides, seconds a slide with its answer, and the value."""
    selector = Selector(Coverage(), TEXT_BUDGETS, window=WINDOW, slide=SLIDE)
    _feed(selector, batches, 0, WINDOW, BULK)
    selector.best()
    runs = []
    for stop in _STOPS:
        bulk = _feed(selector, batches, stop - PART, stop - 400 * SLIDE, BULK)
        slides = _feed(selector, batches, stop - 400 * SLIDE, stop - 200 * SLIDE, SLIDE)
        answered = _feed(selector, batches, stop - 200 * SLIDE, stop, SLIDE, answer=True) * SLIDE
        runs.append((bulk, slides, answered, selector.best().value))
    return medians(runs)


def _peers_on_coverage() -> tuple[float, list[peers.Run]]:
    """CEGreedy's value under our budgets, three runs of apricot, and submodlib."""
    peers.apricot_sieve(peers.term_matrix(tweets()[:2000]), ITEMS, 1000)
    runs = []
    for stop in _STOPS:
        matrix = peers.term_matrix(tweets()[stop - WINDOW : stop])
        sieves = [peers.apricot_sieve(matrix, ITEMS, *how) for how in ((WINDOW,), (SLIDE,), (SLIDE, 0.01))]
        greedy = select(_terms(stop - WINDOW, stop), Coverage(), TEXT_BUDGETS, algorithm="cegreedy")
        runs.append((greedy.value, *itertools.chain(*sieves, peers.submodlib_greedy(matrix, ITEMS))))
    value, *figures = medians(runs)
    return value, [peers.Run(*figures[at : at + 2]) for at in range(0, len(figures), 2)]


def coverage() -> Iterator[Row]:
    bulk, slides, answered, value = _coverage_costs(_terms)
    _, text_slides, text_answered, text_value = _coverage_costs(_texts)
    greedy_value, (at_once, streamed, default, rebuilt) = _peers_on_coverage()
    for ours, reached, call, run, how in (
        (bulk, value, f"{BULK:,} events a call", at_once, "ε = 0.1, the window in one call"),
        (slides, value, f"{SLIDE} events a call", streamed, f"ε = 0.1, {SLIDE} a call"),
        (slides, value, "the same", default, f"its default ε = 0.01, {SLIDE} a call"),
        (text_slides, text_value, "the same from raw text", streamed, f"ε = 0.1, {SLIDE} a call"),
    ):
        rate = WINDOW / run.seconds
        theirs = f"apricot's sieve, {how}: {rate:,.0f} events/s, value {run.value:.0f}"
        shown = f"{1 / ours:,.0f} events/s, value {reached:.0f} (CEGreedy: {greedy_value:.0f})"
        yield Row(f"Ingest, `coverage`, {call}", shown, theirs, 1 / ours / rate)
    theirs = f"submodlib, rebuilt: {rebuilt.seconds * 1e3:.0f} ms, value {rebuilt.value:.0f}"
    for ours, reached, source in (
        (answered, value, ""),
        (text_answered, text_value, ", from raw text"),
    ):
        measure = f"One slide, `coverage`, with the answer{source}"
        yield Row(measure, f"{ours * 1e3:.2f} ms, value {reached:.0f}", theirs, rebuilt.seconds / ours)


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
    slide, value, seconds, their_value = medians(runs)
    theirs = f"NumPy greedy: {seconds * 1e3:.0f} ms, value {their_value:.2f}"
    yield Row(
        "One slide, `logdet`, ingest", f"{slide * 1e3:.2f} ms, value {value:.2f}", theirs, seconds / slide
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
