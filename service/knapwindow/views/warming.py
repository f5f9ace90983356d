"""Running a few made-up events through a view, so that no real event or query waits for the compiler."""

import gc

import numpy as np

from knapwindow.events import Decoded, Event
from knapwindow.selection import Query, open_stream
from knapwindow.views.compose import compose
from knapwindow.views.intake import admit
from knapwindow.views.view import View


def warm(view: View) -> None:
    """Compile, or load from the cache, every kernel that this view needs."""
    collecting = gc.isenabled()
    gc.disable()  # The compiler makes many objects and little garbage.
    try:
        _run(view)
    finally:
        if collecting:
            gc.enable()


def _run(view: View) -> None:
    costs = {name: limit / 4 for name, limit in view.settings.budget.items()}
    dimensions, sources = view.plan.objective.dimensions or 1, getattr(view.settings, "source_paper", [])
    texts = ["harbour reopens", "café harbour floods again", "harbour floods", "bridge closes"]
    events = [
        Event(id=str(n), text=text, vector=[float(n)] * dimensions, cites=sources, costs=costs)
        for n, text in enumerate(texts)
    ]
    decoded = Decoded(events, np.arange(len(events)), np.zeros(len(events), np.int64))
    stream = open_stream(view.plan, trust_times=view.follows_wall)
    stream.feed(admit(view, decoded, 0, 0, lambda _: None).items)
    stream.warm()
    compose(view, [stream.summary()], Query(), 0, None)
