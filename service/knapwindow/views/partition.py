"""Every view's window over one partition."""

import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from knapwindow.events import Decoded, Decoder, Messages, Rejection
from knapwindow.selection.arrays import NEVER, Hashes
from knapwindow.selection.window.engine import Engine
from knapwindow.selection.window.state import dump_engine, load_engine
from knapwindow.text import hash_strings
from knapwindow.views import codec
from knapwindow.views.intake import SKEW, admit
from knapwindow.views.rejections import RejectionLog
from knapwindow.views.summary import Summary, Tally, ViewSummary
from knapwindow.views.view import View

_SHARED_LOG = RejectionLog()
"""One for all partitions, so that the rate does not grow with their number."""


def wall_time() -> int:
    return time.time_ns() // 1000


@dataclass(frozen=True)
class Outcome:
    """What became of some messages."""

    counts: dict[tuple[str, str], int]
    """By view and outcome: `accepted`, `late`, `retracted`, `skipped`, or the reason for a rejection."""
    rejections: list[Rejection]
    """One for each message that some view refused."""


class Partition:
    """For one thread at a time. Other threads read its summaries."""

    def __init__(
        self, views: Mapping[str, View], decoder: Decoder, log: RejectionLog | None = _SHARED_LOG
    ) -> None:
        self._views, self._decoder, self._log = views, decoder, log
        self._engines = {
            name: Engine(view.plan, trust_times=view.follows_wall) for name, view in views.items()
        }
        self.tallies = dict.fromkeys(views, Tally())

    def ingest(self, messages: Messages) -> Outcome:
        decoded, wall = self._decoder.decode(messages), wall_time()
        counts: Counter[tuple[str, str]] = Counter()
        refused: dict[int, Rejection] = {}
        advice = None
        for name in self._views:
            outcomes, rejections = self._take(name, decoded, messages, wall)
            counts.update({(name, outcome): count for outcome, count in outcomes.items() if count})
            if rejections:
                refused = {rejection.at: rejection for rejection in rejections} | refused
                advice = self._complain(name, max(rejections)) or advice
        if decoded.retractions:
            keys = hash_strings([id_ for _, id_ in decoded.retractions])
            for engine in self._engines.values():
                engine.retract(keys)
        rejections = sorted(refused.values())
        if rejections and self._log:
            self._log.report(messages, rejections, advice)
        return Outcome(dict(counts), rejections)

    def withhold(self, keys: Hashes) -> None:
        """Apply delete notices that came on other partitions, so that they last as long as the items."""
        for engine in self._engines.values():
            engine.retract(keys, remember=False)

    def summary(self, *, small: bool) -> Summary:
        """A `small` summary is for a service that reads several partitions."""
        parts = {}
        for name, engine in self._engines.items():
            window = engine.summary(small=small, now=wall_time() if self._views[name].follows_wall else None)
            candidates = engine.sieve.candidates if engine.sieve else 0
            parts[name] = ViewSummary(
                window, self.tallies[name], candidates, len(engine.retained()), engine.nbytes
            )
        return Summary(parts, {name: view.identity for name, view in self._views.items()})

    def snapshot(self) -> bytes:
        trees = {
            name: {"engine": dump_engine(engine), "tally": asdict(self.tallies[name])}
            for name, engine in self._engines.items()
        }
        return codec.encode(self._identities(), trees)

    @classmethod
    def restore(cls, views: Mapping[str, View], decoder: Decoder, data: bytes) -> "Partition":
        """Raises `UnusableSnapshot` or `NewerSnapshot`."""
        partition = cls(views, decoder)
        with codec.decoding(partition._identities(), data) as trees:
            for name, tree in trees.items():
                load_engine(partition._engines[name], tree["engine"])
                partition.tallies[name] = Tally(**tree["tally"])
        return partition

    def _identities(self) -> dict[str, object]:
        return {name: view.identity | {"field": self._decoder.fields} for name, view in self._views.items()}

    def _take(
        self, name: str, decoded: Decoded, messages: Messages, wall: int
    ) -> tuple[Counter[str], list[Rejection]]:
        view, engine, tally = self._views[name], self._engines[name], self.tallies[name]
        items, at, rejections, skipped = admit(view, decoded, engine.dimensions, wall, messages.time)
        late, future = engine.feed(items, wall + SKEW)
        if view.follows_wall:
            late = items.times <= view.plan.span.cutoff(wall)
        detail = "it is dated after the wall clock, and more than a window after the newest event"
        rejections += [Rejection(index, "future_timestamp", detail) for index in at[future].tolist()]
        rejections += decoded.rejections
        seen = ~future & ~items.points
        events, late_events = int(np.count_nonzero(seen)), int(np.count_nonzero(seen & late))
        newest = max(tally.newest, int(items.times[seen].max(initial=NEVER)))
        self.tallies[name] = Tally(
            tally.seen + events,
            tally.rejected + len(rejections),
            tally.late + late_events,
            newest,
            tally.complaint,
        )
        outcomes = Counter(rejection.reason for rejection in rejections)
        outcomes["accepted"], outcomes["late"] = events - late_events, late_events
        outcomes["retracted"] = len(decoded.retractions)
        outcomes["skipped"] = len(decoded.skipped) + skipped + int(np.count_nonzero(~future & items.points))
        return outcomes, rejections

    def _complain(self, name: str, last: Rejection) -> str | None:
        """Note why the view last refused a message. Returns advice, if it refuses most of them."""
        tally = self.tallies[name]
        advice = self._decoder.advice() if tally.rejected > tally.seen else None
        complaint = f"{last.reason}: {last.detail}" + (f". {advice}" if advice else "")
        self.tallies[name] = replace(tally, complaint=complaint)
        return advice
