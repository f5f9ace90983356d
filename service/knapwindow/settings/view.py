"""A view: a named window, objective, budgets and algorithm."""

import hashlib
import re
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, field_serializer, field_validator

if TYPE_CHECKING:
    from knapwindow.events import Decoded

EventReader = Callable[[str], Iterator["Decoded"]]

_UNITS = {"ms": 0.001, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_DURATION_PART = r"(\d+(?:\.\d+)?)\s*(ms|sec|s|min|m|h|d|w)\s*"

Limit = Annotated[float, Field(gt=0, allow_inf_nan=False)]
AlgorithmName = Literal[
    "knapwindow-opt",
    "knapwindow",
    "knapstream",
    "cegreedy",
    "greedy-max",
    "random",
    "d-knapsack",
    "two-pass",
    "sieve-max",
    "distributed-sieve-max",
    "greedy",
    "greedy-or-max",
    "partial-enumeration",
    "sieve",
    "mrt",
    "branching",
    "three-pass",
    "single-pass",
]


def parse_length(text: str) -> int | timedelta | None:
    """A count of events, a duration, or None for `all`."""
    text = text.strip()
    length: int | timedelta
    if text.lower() == "all":
        return None
    if re.fullmatch(r"\d{1,3}([_,]\d{3}){1,4}|\d{1,15}", text):
        length = int(re.sub("[_,]", "", text))
    # A capital M could mean minutes, months or millions.
    elif "M" not in text and re.fullmatch(f"(?:{_DURATION_PART})+", text.lower()):
        seconds = sum(
            float(number) * _UNITS[unit] for number, unit in re.findall(_DURATION_PART, text.lower())
        )
        length = timedelta(seconds=min(seconds, 1e11))
    else:
        raise ValueError("expected a duration (30s, 15m, 1h, 7d), a count of events (2000) or all")
    if not length:
        raise ValueError("it must be above 0")
    return length


class ViewSettings(BaseModel):
    """What to select, and from how much of the stream."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    window: str = Field(
        "1h", description="A duration (15m, 1h, 7d), a count of events a partition (2000), or all."
    )
    budget: dict[str, Limit] = Field(
        {"items": 10},
        min_length=1,
        description="NAME=LIMIT, repeated. NAME is items, words, chars, seconds (reading time) or a key of "
        "the event's costs; citations adds age, pagerank and references.",
    )
    objective: Literal["trending", "coverage", "features", "logdet", "facility", "citations"] = Field(
        "trending", description="What makes a set good."
    )
    algorithm: AlgorithmName = Field("knapwindow-opt", description="How the set is found.")
    refine: bool = Field(
        True,
        description="Improve the answer by greedy over the retained events. Without it, exactly the paper's.",
    )
    clock: Literal["wall", "event"] | None = Field(
        None,
        description="Where a time window ends: now (wall, the default for topics) or at the newest event "
        "(event, the default for files).",
    )
    slide: str | None = Field(
        None,
        description="The distance between checkpoints, in the window's unit. Default: a hundredth of it.",
    )
    epsilon: float = Field(
        0.1, gt=0, lt=1, description="Spacing of the guesses at the optimum. Less is better and slower."
    )
    beta: float = Field(
        0.1, gt=0, lt=1, description="Spacing of the checkpoints' values. Less is better and slower."
    )
    alpha: float = Field(
        0.8, gt=0, lt=1, description="The share of its threshold that gets an event into a buffer."
    )
    eta: int = Field(20, ge=0, le=1000, description="The size of each candidate's buffer.")
    scheduler: str | None = Field(
        None, description="For distributed-sieve-max: a Dask scheduler's address. Default: a local cluster."
    )
    stop_words: list[str] = Field(
        [],
        description="A word to ignore on top of the built-in lists, or @FILE for a file of them; repeated.",
    )
    weights: str | None = Field(
        None,
        description="For features: a file of weights, as a JSON object or two columns. Default: all weigh 1.",
    )
    bandwidth: Limit | None = Field(
        None,
        description="h, the distance beyond which vectors are unrelated. Default: 0.75 for logdet; for "
        "facility, the typical distance between vectors.",
    )
    sigma: Limit = Field(1.0, description="For logdet: the noise. Less punishes near-duplicates harder.")
    scale: Literal["none", "unit"] = Field("none", description="unit scales each vector to length 1.")
    similarity: Literal["gaussian", "cosine", "dot"] = Field(
        "gaussian", description="For facility: how two vectors are compared."
    )
    reference: str | None = Field(
        None,
        description="For facility: a file of events whose vectors the set should stand for. Default: a "
        "sample of the window.",
    )
    source_paper: list[str] = Field([], description="For citations: the id of a paper of interest; repeated.")
    graph: str | None = Field(
        None, description="For citations: a file of events with id and cites. Default: the input file."
    )
    max_penalty: float = Field(
        50, gt=0, le=1e9, description="For citations: papers this many citations from a source gain nothing."
    )
    skip_sources: bool = Field(False, description="For citations: never recommend a source paper itself.")

    _reader: EventReader | None = PrivateAttr(None)

    def reading_with(self, reader: EventReader) -> Self:
        """A copy that can read `graph` and `reference`. The readers of files lie in a layer above views."""
        copy = self.model_copy()
        copy._reader = reader
        return copy

    def read_events(self, path: str) -> Iterator["Decoded"]:
        if self._reader is None:
            raise ValueError(f"{path} cannot be read: these settings were given no reader of files")
        return self._reader(path)

    @field_serializer("weights", "graph", "reference", when_used="json-unless-none")
    def _by_content(self, path: str) -> str:
        """A view's identity is its settings as JSON. A file's path there would keep state after an edit."""
        file = Path(path).expanduser()
        if not file.is_file():
            return path
        with file.open("rb") as content:
            return "sha256:" + hashlib.file_digest(content, "sha256").hexdigest()

    @field_validator("window", "slide", mode="before")
    @classmethod
    def _is_a_length(cls, value: Any) -> str | None:
        if value is not None:
            parse_length(str(value))
        return None if value is None else str(value).strip()
