"""`inspect`: how some messages are understood, what is rejected and why, and the flags to try."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

import msgspec

from knapwindow.cli.errors import Failure, checking_settings
from knapwindow.cli.files import InputFile
from knapwindow.cli.inert import inert
from knapwindow.events import NO_TIME, Decoder, DecoderUnavailable, Event, Messages
from knapwindow.events.advice import advise, flags_for, lacks_text
from knapwindow.events.general import Found
from knapwindow.events.names import holders
from knapwindow.events.times import EPOCH
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.sources import FeedError, read_feed

_READ = 1000
_WIDTH = 200

_Batches = Iterator[tuple[Messages, Callable[[int], str]]]
"""Each with what to call the message at a position."""


def inspect(place: str | None, kafka: KafkaSettings, inputs: InputSettings, show: int) -> None:
    with checking_settings():
        report = _Report(inputs.decoder(), show)
    try:
        for messages, name_of in _topic(kafka) if place is None else _file_or_feed(place, inputs):
            for at in range(len(messages.values)):
                if place is not None and report.read == _READ:
                    return report.finish()
                report.add(_only(messages, at), name_of(messages.positions[at]))
    except (DecoderUnavailable, FeedError) as error:
        raise Failure(str(error)) from None
    return report.finish()


def _topic(kafka: KafkaSettings) -> _Batches:
    from knapwindow.kafka import latest_messages

    try:
        with checking_settings():
            for messages in latest_messages(kafka, _READ):
                topic, partition, _ = messages.id_prefix.split(":")
                yield messages, f"{topic}, partition {partition}, offset {{}}".format
    except ConnectionError as error:
        raise Failure(str(error)) from None


def _file_or_feed(place: str, inputs: InputSettings) -> _Batches:
    if place.lower().startswith(("http://", "https://")):
        values = read_feed(place, inputs)
        yield Messages(values, range(len(values))), lambda position: f"entry {position + 1}"
        return
    # Reversing would read the whole file first.
    file = InputFile(place, inputs.model_copy(update={"order": "as-is"}))
    for messages in file.batches():
        yield messages, lambda position: f"line {file.line_of(position)}"


def _only(messages: Messages, at: int) -> Messages:
    return Messages(
        messages.values[at : at + 1],
        messages.positions[at : at + 1],
        lambda _: messages.key(at),
        lambda _: messages.time(at),
        messages.id_prefix,
        lambda _: messages.headers(at),
    )


class _Report:
    """Prints the first few events, and the first of each other outcome."""

    def __init__(self, decoder: Decoder, show: int) -> None:
        self._decoder, self._show = decoder, show
        self._counts: Counter[str] = Counter()
        self._flags: Counter[str] = Counter()
        self.read = 0

    def add(self, message: Messages, name: str) -> None:
        self.read += 1
        decoded, records = self._decoder.decode(message), self._decoder.general.read(message, 0)
        found = next((each for each in records if type(each.outcome) is tuple), records[0])
        if flags := flags_for(found, self._decoder.fields):
            self._flags[shlex.join(flags)] += 1
        for event, time in zip(decoded.events, decoded.times.tolist(), strict=True):
            if lacks_text(found._replace(outcome=(event, None))):
                self._other("without text", name, advise(found, self._decoder.fields) or "")
                continue
            self._counts["read as events"] += 1
            if self._counts["read as events"] <= self._show:
                self._event(name, found, event, time, bool(decoded.unnamed))
        for _, reason, detail in decoded.rejections:
            self._other(f"rejected, {reason}", name, detail)
        for _, id_ in decoded.retractions:
            self._other("retracting an id", name, id_)
        for _, kind in decoded.skipped:
            self._other(
                f"skipped, {kind}", name, (message.values[0] or b"")[:_WIDTH].decode(errors="replace")
            )

    def finish(self) -> None:
        _print(f"Of {self.read:,} message{'s' * (self.read != 1)}:")
        for outcome, count in self._counts.most_common():
            _print(f"  {count:>6,}  {outcome}")
        for name, path in self._decoder.unmatched.items():
            _print(f"No message has the path of --field {name}={path}")
        if self._flags and (best := self._flags.most_common(1)[0])[1] * 2 >= self._flags.total():
            _print(f"\nTry: {best[0]}")
        if self.read and not self._counts["read as events"] + self._counts["retracting an id"]:
            raise Failure("no message could be used")

    def _other(self, outcome: str, name: str, detail: str) -> None:
        self._counts[outcome] += 1
        if self._counts[outcome] == 1:
            _print(f"{name}: {outcome}\n  {inert(detail)}\n")

    def _event(self, name: str, found: Found, event: Event, time: int, unnamed: bool) -> None:
        kinds = (*found.route, *([found.shape.__name__] if found.shape else []))
        _print(inert(f"{name}: {', '.join(kinds) or 'a record'}"))
        origins = {} if found.shape or not found.layers else holders(found.layers[-1])
        origins = {field: f"from {path}" for field, path in (origins | self._decoder.fields).items()}
        if unnamed:
            origins["id"] = "its position: it has no id"
        if time != NO_TIME and type(found.outcome) is tuple and found.outcome[1] is None:
            origins["timestamp"] = "from Kafka"
        moment = "none" if time == NO_TIME else (EPOCH + timedelta(microseconds=time)).isoformat()
        fields = {"id": event.id, "timestamp": moment.replace("+00:00", "Z")}
        for field, value in (
            fields | {name: getattr(event, name) for name in Event.__struct_fields__}
        ).items():
            if value not in (None, ""):
                origin = origins.get(field, f"from {field}")
                note = "" if origin == f"from {field}" else f"  ({origin})"
                _print(inert(f"  {field:<10} {_brief(value)}{note}"))
        _print("")


def _brief(value: Any) -> str:
    text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
    size = "characters" if isinstance(value, str) else "entries"
    return text if len(text) <= _WIDTH else f"{text[:_WIDTH]}... ({len(value):,} {size})"


def _print(text: str) -> None:
    print("\n".join(map(inert, text.split("\n"))), flush=True)
