"""Running a few made-up events through a view, so that no real event or query waits for the compiler."""

import gc

import numpy as np

from knapwindow.events import Decoded, Event
from knapwindow.selection.window.engine import Engine
from knapwindow.views.compose import compose
from knapwindow.views.intake import admit
from knapwindow.views.query import Query
from knapwindow.views.summary import Tally, ViewSummary
from knapwindow.views.view import View


def warm(view: View) -> None:
    collecting = gc.isenabled()
    gc.disable()  # The compiler makes many objects and little garbage.
    try:
        _run(view)
    finally:
        if collecting:
            gc.enable()


def _run(view: View) -> None:
    costs = {name: limit / 4 for name, limit in view.settings.budget.items()}
    dimensions, sources = view.plan.objective.dimensions or 1, view.settings.source_paper
    events = [
        Event(id=str(n), text=text, vector=[float(n)] * dimensions, cites=sources, costs=costs)
        for n, text in enumerate(["harbour reopens", "café harbour floods", "bridge closes"])
    ]
    decoded = Decoded(events, np.arange(len(events)), np.zeros(len(events), np.int64))
    engine = Engine(view.plan, trust_times=view.follows_wall)
    engine.feed(admit(view, decoded, 0, 0, lambda _: None).items)
    if engine.tracker:
        engine.tracker.settle(engine.recent(), 0)
    compose(view, [ViewSummary(engine.summary(), Tally(), 0, 0, 0)], Query(), 0, None)
