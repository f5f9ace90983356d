"""From the arguments of `Selector` and `Selector.best` to what `selection/` takes."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from knapwindow.library.details import Details
from knapwindow.selection import TEXT_BUDGETS, Plan, Query, QueryError, parse_length
from knapwindow.selection.algorithms.plan import Length

Words = str | Iterable[str]
"""One, or several."""

_USUAL_INTEREST = 2.0


def length_of(name: str, length: Length | str) -> Length:
    try:
        return parse_length(length) if isinstance(length, str) else length
    except ValueError as error:
        raise ValueError(f"{name}={length!r}: {error}") from None


def spelled(length: Length | str) -> str | None:
    """As `parse_length` reads it."""
    if isinstance(length, timedelta):
        return f"{length.total_seconds():f}".rstrip("0").removesuffix(".") + "s"
    return None if length is None else str(length)


def moment(time: float | datetime) -> datetime:
    """No zone means UTC."""
    if isinstance(time, datetime):
        return time if time.tzinfo else time.replace(tzinfo=UTC)
    return datetime.fromtimestamp(time, UTC)


def listed(values: Any) -> tuple[str, ...]:
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    return tuple(map(str, values if several else [values]))


def weighted(interest: Words | Mapping[str, float]) -> tuple[tuple[str, float], ...]:
    if isinstance(interest, Mapping):
        return tuple((str(word), weight) for word, weight in interest.items())
    return tuple((word, _USUAL_INTEREST) for word in listed(interest))


def check_columns(query: Query, plan: Plan, details: Details) -> None:
    """Refuse an option that reads a column which no batch had: it would quietly match nothing."""
    costs = [name for name, _ in query.budgets if name in TEXT_BUDGETS and name not in plan.budgets.names]
    needs = {
        "lang": query.lang and "langs",
        "source": query.source and "sources",
        "mute_source": query.mute_source and "sources",
        "per_source": query.per_source and "sources",
        "q": query.q and plan.objective.reads != "terms" and "texts",
        "mute": query.muted and plan.objective.reads != "terms" and "texts",
        **{f"the budget {name!r}": "texts" for name in costs if not details.has(f"costs.{name}")},
    }
    for option, column in needs.items():
        if column and not details.has(column):
            raise QueryError(f"{option} needs {column} in the batches")
