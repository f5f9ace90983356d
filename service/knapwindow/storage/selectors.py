"""The stored keys of a library's selector: a snapshot of one view, with all that it takes to rebuild it."""

import json
import pickle
import zlib
from dataclasses import asdict
from typing import Any, NamedTuple

import msgspec
import numpy as np

from knapwindow.selection import (
    OBJECTIVES,
    Objective,
    Tuning,
    WindowSpec,
    WindowStream,
    make_plan,
    open_stream,
)
from knapwindow.selection.problem.arrays import Hashes, objects
from knapwindow.storage import codec
from knapwindow.storage.codec import Tree, UnusableSnapshot
from knapwindow.storage.windows import dump_stream, load_stream

_VIEW = "selector"
_CALLERS = ("ids", "payloads")
_NAMES = {kind: name for name, kind in OBJECTIVES.items()}


class SelectorState(NamedTuple):
    stream: WindowStream
    events: int
    """How many it was given."""
    keys: Hashes
    details: dict[str, Any]
    """Columns of strings or of numbers, by `keys`."""


def is_built_in(objective: Objective) -> bool:
    return type(objective) in _NAMES


def encode_selector(state: SelectorState, aside: dict[str, Any] | None = None) -> bytes:
    """Ids or payloads that are not plain data are put `aside`, or else pickled."""
    plan, engine = state.stream.plan, dump_stream(state.stream)
    others = {} if aside is None else aside
    for name in _CALLERS:
        values = engine["items"][name].tolist()
        engine["items"][name] = packed = _pack_plain(values)
        if packed is None:
            others[name] = values
    settings = {
        "objective": _NAMES.get(type(plan.objective), type(plan.objective).__name__),
        "budget": plan.budgets.as_dict(),
        "window": [plan.window.length, plan.window.by_time, plan.window.slide],
        "algorithm": plan.algorithm.name,
        "refine": plan.refine,
        "tuning": asdict(plan.tuning),
    }
    tree = {
        "engine": engine,
        "arguments": plan.objective.arguments() if is_built_in(plan.objective) else None,
        "events": state.events,
        "keys": state.keys,
        "details": {name: _dump_column(column) for name, column in state.details.items()},
        "pickled": pickle.dumps(others) if others and aside is None else None,
    }
    return zlib.compress(bytes(codec.encode({_VIEW: settings}, {_VIEW: tree})), 1)


def decode_selector(
    data: bytes, objective: Objective | None, aside: dict[str, Any], *, allow_pickle: bool
) -> SelectorState:
    """`objective` is for one that is not built in. Raises `UnusableSnapshot` or `NewerSnapshot`."""
    try:
        data = zlib.decompress(data)
        settings = codec.stored_identities(data)[_VIEW]
    except (zlib.error, KeyError):
        raise UnusableSnapshot("it is damaged, or not a saved selector") from None
    with codec.decoding({_VIEW: settings}, data) as trees:
        tree = trees[_VIEW]
        if tree["pickled"] is not None:
            if not allow_pickle:
                raise UnusableSnapshot(
                    "its ids or payloads are pickled, and unpickling can run any code; if you trust it, "
                    "pass allow_pickle=True"
                )
            aside = pickle.loads(tree["pickled"])
        items = tree["engine"]["items"]
        for name in _CALLERS:
            items[name] = objects(aside[name] if items[name] is None else msgspec.msgpack.decode(items[name]))
        plan = make_plan(
            _objective(settings["objective"], tree["arguments"], objective),
            settings["budget"],
            WindowSpec(*settings["window"]),
            settings["algorithm"],
            settings["refine"],
            Tuning(**settings["tuning"]),
        )
        load_stream(stream := open_stream(plan), tree["engine"])
        details = {name: _load_column(column) for name, column in tree["details"].items()}
        return SelectorState(stream, tree["events"], tree["keys"], details)


def _objective(name: str, arguments: Tree | None, given: Objective | None) -> Objective:
    if arguments is not None:
        if given is not None:
            raise UnusableSnapshot(f"it holds its own objective, {name}, so it takes no other")
        return OBJECTIVES[name](**arguments)
    if given is None or type(given).__name__ != name:
        raise UnusableSnapshot(
            f"its objective is code, which is not saved; pass the same {name} as objective"
        )
    return given


def _pack_plain(values: list[Any]) -> bytes | None:
    """None unless they would come back as they are. NumPy's numbers and strings come back as Python's."""
    values = [
        value.item() if isinstance(value, np.integer | np.float64 | np.str_) else value for value in values
    ]
    try:
        return msgspec.msgpack.encode(values) if _is_plain(values) else None
    except (OverflowError, RecursionError, UnicodeError):
        return None


def _is_plain(value: Any) -> bool:
    if type(value) is list:
        return all(map(_is_plain, value))
    if type(value) is dict:
        return all(map(_is_plain, value)) and all(map(_is_plain, value.values()))
    return value is None or type(value) in (str, int, float, bool, bytes)


def _dump_column(column: Any) -> Any:
    """Strings go as Python's JSON, which takes a lone surrogate."""
    if column.dtype != object:
        return column
    return json.dumps([value if isinstance(value, str) else None for value in column.tolist()])


def _load_column(stored: Any) -> Any:
    return objects(json.loads(stored)) if isinstance(stored, str) else stored
