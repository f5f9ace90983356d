"""A view's settings, checked and made ready to run."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any, Literal

import msgspec

from knapwindow.selection import Tuning, WindowSpec, make_plan
from knapwindow.settings.view import OPTIONS, ViewSettings, parse_length
from knapwindow.text import Tokenizer
from knapwindow.views.filters import Filter
from knapwindow.views.objectives import build_objective
from knapwindow.views.option_files import read_stop_words

_READING = ("objective", "stop_words", "where", "match", "keep", *OPTIONS)

ClockName = Literal["wall", "event"]


class View:
    def __init__(self, name: str, settings: ViewSettings, default_clock: ClockName) -> None:
        self.name, self.settings, self.clock = name, settings, settings.clock or default_clock
        window = parse_length(settings.window)
        slide = None if settings.slide is None else parse_length(settings.slide)
        self.window_events = window if isinstance(window, int) else None
        self.window_seconds = window.total_seconds() if isinstance(window, timedelta) else None
        if window is not None and slide is not None and type(slide) is not type(window):
            unit = "a count of events" if self.window_events else "a duration"
            raise ValueError(f"slide={settings.slide} must be {unit}, as window={settings.window} is")
        stop_words = read_stop_words(settings.stop_words)
        self.tokenizer = Tokenizer(stop_words)
        self.filter = Filter(settings)
        tuning = Tuning(
            settings.epsilon, settings.beta, settings.alpha, settings.eta, scheduler=settings.scheduler
        )
        objective = build_objective(settings, stop_words)
        self.plan = make_plan(
            objective,
            settings.budget,
            WindowSpec.of(window, slide),
            settings.algorithm,
            settings.refine,
            tuning,
        )
        # Defaults are left out, so that a setting added by a later release does not void stored state.
        self.identity: dict[str, Any] = settings.model_dump(mode="json", exclude_defaults=True) | {
            "objective": settings.objective,
            "window": [self.plan.window.length, self.plan.window.by_time],
            "slide": self.plan.window.step,
            "clock": self.clock if self.plan.window.by_time else None,
            "stop_words": stop_words,
        }
        """Equal for views whose state is interchangeable."""
        self.reading = msgspec.json.encode({key: self.identity.get(key) for key in _READING})
        """Equal for views that take the same events, and find the same terms or vectors in them."""

    @property
    def windows_to_read(self) -> int:
        """How far back a first start reads. What lies before the window teaches `stories` its baseline."""
        return 3 if self.plan.objective.finds_stories else 1

    @property
    def follows_wall(self) -> bool:
        return self.plan.window.by_time and self.clock == "wall"


def build_views(settings: Mapping[str, ViewSettings], default_clock: ClockName) -> dict[str, View]:
    """Raises ValueError, naming the setting, for a view that cannot run."""
    views = {}
    for name, view_settings in settings.items():
        try:
            views[name] = View(name, view_settings, default_clock)
        except ValueError as error:
            raise ValueError(f"view {name}: {error}" if len(settings) > 1 else str(error)) from None
    return views
