"""From a message's bytes to a JSON value: JSON, plain text, or either behind Schema Registry's frame."""

import ast
import base64
import contextlib
import json
import re
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import msgspec

from knapwindow.events import limits
from knapwindow.events.model import RejectedError

if TYPE_CHECKING:
    from knapwindow.events.registry import Registry

DAMAGE = "\ufdd0"
"""Stands for a byte of JSON that is not UTF-8. Unicode keeps this code for a program's own use."""
NOT_UTF8 = "it is not UTF-8; for a file in another encoding, set --encoding"

_UNREADABLE = b"\x15"
_FRAME = 5
_LONGEST_PRINTED = 1 << 17
"""Python's parser takes hundreds of bytes for each value."""
_LIKE_JSON = re.compile(r'\s*(\{|\[\s*([\[{"\]]|$|[\d.-]+\s*(,|$)))')
_LIKE_XML = re.compile(r"\s*<(?:\?xml|(?:rss|feed|item|entry)[\s>])")
_SERVER_SENT = re.compile(r"\s*(?:(?:event|id|retry):.*\n)*data: ?(?=\{)")
_SURROGATE = re.compile("[\ud800-\udfff]")
_BINARY = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_decode = msgspec.json.Decoder().decode


def unreadable(problem: str, row: bytes) -> bytes:
    """A message for a file's row that cannot be read. It is counted and dead-lettered like any bad one."""
    return _UNREADABLE + problem.encode() + b"\n" + row


def parse(value: bytes, registry: "Registry | None", schema: bytes | None = None) -> Any:
    """Plain text comes back as a string. Raises `RejectedError` or `DecoderUnavailable`.

    `schema` is the frame, where a header holds it.
    """
    if schema and not (value[:1] == b"{" and value.rstrip()[-1:] == b"}"):
        return _unframe(schema, value, registry)
    try:
        return _decode(value)
    except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError) as error:
        complaint = str(error)
    if value.startswith(_UNREADABLE):
        raise RejectedError("malformed", value[1:400].partition(b"\n")[0].decode(errors="replace"))
    if schema:
        return _unframe(schema, value, registry)
    if value[:1] == b"\0" and len(value) > _FRAME:
        return _unframe(value[:_FRAME], value[_FRAME:], registry)
    text = _SURROGATE.sub(DAMAGE, value.decode("utf-8-sig", "surrogateescape"))
    if sent := _SERVER_SENT.match(text):
        text = text[sent.end() :]
    if _LIKE_JSON.match(text):
        try:
            return lenient_json(text)
        except (ValueError, RecursionError):
            raise RejectedError("malformed", f"it is not valid JSON ({complaint})") from None
    if DAMAGE in text:
        raise RejectedError("malformed", NOT_UTF8)
    if _BINARY.search(text):
        raise RejectedError("malformed", "it is neither JSON nor text")
    if _LIKE_XML.match(text):
        raise RejectedError("malformed", "it is XML; read a feed with --feed, or send it with produce")
    return text


def schema_header(headers: Mapping[str, bytes] | None, part: str) -> bytes | None:
    """The frame of a message's `key` or `value`, if its serializer put that in a header."""
    if not headers:
        return None
    if frame := headers.get(f"__{part}_schema_id"):
        return frame
    # Apicurio's ids have 8 bytes. Its Confluent interface knows a schema by the content id.
    own = headers.get(f"apicurio.{part}.contentId") or headers.get(f"apicurio.{part}.globalId")
    return b"\0" + own[-4:] if own else None


def lenient_json(text: str) -> Any:
    """Python's reader also takes NaN, and half an emoji, which could not be written as UTF-8 again."""
    value = json.loads(text, strict=False, parse_int=lambda n: int(n) if len(n) < 4000 else float(n))
    if "\\ud" not in text.lower():
        return value
    return json.loads(_SURROGATE.sub("\ufffd", json.dumps(value, ensure_ascii=False)))


def inner_json(text: str) -> Any:
    """The object, or list of objects, that a string holds as JSON or as Python prints it. Otherwise None."""
    printed = text.startswith(("{'", "[{'")) and len(text) <= _LONGEST_PRINTED
    if not printed and (not text.lstrip().startswith(("{", "[")) or "{" not in text or '"' not in text):
        return None
    try:
        limits.check_bulk(text.encode(), len(text) * 4)
        value = _python_literal(text) if printed else lenient_json(text)
    except (ValueError, RejectedError):
        return None
    return value if isinstance(value, dict) or isinstance(value[0], dict) else None


def carried_json(text: str) -> Any:
    """As `inner_json`, or an object in base64, as Pub/Sub and Kinesis carry it."""
    if text.startswith(("eyJ", "eyA", "ewo", "ew0")):
        with contextlib.suppress(ValueError):
            text = base64.b64decode(text, validate=True).decode()
    return inner_json(text)


def _python_literal(text: str) -> Any:
    """What a script wrote with `str` where it meant `json.dumps`. Raises ValueError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return lenient_json(json.dumps(ast.literal_eval(text.strip())))
    except (SyntaxError, TypeError, MemoryError, RecursionError):
        raise ValueError(text) from None


def connect_payload(message: Any) -> Any:
    """What a Kafka Connect envelope holds, or else the message itself."""
    is_envelope = type(message) is dict and len(message) == 2 and "schema" in message and "payload" in message
    return message["payload"] if is_envelope else message


def _unframe(frame: bytes, body: bytes, registry: "Registry | None") -> Any:
    if body[:1] == b"{":
        try:
            return _decode(body)
        except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError):
            pass
    if registry is None:
        raise RejectedError("malformed", "it names a schema and is no JSON; for Avro, set --schema-registry")
    return registry.read(frame, body)
