"""One candidate of KnapStream, with the buffer of KnapWindowOpt, over one block of events."""

import math
from typing import Any, NamedTuple

from knapwindow.jit import inline
from knapwindow.selection.arrays import Floats, SmallInts, count_of, row_of
from knapwindow.selection.ground import Goods, count_equal, fits, spend
from knapwindow.selection.oracle import Oracle, Stack, add, gain, hold


class Candidate(NamedTuple):
    """One place of a `State`."""

    record: Any
    used: Floats
    members: SmallInts
    buffer: SmallInts
    densities: Floats


@inline
def offer(
    oracle: Oracle,
    stack: Stack,
    goods: Goods,
    candidate: Candidate,
    first: int,
    singles: Floats,
    alpha: float,
) -> float:
    """Offer the rows from `first` on, whose densities alone are `singles`.

    Returns the highest threshold under which the same would have happened, or 0 if the buffer was used.
    """
    record, used, members = candidate.record, candidate.used, candidate.members
    loaded, leeway, floor = False, math.inf, record["floor"]
    for at in range(len(singles)):
        if singles[at] < floor:
            continue
        row = row_of(first + at)
        if not fits(goods, used, row) or record["size"] == len(members):
            if not record["blocked"] and singles[at] >= record["threshold"]:
                record["blocked"], leeway = 1, min(leeway, singles[at])
            if record["blocked"] and record["size"] == len(members):
                break
            continue
        if not loaded:
            hold(oracle, stack, members, count_of(record["size"]))
            loaded = True
        rise = gain(oracle, row, floor * goods.sizes[row])
        density = rise / goods.sizes[row]
        if density < floor:
            continue
        leeway = min(leeway, density)
        if density < record["threshold"]:
            leeway = 0.0
            _buffer(candidate, row, density)
        elif count_equal(goods.keys, members, count_of(record["size"]), row):
            record["blocked"] = 1
        else:
            add(oracle, stack, row)
            spend(goods, used, row)
            members[record["size"]] = row
            record["size"] += 1
            record["value"] += rise
            kept = 0
            for place in range(record["buffered"]):  # Drop the buffered rows that no longer fit.
                candidate.buffer[kept], candidate.densities[kept] = (
                    candidate.buffer[place],
                    candidate.densities[place],
                )
                kept += fits(goods, used, candidate.buffer[place])
            record["buffered"] = kept
        floor = record["threshold"] * alpha
        if 0 < record["buffered"] == len(candidate.buffer):
            floor = min(candidate.densities[-1] * (1 + 1e-15), record["threshold"])
    record["floor"] = floor
    return leeway


@inline
def _buffer(candidate: Candidate, row: Any, density: float) -> None:
    """The buffer is sorted by falling density, older first among equals, and the last one falls out."""
    rows, densities = candidate.buffer, candidate.densities
    if candidate.record["buffered"] < len(rows):
        candidate.record["buffered"] += 1
    at = candidate.record["buffered"] - 1
    while at > 0 and densities[at - 1] < density:
        rows[at], densities[at] = rows[at - 1], densities[at - 1]
        at -= 1
    rows[at], densities[at] = row, density
