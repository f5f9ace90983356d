"""The query options that every route with a digest takes."""

import contextlib
import math
import re
from collections.abc import Collection, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from fastapi import HTTPException
from starlette.datastructures import QueryParams

from knapwindow.settings.view import parse_length
from knapwindow.views import Query, SummaryStore

_MOST_VALUES = 500
_MOST_SEARCH = 200
_TEXT, _COUNT = {"type": "string"}, {"type": "integer", "minimum": 1}
_TEXTS = {"type": "array", "items": _TEXT}

Options = Mapping[str, tuple[Mapping[str, Any], str]]
"""Each one's schema and description."""

OPTIONS: Options = {
    "view": (_TEXT, "The view's name. Default: the one named `default`, else the first."),
    "window": (_TEXT, "A window shorter than the view's, such as `10m` or `500`."),
    "q": (_TEXT, "Only items that have all of these words."),
    "lang": (_TEXTS, "Only items in one of these languages; `de` matches `de-AT`."),
    "source": (_TEXTS, "Only items from one of these sources."),
    "mute_source": (_TEXTS, "Leave out the items from this source."),
    "min_events": (_COUNT, "Only stories of at least this size, and no filler."),
    "since": (_TEXT, "Only stories first seen after this: ISO 8601, epoch seconds, or an age such as `15m`."),
    "per_source": (_COUNT, "The most items from one source."),
    "budget": (_TEXTS, "Another limit, such as `words:60`."),
    "interest": (_TEXTS, "A term and how many times more it is worth, such as `bitcoin:3`."),
    "mute": (_TEXTS, "Leave out the items that have this term, or all of these."),
    "seen": (_TEXTS, "An item or story already read: it is left out, and what it covers no longer counts."),
}
STREAM_OPTIONS: Options = {
    **OPTIONS,
    "limit": (_COUNT, "End after so many digests, for a client that reads a whole body before it returns."),
}


def declared(options: Options) -> dict[str, Any]:
    """For OpenAPI. By hand, because FastAPI's own parsing would double the cost of the plain request."""
    return {
        "parameters": [
            {"name": name, "in": "query", "description": text, "schema": schema}
            for name, (schema, text) in options.items()
        ]
    }


def view_named(store: SummaryStore, name: str | None) -> str:
    if name is None:
        return "default" if "default" in store.views else next(iter(store.views))
    if name not in store.views:
        raise HTTPException(404, f"There is no view {name!r}; the views are {', '.join(store.views)}.")
    return name


def read_options(store: SummaryStore, params: QueryParams, known: Options = OPTIONS) -> tuple[str, Query]:
    view = view_named(store, params.get("view"))
    if params.keys() <= {"view"}:
        return view, Query()
    refuse_unknown(params, known)
    if len(params.multi_items()) > _MOST_VALUES:
        raise HTTPException(422, f"The query has more than the limit of {_MOST_VALUES} options.")
    if len(search := " ".join(params.getlist("q")).strip()) > _MOST_SEARCH:
        raise HTTPException(422, f"q is longer than the limit of {_MOST_SEARCH} characters.")
    return view, Query(
        budgets=tuple(_pair("budget", text, None) for text in params.getlist("budget")),
        window=params.get("window"),
        interests=tuple(_pair("interest", text, 2.0) for text in params.getlist("interest")),
        muted=_listed(params.getlist("mute"), r",(?!\d{3}\b)"),
        seen=_listed(params.getlist("seen"), ","),
        per_source=count(params, "per_source"),
        q=search or None,
        lang=_names(",".join(params.getlist("lang")).split(",", _MOST_VALUES)),
        source=_names(params.getlist("source")),
        mute_source=_names(params.getlist("mute_source")),
        min_events=count(params, "min_events"),
        since=_moment(params["since"]) if "since" in params else None,
    )


def refuse_unknown(params: QueryParams, known: Collection[str]) -> None:
    # `_` is what clients add to get past caches.
    if unknown := params.keys() - {*known, "_"}:
        raise HTTPException(422, f"{min(unknown)!r} is no option; the options are {', '.join(known)}.")


def count(params: QueryParams, option: str) -> int | None:
    text = params.get(option)
    if text is not None and not (text.isdecimal() and len(text) < 10 and int(text)):
        raise HTTPException(422, f"{option}={text} must be a whole number from 1 to under a billion.")
    return None if text is None else int(text)


def _names(values: list[str]) -> tuple[str, ...]:
    """Without the empty ones, which a form sends for a field that was left alone."""
    return tuple(dict.fromkeys(filter(None, map(str.strip, values))))


def _moment(text: str) -> datetime:
    """An age counts from a whole second, so that the same query soon after finds its answer cached."""
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if re.fullmatch(r"\d{9,}(\.\d+)?|0", text):
            return datetime.fromtimestamp(float(text), UTC)
        if re.match(r"\d{4}-", text):
            # The plus of an offset arrives as a space unless it was escaped.
            moment = datetime.fromisoformat(re.sub(r"(:[\d.]+) (?=\d\d(:?\d\d)?$)", r"\1+", text))
            return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        if isinstance(age := parse_length(text), timedelta):
            return datetime.now(UTC).replace(microsecond=0) - age
    raise HTTPException(422, f"since={text} must be an ISO 8601 time, epoch seconds, or an age such as 15m.")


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
