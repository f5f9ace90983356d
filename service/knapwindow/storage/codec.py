"""The bytes of snapshots and summaries: MessagePack, with arrays as extension values."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import msgspec
import numpy as np

from knapwindow.events import Event
from knapwindow.selection.problem.arrays import objects
from knapwindow.storage.migrations import from_version_1
from knapwindow.storage.payload import EVENTS, NUMBERS, STRINGS, Payload

Tree = dict[str, Any]

FORMAT = 2
_DTYPES = ("|b1", "<i2", "<i4", "<i8", "<u8", "<f4", "<f8")


class UnusableSnapshot(Exception):
    """Stored state cannot be used, and may be replaced. The message says why."""


class NewerSnapshot(Exception):
    """Stored state was written by a later release, and must be left alone."""


def tree_of(value: object, keys: Mapping[str, str]) -> Tree:
    """`keys` maps each stored key to the attribute that it holds."""
    return {key: getattr(value, attribute) for key, attribute in keys.items()}


def attributes_of(tree: Tree, keys: Mapping[str, str]) -> dict[str, Any]:
    return {attribute: tree[key] for key, attribute in keys.items()}


def encode(identities: Mapping[str, Any], trees: Mapping[str, Any]) -> Payload:
    """One tree for each view, beside the identity of the settings that made it."""
    views = {name: {"settings": identities[name], "state": tree} for name, tree in trees.items()}
    return Payload({"format": FORMAT, "views": views})


def stored_identities(data: bytes) -> dict[str, Tree]:
    """By view, without reading its state. Raises `UnusableSnapshot` or `NewerSnapshot`."""
    with _reading(data):
        views = msgspec.msgpack.decode(data, type=_Contents).views
        return {name: view.settings for name, view in views.items()}


@contextmanager
def decoding(identities: Mapping[str, Any], data: bytes) -> Iterator[dict[str, Any]]:
    """Give the tree of each of these views. A tree that the body cannot read is `UnusableSnapshot`."""
    with _reading(data) as version:
        stored = msgspec.msgpack.decode(data, ext_hook=_unpack)["views"]
        for name, identity in identities.items():
            if name not in stored:
                raise UnusableSnapshot(f"it was made under other view settings: it has no view {name}")
            if version == 1:
                from_version_1(stored[name], identity)
            theirs = stored[name]["settings"]
            if changed := sorted(key for key in {*identity, *theirs} if identity.get(key) != theirs.get(key)):
                raise UnusableSnapshot(
                    f"it was made under other view settings: view {name} differs in {', '.join(changed)}"
                )
        yield {name: stored[name]["state"] for name in identities}


@contextmanager
def _reading(data: bytes) -> Iterator[int]:
    """Gives the format version."""
    try:
        if (version := msgspec.msgpack.decode(data, type=_Header).format) > FORMAT:
            raise NewerSnapshot(f"it has format {version}, and this release reads up to {FORMAT}")
        yield version
    except (msgspec.MsgspecError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise UnusableSnapshot(f"it is malformed: {error!r}") from error


class _Header(msgspec.Struct):
    format: int


class _StoredView(msgspec.Struct):
    settings: Tree


class _Contents(msgspec.Struct):
    views: dict[str, _StoredView]


def _unpack(code: int, data: memoryview) -> Any:
    if code == STRINGS:
        return objects(msgspec.json.decode(data, type=list[str]))
    if code == EVENTS:
        return objects(msgspec.json.decode(data, type=list[Event | None]))
    dtype, shape, raw = msgspec.msgpack.decode(data, type=tuple[str, list[int], memoryview])
    if code != NUMBERS or dtype not in _DTYPES:
        raise ValueError(f"unknown array of kind {code}, type {dtype}")
    # A copy, because a read-only array is another type to Numba, and another compilation.
    return np.frombuffer(raw, dtype).reshape(shape).astype(dtype[1:])
