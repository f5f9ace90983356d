"""Batches of messages to batches of events."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from knapwindow.events import limits, pages
from knapwindow.events.advice import advise, lacks_text
from knapwindow.events.general import Found, GeneralReader
from knapwindow.events.learning import Learner
from knapwindow.events.model import (
    NO_TIME,
    Dated,
    Decoded,
    Event,
    Json,
    Messages,
    RejectedError,
    Rejection,
    Retraction,
    Skip,
)
from knapwindow.events.names import check_mapping
from knapwindow.events.paths import Picker, first_at
from knapwindow.events.plain import decode_plain, decode_whole
from knapwindow.events.time_batches import parse_alike, parse_runs
from knapwindow.events.times import DateOrder, DateRules, parse_time

if TYPE_CHECKING:
    from knapwindow.events.registry import Registry


_RUN = 512
"""Messages read at a time: what is made of them stays in the processor's cache, and an odd one takes only
so many off the quickest path."""
_NO_INDICES = np.empty(0, np.int64)


class _Run(NamedTuple):
    events: list[Event]
    stamps: list[Any]
    at: NDArray[np.int64]


class _Batch:
    """A batch's outcomes so far, and the present run's events, in the order in which the paths gave them."""

    def __init__(self, messages: Messages) -> None:
        self.messages = messages
        self.decoded = Decoded([], np.empty(0, np.int64), np.empty(0, np.int64))
        self.events: list[Event] = []
        self.stamps: list[Any] = []
        self.at: list[int] = []
        self.layers: dict[int, tuple[Json, ...]] = {}
        """By the `id()` of each event of the general path."""

    def add(self, at: Sequence[int], dated: Sequence[Dated]) -> None:
        self.at += at
        self.events += map(itemgetter(0), dated)
        self.stamps += map(itemgetter(1), dated)

    def note(self, at: int, outcome: object) -> None:
        if isinstance(outcome, Retraction):
            self.decoded.retractions.append((at, outcome.id))
        elif isinstance(outcome, Skip):
            self.decoded.skipped.append((at, outcome.kind))
        elif isinstance(outcome, RejectedError):
            self.decoded.rejections.append(Rejection(at, outcome.reason, outcome.detail))


class Decoder:
    """What a message gives depends on that message alone, never on its batch or on earlier ones.

    It tries the plain path, typed readers for what earlier batches held, and last the general path.
    `carry` are paths whose values `Decoded.carried` is to hold; they take no message off a fast path.
    """

    def __init__(
        self,
        fields: Mapping[str, str] | None = None,
        *,
        date_order: DateOrder | None = None,
        zones: Mapping[str, str] | None = None,
        records: str | None = None,
        carry: Sequence[str] = (),
        most_bytes: int = limits.MESSAGE_BYTES,
        registry: "Registry | None" = None,
    ) -> None:
        self.fields = dict(fields or {})
        check_mapping(self.fields)
        self._dates, self._most_bytes = DateRules(date_order, zones or {}), most_bytes
        path = pages.path_of(records or "")
        self.general = GeneralReader(self.fields, path, self._dates, registry)
        self._learner = Learner(self.fields, path[:1])
        self.carried_paths: list[str] = []
        self._picker: Picker | None = None
        self.carry(carry)
        self._textless: Found | None = None
        self._timeless: Found | None = None
        self.unmatched = {name: path for name, path in self.fields.items() if path != "none"}
        """The mapped fields whose path no message has had so far."""

    def carry(self, paths: Sequence[str]) -> None:
        """Add to `carried_paths`."""
        if new := [path for path in dict.fromkeys(paths) if path not in self.carried_paths]:
            self.carried_paths = [*self.carried_paths, *new]
            self._picker = Picker(self.carried_paths)

    def advice(self) -> str | None:
        """The fields of the last message that had no text, or else no time, and the flags to try."""
        found = self._textless or self._timeless
        return None if found is None else advise(found, self.fields)

    def decode(self, messages: Messages) -> Decoded:
        """Bad data is rejected, never raised. Raises `DecoderUnavailable`."""
        batch, events, stamps, indices = _Batch(messages), [], [], [_NO_INDICES]
        decoded, every = batch.decoded, range(len(messages.values))
        for start in every[::_RUN]:
            run = self._read(batch, self._within_limits(batch, every[start : start + _RUN]))
            events += run.events
            stamps += run.stamps
            indices.append(run.at)
        at = np.concatenate(indices)
        if events and (times := parse_alike(stamps)) is not None:
            decoded.events, decoded.at, decoded.times = events, at, times
        else:
            self._time_each(batch, events, stamps, at.tolist())
        for outcomes in (decoded.rejections, decoded.retractions, decoded.skipped):
            outcomes.sort(key=itemgetter(0))
        if self._picker:
            self._carry(batch, self._picker)
        return decoded

    def _read(self, batch: _Batch, pending: Sequence[int]) -> _Run:
        if not self.fields and (whole := decode_whole(_values_at(batch.messages, pending))):
            return _Run(cast(list[Event], whole), [event.timestamp for event in whole], _indices(pending))
        batch.events, batch.stamps, batch.at = [], [], []
        for index in self._read_plain(batch, self._read_typed(batch, pending)):
            self._read_general(batch, index)
        events, stamps, at = batch.events, batch.stamps, _indices(batch.at)
        if (at[1:] < at[:-1]).any():
            order = np.argsort(at, kind="stable").tolist()
            events, stamps, at = [events[i] for i in order], [stamps[i] for i in order], at[order]
        _name(events, at, batch)
        return _Run(events, stamps, at)

    def _within_limits(self, batch: _Batch, run: range) -> Sequence[int]:
        """The indices of the values that are not refused unread."""
        values, gone = cast(Sequence[bytes], _values_at(batch.messages, run)), set()
        try:
            suspects = limits.suspects(values, self._most_bytes)
        except TypeError:
            suspects = limits.suspects([value or b"" for value in values], self._most_bytes)
        for at in suspects:
            try:
                limits.check_bulk(values[at], self._most_bytes)
            except RejectedError as refusal:
                batch.note(run[at], refusal)
                gone.add(run[at])
        return [at for at in run if at not in gone] if gone else run

    def _read_typed(self, batch: _Batch, pending: Sequence[int]) -> Sequence[int]:
        """Returns the indices that are left."""
        for shape, reader in self._learner.readers():
            if not pending:
                break
            readings: list[Any] = reader(_values_at(batch.messages, pending))
            if set(map(type, readings)) == {tuple}:
                batch.add(pending, readings)
                return ()
            taken, dated, left = [], [], []
            for at, reading in zip(pending, readings, strict=True):
                if type(reading) is tuple:
                    taken.append(at)
                    dated.append(reading)
                elif reading is None:
                    left.append(at)
                else:
                    batch.note(at, reading)
            batch.add(taken, dated)
            self._learner.note_share(shape, 1 - len(left) / len(pending))
            pending = left
        return pending

    def _read_plain(self, batch: _Batch, pending: Sequence[int]) -> Sequence[int]:
        if self.fields or not pending:
            return pending
        events, unfit = decode_plain(_values_at(batch.messages, pending))
        left = [pending[index] for index in unfit]
        if unfit:
            kept = sorted(set(range(len(events))).difference(unfit))
            events, pending = [events[index] for index in kept], [pending[index] for index in kept]
        batch.at += pending
        batch.events += events
        batch.stamps += [event.timestamp for event in events]
        return left

    def _read_general(self, batch: _Batch, at: int) -> None:
        for found in self.general.read(batch.messages, at):
            if found.layers and lacks_text(found):
                self._textless = found
            else:
                self._learner.note_slow(found)
            if self.unmatched:
                self.unmatched = {
                    n: p for n, p in self.unmatched.items() if first_at(found.layers, p) is None
                }
            if type(found.outcome) is not tuple:
                batch.note(at, found.outcome)
                continue
            batch.add([at], [found.outcome])
            if self._picker:
                batch.layers[id(found.outcome[0])] = found.layers
            if found.outcome[1] is None:
                self._timeless = found

    def _time_each(self, batch: _Batch, events: list[Event], stamps: list[Any], indices: list[int]) -> None:
        messages, decoded, kept, times = batch.messages, batch.decoded, [], []
        for event, stamp, at, time in zip(events, stamps, indices, parse_runs(stamps), strict=True):
            try:
                if stamp is None or stamp == "":
                    stamp = _cloud_event_header(messages, at, "ce_time")
                if time is None:
                    time = messages.time(at) if stamp is None else parse_time(stamp, self._dates)
            except RejectedError as refusal:
                batch.note(at, refusal)
                continue
            decoded.events.append(event)
            kept.append(at)
            times.append(NO_TIME if time is None else time)
        decoded.at, decoded.times = np.array(kept, np.int64), np.array(times, np.int64)

    def _carry(self, batch: _Batch, picker: Picker) -> None:
        messages, decoded = batch.messages, batch.decoded
        for event, at in zip(decoded.events, decoded.at.tolist(), strict=True):
            if (layers := batch.layers.get(id(event))) is None:
                part = picker.part_of(messages.values[at] or b"")
                layers = self.general.read(messages, at)[0].layers if part is None else (part,)
            decoded.carried.append(picker.pick(layers))


def _values_at(messages: Messages, indices: Sequence[int]) -> Sequence[bytes | None]:
    values = messages.values
    return values[indices.start : indices.stop] if type(indices) is range else [values[at] for at in indices]


def _indices(indices: Sequence[int]) -> NDArray[np.int64]:
    return np.arange(indices.start, indices.stop) if type(indices) is range else np.array(indices, np.int64)


def _name(events: list[Event], indices: Any, batch: _Batch) -> None:
    """Make every id a string. Without one, an event is named by its position, and its place in a page."""
    odd = [index for index, event in enumerate(events) if type(event.id) is not str or not event.id]
    messages, last, place = batch.messages, -1, 0
    for index, at in zip(odd, indices[odd].tolist(), strict=True):
        event = events[index]
        if event.id != "":
            event.id = str(event.id)
            continue
        last, place = at, place + 1 if at == last else 0
        own = _cloud_event_header(messages, at, "ce_id")
        event.id = own or f"{messages.id_prefix}{messages.positions[at]}"
        if place:
            event.id += f".{place}"
        elif not own:
            batch.decoded.unnamed.append(at)


def _cloud_event_header(messages: Messages, at: int, name: str) -> str | None:
    headers = messages.headers(at)
    return value.decode(errors="replace") if headers and (value := headers.get(name)) else None
