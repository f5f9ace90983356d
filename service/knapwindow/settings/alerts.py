"""Where new stories are announced, and which."""

import base64
import contextlib
import re
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr

_ENCODED_KEY = "whsec_"


class AlertSettings(BaseModel):
    """The webhook. No error of its methods quotes a value, or a path, which may be a misplaced secret."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    webhook: SecretStr | None = Field(
        None, min_length=1, description="A URL to post each new story to: Slack's, Discord's or your own."
    )
    webhook_file: Path | None = Field(None, description="A file that holds that URL, which is a secret.")
    webhook_secret: SecretStr | None = Field(
        None, min_length=1, description="A key to sign the requests with, by HMAC-SHA256."
    )
    webhook_secret_file: Path | None = Field(None, description="A file that holds that key.")
    alert_min_events: int = Field(10, ge=1, description="A story alerts once it has so many events.")
    alert_view: list[str] = Field(
        [], description="A view whose stories alert. By default every view with the objective stories."
    )

    def url(self) -> str | None:
        """None if nothing is to be announced. Raises ValueError."""
        url = _either("webhook", self.webhook, self.webhook_file)
        if url is not None and not _is_web_address(url):
            raise ValueError(
                "webhook must be an http:// or https:// URL with a host, in ASCII and without spaces"
            )
        return url

    def signing_key(self) -> bytes | None:
        """Raises ValueError."""
        secret = _either("webhook-secret", self.webhook_secret, self.webhook_secret_file)
        if secret is None:
            return None
        if not secret.startswith(_ENCODED_KEY):
            return secret.encode(errors="surrogateescape")
        encoded = secret.removeprefix(_ENCODED_KEY)
        with contextlib.suppress(ValueError):
            if key := base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True):
                return key
        raise ValueError(f"webhook-secret starts with {_ENCODED_KEY}, so the rest must be base64")


def _either(name: str, given: SecretStr | None, file: Path | None) -> str | None:
    if file is None:
        return given.get_secret_value().strip() if given else None
    if given:
        raise ValueError(f"{name} and {name}-file are both set; keep one")
    try:
        text = file.read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", "it is not UTF-8")
        raise ValueError(f"{name}-file cannot be read: {reason}") from None
    if not text:
        raise ValueError(f"{name}-file is empty")
    return text


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return bool(re.fullmatch(r"(?i:https?)://[!-~]+", url) and parts.hostname and parts.port != 0)
    except ValueError:
        return False
