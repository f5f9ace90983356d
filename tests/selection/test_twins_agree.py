import random

import pytest

from knapwindow import Selector
from tests.selection import twins
from tests.selection.streams import KINDS, batch_of, cuts, stream, unit_budgets


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("algorithm", ["knapwindow", "knapwindow-opt"])
@pytest.mark.parametrize("name", KINDS)
def test_unrefined_answer_is_the_papers(name, algorithm, seed):
    kind, rng = KINDS[name], random.Random(seed)
    d, window, slide = 1 + seed % 3, rng.choice([6, 15, 30]), rng.choice([1, 3, 5])
    tuning = {"epsilon": rng.choice([0.1, 0.3]), "beta": rng.choice([0.1, 0.25]), "alpha": 0.6, "eta": 2}
    selector = Selector(
        kind.objective,
        unit_budgets(d),
        window=window,
        slide=slide,
        algorithm=algorithm,
        refine=False,
        **tuning,
    )
    twin = twins.KnapWindow(kind.f, window, slide, **tuning | {"eta": 2 * (algorithm == "knapwindow-opt")})
    events = stream(kind, seed, 50, d, largest=rng.choice([0.3, 1.1]))
    for start, stop in cuts(rng, len(events), 7):
        selector.update(batch_of(kind, events[start:stop]))
        for event in events[start:stop]:
            twin.take(event)
        assert selector.best().value == pytest.approx(kind.f(twin.best()))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["coverage", "logdet"])
def test_knapstream_is_the_papers_over_long_blocks(name, seed):
    kind, d = KINDS[name], 1 + seed % 2
    events = stream(kind, seed, 300, d, largest=0.2)
    selector = Selector(kind.objective, unit_budgets(d), algorithm="knapstream", refine=False, epsilon=0.2)
    twin = twins.KnapStream(kind.f, 1, 0.2, 1, 0)
    for start in range(0, 300, 100):
        selector.update(batch_of(kind, events[start : start + 100]))
        for event in events[start : start + 100]:
            twin.take(event)
        assert selector.best().value == pytest.approx(kind.f(twin.best))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("algorithm", "twin"), [("cegreedy", twins.ce_greedy), ("greedy-max", twins.greedy_max)]
)
@pytest.mark.parametrize("name", KINDS)
def test_lazy_greedy_picks_what_eager_greedy_does(name, algorithm, twin, seed):
    kind, d = KINDS[name], 1 + seed % 3
    events = stream(kind, seed, 40, d, largest=[0.25, 1.1][seed % 2])
    selector = Selector(kind.objective, unit_budgets(d), window=30, algorithm=algorithm)
    selector.update(batch_of(kind, events))
    best = selector.best()
    assert best.value == pytest.approx(kind.f(twin(kind.f, events[10:])))
    steps = [kind.f(best.payloads[: n + 1]) - kind.f(best.payloads[:n]) for n in range(len(best.ids))]
    assert best.gains == pytest.approx(steps)
