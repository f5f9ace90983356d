"""The records of the state topics; docs/state-format.md describes them byte by byte."""

import secrets
import struct
import zlib
from collections.abc import Collection

import msgspec

VERSION = 1
CHUNK_BYTES = 512 << 10
"""Half of Kafka's default limit on a message."""
MIN_CHUNK_BYTES = 8 << 10

_MAGIC = b"KNAP"
_FRAME = struct.Struct(">4sIH")
_CHECKED_FROM = 8
_MAX_PAYLOAD = 4 << 30


class BadRecord(ValueError):
    """The bytes are torn, corrupt or not ours; the message says which."""


class NewerFormat(Exception):
    """The record is intact, and a later release wrote it."""


class Stamp(msgspec.Struct, frozen=True):
    """Says what a snapshot or summary is of."""

    topic: str
    partition: int
    topic_id: str
    next_offset: int
    id: str = msgspec.field(default_factory=lambda: secrets.token_hex(8))


class Chunk(msgspec.Struct, tag="chunk"):
    """A part of a compressed snapshot or summary."""

    stamp: Stamp
    index: int
    count: int
    data: bytes
    problem: str | None = None


class Beat(msgspec.Struct, tag="beat"):
    """An owner's word that the summary with this id is still its latest."""

    topic: str
    partition: int
    summary_id: str | None
    problem: str | None


class Ask(msgspec.Struct, tag="ask"):
    """A replica's word that it is listening; with `resend`, that it lacks a summary."""

    replica: str
    resend: bool


Body = Chunk | Beat | Ask
_decoder = msgspec.msgpack.Decoder(Body)


def seal(body: Body, version: int = VERSION) -> bytes:
    checked = version.to_bytes(2) + msgspec.msgpack.encode(body)
    return _MAGIC + zlib.crc32(checked).to_bytes(4) + checked


def unseal(value: bytes) -> Body:
    if len(value) < _FRAME.size or not value.startswith(_MAGIC):
        raise BadRecord("it is not a knapwindow record")
    _, checksum, version = _FRAME.unpack_from(value)
    # The checksum comes first, or a flipped bit in the version would pass for a later release.
    if zlib.crc32(memoryview(value)[_CHECKED_FROM:]) != checksum:
        raise BadRecord("it is corrupt: its checksum is wrong")
    if version > VERSION:
        raise NewerFormat(f"it has format version {version}, and this release reads up to {VERSION}")
    try:
        body: Body = _decoder.decode(memoryview(value)[_FRAME.size :])
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        raise BadRecord(f"it is malformed: {error}") from None
    return body


def split(stamp: Stamp, payload: bytes, chunk_bytes: int, problem: str | None = None) -> list[bytes]:
    """The payload, compressed, as sealed chunks."""
    packed = zlib.compress(payload, 1)
    starts = range(0, len(packed), chunk_bytes)
    return [
        seal(Chunk(stamp, index, len(starts), packed[start : start + chunk_bytes], problem))
        for index, start in enumerate(starts)
    ]


def join(chunks: Collection[Chunk]) -> bytes:
    """The payload of one stamp's chunks, in whatever order they came."""
    parts = {chunk.index: chunk.data for chunk in chunks}
    count = next(iter(chunks)).count
    if len(parts) != count or sorted(parts) != list(range(count)):
        raise BadRecord(f"it is torn: {len(parts)} of its {count} chunks are there")
    inflater = zlib.decompressobj()
    try:
        payload = inflater.decompress(b"".join(parts[index] for index in range(count)), _MAX_PAYLOAD)
    except zlib.error as error:
        raise BadRecord(f"it is corrupt: {error}") from None
    if not inflater.eof:
        raise BadRecord("it is corrupt: the compressed data does not end")
    return payload
