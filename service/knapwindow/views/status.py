"""Figures that the consumer publishes for `/metrics`, the probes and the page."""

from dataclasses import dataclass, field
from typing import NamedTuple


class PartitionKey(NamedTuple):
    """A partition of a topic."""

    topic: str
    partition: int


class Checkpoint(NamedTuple):
    """Where a checkpoint starts, and what it has found since."""

    partition: PartitionKey
    age: float
    """How far back it starts, as a share of the window; over 1 once it has expired."""
    value: float


@dataclass(frozen=True)
class ViewStatus:
    """One view, over the partitions that this replica owns. The last three speak for the whole topic."""

    candidates: int = 0
    retained_events: int = 0
    state_bytes: int = 0
    checkpoints: list[Checkpoint] = field(default_factory=list)
    remembered_notices: int = 0
    remembered_edits: int = 0
    unchecked_events: int = 0
    window_events: int = 0
    value: float = 0.0
    complete: bool = False
