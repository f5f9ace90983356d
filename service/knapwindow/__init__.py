"""The best few items of a sliding window, under several budgets at once.

The names in `__all__` are the library's public interface. Submodules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from knapwindow.selection.algorithms.registry import ALGORITHMS
    from knapwindow.selection.objectives.citations import Citations
    from knapwindow.selection.objectives.coverage import Coverage
    from knapwindow.selection.objectives.facility import Facility
    from knapwindow.selection.objectives.features import Features
    from knapwindow.selection.objectives.logdet import LogDet
    from knapwindow.selection.objectives.set_function import SetFunction
    from knapwindow.selection.objectives.stories import Stories
    from knapwindow.selection.objectives.trending import Trending
    from knapwindow.selection.offline import select
    from knapwindow.selection.problem.batch import Batch
    from knapwindow.selection.selector import Selection, Selector

__all__ = [
    "ALGORITHMS",
    "Batch",
    "Citations",
    "Coverage",
    "Facility",
    "Features",
    "LogDet",
    "Selection",
    "Selector",
    "SetFunction",
    "Stories",
    "Trending",
    "select",
]

_HOMES = {
    "ALGORITHMS": "algorithms.registry",
    "Batch": "problem.batch",
    "Citations": "objectives.citations",
    "Coverage": "objectives.coverage",
    "Facility": "objectives.facility",
    "Features": "objectives.features",
    "LogDet": "objectives.logdet",
    "Selection": "selector",
    "Selector": "selector",
    "SetFunction": "objectives.set_function",
    "Stories": "objectives.stories",
    "Trending": "objectives.trending",
    "select": "offline",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `knapwindow --help` does not wait for what it does not use."""
    if name not in _HOMES:
        raise AttributeError(f"module 'knapwindow' has no attribute {name!r}")
    return getattr(importlib.import_module(f"knapwindow.selection.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
