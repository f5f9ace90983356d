"""A tree as MessagePack, in pieces, so that the bytes of large events never exist all at once."""

import struct
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from knapwindow.events import Event

NUMBERS, STRINGS, EVENTS = 1, 2, 3
"""The codes of the extension values."""

_EXTENSION = struct.Struct(">BIb")
_LONG_EXTENSION = 0xC9
_PIECE_BYTES = 1 << 20
_LONG_TEXT = 4096


class Payload:
    """Iterate over it for the pieces, on any thread and as often as needed.

    Arrays are copied at once, so the tree may change afterwards. Events never do, and are not copied.
    """

    def __init__(self, tree: dict[str, Any]) -> None:
        self._parts = list(_parts(tree))

    def __iter__(self) -> Iterator[bytes]:
        for part in self._parts:
            yield from (part,) if isinstance(part, bytes) else _events(part)

    def __bytes__(self) -> bytes:
        return b"".join(self)


def _parts(value: Any) -> Iterator[bytes | list[Event | None]]:
    if isinstance(value, dict):
        yield _map_header(len(value))
        for key, each in value.items():
            yield msgspec.msgpack.encode(key)
            yield from _parts(each)
    elif isinstance(value, np.ndarray) and value.dtype == object and not _are_strings(value):
        yield value.tolist()
    else:
        yield msgspec.msgpack.encode(value, enc_hook=_pack)


def _map_header(length: int) -> bytes:
    return bytes([0x80 | length]) if length < 16 else b"\xdf" + length.to_bytes(4)


def _are_strings(values: Any) -> bool:
    return len(values) > 0 and isinstance(values[0], str)


def _pack(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype != object:
        little = np.ascontiguousarray(value, value.dtype.newbyteorder("<"))
        raw = little.reshape(-1).view(np.uint8).data
        return msgspec.msgpack.Ext(NUMBERS, msgspec.msgpack.encode([little.dtype.str, value.shape, raw]))
    if isinstance(value, np.ndarray) and _are_strings(value):
        return msgspec.msgpack.Ext(STRINGS, msgspec.json.encode(value.tolist()))
    raise NotImplementedError(f"cannot store a {type(value).__name__}")


def _events(events: list[Event | None]) -> Iterator[bytes]:
    """The header holds the length, so they are encoded twice. That costs far less than compressing them."""
    yield _EXTENSION.pack(_LONG_EXTENSION, sum(map(len, _json_array(events))), EVENTS)
    yield from _json_array(events)


def _json_array(events: list[Event | None]) -> Iterator[bytes]:
    """JSON, because features may be integers of any size."""
    encoder, piece = msgspec.json.Encoder(), bytearray(b"[")
    for at, event in enumerate(events):
        if at:
            piece += b","
        encoder.encode_into(event and _as_stored(event), piece, -1)
        if len(piece) >= _PIECE_BYTES:
            yield bytes(piece)
            piece.clear()
    yield bytes(piece + b"]")


def _as_stored(event: Event) -> Event:
    if event.vector is not None:  # A view that reads it has it in a column.
        event = msgspec.structs.replace(event, vector=None)
    if len(event.text) > _LONG_TEXT and not event.text.isascii():
        # Python keeps the UTF-8 of a string that was encoded for as long as the string, so encode a copy.
        event = msgspec.structs.replace(event, text=(event.text + " ")[:-1])
    return event
