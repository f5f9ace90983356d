"""Counts every response, and logs it if that is asked for."""

import logging
import time
from collections.abc import Iterable

from prometheus_client import Counter
from starlette.types import ASGIApp, Message, Receive, Scope, Send

log = logging.getLogger("knapwindow.access")


class Recorder:
    """ASGI middleware. A response is recorded as it starts, because a stream may last for days."""

    def __init__(self, app: ASGIApp, responses: Counter, routes: Iterable[str], logged: bool) -> None:
        self._app, self._responses, self._logged = app, responses, logged
        self._routes = set(routes)
        self._with_ids = {route.partition("{")[0]: route for route in self._routes if "{" in route}
        # A series that first appears above 0 shows no increase.
        for route in self._routes:
            for status in ("200", "500", "503") if route.startswith("/v1") else ():
                responses.labels(route, status)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, started = time.perf_counter(), False

        async def send_recorded(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started = True
                self._record(scope, message["status"], began)
            await send(message)

        try:
            return await self._app(scope, receive, send_recorded)
        except Exception:
            if not started:
                self._record(scope, 500, began)
            raise

    def _record(self, scope: Scope, status: int, began: float) -> None:
        path = scope["path"]
        # Never the path itself, or any client could make series without end.
        route = path if path in self._routes else self._with_ids.get(path.rpartition("/")[0] + "/", "other")
        self._responses.labels(route, str(status)).inc()
        if self._logged:
            client, query = (scope.get("client") or "-")[0], scope["query_string"].decode("latin-1")
            target, milliseconds = f"{path}?{query}" if query else path, (time.perf_counter() - began) * 1e3
            log.info("%s %s %s %d %.1f ms", client, scope["method"], target, status, milliseconds)
