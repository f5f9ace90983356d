"""Events as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from knapwindow.jit import kernel
from knapwindow.selection.problem.arrays import Flags, Floats, Hashes, Ints, Objects, offsets

_FLAGS = ("is_first_delivery", "is_bare_repost", "retracted", "replaced")
_BY_ROW = (
    "ids",
    "payloads",
    "id_hashes",
    "dedup_keys",
    "sources",
    "positions",
    "times",
    "costs",
    "vectors",
    *_FLAGS,
)
_BY_ENTRY = ("terms", "weights", "term_values")


@dataclass(frozen=True, slots=True)
class Items:
    """A table of events. Row `r` has the terms `terms[indptr[r]:indptr[r + 1]]`, called its entries."""

    ids: Objects
    payloads: Objects
    id_hashes: Hashes
    """A set holds each id once."""
    dedup_keys: Hashes
    """The hash of what makes a message new: a repost's own id, else the id."""
    sources: Hashes
    """The hash of who posted it, or 0 if that is not known. Only `Stories` fills it in."""
    positions: Ints
    times: Ints
    """Microseconds since the epoch, or `NEVER`."""
    costs: Floats
    vectors: Floats
    is_first_delivery: Flags
    """Whether the row adds to the window's term counts. A redelivery does not, nor does a row that was
    deleted or edited, once that is settled."""
    is_bare_repost: Flags
    """A repost with no content. It only adds to the counts of its original, whose id it has."""
    retracted: Flags
    replaced: Flags
    """Whether its id has a later version."""
    indptr: Ints
    terms: Hashes
    weights: Floats
    """How much of the term the row has."""
    term_values: Floats
    """What the term is worth."""

    def __len__(self) -> int:
        return len(self.id_hashes)

    @property
    def is_repost(self) -> Flags:
        reposts: Flags = self.dedup_keys != self.id_hashes
        return reposts

    @property
    def is_withdrawn(self) -> Flags:
        return self.retracted | self.replaced

    @classmethod
    def blank(cls, rows: int, entries: int, budgets: int, dimensions: int) -> "Items":
        """Room for so many rows and entries."""
        return cls(
            ids=np.empty(rows, object),
            payloads=np.empty(rows, object),
            id_hashes=np.zeros(rows, np.uint64),
            dedup_keys=np.zeros(rows, np.uint64),
            sources=np.zeros(rows, np.uint64),
            positions=np.zeros(rows, np.int64),
            times=np.zeros(rows, np.int64),
            costs=np.zeros((rows, budgets)),
            vectors=np.zeros((rows, dimensions)),
            is_first_delivery=np.zeros(rows, np.bool_),
            is_bare_repost=np.zeros(rows, np.bool_),
            retracted=np.zeros(rows, np.bool_),
            replaced=np.zeros(rows, np.bool_),
            indptr=np.zeros(rows + 1, np.int64),
            terms=np.empty(entries, np.uint64),
            weights=np.empty(entries),
            term_values=np.empty(entries),
        )

    @classmethod
    def join(cls, parts: Sequence["Items"]) -> "Items":
        """The rows of all parts, in order. A lone part is returned as it is."""
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        columns = {name: np.concatenate([getattr(p, name) for p in parts]) for name in _BY_ROW + _BY_ENTRY}
        return cls(indptr=offsets(np.concatenate([np.diff(part.indptr) for part in parts])), **columns)

    def slice(self, start: int, stop: int) -> "Items":
        """Consecutive rows, sharing this table's memory."""
        first, last = self.indptr[start], self.indptr[stop]
        columns = {name: getattr(self, name)[start:stop] for name in _BY_ROW}
        columns |= {name: getattr(self, name)[first:last] for name in _BY_ENTRY}
        return Items(indptr=self.indptr[start : stop + 1] - first, **columns)

    def take(self, rows: Ints) -> "Items":
        """A copy of the given rows."""
        indptr, entries = self.entries_of(rows)
        columns = {name: getattr(self, name).take(rows, axis=0) for name in _BY_ROW}
        columns |= {name: getattr(self, name).take(entries) for name in _BY_ENTRY}
        return Items(indptr=indptr, **columns)

    def entries_of(self, rows: Ints) -> tuple[Ints, Ints]:
        """The `indptr` that these rows would have alone, and where their entries are now."""
        indptr = offsets(self.indptr[rows + 1] - self.indptr[rows])
        entries = np.empty(indptr[-1], np.int64)
        _list_entries(self.indptr, np.ascontiguousarray(rows, np.int64), entries)
        return indptr, entries

    def write(self, at: int, other: "Items") -> None:
        """Put `other` into blank room, from row `at`."""
        first = self.indptr[at]
        for name in _BY_ROW:
            getattr(self, name)[at : at + len(other)] = getattr(other, name)
        for name in _BY_ENTRY:
            getattr(self, name)[first : first + len(other.terms)] = getattr(other, name)
        self.indptr[at : at + len(other) + 1] = other.indptr + first

    def fork(self, **columns: Any) -> "Items":
        """As `but`, for another stream: what a stream may write to is copied."""
        own = {
            name: getattr(self, name).copy() for name in _BY_ROW if name not in (*columns, "ids", "vectors")
        }
        return replace(self, **own, **columns)

    def but(self, **columns: Any) -> "Items":
        """The same rows with some columns replaced."""
        return replace(self, **columns)

    def columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_BY_ROW, "indptr", *_BY_ENTRY)}


@kernel
def _list_entries(indptr: Ints, rows: Ints, entries: Ints) -> None:
    at = 0
    for row in rows:
        for entry in range(indptr[row], indptr[row + 1]):
            entries[at] = entry
            at += 1
