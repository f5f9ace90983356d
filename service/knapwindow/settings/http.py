"""Where the service listens, and who may use it."""

import ipaddress
import re
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator

_NAME = r"[\w-]+(?:\.[\w-]+)*"
_HOST = re.compile(rf"(?:(\*|(?:\*\.)?{_NAME})\.?|\[([\da-f:.]+)\])(?::\d+)?", re.ASCII)
_ORIGIN = re.compile(rf"([a-z][a-z\d+.-]*)://({_NAME}|\[[\da-f:.]+\])(:\d+)?/?", re.ASCII)
_USUAL_PORTS = {"http": ":80", "https": ":443"}


class HttpSettings(BaseModel):
    """The HTTP server."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    host: str = Field(
        "127.0.0.1",
        min_length=1,
        description="The address to listen on. Off loopback, posting events needs a token.",
    )
    port: int = Field(8000, ge=0, le=65535, description="The port to listen on; 0 takes a free one.")
    token: SecretStr | None = Field(
        None, min_length=1, description="A bearer token that every /v1 request must carry."
    )
    token_file: Path | None = Field(None, description="A file that holds the token.")
    allowed_host: list[str] = Field(
        [],
        description="A name to answer to, such as news.example.org or *.example.org; others are refused.",
    )
    cors_origin: list[str] = Field(
        [],
        description="A site whose pages may use the API, such as https://app.example.org; * lets any read.",
    )
    access_log: bool = Field(False, description="Log a line for each request.")
    max_body_bytes: int = Field(1 << 24, gt=0, description="The limit on a posted body, also once unpacked.")
    notice: str | None = Field(None, description="A line for the top of the page.")

    @field_validator("allowed_host")
    @classmethod
    def _as_names(cls, hosts: list[str]) -> list[str]:
        return [_host_name(host.strip().lower()) for host in hosts]

    @field_validator("cors_origin")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str]) -> list[str]:
        return [_origin(origin.strip().lower()) for origin in origins]

    def bearer_token(self) -> str | None:
        """Raises ValueError if the file cannot be used."""
        if self.token_file is None:
            return self.token.get_secret_value() if self.token else None
        if self.token:
            raise ValueError("token and token-file are both set; keep one")
        try:
            token = self.token_file.read_text(encoding="utf-8-sig").strip()
        except (OSError, UnicodeError) as error:
            raise ValueError(
                f"token-file {self.token_file}: {getattr(error, 'strerror', 'it is not UTF-8')}"
            ) from None
        if not token:
            raise ValueError(f"token-file {self.token_file} is empty")
        return token


def _host_name(host: str) -> str:
    """Without its port, which a proxy or a container's mapping changes."""
    if found := _HOST.fullmatch(host):
        return found[1] or found[2]
    try:
        return str(ipaddress.IPv6Address(host))
    except ValueError:
        raise ValueError(f"{host!r} must be a name in ASCII or an address, with no scheme or path") from None


def _origin(origin: str) -> str:
    if origin == "*":
        return origin
    if not (found := _ORIGIN.fullmatch(origin)):
        raise ValueError(f"{origin!r} must be * or SCHEME://HOST[:PORT], with no path")
    scheme, host, port = found.groups("")
    return f"{scheme}://{host}{'' if port == _USUAL_PORTS.get(scheme) else port}"
