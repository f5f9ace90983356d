"""One request to the webhook, and what its answer means. Nothing that leaves here holds the URL."""

import base64
import email.utils
import hmac
import http.client
import re
import time
import urllib.error
import urllib.request
from typing import NamedTuple
from urllib.parse import unquote_to_bytes, urlsplit

TIMEOUT = 10.0
_LONGEST_RETRY_AFTER = 3600.0
_TRY_AGAIN = (408, 425, 429)


class Failure(NamedTuple):
    reason: str
    retry_after: float | None
    """The least seconds before another request. None if this one would only be refused again."""


class Webhook:
    """Signs as the Standard Webhooks specification says, if it has a key."""

    def __init__(self, url: str, key: bytes | None = None) -> None:
        parts = urlsplit(url)
        login, _, place = parts.netloc.rpartition("@")
        self._url, self._host, self._key = parts._replace(netloc=place).geturl(), parts.hostname or "", key
        self._headers = {"Content-Type": "application/json", "User-Agent": "knapwindow"}
        if login:
            self._headers["Authorization"] = f"Basic {base64.b64encode(unquote_to_bytes(login)).decode()}"
        # The default opener would follow a redirect, and take the signed story to wherever it leads.
        self._opener = urllib.request.OpenerDirector()
        for handler in ("Proxy", "HTTP", "HTTPS", "Unknown"):
            self._opener.add_handler(getattr(urllib.request, f"{handler}Handler")())

    def post(self, id_: str, body: bytes) -> Failure | None:
        timestamp = str(int(time.time()))
        headers = {**self._headers, "Webhook-Id": id_, "Webhook-Timestamp": timestamp}
        if self._key:
            signature = hmac.digest(self._key, f"{id_}.{timestamp}.".encode() + body, "sha256")
            headers["Webhook-Signature"] = f"v1,{base64.b64encode(signature).decode()}"
        try:
            with self._opener.open(
                urllib.request.Request(self._url, body, headers), timeout=TIMEOUT
            ) as answer:
                status, retry_after = answer.status, answer.headers.get("Retry-After", "")
        except (OSError, http.client.HTTPException, ValueError) as error:
            return Failure(self._explain(error), 0.0)
        if 200 <= status < 300:
            return None
        if status in _TRY_AGAIN or status >= 500:
            return Failure(f"it answers {status}", _seconds(retry_after))
        redirect = ", a redirect, which is not followed" if 300 <= status < 400 else ""
        return Failure(f"it answers {status}{redirect}", None)

    def _explain(self, error: Exception) -> str:
        """An error's own text may quote the request or the answer, so only the system's words are used."""
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        if isinstance(cause, TimeoutError):
            return f"it did not answer within {TIMEOUT:g} s"
        if isinstance(cause, OSError) and cause.strerror:
            return f"it cannot be reached: {cause.strerror.replace(self._host, '***')}"
        return f"it gave no HTTP answer ({type(cause).__name__})"


def _seconds(retry_after: str) -> float:
    """The header holds seconds, or a date."""
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", retry_after.strip()):
        return min(float(retry_after), _LONGEST_RETRY_AFTER)
    try:
        date = email.utils.parsedate_tz(retry_after)
        seconds = email.utils.mktime_tz(date) - time.time() if date else 0.0
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_RETRY_AFTER)
