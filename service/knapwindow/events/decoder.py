"""Batches of messages to batches of events."""

import contextlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from knapwindow.events import limits, wire
from knapwindow.events.advice import advise
from knapwindow.events.model import (
    NO_TIME,
    NOTICE,
    Decoded,
    Event,
    Messages,
    RejectedError,
    Rejection,
    Retraction,
    Skip,
)
from knapwindow.events.names import apply_mapping, by_usual_names, check_mapping, follow
from knapwindow.events.plain import UNFIT, decode_plain, decode_whole
from knapwindow.events.platforms import read_platform, unwrap
from knapwindow.events.times import DateOrder, parse_alike, parse_time
from knapwindow.events.values import event_of, id_of

if TYPE_CHECKING:
    from knapwindow.events.registry import Registry


class Decoder:
    """What a message gives depends on that message alone, never on its batch or on earlier ones."""

    def __init__(
        self,
        fields: Mapping[str, str] | None = None,
        *,
        date_order: DateOrder | None = None,
        most_bytes: int = limits.MESSAGE_BYTES,
        registry: "Registry | None" = None,
    ) -> None:
        self.fields = dict(fields or {})
        check_mapping(self.fields)
        self._date_order, self._most_bytes, self._registry = date_order, most_bytes, registry
        self._textless: dict[str, Any] | None = None
        self.unmatched = {name: path for name, path in self.fields.items() if path != "none"}
        """The mapped fields whose path no message has had so far."""

    def advice(self) -> str | None:
        """The fields of the last message that had no text, and the `--field` to try."""
        return None if self._textless is None else advise(self._textless)

    def decode(self, messages: Messages) -> Decoded:
        """Bad data is rejected, never raised. Raises `DecoderUnavailable`."""
        decoded = Decoded([], np.empty(0, np.int64), np.empty(0, np.int64))
        values, gone = self._within_limits(messages, decoded)
        if not self.fields and (whole := decode_whole(values)):
            events, stamps, at = cast(list[Event], whole), [e.timestamp for e in whole], np.arange(len(whole))
        else:
            events, stamps, at = self._read_mixed(messages, values, gone, decoded)
        if events and (times := parse_alike(stamps)) is not None:
            decoded.events, decoded.at, decoded.times = events, at, times
        else:
            self._time_each(messages, events, stamps, at.tolist(), decoded)
        decoded.rejections.sort()
        return decoded

    def _read_mixed(
        self, messages: Messages, values: list[bytes | None], gone: set[int], decoded: Decoded
    ) -> tuple[list[Event], list[Any], NDArray[np.int64]]:
        """The events among the values, their timestamps as written, and their indices."""
        if self.fields:
            plain, others = [UNFIT] * len(values), list(range(len(values)))
        else:
            plain, others = decode_plain(values)
        events, stamps = cast(list[Event], plain), [event.timestamp for event in plain]
        for at in others:
            if at not in gone and not self._read_into(messages, at, events, stamps, decoded):
                gone.add(at)
        indices = [at for at in range(len(values)) if at not in gone] if gone else range(len(values))
        if gone:
            events, stamps = [events[at] for at in indices], [stamps[at] for at in indices]
        for index in [i for i, event in enumerate(events) if type(event.id) is not str or not event.id]:
            event, at = events[index], indices[index]
            if event.id == "":
                decoded.unnamed.append(at)
            event.id = f"{messages.id_prefix}{messages.positions[at]}" if event.id == "" else str(event.id)
        return events, stamps, np.array(indices, np.int64) if gone else np.arange(len(values))

    def _within_limits(self, messages: Messages, decoded: Decoded) -> tuple[list[bytes | None], set[int]]:
        """The values, with None for those that are refused unread, and the indices of those."""
        values, gone = list(messages.values), set[int]()
        safe = min(self._most_bytes, 2 * limits.NESTING)
        if all(values) and max(map(len, cast(list[bytes], values)), default=0) <= safe:
            return values, gone
        for at in [at for at, value in enumerate(values) if value and len(value) > safe]:
            try:
                limits.check_bulk(values[at] or b"", self._most_bytes)
            except RejectedError as refusal:
                decoded.rejections.append(Rejection(at, refusal.reason, refusal.detail))
                values[at] = None
                gone.add(at)
        return values, gone

    def _read_into(
        self, messages: Messages, at: int, events: list[Event], stamps: list[Any], decoded: Decoded
    ) -> bool:
        """The general path for one message. Returns whether it is an event."""
        try:
            reading = self._read(messages, at)
            if isinstance(reading, Retraction):
                decoded.retractions.append((at, reading.id))
            elif isinstance(reading, Skip):
                decoded.skipped.append((at, reading.kind))
            else:
                events[at], stamps[at] = event_of(reading), reading.get("timestamp")
                return True
        except RejectedError as refusal:
            decoded.rejections.append(Rejection(at, refusal.reason, refusal.detail))
        return False

    def _read(self, messages: Messages, at: int) -> dict[str, Any] | Retraction | Skip:
        value = messages.values[at]
        if value is None:
            return self._tombstone(messages.key(at))
        message = wire.parse(value, self._registry)
        if isinstance(message, dict) and (message := unwrap(message)) is None:
            return self._tombstone(messages.key(at))
        if isinstance(message, str):
            return {"text": message.strip()} if message.strip() else NOTICE
        if not isinstance(message, dict):
            raise RejectedError("not_an_object", f"it is the JSON value {message!r:.40}, not an object")
        try:
            reading = read_platform(message)
        except RejectedError:
            if "text" not in self.fields:
                raise
            reading = None  # It only looks like a platform's, and the user has said where the text is.
        if isinstance(reading, Retraction) or (isinstance(reading, Skip) and "text" not in self.fields):
            return reading
        fields = reading if isinstance(reading, dict) else by_usual_names(message)
        apply_mapping(fields, message, self.fields)
        if self.unmatched:
            self.unmatched = {n: path for n, path in self.unmatched.items() if follow(message, path) is None}
        if isinstance(reading, Skip) and not fields["text"]:
            return reading
        if not any(map(fields.get, ("text", "title", "features", "vector", "repost_id"))):
            self._textless = message
        return fields

    def _tombstone(self, key: bytes | None) -> Retraction | Skip:
        """The key is the id: as it is, or in JSON, a Connect envelope or a record of one field."""
        if not key:
            return Skip("tombstone")
        if key[:1] in b'"{\0':
            with contextlib.suppress(RejectedError, RecursionError):
                id_ = wire.parse(key, self._registry)
                id_ = unwrap(id_) if isinstance(id_, dict) else id_
                if isinstance(id_, dict):
                    id_ = next(iter(id_.values())) if len(id_) == 1 else by_usual_names(id_).get("id")
                return Retraction(id_of(id_)) if id_ not in (None, "") else Skip("tombstone")
        return Retraction(key.decode(errors="replace"))

    def _time_each(
        self, messages: Messages, events: list[Event], stamps: list[Any], indices: list[int], decoded: Decoded
    ) -> None:
        kept, times = [], []
        for event, stamp, at in zip(events, stamps, indices, strict=True):
            try:
                time = (
                    messages.time(at) if stamp is None or stamp == "" else parse_time(stamp, self._date_order)
                )
            except RejectedError as refusal:
                decoded.rejections.append(Rejection(at, refusal.reason, refusal.detail))
                continue
            decoded.events.append(event)
            kept.append(at)
            times.append(NO_TIME if time is None else time)
        decoded.at, decoded.times = np.array(kept, np.int64), np.array(times, np.int64)
