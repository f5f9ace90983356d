"""The routes that serve a digest: once, as a feed, or as a stream of changes."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Callable
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from knapwindow.views import Digest, Query, SummaryStore
from knapwindow.web.answers import Answers, Rendered
from knapwindow.web.atom import atom_feed
from knapwindow.web.metrics import Metrics
from knapwindow.web.models import Problem
from knapwindow.web.options import OPENAPI, read_options

MOST_STREAMS = 256
_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_BETWEEN_OWN_LOOKS = 1.0
"""For a query with options, which is computed for its reader alone."""
_KEEP_ALIVE_SECONDS = 10.0
_REFUSALS: dict[int | str, dict[str, Any]] = {404: {"model": Problem}, 422: {"model": Problem}}


class _Atom(Response):
    media_type = "application/atom+xml"


class _Events(StreamingResponse):
    media_type = "text/event-stream"
    open_streams = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if _Events.open_streams >= MOST_STREAMS:
            detail = f"The limit of {MOST_STREAMS} open streams is reached."
            raise HTTPException(503, detail, {"Retry-After": "10"})
        _Events.open_streams += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            _Events.open_streams -= 1


def add_reading_routes(app: FastAPI, store: SummaryStore, metrics: Metrics, closing: threading.Event) -> None:
    answers = Answers(store)
    shared: dict[str, Any] = {"openapi_extra": OPENAPI, "responses": _REFUSALS, "tags": ["digest"]}

    async def respond(request: Request, media_type: str, body: Callable[[Rendered], bytes]) -> Response:
        start = time.perf_counter()
        view, query = read_options(store, request.query_params)
        answer = await answers.get(view, query)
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

    @app.get("/v1/stream", response_class=_Events, status_code=200, **shared)
    async def stream(request: Request) -> Response:
        """Server-sent events: the recommendation now, and again whenever the choice changes."""
        view, query = read_options(store, request.query_params)
        first = await answers.get(view, query)
        return _Events(
            changes(view, query, first), headers={"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
        )

    async def changes(view: str, query: Query, answer: Rendered) -> AsyncIterator[bytes]:
        sent, sent_at = None, 0.0
        try:
            while not closing.is_set():
                if answer.etag != sent:
                    sent, sent_at = answer.etag, time.monotonic()
                    # Some clients also split lines at these, which JSON leaves unescaped.
                    line = answer.body.decode().translate(
                        {0x85: r"\u0085", 0x2028: r"\u2028", 0x2029: r"\u2029"}
                    )
                    yield f"data: {line}\n\n".encode()
                elif time.monotonic() - sent_at > _KEEP_ALIVE_SECONDS:
                    sent_at = time.monotonic()
                    yield b": keep-alive\n\n"
                await asyncio.sleep(
                    _SECONDS_BETWEEN_LOOKS if query == Query() else _SECONDS_BETWEEN_OWN_LOOKS
                )
                answer = await answers.get(view, query)
        except HTTPException:
            return  # The client reconnects, and is told why then.
