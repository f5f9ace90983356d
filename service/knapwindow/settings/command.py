"""Settings of the commands themselves: what they read, print and log."""

import os
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

_ANY_CASE = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


class _Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class LogSettings(_Settings):
    """The log, which goes to standard error."""

    log_level: Annotated[Literal["debug", "info", "warning", "error"], _ANY_CASE] = Field(
        "info", description="The least severe messages to log."
    )
    log_format: Annotated[Literal["text", "json"], _ANY_CASE] = Field(
        "text", description="json writes one object a line."
    )


class IntakeSettings(_Settings):
    """What `serve` itself puts on its topic."""

    input: str | None = Field(None, description="A file to replay through the topic; - is standard input.")
    feed: list[str] = Field(
        [],
        description="The URL or file of an RSS, Atom or JSON feed to poll, or of an OPML list of them.",
    )
    feed_interval: float = Field(300, gt=0, description="Seconds between polls of a feed.")

    @field_validator("feed")
    @classmethod
    def _are_addresses_or_files(cls, urls: list[str]) -> list[str]:
        if not all(url.lower().startswith(("http://", "https://")) or os.path.isfile(url) for url in urls):
            raise ValueError("a feed's address starts with http:// or https://, and there is no such file")
        return urls


class PaceSettings(_Settings):
    """How fast `produce` and `demo` send."""

    rate: float | None = Field(
        None, gt=0, description="Messages a second. Unset: a file at full speed, made-up news at 20."
    )
    seed: int = Field(0, description="Decides the made-up news.")


class ReportSettings(_Settings):
    """What `select` prints."""

    as_json: bool = Field(False, alias="json", description="Print each answer as one line of JSON.")
    every: int | None = Field(None, gt=0, description="Print an answer after every so many events as well.")
    view: str | None = Field(None, description="Print only this view of the settings file.")
