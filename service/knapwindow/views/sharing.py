"""A partition's summaries as bytes, for the other replicas.

Most rows of a summary were in the one before. So after a whole one, only *changes* are sent: the new rows,
and for the others their places among the rows that the receiver holds.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from knapwindow import storage
from knapwindow.selection import Items, Summary
from knapwindow.views.view import View

Summaries = dict[str, Summary]
"""What a partition publishes, by view: enough for any thread or replica to answer from."""

_SPARE_VECTORS = 1024
"""So many rows with vectors are held after they leave a summary: greedy often picks them again."""


def encode_summaries(views: Mapping[str, View], summaries: Summaries) -> bytes:
    return bytes(storage.encode_summaries(_identities(views), summaries))


def decode_summaries(views: Mapping[str, View], data: bytes) -> Summaries:
    """Raises `UnusableSnapshot` or `NewerSnapshot`."""
    return storage.decode_summaries(_identities(views), data)


class SummarySender:
    """Of one partition. Its first payload is a `whole` one."""

    def __init__(self, views: Mapping[str, View]) -> None:
        self._identities = _identities(views)
        self._held: dict[str, list[tuple[Hashable, Any]]] = {}
        """By view, for each row that a receiver holds: its key, and the event whose address is in the key."""

    def whole(self, summaries: Summaries) -> Iterable[bytes]:
        self._held = {name: _keyed_rows(summary.items) for name, summary in summaries.items()}
        return storage.encode_summaries(self._identities, summaries)

    def changes(self, summaries: Summaries) -> Iterable[bytes]:
        """Since the last payload."""
        changes = {name: self._change(name, summary) for name, summary in summaries.items()}
        return storage.encode_changes(self._identities, changes)

    def _change(self, view: str, summary: Summary) -> storage.Change:
        held, present = self._held[view], _keyed_rows(summary.items)
        places = {key: place for place, (key, _) in enumerate(held)}
        rows = np.array([places.get(key, -1) for key, _ in present], np.int64)
        new = np.flatnonzero(rows < 0)
        rows[new] = len(held) + np.arange(len(new))
        # The summary's rows come first among those held, so the latest to leave are the ones that stay.
        spare = np.setdiff1d(np.arange(len(held)), rows)[
            : _SPARE_VECTORS if summary.items.vectors.size else 0
        ]
        self._held[view] = present + [held[place] for place in spare.tolist()]
        return storage.Change(replace(summary, items=summary.items.take(new)), rows, spare)


class SummaryReceiver:
    """Of one partition. Its methods raise `UnusableSnapshot` or `NewerSnapshot`."""

    def __init__(self, views: Mapping[str, View]) -> None:
        self._identities = _identities(views)
        self._held: dict[str, list[Items]] = {}

    def whole(self, data: bytes) -> Summaries:
        self._held = {}
        summaries = storage.decode_summaries(self._identities, data)
        self._held = {name: [summary.items] for name, summary in summaries.items()}
        return summaries

    def changes(self, data: bytes) -> Summaries:
        """`data` must follow the last payload that it was given."""
        held, self._held, summaries = self._held, {}, {}
        for name, change in storage.decode_changes(self._identities, data).items():
            if name not in held:
                raise storage.UnusableSnapshot("it holds the changes to a summary that could not be read")
            known = Items.join([*held[name], change.summary.items])
            summaries[name] = replace(change.summary, items=known.take(change.rows))
            self._held[name] = [summaries[name].items, known.take(change.spare)]
        return summaries


def _identities(views: Mapping[str, View]) -> dict[str, Any]:
    return {name: view.identity for name, view in views.items()}


def _keyed_rows(items: Items) -> list[tuple[Hashable, Any]]:
    """Once a row is in a window only its flags change, and its event may be dropped."""
    flags = (column.tolist() for column in items.columns().values() if column.dtype == np.bool_)
    events = items.payloads.tolist()
    keys = zip(items.positions.tolist(), items.dedup_keys.tolist(), map(id, events), *flags, strict=True)
    return list(zip(keys, events, strict=True))
