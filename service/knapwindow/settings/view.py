"""A view: a named window, objective, budgets and algorithm."""

import hashlib
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    StringConstraints,
    ValidationError,
    WrapValidator,
    create_model,
    field_serializer,
    field_validator,
)

from knapwindow.selection import ALGORITHMS, DEFAULT_OBJECTIVE, OBJECTIVES, Option, Tuning
from knapwindow.selection import parse_length as parse_length

if TYPE_CHECKING:
    from knapwindow.events import Decoded

EventReader = Callable[[str], Iterator["Decoded"]]

Filled = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Limit = Annotated[float, Field(gt=0, allow_inf_nan=False)]
OPTIONS = {option.name: option for kind in OBJECTIVES.values() for option in kind.options}
"""The objectives' own settings."""

if TYPE_CHECKING:
    AlgorithmName = str
    ObjectiveName = str
else:
    AlgorithmName, ObjectiveName = Literal[*ALGORITHMS], Literal[*OBJECTIVES]


def parse_conditions(entries: list[str]) -> dict[tuple[str, bool], list[str]]:
    """The values of each field, and whether they are wanted or unwanted.

    An entry with no sign goes on with the one before it, because a variable is split at its commas.

    >>> parse_conditions(["lang=de,fr", "it", "source != spam", "lang=en"])
    {('lang', True): ['de', 'fr', 'it', 'en'], ('source', False): ['spam']}
    """
    conditions: dict[tuple[str, bool], list[str]] = {}
    key = None
    for entry in entries:
        values = entry
        if parts := re.fullmatch(r"\s*([^=!]*?)\s*(!=|==?)(.*)", entry, re.S):
            key, values = (parts[1], parts[2] != "!="), parts[3]
        if key is None or not key[0] or not all(found := [value.strip() for value in values.split(",")]):
            raise ValueError("expected FIELD=VALUE or FIELD!=VALUE, with commas between several values")
        conditions.setdefault(key, []).extend(found)
    return conditions


class _CommonSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    window: str = Field(
        "1h", description="A duration (15m, 1h, 7d), a count of events a partition (2000), or all."
    )
    budget: dict[str, Limit] = Field(
        {"items": 10},
        min_length=1,
        description="NAME=LIMIT, repeated. NAME is items, words, chars, seconds (reading time), tokens (a "
        "language model's, estimated) or a key of the event's costs; "
        "citations adds age, pagerank and references.",
    )
    where: list[str] = Field(
        [],
        description="Take only events with FIELD=VALUE, or FIELD!=VALUE; commas give several values. "
        "FIELD is lang, source or a path of the message. Repeated, all fields must agree.",
    )
    match: list[Filled] = Field(
        [],
        description="Take only events with this word, or all words of this phrase. Repeatable.",
    )
    keep: list[Filled] = Field(
        [], description="A path of the message to carry into the item's fields, up to 2 KiB in all; repeated."
    )
    objective: ObjectiveName = Field(DEFAULT_OBJECTIVE, description="What makes a set good.")
    algorithm: AlgorithmName = Field("knapwindow-opt", description="How the set is found.")
    refine: bool = Field(
        True,
        description="Improve the answer by greedy over the retained events. Without it, the algorithm's own.",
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
        Tuning.epsilon,
        gt=0,
        lt=1,
        description="Spacing of the guesses at the optimum. Less is better and slower.",
    )
    beta: float = Field(
        Tuning.beta, gt=0, lt=1, description="Spacing of the checkpoints' values. Less is better and slower."
    )
    alpha: float = Field(
        Tuning.alpha, gt=0, lt=1, description="The share of its threshold that gets an event into a buffer."
    )
    eta: int = Field(Tuning.eta, ge=0, le=1000, description="The size of each candidate's buffer.")
    scheduler: str | None = Field(
        None, description="For distributed-sieve-max: a Dask scheduler's address. Default: a local cluster."
    )
    stop_words: list[str] = Field(
        [],
        description="A word to ignore on top of the built-in lists, or @FILE for a file of them; repeated.",
    )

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

    @field_serializer(
        *(name for name, option in OPTIONS.items() if option.file),
        when_used="json-unless-none",
        check_fields=False,
    )
    def _by_content(self, path: str) -> str:
        """A view's identity is its settings as JSON. A file's path there would keep state after an edit."""
        file = Path(path).expanduser()
        if not file.is_file():
            return path
        with file.open("rb") as content:
            return "sha256:" + hashlib.file_digest(content, "sha256").hexdigest()

    @field_validator("where")
    @classmethod
    def _are_conditions(cls, entries: list[str]) -> list[str]:
        parse_conditions(entries)
        return entries

    @field_validator("window", "slide", mode="before")
    @classmethod
    def _is_a_length(cls, value: Any) -> str | None:
        if value is not None:
            parse_length(str(value))
        return None if value is None else str(value).strip()


def _one_error(option: Option, value: Any, check: Callable[[Any], Any]) -> Any:
    """Pydantic would give one for the number and one for the word."""
    try:
        return check(value)
    except ValidationError:
        raise ValueError(f"it should be a finite number above {option.above:g}, or {option.word}") from None


def _field(option: Option) -> Any:
    limits: dict[str, Any] = {}
    if option.above is not None or option.at_most is not None:
        limits = {"gt": option.above, "le": option.at_most, "allow_inf_nan": False}
    if option.word:
        number: Any = Annotated[float, Field(**limits)]
        kinds: Any = number | Literal[option.word] | None
        either = Annotated[kinds, WrapValidator(partial(_one_error, option))]
        return either, Field(option.default, description=option.description)
    return option.annotation, Field(option.default, description=option.description, **limits)


if TYPE_CHECKING:
    ViewSettings = _CommonSettings
else:
    ViewSettings = create_model(
        "ViewSettings",
        __base__=_CommonSettings,
        __doc__="What to select, and from how much of the stream.",
        **{name: _field(option) for name, option in OPTIONS.items()},
    )
