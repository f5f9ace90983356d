"""One line of the speed table."""

import statistics
from collections.abc import Iterable
from typing import NamedTuple

RUNS = 5


class Row(NamedTuple):
    measure: str
    ours: str
    theirs: str
    ratio: float

    def markdown(self) -> str:
        return f"| {self.measure} | {self.ours} | {self.theirs} | {self.ratio:.3g} |"


def medians(runs: Iterable[Iterable[float]]) -> list[float]:
    """Of each figure that the runs give."""
    return [statistics.median(column) for column in zip(*runs, strict=True)]
