"""The objective that a view's settings name."""

from collections.abc import Mapping
from types import SimpleNamespace

from knapwindow.selection import OBJECTIVES, Objective
from knapwindow.settings.view import OPTIONS, EventReader, ViewSettings
from knapwindow.views.option_files import READERS


def attach_files(
    settings: Mapping[str, ViewSettings], events: str | None, read: EventReader
) -> dict[str, ViewSettings]:
    """Let views read files of events. `events` is the command's input, and the graph where none is set.

    Raises ValueError if an objective lacks an option that it needs.
    """
    attached = {}
    for name, view in settings.items():
        for option in OBJECTIVES[view.objective].options:
            if option.file == "graph" and not getattr(view, option.name):
                view = view.model_copy(update={option.name: events})
            if option.if_unset and not getattr(view, option.name):
                raise ValueError(option.if_unset)
        attached[name] = view.reading_with(read)
    return attached


def build_objective(settings: ViewSettings, stop_words: list[str]) -> Objective:
    """An option of another objective is refused: ignoring it would quietly answer another question."""
    kind, values = OBJECTIVES[settings.objective], {}
    for name, option in OPTIONS.items():
        if option not in kind.options and getattr(settings, name) != option.default:
            owners = " or ".join(owner for owner, other in OBJECTIVES.items() if option in other.options)
            raise ValueError(f"{name} is a setting of objective={owners}, not of {settings.objective}")
    for option in kind.options:
        value = values[option.name] = getattr(settings, option.name)
        if option.file and value is not None:
            values[option.name] = READERS[option.file](settings, option.name, value)
    return kind.from_settings(SimpleNamespace(stop_words=stop_words, budget=settings.budget, **values))
