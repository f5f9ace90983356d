"""Keeps an id that is only a message's position apart from a real id with the same digits."""

from collections.abc import Sequence

import numpy as np

from knapwindow.selection import OFFSET_ID_BIT, Items
from knapwindow.selection.problem.arrays import Hashes
from knapwindow.text import hash_strings

_MARK = "@"


def as_positions(id_hashes: Hashes) -> Hashes:
    """The hashes that these ids have where they are positions."""
    return id_hashes ^ OFFSET_ID_BIT


def keys_meant_by(ids: Sequence[str]) -> Hashes:
    """For ids that a reader took from a digest."""
    positions = hash_strings([id_.removeprefix(_MARK) for id_ in ids])
    return np.concatenate((hash_strings(list(ids)), as_positions(positions)))


def served_ids(items: Items) -> list[str]:
    """Where a position and a real id are spelled alike, the position is marked."""
    ids: list[str] = items.ids.tolist()
    if len(set(ids)) == len(ids):
        return ids
    real = (hash_strings(ids) == items.id_hashes).tolist()
    return [id_ if own or ids.count(id_) == 1 else _MARK + id_ for id_, own in zip(ids, real, strict=True)]
