"""The best few items of a sliding window, under several budgets at once.

The names in `__all__` are the library's public interface. Submodules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from knapwindow.library.batch import Batch
    from knapwindow.library.offline import select
    from knapwindow.library.selector import Selection, Selector
    from knapwindow.selection.algorithms.registry import ALGORITHMS
    from knapwindow.selection.objectives.citations import Citations
    from knapwindow.selection.objectives.coverage import Coverage
    from knapwindow.selection.objectives.facility import Facility
    from knapwindow.selection.objectives.features import Features
    from knapwindow.selection.objectives.logdet import LogDet
    from knapwindow.selection.objectives.set_function import SetFunction
    from knapwindow.selection.objectives.stories import Stories
    from knapwindow.selection.objectives.trending import Trending
    from knapwindow.selection.stories.figures import Story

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
    "Story",
    "Trending",
    "select",
]

_HOMES = {
    "ALGORITHMS": "selection.algorithms.registry",
    "Batch": "library.batch",
    "Citations": "selection.objectives.citations",
    "Coverage": "selection.objectives.coverage",
    "Facility": "selection.objectives.facility",
    "Features": "selection.objectives.features",
    "LogDet": "selection.objectives.logdet",
    "Selection": "library.selector",
    "Selector": "library.selector",
    "SetFunction": "selection.objectives.set_function",
    "Stories": "selection.objectives.stories",
    "Story": "selection.stories.figures",
    "Trending": "selection.objectives.trending",
    "select": "library.offline",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `knapwindow --help` does not wait for what it does not use."""
    if name not in _HOMES:
        raise AttributeError(f"module 'knapwindow' has no attribute {name!r}")
    return getattr(importlib.import_module(f"knapwindow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
