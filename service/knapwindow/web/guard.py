"""Who may read and write, and the headers that keep users' text inert in a browser."""

import base64
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from knapwindow.settings.http import HttpSettings
from knapwindow.web.hosts import Hosts, is_loopback

_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    b"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_ALWAYS = [(b"x-content-type-options", b"nosniff"), (b"referrer-policy", b"no-referrer")]
_STRICT = [*_ALWAYS, (b"content-security-policy", _POLICY)]
_SWAGGER = ("/docs",)
"""FastAPI's page loads its script from elsewhere."""


class Guard:
    """ASGI middleware."""

    def __init__(self, app: ASGIApp, settings: HttpSettings, token: str | None) -> None:
        self._app, self._token, self._loopback = app, token, is_loopback(settings.host.strip("[]"))
        self._hosts = Hosts(settings.allowed_host, unguarded=self._loopback and token is None)
        self._writers = set(settings.cors_origin) - {"*"}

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
        return await (self._refusal(scope) or self._app)(scope, receive, send_guarded)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        if detail := self._hosts.refusal(headers.get("host", ""), scope["path"]):
            return JSONResponse({"detail": detail}, 400)
        if not scope["path"].startswith("/v1"):
            return None
        if self._token is not None and not hmac.compare_digest(_token_in(headers), self._token.encode()):
            return _challenge(scope["path"])
        if scope["method"] in ("GET", "HEAD"):
            return None
        if self._token is None and not self._loopback:
            return JSONResponse(
                {"detail": "Off loopback, writing needs a token: set --token or --token-file."}, 403
            )
        if self._is_foreign(headers):
            detail = "A web page from another origin cannot post events, unless --cors-origin names it."
            return JSONResponse({"detail": detail}, 403)
        return None

    def _is_foreign(self, headers: Headers) -> bool:
        """Browsers say where a request comes from; other clients say nothing."""
        if headers.get("origin") in self._writers:
            return False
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


def _token_in(headers: Headers) -> bytes:
    """Empty if there is none. A Basic login has it as the password, or as the name with no password."""
    scheme, _, given = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return given.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
    try:
        name, _, password = base64.b64decode(given).partition(b":")
    except ValueError:
        return b""
    return password or name


def _challenge(path: str) -> JSONResponse:
    """Only the feed asks for Basic, since a browser would answer that with a dialog over the page."""
    detail = "This needs the service's token, as in: Authorization: Bearer TOKEN"
    if path != "/v1/feed":
        return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
    response = JSONResponse({"detail": f"{detail}; or log in with the token as the password."}, 401)
    for challenge in ('Basic realm="knapwindow", charset="UTF-8"', "Bearer"):
        response.headers.append("WWW-Authenticate", challenge)
    return response
