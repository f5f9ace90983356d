"""One line of the speed table."""

import statistics
from collections.abc import Collection, Iterable
from typing import NamedTuple

RUNS = 5


class Row(NamedTuple):
    measure: str
    ours: str
    theirs: str
    ratio: float
    spread: tuple[float, float] | None = None
    """The least and the most of the runs' own ratios."""

    def markdown(self) -> str:
        spread = " ({:.3g} to {:.3g})".format(*self.spread) if self.spread else ""
        return f"| {self.measure} | {self.ours} | {self.theirs} | {self.ratio:.3g}{spread} |"


def compared(
    measure: str,
    our_form: str,
    ours: Collection[float],
    their_form: str,
    theirs: Collection[float],
    *,
    speed_up: bool = False,
) -> Row:
    """From runs that took turns. The ratio is ours over theirs, or theirs over ours for a `speed_up`."""
    ratios = [other / own if speed_up else own / other for own, other in zip(ours, theirs, strict=True)]
    shown = our_form.format(statistics.median(ours)), their_form.format(statistics.median(theirs))
    return Row(measure, *shown, statistics.median(ratios), (min(ratios), max(ratios)))


def medians(runs: Iterable[Iterable[float]]) -> list[float]:
    """Of each figure that the runs give."""
    return [statistics.median(column) for column in zip(*runs, strict=True)]
