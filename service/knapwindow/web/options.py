"""The query options that every route with a digest takes."""

import math
import re
from typing import Any

from fastapi import HTTPException
from starlette.datastructures import QueryParams

from knapwindow.views import Query, SummaryStore

_MOST_VALUES = 500
_OPTIONS = {
    "view": "The view's name. Default: the one named `default`, else the first.",
    "window": "A window shorter than the view's, such as `10m` or `500`.",
    "per_source": "The most items from one source.",
}
_REPEATED = {
    "budget": "Another limit, such as `words:60`.",
    "interest": "A term and how many times more it is worth, such as `bitcoin:3`.",
    "mute": "Leave out the items that have this term, or all of these.",
    "seen": "The id of an item already read: it is left out, and what it covers no longer counts.",
}

OPENAPI: dict[str, Any] = {
    "parameters": [
        {"name": name, "in": "query", "description": text, "schema": schema}
        for options, schema in (
            (_OPTIONS, {"type": "string"}),
            (_REPEATED, {"type": "array", "items": {"type": "string"}}),
        )
        for name, text in options.items()
    ]
}
"""Declared by hand, because FastAPI's own parsing would double the cost of the plain request."""


def view_named(store: SummaryStore, name: str | None) -> str:
    if name is None:
        return "default" if "default" in store.views else next(iter(store.views))
    if name not in store.views:
        raise HTTPException(404, f"There is no view {name!r}; the views are {', '.join(store.views)}.")
    return name


def read_options(store: SummaryStore, params: QueryParams) -> tuple[str, Query]:
    view = view_named(store, params.get("view"))
    if params.keys() <= {"view"}:
        return view, Query()
    # `_` is what clients add to get past caches.
    if unknown := params.keys() - {*_OPTIONS, *_REPEATED, "_"}:
        raise HTTPException(
            422, f"{min(unknown)!r} is no option; the options are {', '.join([*_OPTIONS, *_REPEATED])}."
        )
    if len(params.multi_items()) > _MOST_VALUES:
        raise HTTPException(422, f"The query has more than the limit of {_MOST_VALUES} options.")
    per_source = params.get("per_source")
    if per_source is not None and not (per_source.isdecimal() and len(per_source) < 10):
        raise HTTPException(422, f"per_source={per_source} must be a whole number under a billion.")
    return view, Query(
        budgets=tuple(_pair("budget", text, None) for text in params.getlist("budget")),
        window=params.get("window"),
        interests=tuple(_pair("interest", text, 2.0) for text in params.getlist("interest")),
        muted=_listed(params.getlist("mute"), r",(?!\d{3}\b)"),
        seen=_listed(params.getlist("seen"), ","),
        per_source=None if per_source is None else int(per_source),
    )


def _listed(values: list[str], comma: str) -> tuple[str, ...]:
    """A value with commas may be a list, or one id or feature, so it counts as both."""
    parts = [part for value in values for part in re.split(comma, value)]
    if len(parts) > _MOST_VALUES:
        raise HTTPException(422, f"The query has more than the limit of {_MOST_VALUES} options.")
    return tuple(dict.fromkeys(values + parts))


def _pair(option: str, text: str, default: float | None) -> tuple[str, float]:
    name, colon, number = text.rpartition(":" if ":" in text else "=")
    if not colon and default is not None and text:
        return text, default
    try:
        if name and math.isfinite(value := float(number)):
            return name, value
    except ValueError:
        pass
    raise HTTPException(422, f"{option}={text} must be NAME:NUMBER.")
