"""The routes that serve a digest: once, as a feed, or as a stream of changes; and one of its stories."""

import asyncio
import math
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from functools import partial
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlencode

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.routing import APIRoute
from fastapi.sse import EventSourceResponse, ServerSentEvent

from knapwindow.views import Digest, Query, StoryPosts, SummaryStore
from knapwindow.web.atom import atom_feed
from knapwindow.web.digests import DigestReader, SerializedDigest
from knapwindow.web.metrics import Metrics
from knapwindow.web.options import (
    OPTIONS,
    STREAM_OPTIONS,
    count,
    declared,
    read_options,
    refuse_unknown,
    view_named,
)

MOST_STREAMS = 256
_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_BETWEEN_OWN_LOOKS = 1.0
"""For a query with options, which is computed for its reader alone."""
_KEEP_ALIVE_SECONDS = 10.0
"""Clients set their timeouts by it. FastAPI's own ping comes later, and has no setting."""
_LINE_BREAKS = {0x85: r"\u0085", 0x2028: r"\u2028", 0x2029: r"\u2029"}
"""Some clients also split lines at these, which JSON leaves unescaped."""
_REFUSALS: dict[int | str, dict[str, Any]] = {404: {}, 422: {}, 503: {}}
_CONDITIONAL = _REFUSALS | {304: {"description": "The choice is still that of the `If-None-Match` header."}}
_IF_NONE_MATCH = {"name": "If-None-Match", "in": "header", "schema": {"type": "string"}}
_ATOM, _XML = "application/atom+xml", "text/xml"
_TEXT = {"schema": {"type": "string"}}


class _DirectRoute(APIRoute):
    """Its endpoint gets the request as it is. FastAPI would parse every query string on the event loop."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


class _Stream(NamedTuple):
    look: Callable[[], Awaitable[SerializedDigest]]
    """Reads the options anew each time, because `since=15m` moves on."""
    pause: float
    first: SerializedDigest
    limit: float


def add_reading_routes(app: FastAPI, store: SummaryStore, metrics: Metrics, closing: threading.Event) -> None:
    digests = DigestReader(store)
    shared: dict[str, Any] = {"openapi_extra": declared(OPTIONS), "tags": ["digest"]}
    shared["route_class_override"] = _DirectRoute
    shared["openapi_extra"]["parameters"].append(_IF_NONE_MATCH)

    async def respond(
        request: Request, media_type: str, body: Callable[[SerializedDigest], bytes]
    ) -> Response:
        start, known = time.perf_counter(), request.headers.get("if-none-match", "")

        def response(answer: SerializedDigest) -> Response:
            headers = {"ETag": answer.etag, "Cache-Control": "no-cache"}
            if known == "*" or answer.etag.removeprefix("W/") in known:
                return Response(status_code=304, headers=headers)
            return Response(body(answer), media_type=media_type, headers=headers)

        made = await digests.render(
            request.scope["query_string"], lambda: read_options(store, request.query_params), response
        )
        view = view_named(store, request.query_params.get("view"))
        metrics.queries[view].observe(time.perf_counter() - start)
        return made

    async def recommendation(request: Request) -> Response:
        """The best set of the window. With `If-None-Match`, 304 until the choice changes."""
        return await respond(request, "application/json", lambda answer: answer.body)

    async def feed(request: Request) -> Response:
        """The same as an Atom feed. It is labelled `text/xml` for a client that accepts only that."""
        media_type = _XML if request.headers.get("accept") == _XML else _ATOM

        def body(answer: SerializedDigest) -> bytes:
            return atom_feed(answer.digest, urlencode(request.query_params.multi_items()))

        return await respond(request, media_type, body)

    as_feed = _CONDITIONAL | {200: {"content": {_ATOM: _TEXT, _XML: _TEXT}}}
    add = app.router.add_api_route
    add("/v1/recommendation", recommendation, response_model=Digest, responses=_CONDITIONAL, **shared)
    add("/v1/feed", feed, response_class=Response, responses=as_feed, **shared)

    @app.get("/v1/stories/{id}", responses=_REFUSALS, tags=["digest"])
    async def story(request: Request, id: str, view: str | None = None) -> StoryPosts:
        """A story of the window, with up to 20 of its other posts."""
        refuse_unknown(request.query_params, ["view"])
        name = view_named(store, view)
        if (objective := store.views[name].settings.objective) != "stories":
            raise HTTPException(404, f"The view {name!r} has no stories: its objective is {objective}.")
        if found := await digests.story(name, id):
            return found
        detail = f"The view {name!r} has no story {id!r}: it has left the window, or the id is not a story's."
        raise HTTPException(404, detail)

    open_streams = 0

    async def open_stream(request: Request) -> AsyncIterator[_Stream]:
        """A dependency, because the status has been sent by the time that the route's own body runs."""
        nonlocal open_streams
        options = partial(read_options, store, request.query_params, STREAM_OPTIONS)
        limit = count(request.query_params, "limit") or math.inf
        look = partial(digests.get, request.scope["query_string"], options)
        first = await look()
        pause = _SECONDS_BETWEEN_LOOKS if options()[1] == Query() else _SECONDS_BETWEEN_OWN_LOOKS
        if open_streams >= MOST_STREAMS:
            detail = f"The limit of {MOST_STREAMS} open streams is reached."
            raise HTTPException(503, detail, {"Retry-After": "10"})
        open_streams += 1
        try:
            with metrics.streams.track_inprogress():
                yield _Stream(look, pause, first, limit)
        finally:
            open_streams -= 1

    @app.get(
        "/v1/stream",
        response_class=EventSourceResponse,
        status_code=200,
        responses=_REFUSALS | {200: {"content": {"text/event-stream": _TEXT}}},
        openapi_extra=declared(STREAM_OPTIONS),
        tags=["digest"],
    )
    async def stream(opened: Annotated[_Stream, Depends(open_stream)]) -> AsyncIterator[ServerSentEvent]:
        """Server-sent events: the recommendation now, and again whenever the choice changes."""
        look, pause, answer, left = opened
        sent, sent_at = None, 0.0
        while not closing.is_set():
            if answer.etag != sent:
                sent, sent_at, left = answer.etag, time.monotonic(), left - 1
                yield ServerSentEvent(raw_data=answer.body.decode().translate(_LINE_BREAKS))
                if not left:
                    return
            elif time.monotonic() - sent_at > _KEEP_ALIVE_SECONDS:
                sent_at = time.monotonic()
                yield ServerSentEvent(comment="keep-alive")
            await asyncio.sleep(pause)
            try:
                answer = await look()
            except HTTPException as refusal:
                if refusal.status_code != 503:
                    return  # The client reconnects, and is told why then.
