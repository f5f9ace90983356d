"""What queries read of an event, beyond its row."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from knapwindow.selection.problem.arrays import Floats
from knapwindow.selection.problem.budgets import TEXT_BUDGETS, text_costs


class Event(Protocol):
    """`events.Event` is one."""

    text: str
    title: str | None
    source: str | None
    lang: str | None
    features: list[str | int] | dict[str, float] | None
    costs: dict[str, float] | None


def cost_column(name: str, events: Sequence[Event], missing: float) -> Floats:
    """An event's own `costs` come before what its text gives."""
    if name == "items":
        return np.ones(len(events))
    given = np.array([event.costs.get(name, -1.0) if event.costs else -1.0 for event in events])
    fallback = text_costs(name, [event.text for event in events]) if name in TEXT_BUDGETS else missing
    return np.where(given >= 0, given, fallback)
