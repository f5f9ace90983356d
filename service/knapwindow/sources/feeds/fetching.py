"""Getting a feed's bytes, over HTTP or from disk."""

import base64
import hashlib
import os
import time
import urllib.error
import urllib.parse
import urllib.request
import zlib
from typing import Any, NamedTuple

MOST_BYTES = 1 << 24


class FeedError(Exception):
    """A feed cannot be read. The message says why."""


class Fetched(NamedTuple):
    body: bytes
    url: str = ""
    """After redirects. Relative links start from it."""
    charset: str | None = None
    validators: dict[str, str] = {}  # noqa: RUF012


class Address(NamedTuple):
    """A feed's URL, or the path of its file."""

    url: str

    @property
    def is_web(self) -> bool:
        return self.url.lower().startswith(("http://", "https://"))

    @property
    def is_valid(self) -> bool:
        try:
            return not self.is_web or bool(urllib.parse.urlsplit(self.url).hostname)
        except ValueError:
            return False

    @property
    def name(self) -> str:
        """Without the user and the query, which may hold a key."""
        if not self.is_web:
            return self.url
        parts = urllib.parse.urlsplit(self.url)
        return f"{parts.netloc.rpartition('@')[2]}{parts.path}"

    @property
    def tag(self) -> str:
        """Also tells apart feeds that differ only in their query."""
        query = urllib.parse.urlsplit(self.url).query if self.is_web else ""
        return f"{self.name}?{hashlib.sha256(query.encode()).hexdigest()[:8]}" if query else self.name

    def fetch(self, validators: dict[str, str], timeout: float) -> Fetched | None:
        """None if it has not changed since it gave these validators."""
        if not self.is_web:
            with open(self.url, "rb") as file:
                status = os.fstat(file.fileno())
                now = {"file": f"{status.st_mtime_ns} {status.st_size}"}
                return (
                    None
                    if now == validators
                    else Fetched(_unpacked(file.read(MOST_BYTES + 1)), "", None, now)
                )
        opener = urllib.request.OpenerDirector()  # The default one would follow a redirect to ftp.
        for handler in ("Proxy", "HTTP", "HTTPS", "HTTPRedirect", "HTTPDefaultError", "Unknown"):
            opener.add_handler(getattr(urllib.request, f"{handler}Handler")())
        opener.add_handler(urllib.request.HTTPErrorProcessor())
        try:
            response = opener.open(self._request(validators), timeout=timeout)
        except urllib.error.HTTPError as error:
            error.close()
            if error.code == 304:
                return None
            raise
        with response:
            body, headers = _body(response, timeout), response.headers
        pairs = (("If-None-Match", "ETag"), ("If-Modified-Since", "Last-Modified"))
        validators = {ours: headers[theirs] for ours, theirs in pairs if theirs in headers}
        return Fetched(body, response.url, headers.get_content_charset(), validators)

    def _request(self, validators: dict[str, str]) -> urllib.request.Request:
        parts = urllib.parse.urlsplit(self.url)
        login, _, host = parts.netloc.rpartition("@")
        headers = {"User-Agent": "knapwindow", "Accept-Encoding": "gzip", **validators}
        request = urllib.request.Request(parts._replace(netloc=host).geturl(), headers=headers)
        if login:
            secret = base64.b64encode(urllib.parse.unquote_to_bytes(login)).decode()
            request.add_unredirected_header("Authorization", f"Basic {secret}")
        return request


def _body(response: Any, timeout: float) -> bytes:
    body, deadline = bytearray(), time.monotonic() + timeout
    while len(body) <= MOST_BYTES and (part := response.read1(1 << 16)):
        body += part
        if time.monotonic() > deadline:
            raise FeedError(f"it took more than {timeout:g} s")
    unpacked = _unpacked(bytes(body))
    if response.length:  # With its ETag kept, the missing entries would never be asked for.
        raise FeedError("it was cut short")
    return unpacked


def _unpacked(body: bytes) -> bytes:
    if body[:2] == b"\x1f\x8b":
        body = zlib.decompressobj(31).decompress(body, MOST_BYTES + 1)
    if len(body) > MOST_BYTES:
        raise FeedError(f"it is past the limit of {MOST_BYTES} bytes")
    return body
