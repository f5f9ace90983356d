"""A view: a named window, objective, budgets and algorithm."""

import re
from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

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
        "the event's costs.",
    )
    objective: Literal["trending", "coverage", "logdet"] = Field(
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
    bandwidth: Limit = Field(
        0.75, description="For logdet: h, the distance beyond which vectors are unrelated."
    )
    sigma: Limit = Field(1.0, description="For logdet: the noise. Less punishes near-duplicates harder.")
    scale: Literal["none", "unit"] = Field("none", description="unit scales each vector to length 1.")

    @field_validator("window", "slide", mode="before")
    @classmethod
    def _is_a_length(cls, value: Any) -> str | None:
        if value is not None:
            parse_length(str(value))
        return None if value is None else str(value).strip()
