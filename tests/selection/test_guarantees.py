import random
from datetime import timedelta

import pytest

from knapwindow import Batch, Coverage, Selector, Trending
from tests.selection import twins
from tests.selection.streams import KINDS, batch_of, cuts, headlines, stream, unit_budgets

WINDOWED = ["knapwindow-opt", "knapwindow", "cegreedy", "greedy-max", "random"]
SECOND = timedelta(seconds=1)


def stream_ratio(events, d):
    delta = min(max(max(event.shares) for event in events), 0.5)
    return (1 - delta) * 0.9 / (1 + d)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("algorithm", ["knapwindow", "knapwindow-opt"])
@pytest.mark.parametrize("name", ["coverage", "logdet"])
def test_window_keeps_its_ratio_and_bound_against_brute_force(name, algorithm, seed):
    kind, d = KINDS[name], 1 + seed % 3
    events = stream(kind, seed, 18, d, largest=[0.3, 0.95][seed % 2])
    if seed % 4 > 1:
        events.sort(key=lambda event: kind.f([event]) / max(event.shares), reverse=seed % 4 == 3)
    window = {"window": 7} if seed < 6 else {"window": 7 * SECOND, "slide": SECOND}
    selector = Selector(kind.objective, unit_budgets(d), algorithm=algorithm, refine=False, **window)
    for t, event in enumerate(events, 1):
        selector.update(batch_of(kind, [event], timestamps=[t]))
        best, optimum = selector.best(), twins.optimum(kind.f, events[max(t - 7, 0) : t])
        assert 0.9 * stream_ratio(events, d) / 2 * optimum <= best.value <= optimum + 1e-9
        assert optimum <= best.upper_bound + 1e-9
        sieve_bound = selector._stream.summary().results[0].bound
        assert optimum <= sieve_bound + 1e-9


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("name", ["coverage", "logdet"])
def test_knapstream_keeps_its_ratio_against_brute_force(name, seed):
    kind, d = KINDS[name], 1 + seed % 3
    events = stream(kind, seed, 9, d, largest=[0.3, 0.95][seed % 2])
    selector = Selector(kind.objective, unit_budgets(d), algorithm="knapstream", refine=False)
    selector.update(batch_of(kind, events))
    assert selector.best().value >= stream_ratio(events, d) * twins.optimum(kind.f, events)


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("algorithm", WINDOWED)
@pytest.mark.parametrize("name", ["coverage", "logdet"])
def test_no_answer_breaks_a_budget_repeats_an_id_or_holds_an_expired_event(name, algorithm, refine):
    kind, rng = KINDS[name], random.Random(5)
    events = [event._replace(id=rng.randrange(40)) for event in stream(kind, 5, 400, 2, largest=1.1)]
    times = [n + rng.uniform(-25, 0) for n in range(400)]
    when = {id(event): time for event, time in zip(events, times, strict=True)}
    selector = Selector(
        kind.objective, unit_budgets(2), window=40 * SECOND, algorithm=algorithm, refine=refine
    )
    for start, stop in cuts(rng, 400, 20):
        selector.update(batch_of(kind, events[start:stop], timestamps=times[start:stop]))
        best = selector.best()
        assert best.ids or stop < 20
        assert twins.feasible(best.payloads)
        assert len(set(best.ids)) == len(best.ids)
        assert all(when[id(event)] > max(times[:stop]) - 40 for event in best.payloads)
        assert best.value == pytest.approx(kind.f(best.payloads))
        densities = [gain / max(event.shares) for gain, event in zip(best.gains, best.payloads, strict=True)]
        assert densities == sorted(densities, reverse=True)


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("window", [None, 300, 9000, 4000 * SECOND])
@pytest.mark.parametrize("objective", [Trending(), Coverage()], ids=["trending", "coverage"])
def test_cutting_text_into_other_batches_changes_nothing(objective, window, refine):
    rng, count = random.Random(1), 14_000
    texts, ids = headlines(1, count), [n - (n % 50 == 0) * 9 for n in range(count)]
    times = [n + rng.uniform(-300, 0) + 10**6 * (n % 3001 == 0) + 9000 * (n > 11_000) for n in range(count)]
    answers = []
    for longest in (count, 700, 60):
        selector = Selector(objective, {"items": 8, "words": 40}, window=window, refine=refine)
        answers.append([])
        for low in range(0, count, 3500):
            for start, stop in cuts(rng, 3500, longest):
                part = slice(low + start, low + stop)
                selector.update(Batch(ids[part], texts=texts[part], timestamps=times[part]))
            answers[-1].append(selector.best())
    assert answers[0] == answers[1] == answers[2]
    assert all(best.ids for best in answers[0])


def test_cutting_vectors_into_other_batches_changes_nothing():
    kind, rng = KINDS["logdet"], random.Random(2)
    events, answers = stream(kind, 2, 5000, 2, largest=0.15), []
    for longest in (5000, 300, 9):
        selector = Selector(kind.objective, unit_budgets(2), window=3000, slide=150)
        for start, stop in cuts(rng, 5000, longest):
            selector.update(batch_of(kind, events[start:stop]))
        answers.append((selector.best(), [p.value for p in selector._stream.summary().results]))
    assert answers[0] == answers[1] == answers[2]


@pytest.mark.parametrize("objective", [Trending(), Coverage()], ids=["trending", "coverage"])
def test_refined_answer_of_a_large_window_is_near_batch_greedy_and_bounded(objective):
    batch = Batch(range(30_000), texts=headlines(3, 30_000))
    found = {}
    for algorithm in ("knapwindow-opt", "cegreedy"):
        selector = Selector(objective, {"items": 10, "words": 60}, window=20_000, algorithm=algorithm)
        selector.update(batch)
        found[algorithm] = selector.best()
    assert found["knapwindow-opt"].value >= 0.95 * found["cegreedy"].value
    assert min(found["knapwindow-opt"].ids) >= 10_000
    if objective.drifts:
        assert found["knapwindow-opt"].upper_bound is None
    else:
        assert found["knapwindow-opt"].upper_bound >= found["cegreedy"].value


def test_retained_events_do_not_grow_with_the_window():
    texts, retained = headlines(4, 20_000), []
    for window in (20_000, 200_000):
        selector = Selector(Coverage(), {"items": 10}, window=window)
        counts = []
        for start in range(0, 2 * window, 5000):
            selector.update(Batch(range(start, start + 5000), texts=texts[start % 20_000 :][:5000]))
            counts.append(len(selector._stream.retained()) - len(selector._stream.recent().tail))
        retained.append(max(counts))
    assert retained[1] <= 1.2 * retained[0] < 5000
