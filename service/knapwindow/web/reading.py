"""The routes that serve a digest: once, as a feed, or as a stream of changes."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Callable
from typing import Annotated, Any, NamedTuple

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent

from knapwindow.views import Digest, Query, SummaryStore
from knapwindow.web.atom import atom_feed
from knapwindow.web.digests import DigestReader, SerializedDigest
from knapwindow.web.metrics import Metrics
from knapwindow.web.models import Problem
from knapwindow.web.options import OPENAPI, read_options

MOST_STREAMS = 256
_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_BETWEEN_OWN_LOOKS = 1.0
"""For a query with options, which is computed for its reader alone."""
_KEEP_ALIVE_SECONDS = 10.0
"""Clients set their timeouts by it. FastAPI's own ping comes later, and has no setting."""
_LINE_BREAKS = {0x85: r"\u0085", 0x2028: r"\u2028", 0x2029: r"\u2029"}
"""Some clients also split lines at these, which JSON leaves unescaped."""
_REFUSALS: dict[int | str, dict[str, Any]] = {404: {"model": Problem}, 422: {"model": Problem}}


class _Atom(Response):
    media_type = "application/atom+xml"


class _Stream(NamedTuple):
    view: str
    query: Query
    first: SerializedDigest


def add_reading_routes(app: FastAPI, store: SummaryStore, metrics: Metrics, closing: threading.Event) -> None:
    digests = DigestReader(store)
    shared: dict[str, Any] = {"openapi_extra": OPENAPI, "responses": _REFUSALS, "tags": ["digest"]}

    async def respond(
        request: Request, media_type: str, body: Callable[[SerializedDigest], bytes]
    ) -> Response:
        start = time.perf_counter()
        view, query = read_options(store, request.query_params)
        answer = await digests.get(view, query)
        metrics.queries[view].observe(time.perf_counter() - start)
        headers = {"ETag": answer.etag, "Cache-Control": "no-cache"}
        known = request.headers.get("if-none-match", "")
        if known == "*" or answer.etag.removeprefix("W/") in known:
            return Response(status_code=304, headers=headers)
        return Response(body(answer), media_type=media_type, headers=headers)

    @app.get("/v1/recommendation", response_model=Digest, **shared)
    async def recommendation(request: Request) -> Response:
        """The best set of the window. With `If-None-Match`, 304 until the choice changes."""
        return await respond(request, "application/json", lambda answer: answer.body)

    @app.get("/v1/feed", response_class=_Atom, **shared)
    async def feed(request: Request) -> Response:
        """The same as an Atom feed."""
        return await respond(
            request, "application/atom+xml", lambda answer: atom_feed(answer.digest, str(request.url))
        )

    open_streams = 0

    async def open_stream(request: Request) -> AsyncIterator[_Stream]:
        """A dependency, because the status has been sent by the time that the route's own body runs."""
        nonlocal open_streams
        view, query = read_options(store, request.query_params)
        first = await digests.get(view, query)
        if open_streams >= MOST_STREAMS:
            detail = f"The limit of {MOST_STREAMS} open streams is reached."
            raise HTTPException(503, detail, {"Retry-After": "10"})
        open_streams += 1
        try:
            yield _Stream(view, query, first)
        finally:
            open_streams -= 1

    @app.get("/v1/stream", response_class=EventSourceResponse, status_code=200, **shared)
    async def stream(opened: Annotated[_Stream, Depends(open_stream)]) -> AsyncIterator[ServerSentEvent]:
        """Server-sent events: the recommendation now, and again whenever the choice changes."""
        view, query, answer = opened
        sent, sent_at = None, 0.0
        try:
            while not closing.is_set():
                if answer.etag != sent:
                    sent, sent_at = answer.etag, time.monotonic()
                    yield ServerSentEvent(raw_data=answer.body.decode().translate(_LINE_BREAKS))
                elif time.monotonic() - sent_at > _KEEP_ALIVE_SECONDS:
                    sent_at = time.monotonic()
                    yield ServerSentEvent(comment="keep-alive")
                await asyncio.sleep(
                    _SECONDS_BETWEEN_LOOKS if query == Query() else _SECONDS_BETWEEN_OWN_LOOKS
                )
                answer = await digests.get(view, query)
        except HTTPException:
            return  # The client reconnects, and is told why then.
