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
    least: float | None = None
    most: float | None = None

    def markdown(self) -> str:
        target = f"≥ {self.least:g}" if self.least else f"≤ {self.most:g}" if self.most else ""
        met = (self.least or 0) <= self.ratio <= (self.most or self.ratio)
        verdict = "" if not target else "met" if met else "**missed**"
        return f"| {self.measure} | {self.ours} | {self.theirs} | {self.ratio:.3g} | {target} | {verdict} |"


def medians(runs: Iterable[Iterable[float]]) -> list[float]:
    """Of each figure that the runs give."""
    return [statistics.median(column) for column in zip(*runs, strict=True)]
