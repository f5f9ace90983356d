"""Engines and summaries as trees of numbers, strings and arrays, for storing and sharing.

The names here are the stored format: a change needs a new format version and a migration.
"""

from collections.abc import Mapping
from typing import Any

from knapwindow.selection.ground import Ground
from knapwindow.selection.items import Items
from knapwindow.selection.plan import Proposal
from knapwindow.selection.window.counts import Counts
from knapwindow.selection.window.engine import Engine
from knapwindow.selection.window.reserve import Segment
from knapwindow.selection.window.retractions import Retractions
from knapwindow.selection.window.stretch import Stretch
from knapwindow.selection.window.summary import WindowSummary

Tree = dict[str, Any]


def dump_engine(engine: Engine) -> Tree:
    """The tree shares memory with the engine, so encode it before the engine goes on."""
    engine.compact()
    return {
        "items": engine.ground.items.span(0, len(engine.ground)).columns(),
        "position": engine.position,
        "cutoff": engine.cutoff,
        "clock": engine.clock.state,
        "retracted": engine.retractions.keys,
        "tail": engine.reserve.tail,
        "tidy_at": engine.tidy_at,
        "segments": [
            {**_dump_stretch(segment.stretch), "picks": segment.picks, "sample": segment.sample}
            for segment in engine.reserve.segments
        ],
        "sieve": engine.sieve.dump() if engine.sieve else None,
        "tracker": engine.tracker.dump() if engine.tracker else None,
    }


def load_engine(engine: Engine, tree: Mapping[str, Any]) -> None:
    """Fill a new engine of the same plan."""
    engine.ground = Ground(engine.plan.objective, engine.plan.budgets, Items(**tree["items"]))
    engine.position, engine.cutoff, engine.tidy_at = tree["position"], tree["cutoff"], tree["tidy_at"]
    engine.clock.state[:] = tree["clock"]
    engine.retractions = Retractions(tree["retracted"])
    engine.reserve.tail = tree["tail"]
    engine.reserve.segments = [Segment(_load_stretch(s), s["picks"], s["sample"]) for s in tree["segments"]]
    if engine.sieve:
        engine.sieve.load(tree["sieve"])
    if engine.tracker:
        engine.tracker.load(tree["tracker"], engine.recent())
    engine.take_stock()


def dump_summary(summary: WindowSummary) -> Tree:
    return {
        "items": summary.items.columns(),
        "tail": summary.tail,
        "stretches": [_dump_stretch(stretch) for stretch in summary.stretches],
        "proposals": [proposal._asdict() for proposal in summary.proposals],
        "retracted": summary.retracted,
        "position": summary.position,
        "now": summary.now,
    }


def load_summary(tree: Mapping[str, Any]) -> WindowSummary:
    return WindowSummary(
        items=Items(**tree["items"]),
        tail=tree["tail"],
        stretches=[_load_stretch(stretch) for stretch in tree["stretches"]],
        proposals=[Proposal(**proposal) for proposal in tree["proposals"]],
        retracted=tree["retracted"],
        position=tree["position"],
        now=tree["now"],
    )


def _dump_stretch(stretch: Stretch) -> Tree:
    return {**stretch._asdict(), "counts": stretch.counts._asdict()}


def _load_stretch(tree: Mapping[str, Any]) -> Stretch:
    return Stretch(tree["events"], tree["last_position"], tree["times"], Counts(**tree["counts"]))
