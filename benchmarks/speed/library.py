"""The selection library against its peers. The five runs are five consecutive parts of one stream."""

import gc
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.speed import peers
from benchmarks.speed.rows import RUNS, Row, medians
from benchmarks.workloads import EVENTS, ITEMS, SLIDE, TEXT_BUDGETS, WINDOW, tweets, vectors
from knapwindow import Batch, Coverage, LogDet, Selector, select

BULK = 4000
PART = (EVENTS - WINDOW) // RUNS
PLOT = Path(__file__).resolve().parents[2] / "docs" / "images" / "cost-by-window.png"
_IDS = [str(n) for n in range(EVENTS)]

Batches = Callable[[int, int], Batch]


def _texts(start: int, stop: int) -> Batch:
    return Batch(_IDS[start:stop], texts=tweets()[start:stop])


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
    selector = Selector(Coverage(), TEXT_BUDGETS, window=WINDOW, slide=SLIDE)
    _feed(selector, _texts, 0, WINDOW, BULK)
    selector.best()
    peers.apricot_sieve(peers.term_matrix(tweets()[:2000]), ITEMS, 1000)
    runs = []
    for stop in range(WINDOW + PART, EVENTS + 1, PART):
        bulk = _feed(selector, _texts, stop - PART, stop - 400 * SLIDE, BULK)
        slides = _feed(selector, _texts, stop - 400 * SLIDE, stop - 200 * SLIDE, SLIDE)
        answered = _feed(selector, _texts, stop - 200 * SLIDE, stop, SLIDE, answer=True) * SLIDE
        window = tweets()[stop - WINDOW : stop]
        matrix = peers.term_matrix(window)
        sieves = [peers.apricot_sieve(matrix, ITEMS, *how) for how in ((WINDOW,), (SLIDE,), (SLIDE, 0.01))]
        greedy = select(Batch(range(WINDOW), texts=window), Coverage(), TEXT_BUDGETS, algorithm="cegreedy")
        theirs = [figure for run in (*sieves, peers.submodlib_greedy(matrix, ITEMS)) for figure in run]
        runs.append((bulk, slides, answered, selector.best().value, greedy.value, *theirs))
    bulk, slides, answered, value, greedy_value, *figures = medians(runs)
    at_once, streamed, default, rebuilt = (peers.Run(*figures[at : at + 2]) for at in (0, 2, 4, 6))
    for size, ours, run, how, least in (
        (BULK, bulk, at_once, "ε = 0.1, the window in one call", 20),
        (SLIDE, slides, streamed, f"ε = 0.1, {SLIDE} a call", 20),
        (SLIDE, slides, default, f"its default ε = 0.01, {SLIDE} a call", None),
    ):
        rate = WINDOW / run.seconds
        yield Row(
            f"Ingest, `coverage`, {size:,} events a call",
            f"{1 / ours:,.0f} events/s, value {value:.0f} (CEGreedy: {greedy_value:.0f})",
            f"apricot's sieve, {how}: {rate:,.0f} events/s, value {run.value:.0f}",
            1 / ours / rate,
            least,
        )
    described = f"submodlib, rebuilt: {rebuilt.seconds * 1e3:.0f} ms, value {rebuilt.value:.0f}"
    ours = f"{answered * 1e3:.2f} ms, value {value:.0f}"
    yield Row(
        "One slide, `coverage`, with the answer", ours, described, rebuilt.seconds / answered, least=300
    )


def logdet() -> Iterator[Row]:
    selector = Selector(LogDet(), {"items": ITEMS}, window=WINDOW, slide=SLIDE)
    _feed(selector, _vectors, 0, WINDOW, BULK)
    runs = []
    for stop in range(WINDOW + PART, EVENTS + 1, PART):
        _feed(selector, _vectors, stop - PART, stop - 200 * SLIDE, BULK)
        slide = _feed(selector, _vectors, stop - 200 * SLIDE, stop, SLIDE) * SLIDE
        runs.append(
            (slide, selector.best().value, *peers.numpy_logdet_greedy(vectors()[stop - WINDOW : stop], ITEMS))
        )
    slide, value, seconds, their_value = medians(runs)
    theirs = f"NumPy greedy: {seconds * 1e3:.0f} ms, value {their_value:.2f}"
    yield Row(
        "One slide, `logdet`, ingest",
        f"{slide * 1e3:.2f} ms, value {value:.2f}",
        theirs,
        seconds / slide,
        least=300,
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
    yield Row("Batch Greedy+Max, 100,000 items", ours, theirs, their_seconds / seconds, least=3)


def plot() -> Iterator[Row]:
    """Draws the cost of a slide and its answer against the window."""
    from matplotlib.figure import Figure

    windows, ours, theirs = [10_000, 30_000, 100_000, 300_000, 1_000_000], [], []
    for window in windows:
        selector = Selector(Coverage(), TEXT_BUDGETS, window=window, slide=SLIDE)
        _feed(selector, _texts, 0, window, BULK)
        starts = range(window, window + RUNS * 40 * SLIDE, 40 * SLIDE)
        ours += medians(
            [_feed(selector, _texts, at, at + 40 * SLIDE, SLIDE, True) * SLIDE * 1e3] for at in starts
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
