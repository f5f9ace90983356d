"""The records of the state topics, and their keys; docs/state-format.md describes them byte by byte.

Each field gives its stored name, so renaming an attribute or a class changes no byte.
"""

import io
import secrets
import struct
import zlib
from collections.abc import Collection, Iterable, Iterator

import msgspec
from msgspec import UNSET, UnsetType, field

from knapwindow.storage.alerts import Announced

VERSION = 2
"""Only a chunk without a count needs it. Other records stay at version 1, which every release reads."""
CHUNK_BYTES = 512 << 10
"""Half of Kafka's default limit on a message."""
MIN_CHUNK_BYTES = 8 << 10
REQUEST_KEY = b"ask"

_MAGIC = b"KNAP"
_FRAME = struct.Struct(">4sIH")
_CHECKED_FROM = 8
_MAX_PAYLOAD = 4 << 30


class BadRecord(ValueError):
    """The bytes are torn, corrupt or not ours; the message says which."""


class NewerFormat(Exception):
    """The record is intact, and a later release wrote it."""


class Provenance(msgspec.Struct, frozen=True):
    """Says what a snapshot or summary is of."""

    topic: str = field(name="topic")
    partition: int = field(name="partition")
    topic_id: str = field(name="topic_id")
    next_offset: int = field(name="next_offset")
    id: str = field(name="id", default_factory=lambda: secrets.token_hex(8))


class Chunk(msgspec.Struct, tag_field="type", tag="chunk"):
    """A part of a compressed snapshot or summary."""

    provenance: Provenance = field(name="stamp")
    index: int = field(name="index")
    count: int = field(name="count")
    """0 if that was not known yet. The last chunk has it."""
    data: bytes = field(name="data")
    reason: str | None = field(name="problem", default=None)
    """Why the summary is not current."""
    base: str | UnsetType = field(name="base", default=UNSET)
    """The id of the summary before it, if it holds only the changes since."""


class Heartbeat(msgspec.Struct, tag_field="type", tag="beat"):
    """An owner's word that the summary with this id is still its latest."""

    topic: str = field(name="topic")
    partition: int = field(name="partition")
    summary_id: str | None = field(name="summary_id")
    reason: str | None = field(name="problem")


class SummaryRequest(msgspec.Struct, tag_field="type", tag="ask"):
    """A replica's word that it is listening; with `resend`, that it lacks a summary."""

    replica: str = field(name="replica")
    resend: bool = field(name="resend")
    lacking: list[tuple[str, int]] | UnsetType = field(name="lacking", default=UNSET)
    """The topics and partitions whose summaries it lacks, if it says."""


class Replaced(msgspec.Struct, tag_field="type", tag="replaced"):
    """Beside a snapshot: since when it has held a view that is no longer run, in seconds since the epoch."""

    at: float = field(name="at")


Body = Chunk | Heartbeat | SummaryRequest | Replaced | Announced
_decoder = msgspec.msgpack.Decoder(Body)


def snapshot_prefix(topic: str, partition: int) -> bytes:
    """What the keys of all of a partition's snapshots start with."""
    return f"{topic}/{partition}".encode()


def snapshot_stem(provenance: Provenance) -> bytes:
    """What the keys of one snapshot start with."""
    return snapshot_prefix(provenance.topic, provenance.partition) + f"/{provenance.id}/".encode()


def snapshot_key(provenance: Provenance, index: int) -> bytes:
    return snapshot_stem(provenance) + str(index).encode()


def replaced_key(provenance: Provenance) -> bytes:
    return snapshot_stem(provenance) + b"replaced"


def prefix_of(key: bytes) -> bytes:
    """The `snapshot_prefix` of a `snapshot_key`."""
    return b"/".join(key.split(b"/")[:2])


def summary_key(topic: str, partition: int, index: int) -> bytes:
    return f"summary/{topic}/{partition}/{index}".encode()


def heartbeat_key(topic: str, partition: int) -> bytes:
    return f"beat/{topic}/{partition}".encode()


def seal(body: Body, version: int = 1) -> bytes:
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


def split(
    provenance: Provenance,
    payload: Iterable[bytes],
    chunk_bytes: int,
    reason: str | None = None,
    base: str | UnsetType = UNSET,
) -> list[bytes]:
    """The payload, compressed, as sealed chunks of version 1."""
    parts = [part for part, _ in _compressed(payload, chunk_bytes)]
    return [
        seal(Chunk(provenance, index, len(parts), part, reason, base)) for index, part in enumerate(parts)
    ]


def stream(provenance: Provenance, payload: Iterable[bytes], chunk_bytes: int) -> Iterator[bytes]:
    """As `split`, but each chunk is made when it is asked for, so only the last has the count."""
    for index, (part, last) in enumerate(_compressed(payload, chunk_bytes)):
        yield (
            seal(Chunk(provenance, index, index + 1, part))
            if last
            else seal(Chunk(provenance, index, 0, part), 2)
        )


def _compressed(payload: Iterable[bytes], chunk_bytes: int) -> Iterator[tuple[bytes, bool]]:
    """The parts of one zlib stream, and whether each is the last."""
    deflater, packed = zlib.compressobj(1), bytearray()

    def full_parts() -> Iterator[tuple[bytes, bool]]:
        while len(packed) > chunk_bytes:
            yield bytes(packed[:chunk_bytes]), False
            del packed[:chunk_bytes]

    for piece in payload:
        packed += deflater.compress(piece)
        yield from full_parts()
    packed += deflater.flush()
    yield from full_parts()
    yield bytes(packed), True


def join(chunks: Collection[Chunk]) -> bytes:
    """The payload of one provenance's chunks, in whatever order they came."""
    parts = {chunk.index: chunk.data for chunk in chunks}
    if not (count := max(chunk.count for chunk in chunks)):
        raise BadRecord("it is torn: its last chunk is not there")
    if len(parts) != count or sorted(parts) != list(range(count)):
        raise BadRecord(f"it is torn: {len(parts)} of its {count} chunks are there")
    inflater, payload = zlib.decompressobj(), io.BytesIO()
    try:
        for index in range(count):
            payload.write(inflater.decompress(parts[index], _MAX_PAYLOAD - payload.tell()))
            if payload.tell() >= _MAX_PAYLOAD:
                break
    except zlib.error as error:
        raise BadRecord(f"it is corrupt: {error}") from None
    if not inflater.eof:
        raise BadRecord("it is corrupt: the compressed data does not end")
    return payload.getvalue()
