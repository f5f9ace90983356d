"""Who may read and write, and the headers that keep users' text inert in a browser."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    b"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_ALWAYS = [(b"x-content-type-options", b"nosniff"), (b"referrer-policy", b"no-referrer")]
_STRICT = [*_ALWAYS, (b"content-security-policy", _POLICY)]
_SWAGGER = ("/docs",)
"""FastAPI's page loads its script from elsewhere."""


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Guard:
    """ASGI middleware."""

    def __init__(self, app: ASGIApp, token: str | None, loopback: bool) -> None:
        self._app, self._token, self._loopback = app, token, loopback

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    *message["headers"],
                    *(_ALWAYS if scope["path"] in _SWAGGER else _STRICT),
                ]
            await send(message)

        if scope["method"] == "HEAD" and scope["path"] != "/v1/stream":
            scope = {**scope, "method": "GET"}  # The server still knows, and leaves out the body.
        refusal = self._refusal(scope) if scope["path"].startswith("/v1") else None
        return await (refusal or self._app)(scope, receive, send_guarded)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        if self._token is not None:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(
                given.strip().encode("latin-1"), self._token.encode()
            ):
                detail = "This needs the service's token, as in: Authorization: Bearer TOKEN"
                return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
        if scope["method"] in ("GET", "HEAD"):
            return None
        if self._token is None and not self._loopback:
            return JSONResponse(
                {"detail": "Off loopback, writing needs a token: set --token or --token-file."}, 403
            )
        if self._is_foreign(headers):
            return JSONResponse({"detail": "A web page from another origin cannot post events."}, 403)
        return None

    def _is_foreign(self, headers: Headers) -> bool:
        """Browsers say where a request comes from; other clients say nothing."""
        if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return True
        if "origin" not in headers:
            return False
        try:
            origin = urlsplit(headers["origin"])
        except ValueError:
            return True
        # A foreign name that was made to resolve to 127.0.0.1 looks like the same origin.
        rebound = self._token is None and not is_loopback(origin.hostname or "")
        return rebound or origin.netloc != headers.get("host")
