"""Value against CEGreedy on the whole window, for docs/quality.md: `python -m benchmarks.quality`."""

import json
import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.workloads import WORDS_AN_ITEM, records
from knapwindow.events import Decoder, Messages
from knapwindow.selection import constraints_of
from knapwindow.selection.algorithms.greedy import NO_ROWS
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.window.merge import merge
from knapwindow.settings.view import ViewSettings
from knapwindow.text import hash_strings
from knapwindow.views import Digest, Partition, PartitionKey, Query, SummaryStore, build_views
from knapwindow.views.constraints import RetainedEvents, shorter_window

WINDOWS = 25
ALGORITHMS = {
    "Refined (the default)": {},
    "KnapWindowOpt": {"refine": False},
    "KnapWindow": {"refine": False, "algorithm": "knapwindow"},
}


def _text(objective: str, items: int) -> dict[str, Any]:
    return {
        "objective": objective,
        "window": 20_000,
        "budget": {"items": items, "words": items * WORDS_AN_ITEM},
    }


CASES = [
    *(
        ("health_tweets", _text(objective, items))
        for objective in ("trending", "coverage")
        for items in (10, 50)
    ),
    ("cascades", {"objective": "coverage", "window": 1000, "budget": {"items": 10, "length": 120}}),
    *(
        ("shuttle", {"objective": "logdet", "scale": "unit", "window": 20_000, "budget": {"items": n}})
        for n in (10, 50)
    ),
]


def stores(
    data: str, settings: dict[str, Any], variants: dict[str, dict[str, Any]]
) -> Iterator[SummaryStore]:
    """At evenly spaced full windows, with a view for each variant and one named `greedy`."""
    variants = variants | {"greedy": {"algorithm": "cegreedy"}}
    views = build_views({name: ViewSettings(**settings | more) for name, more in variants.items()}, "event")
    store, partition = SummaryStore(views), Partition(views, Decoder(), log=None)
    values, done = [json.dumps(record).encode() for record in records(data)], 0
    for n in range(WINDOWS):
        stop = settings["window"] + (len(values) - settings["window"]) * n // (WINDOWS - 1)
        partition.ingest(Messages(values[done:stop], range(done, stop)))
        store.publish(PartitionKey(data, 0), partition.summaries(small=False), owned=True)
        done = stop
        yield store


def ratios(
    data: str, settings: dict[str, Any], variants: dict[str, dict[str, Any]]
) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {name: [] for name in variants}
    for store in stores(data, settings, variants):
        for name, column in found.items():
            column.append(true_value(store, store.digest(name), Query()) / store.digest("greedy").value)
    return found


def true_value(store: SummaryStore, digest: Digest, query: Query) -> float:
    """Under the exact counts of the whole window, where a view has only estimates of them."""
    if digest.objective != "trending":
        return digest.value
    view, ids = store.views["greedy"], [item.id for item in digest.items]
    windows = [entry.summaries["greedy"] for entry in store._entries.values()]
    merged = merge(view.plan, windows, None, shorter_window(view, query))
    constraints = constraints_of(query, RetainedEvents(view, merged))
    items, read = (merged.items, NO_ROWS) if constraints is None else (constraints.items, constraints.given)
    rows = merged.servable[np.isin(items.id_hashes[merged.servable], hash_strings(ids))]
    ground = GroundSet(
        view.plan.objective,
        view.plan.budgets.endless(len(rows)),
        items.but(costs=merged.items.costs),
        extra_depth=len(read),
    )
    return float(ground.marginal_gains(rows, read).sum())


def _leading_terms(digest: Digest) -> list[str]:
    return [term for item in digest.items for term in item.terms[:1]]


OPTIONS: dict[str, Callable[[Digest], Query]] = {
    "`budget=words:60`": lambda _: Query(budgets=(("words", 60),)),
    "`budget=items:30`, `budget=words:400`": lambda _: Query(budgets=(("items", 30), ("words", 400))),
    "`budget=chars:400`": lambda _: Query(budgets=(("chars", 400),)),
    "`window=5000`": lambda _: Query(window="5000"),
    "`window=30d`": lambda _: Query(window="30d"),
    "`interest=cancer:3`, `interest=diabetes:10`": lambda _: Query(
        interests=(("cancer", 3), ("diabetes", 10))
    ),
    "`mute=`, the digest's three leading terms": lambda digest: Query(
        muted=tuple(_leading_terms(digest)[:3])
    ),
    "`seen=`, the whole digest": lambda digest: Query(seen=tuple(item.id for item in digest.items)),
    "`per_source=1`": lambda _: Query(per_source=1),
}


def option_ratios(settings: dict[str, Any]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {name: [] for name in OPTIONS}
    for store in stores("health_tweets", settings, {"ours": {}}):
        for name, option in OPTIONS.items():
            query = option(store.digest("ours"))
            found[name].append(
                true_value(store, store.digest("ours", query), query) / store.digest("greedy", query).value
            )
    return found


def _cell(values: Sequence[float]) -> str:
    return f"{statistics.mean(values):.3f} ({min(values):.3f})"


def main() -> None:
    print(
        f"| Data | Objective | Window | Budgets | {' | '.join(ALGORITHMS)} |\n|---|---|--:|---|--:|--:|--:|"
    )
    for data, settings in CASES:
        budgets = ", ".join(f"{limit} {name}" for name, limit in settings["budget"].items())
        cells = " | ".join(map(_cell, ratios(data, settings, ALGORITHMS).values()))
        print(
            f"| {data} | `{settings['objective']}` | {settings['window']:,} | {budgets} | {cells} |",
            flush=True,
        )
    views = {
        f"`{objective}`, {name}": _text(objective, 10) | more
        for objective in ("trending", "coverage")
        for name, more in (("items and words", {}), ("items", {"budget": {"items": 10}}))
    }
    columns = [option_ratios(settings) for settings in views.values()]
    print(f"\n| Option | {' | '.join(views)} |\n|---|{'--:|' * len(views)}")
    for name in OPTIONS:
        print(f"| {name} | {' | '.join(_cell(column[name]) for column in columns)} |")


if __name__ == "__main__":
    main()
