"""From a message's bytes to a JSON value: JSON, plain text, or either behind Schema Registry's frame."""

import json
import re
from typing import TYPE_CHECKING, Any

import msgspec

from knapwindow.events.model import RejectedError

if TYPE_CHECKING:
    from knapwindow.events.registry import Registry

_UNREADABLE = b"\x15"
_FRAME = 5
_LIKE_JSON = re.compile(r'\s*(\{|\[\s*([\[{"\]]|$|[\d.-]+\s*(,|$)))')
_BINARY = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_decode = msgspec.json.Decoder().decode


def unreadable(problem: str, row: bytes) -> bytes:
    """A message for a file's row that cannot be read. It is counted and dead-lettered like any bad one."""
    return _UNREADABLE + problem.encode() + b"\n" + row


def parse(value: bytes, registry: "Registry | None") -> Any:
    """Plain text comes back as a string. Raises `RejectedError` or `DecoderUnavailable`."""
    try:
        return _decode(value)
    except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError) as error:
        complaint = str(error)
    if value.startswith(_UNREADABLE):
        raise RejectedError("malformed", value[1:200].partition(b"\n")[0].decode(errors="replace"))
    if value[:1] == b"\0" and len(value) > _FRAME:
        return _unframe(value, registry)
    try:
        text = value.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        detail = f"byte {error.start} is not UTF-8; for a file in another encoding, set --encoding"
        raise RejectedError("malformed", detail) from None
    if _LIKE_JSON.match(text):
        try:  # Python's reader also takes NaN and half an emoji, which get better answers further on.
            return json.loads(text, strict=False)
        except (ValueError, RecursionError):
            raise RejectedError("malformed", f"it is not valid JSON ({complaint})") from None
    if _BINARY.search(text):
        raise RejectedError("malformed", "it is neither JSON nor text")
    return text


def _unframe(value: bytes, registry: "Registry | None") -> Any:
    if value[_FRAME : _FRAME + 1] == b"{":
        try:
            return _decode(value[_FRAME:])
        except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError):
            pass
    if registry is None:
        raise RejectedError(
            "malformed", "it has Schema Registry's frame but no JSON; for Avro, set --schema-registry"
        )
    return registry.read(value)
