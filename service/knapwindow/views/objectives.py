"""The objective that a view's settings name, with the files that it reads."""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from knapwindow.events import NO_TIME, Decoded
from knapwindow.selection.arrays import Floats, Ints
from knapwindow.selection.objectives.base import Objective
from knapwindow.selection.objectives.citations import Citations
from knapwindow.selection.objectives.coverage import Coverage
from knapwindow.selection.objectives.facility import Facility
from knapwindow.selection.objectives.features import Features
from knapwindow.selection.objectives.logdet import LogDet
from knapwindow.selection.objectives.trending import Trending
from knapwindow.settings.view import EventReader, ViewSettings
from knapwindow.views.weights import parse_weights

_OWNERS = {
    "weights": ["features"],
    "sigma": ["logdet"],
    **{name: ["logdet", "facility"] for name in ("bandwidth", "scale")},
    **{name: ["facility"] for name in ("similarity", "reference")},
    **{name: ["citations"] for name in ("source_paper", "graph", "max_penalty", "skip_sources")},
}
"""Settings that mean nothing to any other objective. Ignoring one would quietly answer another question."""


def attach_files(
    settings: Mapping[str, ViewSettings], events: str | None, read: EventReader
) -> dict[str, ViewSettings]:
    """Let views read files of events. `events` is the command's input, and the graph where none is set."""
    attached = {}
    for name, view in settings.items():
        if view.objective == "citations":
            if not view.source_paper:
                raise ValueError(
                    "objective=citations needs --source-paper ID, once for each paper of interest"
                )
            graph = view.graph or events
            if graph is None:
                raise ValueError(
                    "objective=citations needs the graph before it can score a paper; on a live topic, "
                    "give --graph FILE, a file of events with id and cites"
                )
            view = view.model_copy(update={"graph": graph})
        attached[name] = view.reading_with(read)
    return attached


def build_objective(settings: ViewSettings, stop_words: list[str]) -> Objective:
    for name, owners in _OWNERS.items():
        given = getattr(settings, name) != ViewSettings.model_fields[name].default
        if given and settings.objective not in owners:
            owner = " or ".join(owners)
            raise ValueError(f"{name} is a setting of objective={owner}, not of {settings.objective}")
    match settings.objective:
        case "trending":
            return Trending(stop_words=stop_words)
        case "coverage":
            return Coverage(stop_words=stop_words)
        case "features":
            return _features(settings.weights, stop_words)
        case "logdet":
            return LogDet(h=settings.bandwidth or 0.75, sigma=settings.sigma, scale=settings.scale)
        case "facility":
            return Facility(
                similarity=settings.similarity,
                reference=None if settings.reference is None else _reference(settings, settings.reference),
                h=settings.bandwidth,
                scale=settings.scale,
            )
        case "citations":
            return _citations(settings)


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
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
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


def _features(path: str | None, stop_words: list[str]) -> Features:
    if path is None:
        return Features(stop_words=stop_words)
    text = read_text("weights", path)
    try:
        return Features(parse_weights(text), stop_words=stop_words)
    except ValueError as error:
        raise ValueError(f"weights: {path}: {error}") from None


def _citations(settings: ViewSettings) -> Citations:
    if settings.graph is None:
        if settings.source_paper:
            raise ValueError("source_paper needs a graph: a file of events with id and cites")
        # Only `warm` gets here, with default settings: `attach_files` refuses them for every other command.
        return Citations({"0": []}, ["0"])
    cites: dict[str, list[str] | None] = {}
    years: dict[str, float] = {}
    for decoded in _read(settings, "graph", settings.graph):
        for event, year in zip(decoded.events, years_of(decoded.times).tolist(), strict=True):
            cites[event.id] = event.cites or cites.get(event.id)
            if not math.isnan(year):
                years[event.id] = year
    if not any(cites.values()):
        raise ValueError(
            f"graph: none of the {len(cites):,} events of {settings.graph} cites anything; "
            "if the references have another name, give --field cites=PATH"
        )
    if "age" in settings.budget and not years:
        raise ValueError(f"budget age needs timestamps, and no event of {settings.graph} has one")
    return Citations(
        cites,
        settings.source_paper,
        years=years,
        t_max=settings.max_penalty,
        skip_sources=settings.skip_sources,
    )


def _reference(settings: ViewSettings, path: str) -> list[list[float]]:
    vectors = []
    for decoded in _read(settings, "reference", path):
        if decoded.rejections:
            raise ValueError(f"reference: a row of {path} cannot be used: {decoded.rejections[0].detail}")
        for event in decoded.events:
            if not event.vector:
                raise ValueError(f"reference: event {event.id} of {path} has no vector")
            vectors.append(event.vector)
    if not vectors:
        raise ValueError(f"reference: {path} holds no events")
    return vectors


def _read(settings: ViewSettings, setting: str, path: str) -> Iterator[Decoded]:
    path = os.path.expanduser(path)
    if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
        raise ValueError(
            f"{setting}: {'standard input' if path == '-' else path} cannot be read twice; "
            f"save it to a file, or give --{setting} FILE"
        )
    return settings.read_events(path)
