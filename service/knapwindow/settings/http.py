"""Where the service listens, and who may use it."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, SecretStr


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
    max_body_bytes: int = Field(1 << 24, gt=0, description="The limit on a posted body, also once unpacked.")
    notice: str | None = Field(None, description="A line for the top of the page.")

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
