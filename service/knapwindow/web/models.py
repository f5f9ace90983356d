"""The bodies of the API, other than the digest."""

from collections.abc import Sequence
from typing import Protocol

from pydantic import BaseModel, Field

from knapwindow.views import PartitionKey


class Pipeline(Protocol):
    """What the routes need of the Kafka side."""

    topics: list[str]

    def health(self) -> str | None: ...

    def readiness(self) -> str | None: ...

    def lag(self) -> dict[PartitionKey, int]: ...

    def send(self, values: Sequence[bytes], topic: str | None = None) -> None: ...


class Problem(BaseModel):
    """Why a request was refused."""

    detail: str


class Probe(BaseModel):
    status: str = Field(description="`ok`, or `failing` with a `detail`.")
    detail: str | None = None


class ViewInfo(BaseModel):
    name: str
    window: str
    clock: str
    objective: str
    algorithm: str
    refine: bool
    budgets: dict[str, float]


class Views(BaseModel):
    views: list[ViewInfo]


class Receipt(BaseModel):
    accepted: int = Field(description="How many messages the broker has. A view may still reject some.")
    topic: str


class CheckpointInfo(BaseModel):
    partition: str
    age: float = Field(description="How far back it starts, as a share of the window; over 1 once expired.")
    value: float


class Status(BaseModel):
    """How this replica is doing on one view."""

    problem: str | None = Field(description="Why it is not ready.")
    notice: str | None
    events_per_second: float = Field(description="Over the last few seconds.")
    lag: int
    window_events: int
    retained_events: int
    checkpoints: list[CheckpointInfo]
