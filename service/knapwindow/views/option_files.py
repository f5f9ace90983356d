"""The files that a view's settings name: stop words, weights, reference vectors and citation graphs."""

import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from knapwindow.byte_order_mark import marked_encoding
from knapwindow.events import NO_TIME, Decoded
from knapwindow.selection.problem.arrays import Floats, Ints
from knapwindow.settings.view import ViewSettings
from knapwindow.views.weights import parse_weights


def read_stop_words(entries: list[str]) -> list[str]:
    """Each entry is some words, or `@FILE`."""
    words = set()
    for entry in entries:
        text = read_text("stop_words", entry[1:]) if entry.startswith("@") else entry
        words.update(text.replace(",", " ").split())
    return sorted(words)


def read_text(setting: str, path: str | Path) -> str:
    try:
        raw = Path(path).expanduser().read_bytes()
        return raw.decode(marked_encoding(raw) or "utf-8")
    except OSError as error:
        raise ValueError(f"{setting}: cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ValueError(f"{setting}: {path} is not UTF-8 or UTF-16 text; save it as UTF-8") from None


def years_of(times: Ints) -> Floats:
    """By the calendar, so that papers dated by their year are whole years apart. NaN for no time."""
    moments = np.where(times == NO_TIME, 0, times).astype("datetime64[us]")
    years = moments.astype("datetime64[Y]")
    start, end = years.astype(moments.dtype), (years + np.timedelta64(1, "Y")).astype(moments.dtype)
    return np.where(
        times == NO_TIME, np.nan, 1970 + years.astype(np.int64) + (moments - start) / (end - start)
    )


def _weights(_settings: ViewSettings, setting: str, path: str) -> dict[str, float]:
    text = read_text(setting, path)
    try:
        return parse_weights(text)
    except ValueError as error:
        raise ValueError(f"{setting}: {path}: {error}") from None


def _graph(
    settings: ViewSettings, setting: str, path: str
) -> tuple[dict[str, list[str] | None], dict[str, float]]:
    cites: dict[str, list[str] | None] = {}
    years: dict[str, float] = {}
    for decoded in _read(settings, setting, path):
        for event, year in zip(decoded.events, years_of(decoded.times).tolist(), strict=True):
            cites[event.id] = event.cites or cites.get(event.id)
            if not math.isnan(year):
                years[event.id] = year
    if not any(cites.values()):
        raise ValueError(
            f"{setting}: none of the {len(cites):,} events of {path} cites anything; "
            "if the references have another name, give --field cites=PATH"
        )
    return cites, years


def _vectors(settings: ViewSettings, setting: str, path: str) -> list[list[float]]:
    vectors = []
    for decoded in _read(settings, setting, path):
        if decoded.rejections:
            raise ValueError(f"{setting}: a row of {path} cannot be used: {decoded.rejections[0].detail}")
        for event in decoded.events:
            if not event.vector:
                raise ValueError(f"{setting}: event {event.id} of {path} has no vector")
            vectors.append(event.vector)
    if not vectors:
        raise ValueError(f"{setting}: {path} holds no events")
    return vectors


def _read(settings: ViewSettings, setting: str, path: str) -> Iterator[Decoded]:
    path = os.path.expanduser(path)
    if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
        raise ValueError(
            f"{setting}: {'standard input' if path == '-' else path} cannot be read twice; "
            f"save it to a file, or give --{setting} FILE"
        )
    return settings.read_events(path)


READERS: dict[str, Callable[[ViewSettings, str, str], Any]] = {
    "weights": _weights,
    "vectors": _vectors,
    "graph": _graph,
}
"""By `Option.file`. Each takes the view's settings, the option's name and the path."""
