"""What a partition publishes: enough for any thread or replica to answer from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from knapwindow.selection.arrays import NEVER
from knapwindow.selection.window.state import dump_summary, load_summary
from knapwindow.selection.window.summary import WindowSummary
from knapwindow.views import codec
from knapwindow.views.view import View


@dataclass(frozen=True)
class Tally:
    """What became of one partition's messages in one view."""

    seen: int = 0
    rejected: int = 0
    late: int = 0
    newest: int = NEVER
    """The latest timestamp among those seen."""
    complaint: str | None = None
    """Why the last rejected message was, with any advice."""


@dataclass(frozen=True)
class ViewSummary:
    window: WindowSummary
    tally: Tally
    candidates: int
    retained: int
    state_bytes: int


@dataclass(frozen=True)
class Summary:
    views: dict[str, ViewSummary]
    identities: dict[str, Any]

    def encode(self) -> bytes:
        trees = {
            name: {**vars(view), "window": dump_summary(view.window), "tally": asdict(view.tally)}
            for name, view in self.views.items()
        }
        return codec.encode(self.identities, trees)

    @classmethod
    def decode(cls, views: Mapping[str, View], data: bytes) -> "Summary":
        """Raises `UnusableSnapshot` or `NewerSnapshot`."""
        identities = {name: view.identity for name, view in views.items()}
        with codec.decoding(identities, data) as trees:
            parts = {
                name: ViewSummary(
                    **tree | {"window": load_summary(tree["window"]), "tally": Tally(**tree["tally"])}
                )
                for name, tree in trees.items()
            }
        return cls(parts, identities)
