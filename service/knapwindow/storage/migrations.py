"""From a view as format 1 stored it to format 2.

Format 2 names the objective among a view's settings even where it is the default, and has the keys that are
added here. The default was `trending` and is `stories`, so a `trending` state of format 1 opens as either.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from knapwindow.selection.problem.arrays import NEVER, Floats, Hashes
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.text import hash_strings

Tree = dict[str, Any]

_PERIODS, _NAME_TERMS, _NAME_ITEMS, _MOST_ITEMS = 8, 12, 4, 1000
"""As format 2 has them."""


def with_objective(settings: Mapping[str, Any], wanted: Mapping[str, Any]) -> Tree:
    """Stored settings as format 2 has them. `wanted` are those of the view that is to open their state."""
    return {"objective": "stories" if wanted.get("objective") == "stories" else "trending", **settings}


def from_version_1(view: Tree, wanted: Mapping[str, Any]) -> None:
    """Change a stored view in place."""
    settings = view["settings"] = with_objective(view["settings"], wanted)
    state, as_stories = view["state"], settings["objective"] == "stories"
    tree = state["engine"] if "engine" in state else state["window"]
    items, state["tally"]["filtered"] = tree["items"], 0
    items["sources"], tree["stories"] = np.zeros(len(items["keys"]), np.uint64), None
    items["replaced"], state["tally"]["sent"] = np.zeros(len(items["keys"]), np.bool_), NEVER
    tree |= _added_to_snapshot(tree, settings) if "engine" in state else _added_to_summary(tree, settings)
    if as_stories:
        names = [event.source or "" if event and not event.repost_id else "" for event in items["payloads"]]
        items["sources"] = hash_strings(names) * np.array(list(map(bool, names)), np.bool_)
        tree["stories"] = (
            _of_snapshot(tree, settings["window"][0]) if "engine" in state else _of_summary(tree)
        )


def _added_to_snapshot(engine: Tree, settings: Tree) -> Tree:
    """Every notice counts as recent. Edits among the retained rows are found when those are next settled."""
    now, by_time = int(engine["clock"][1]), settings["window"][1]
    return {
        "retracted_at": np.full(len(engine["retracted"]), engine["position"]),
        "edits": _no_edits(),
        "crossing": {
            "retracted": engine["retracted"][:0],
            "replaced": _no_edits(),
            "notices": 0,
            "posts": None,
            "announced": _no_edits(),
        },
        "bound_limits": {
            "cheap": engine["position"] if _holds_cheap_events(engine, settings) else 0,
            "cheap_until": now if by_time else engine["position"],
            "newest": int(engine["items"]["times"].max(initial=now)) if by_time else NEVER,
            "ahead": _ahead(engine, now, settings),
        },
    }


def _added_to_summary(window: Tree, settings: Tree) -> Tree:
    """Its watermark counts as committed."""
    return {
        "notices": len(window["retracted"]),
        "edits": _no_edits(),
        "watermark": {"committed": window["now"], "outliers": np.empty(0, np.int64)},
        "bounded": not _holds_cheap_events(window, settings),
        "ahead": _ahead(window, window["now"], settings),
    }


def _holds_cheap_events(tree: Tree, settings: Tree) -> bool:
    budget = settings.get("budget", {"items": 1})
    limits = np.array([budget[name] for name in sorted(budget)])
    return "items" not in budget and bool((tree["items"]["costs"] * _MOST_ITEMS < limits).all(axis=1).any())


def _ahead(tree: Tree, now: int, settings: Tree) -> int:
    latest = int(tree["items"]["times"].max(initial=NEVER))
    return latest if settings["window"][1] and latest > now else NEVER


def _no_edits() -> Tree:
    return {
        "keys": np.empty(0, np.uint64),
        "times": np.empty(0, np.int64),
        "contents": np.empty(0, np.uint64),
    }


def _of_snapshot(engine: Tree, window: int | None) -> Tree:
    """The window's term counts become the newest period's, and nothing has been learnt."""
    terms, counts, events = _window_counts(engine, engine["segments"])
    by_period = np.zeros((_PERIODS + 1, len(terms)), np.float32)
    by_period[-1] = counts.round()
    for segment in engine["segments"]:
        segment["picks"], segment["sample"] = (
            np.union1d(segment["picks"], segment["sample"]),
            segment["sample"][:0],
        )
    engine["tracker"] = None
    if window is None:
        period = engine["position"] + engine["position"] // _PERIODS
    else:
        period = NEVER if engine["cutoff"] == NEVER else engine["cutoff"] // max(window // _PERIODS, 1)
    baseline = {
        "terms": terms,
        "counts": by_period,
        "learnt": np.zeros(len(terms), np.float32),
        "steady": np.ones(len(terms), np.float32),
        "events": np.append(np.zeros(_PERIODS), events),
        "history": 0.0,
        "period": period,
    }
    return {
        "baseline": baseline,
        "multiplicities": [
            _alone(engine["items"]["weighs"][segment["picks"]]) for segment in engine["segments"]
        ],
        "names": _no_names(),
        "name_at": engine["position"] + 1,
    }


def _of_summary(window: Tree) -> Tree:
    terms, counts, events = _window_counts(window, window["stretches"])
    stats = {
        "terms": terms,
        "counts": counts,
        "usual": 0 * counts,
        "steady": counts,
        "events": events,
        "history": 0.0,
    }
    return {"multiplicities": _alone(window["items"]["weighs"]), "terms": stats, "names": _no_names()}


def _window_counts(tree: Tree, segments: list[Tree]) -> tuple[Hashes, Floats, float]:
    """Takes the segments' term counts out of them, and adds the tail's."""
    items, index = tree["items"], HashIndex()
    tail = items["terms"][items["indptr"][tree["tail"]] :]
    terms = np.concatenate([tail, *(segment["counts"]["terms"] for segment in segments)])
    amounts = np.concatenate([np.ones(len(tail)), *(segment["counts"]["amounts"] for segment in segments)])
    counts = np.bincount(index.add(terms), amounts).astype(np.float64)
    for segment in segments:
        segment["counts"] = {"terms": terms[:0], "amounts": amounts[:0]}
    events = len(items["keys"]) - tree["tail"] + sum(segment["events"] for segment in segments)
    return index.hashes, counts, float(events)


def _alone(first_deliveries: Any) -> Floats:
    return np.column_stack((first_deliveries, np.zeros(len(first_deliveries))))


def _no_names() -> Tree:
    return {
        "ids": np.empty(0, np.uint64),
        **{key: np.empty(0, np.int64) for key in ("born", "confirmed", "first_seen")},
        "terms": np.empty((0, _NAME_TERMS), np.uint64),
        "weights": np.empty((0, _NAME_TERMS)),
        "items": np.empty((0, _NAME_ITEMS), np.uint64),
    }
