"""Every objective that `--objective` can name."""

from knapwindow.selection.objectives.citations import Citations
from knapwindow.selection.objectives.coverage import Coverage
from knapwindow.selection.objectives.facility import Facility
from knapwindow.selection.objectives.features import Features
from knapwindow.selection.objectives.logdet import LogDet
from knapwindow.selection.objectives.stories import Stories
from knapwindow.selection.objectives.trending import Trending
from knapwindow.selection.problem.objective import Objective

OBJECTIVES: dict[str, type[Objective]] = {
    "stories": Stories,
    "trending": Trending,
    "coverage": Coverage,
    "features": Features,
    "logdet": LogDet,
    "facility": Facility,
    "citations": Citations,
}
DEFAULT_OBJECTIVE = "stories"
