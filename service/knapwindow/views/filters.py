"""A view's `where`, `match` and `keep`: which events it takes, and what it carries of their messages."""

import functools
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec
import numpy as np

from knapwindow.events import Decoded, Decoder
from knapwindow.selection import Matcher
from knapwindow.selection.problem.arrays import Flags
from knapwindow.settings.view import ViewSettings, parse_conditions
from knapwindow.text import Tokenizer

KEPT_BYTES = 2048
"""The most that an event keeps of its message's own fields, as JSON."""

_OWN_FIELDS = ("lang", "source")
_TOKENIZER = Tokenizer()


class Arrivals:
    """A decoded batch, and what the views' filters share of their work on it."""

    def __init__(self, decoded: Decoded, decoder: Decoder) -> None:
        self.decoded, self._paths, self.matcher = (
            decoded,
            decoder.carried_paths,
            Matcher(decoded.events, _TOKENIZER),
        )

    def column(self, path: str) -> Any:
        at = self._paths.index(path)
        return (values[at] for values in self.decoded.carried)

    @functools.cached_property
    def bare_reposts(self) -> Flags:
        return np.array([event.is_bare_repost for event in self.decoded.events], np.bool_)


class Narrowed(NamedTuple):
    decoded: Decoded
    filtered: int


class Filter:
    def __init__(self, settings: ViewSettings) -> None:
        self._conditions, self._phrases = parse_conditions(settings.where), settings.match
        self._keep = list(dict.fromkeys(settings.keep))
        self.paths = [*(field for field, _ in self._conditions if field not in _OWN_FIELDS), *self._keep]
        """What the decoder must carry."""

    def apply(self, arrivals: Arrivals) -> Narrowed:
        """Delete notices and rejections always pass: they have no content to judge."""
        decoded = arrivals.decoded
        if not (self._conditions or self._phrases or self._keep):
            return Narrowed(decoded, 0)
        rows = np.flatnonzero(self._passing(arrivals))
        events = [decoded.events[row] for row in rows.tolist()]
        if self._keep:
            columns = [list(arrivals.column(path)) for path in self._keep]
            kept = (self._fitting([column[row] for column in columns]) for row in rows.tolist())
            events = [
                msgspec.structs.replace(event, kept=each) for event, each in zip(events, kept, strict=True)
            ]
        narrowed = replace(decoded, events=events, at=decoded.at[rows], times=decoded.times[rows], carried=[])
        return Narrowed(narrowed, len(decoded.events) - len(rows))

    def _passing(self, arrivals: Arrivals) -> Flags:
        matcher = arrivals.matcher
        by_path = np.ones(len(matcher.events), np.bool_)
        by_content = matcher.having(self._phrases) if self._phrases else by_path.copy()
        for (field, wanted), values in self._conditions.items():
            if field in _OWN_FIELDS:
                by_content &= matcher.equal(field, values) == wanted
            else:
                by_path &= matcher.equal(field, values, arrivals.column(field)) == wanted
        # A bare repost has no content. It only ever counts toward an original that passed.
        return by_path & (by_content | arrivals.bare_reposts)

    def _fitting(self, values: list[Any]) -> dict[str, Any] | None:
        """A path that the message lacks is left out, and a value that there is no room for is null."""
        kept, room = {}, KEPT_BYTES
        for path, value in zip(self._keep, values, strict=True):
            if value is not None:
                size = len(msgspec.json.encode(value))
                kept[path], room = (value, room - size) if size <= room else (None, room)
        return kept or None
