"""`POST /v1/events`."""

import asyncio
import codecs
import contextlib
import json
import zlib

import msgspec
from fastapi import FastAPI, HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from knapwindow.events import Messages, limits
from knapwindow.events.model import RejectedError
from knapwindow.settings.input import InputSettings
from knapwindow.web.models import Pipeline, Receipt

_ERRORS = (msgspec.MsgspecError, UnicodeDecodeError, RecursionError)
EVENT_SCHEMA = {
    "title": "Event",
    "type": "object",
    "description": "Only what the view's objective and budgets read is required.",
    "properties": {
        **{name: {"type": "string"} for name in ("id", "text", "title", "url", "source", "lang")},
        "timestamp": {"type": ["string", "number"]},
        "features": {
            "oneOf": [
                {"type": "array", "items": {"type": ["string", "integer"]}},
                {"type": "object", "additionalProperties": {"type": "number"}},
            ]
        },
        "vector": {"type": "array", "items": {"type": "number"}},
        "cites": {"type": "array", "items": {"type": "string"}},
        "costs": {"type": "object", "additionalProperties": {"type": "number"}},
    },
    "examples": [{"id": "1", "text": "Harbour bridge reopens after the storm"}],
}
_EVENT = {"$ref": "#/components/schemas/Event"}
_BODY = {
    "required": True,
    "description": "JSON Lines are taken too, under any media type, and so is gzip.",
    "content": {"application/json": {"schema": {"oneOf": [_EVENT, {"type": "array", "items": _EVENT}]}}},
}


def add_posting_route(app: FastAPI, pipeline: Pipeline, most_bytes: int, inputs: InputSettings) -> None:
    @app.post(
        "/v1/events",
        tags=["events"],
        openapi_extra={"requestBody": _BODY},
        responses={status: {} for status in (403, 404, 413, 415, 503)},
    )
    async def post_events(request: Request, topic: str | None = None) -> Receipt:
        """Produce an object, an array or JSON Lines to the topic. Answers once the broker has them.

        A body with a malformed event is refused whole.
        """
        if unknown := request.query_params.keys() - {"topic", "_"}:
            raise HTTPException(422, f"{min(unknown)!r} is no option; the only option is topic.")
        if topic not in (None, *pipeline.topics):
            raise HTTPException(404, f"The topic {topic!r} is not one of {', '.join(pipeline.topics)}.")
        values = await run_in_threadpool(_checked, await _body(request, most_bytes), inputs)
        try:
            await run_in_threadpool(pipeline.send, values, topic)
        except Exception as error:  # Its type belongs to the Kafka side, and its text is free of secrets.
            raise HTTPException(503, f"The broker did not confirm the events: {error}") from None
        return Receipt(accepted=len(values), topic=topic or pipeline.topics[0])


async def _body(request: Request, most_bytes: int) -> bytes:
    too_large = HTTPException(413, f"The body is past the limit, max-body-bytes, of {most_bytes} bytes.")
    coding = request.headers.get("content-encoding", "identity").lower()
    if coding not in ("identity", "gzip", "x-gzip", "deflate"):
        raise HTTPException(415, f"The content encoding {coding!r} is not gzip or deflate.")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > most_bytes:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "The body was cut short.") from None
    except asyncio.CancelledError:
        raise HTTPException(503, "The service is stopping. Nothing was sent.") from None
    packed = coding != "identity" or body.startswith(b"\x1f\x8b")
    unpacked = await run_in_threadpool(_unpack, bytes(body), most_bytes) if packed else bytes(body)
    if len(unpacked) > most_bytes:
        raise too_large
    return unpacked


def _unpack(packed: bytes, most_bytes: int) -> bytes:
    """Stops one byte past the limit."""
    body, members = bytearray(), 0
    while packed and len(body) <= most_bytes:
        unpacker, members = zlib.decompressobj(zlib.MAX_WBITS | 32), members + 1
        try:
            body += unpacker.decompress(packed, most_bytes + 1 - len(body))
        except zlib.error as error:
            raise HTTPException(400, f"The body cannot be unpacked: {error}.") from None
        if members > 100 or (not unpacker.eof and len(body) <= most_bytes):
            raise HTTPException(400, "The packed body is cut short, or has more than 100 members.")
        packed = unpacker.unused_data
    return bytes(body)


def _checked(body: bytes, inputs: InputSettings) -> list[bytes]:
    """Refuses what cannot be decoded. What an event lacks, such as a text, is for each view to judge."""
    events = _split(body)
    for place, value in events.items():
        try:
            limits.check_bulk(value, inputs.max_message_bytes)
        except RejectedError as refusal:
            raise HTTPException(413, f"{place}: {refusal.detail}. Nothing was sent.") from None
        if flaw := _flaw(value):
            raise HTTPException(400, f"{place} is not a JSON object: {flaw}. Nothing was sent.")
    values = list(events.values())
    decoder = inputs.json_decoder()
    if rejections := decoder.decode(Messages(values, range(len(values)))).rejections:
        at, _, detail = rejections[0]
        raise HTTPException(400, f"{list(events)[at]}: {detail}. Nothing was sent.")
    return values


def _split(body: bytes) -> dict[str, bytes]:
    """Each event's own bytes, so that no number is rounded on the way, by its place in the body."""
    body = body.removeprefix(codecs.BOM_UTF8)
    if not body.strip():
        raise HTTPException(400, "The body is empty; send an object, an array or JSON Lines.")
    if body.lstrip().startswith(b"["):
        try:
            events = {
                f"Element {n}": bytes(raw)
                for n, raw in enumerate(msgspec.json.decode(body, type=list[msgspec.Raw]))
            }
        except RecursionError:
            raise HTTPException(413, f"The nesting is past the limit of {limits.NESTING} levels.") from None
        except _ERRORS as error:
            raise HTTPException(400, f"The array is not valid JSON: {error}.") from None
    elif _flaw(body) is None:
        events = {"The event": body.strip()}
    else:
        events = {f"Line {n}": line.strip() for n, line in enumerate(body.split(b"\n"), 1) if line.strip()}
    return events


def _flaw(value: bytes) -> str | None:
    try:
        msgspec.json.decode(value.decode(), type=dict[str, msgspec.Raw])
    except _ERRORS as error:
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(json.loads(value.decode()), dict):  # With half an emoji, which the decoder mends.
                return None
        return str(error)
    return None
