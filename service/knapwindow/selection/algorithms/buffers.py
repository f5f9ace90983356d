"""Line 4 of Algorithm 4 (KnapWindowOpt): each candidate's buffer of the rows that nearly joined it.

KnapStream calls these as it offers a row, because that is when the row's gain is known. Where there are no
buffers alpha is 1, so no row gets here.
"""

from typing import Any

from knapwindow.jit import inline
from knapwindow.selection.algorithms.checkpoints import Candidate
from knapwindow.selection.problem.ground_set import Knapsack, fits


@inline
def insert(candidate: Candidate, row: Any, density: float) -> None:
    """Strategies (1) and (3): take a row that reached alpha times the threshold, and keep the eta densest.

    The buffer is sorted by falling density, older first among equals, so the last one falls out.
    """
    rows, densities = candidate.buffer, candidate.densities
    if candidate.record["n_buffered"] < len(rows):
        candidate.record["n_buffered"] += 1
    at = candidate.record["n_buffered"] - 1
    while at > 0 and densities[at - 1] < density:
        rows[at], densities[at] = rows[at - 1], densities[at - 1]
        at -= 1
    rows[at], densities[at] = row, density


@inline
def drop_unfitting(knapsack: Knapsack, candidate: Candidate) -> None:
    """Strategy (2): once the set has grown, drop the buffered rows that no longer fit beside it."""
    rows, densities, kept = candidate.buffer, candidate.densities, 0
    for at in range(candidate.record["n_buffered"]):
        rows[kept], densities[kept] = rows[at], densities[at]
        kept += fits(knapsack, candidate.used, rows[at])
    candidate.record["n_buffered"] = kept


@inline
def threshold(candidate: Candidate, alpha: float) -> float:
    """The density that a row needs to enter: alpha times the set's, or more than a full buffer's last."""
    record = candidate.record
    if 0 < record["n_buffered"] == len(candidate.buffer):
        return float(min(candidate.densities[-1] * (1 + 1e-15), record["threshold"]))
    return float(record["threshold"] * alpha)
