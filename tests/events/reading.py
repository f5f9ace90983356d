"""Decoding a few messages, and what came of each."""

import json

import msgspec

from knapwindow.events import NO_TIME, Decoder, Event, Messages

ISO, MICROS = "2024-03-11T08:12:40Z", 1_710_144_760_000_000


def encoded(value):
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()


def outcomes(values, decoder=None, first=0, **carrier):
    """For each message: its fields that are set, with `time`; or `rejected`, `retracts` or `skipped`."""
    messages = Messages([encoded(value) for value in values], range(first, first + len(values)), **carrier)
    decoded = (decoder or Decoder()).decode(messages)
    found = [(at, {"rejected": reason, "detail": detail}) for at, reason, detail in decoded.rejections]
    found += [(at, {"retracts": id_}) for at, id_ in decoded.retractions]
    found += [(at, {"skipped": kind}) for at, kind in decoded.skipped]
    for event, at, time in zip(decoded.events, decoded.at.tolist(), decoded.times.tolist(), strict=True):
        stored = msgspec.json.decode(msgspec.json.encode(event), type=Event)
        fields = {name: value for name, value in msgspec.to_builtins(stored).items() if value != ""}
        if isinstance(stored.features, list):
            fields["features"] = list(map(str, stored.features))
        found.append((at, fields | ({} if time == NO_TIME else {"time": time})))
    found.sort(key=lambda pair: pair[0])
    assert [at for at, _ in found] == list(range(len(values))), "each message has exactly one outcome"
    return [outcome for _, outcome in found]


def read(value, decoder=None, **carrier):
    return outcomes([value], decoder, **carrier)[0]
