"""One partition that this replica reads: its state, and how far that has got."""

from collections import deque
from dataclasses import dataclass, field

from knapwindow.kafka.state.snapshots import SnapshotKeys
from knapwindow.storage.envelope import Provenance
from knapwindow.views import Partition
from knapwindow.views.status import PartitionKey

CATCHING_UP = "catching up"

_BEHIND_SECONDS = 3.0
_BEHIND_MESSAGES = 200_000


@dataclass(eq=False)
class AssignedPartition:
    """`state` is always exactly the log from where it started up to `next_offset`."""

    key: PartitionKey
    topic_id: str
    state: Partition
    next_offset: int
    target: int
    """It is catching up until here: the log's end when it was restored, or last found to be behind."""
    withheld: bool
    """Its state is not to be served before the target: it may hold items that were since retracted."""
    snapshot_keys: SnapshotKeys
    saved_at: float
    """When the last snapshot was taken, on the monotonic clock."""
    end: int = 0
    positioned: bool = False
    """Whether the consumer has been sent to `next_offset`. Records that come before that are dropped."""
    changed: bool = True
    """Whether the store lacks its latest events."""
    _recent_ends: deque[tuple[float, int]] = field(default_factory=deque)

    @property
    def name(self) -> str:
        return f"{self.key.topic}[{self.key.partition}]"

    @property
    def lag(self) -> int:
        return max(0, max(self.end, self.target) - self.next_offset)

    @property
    def reason(self) -> str | None:
        """Why its summaries are not current."""
        return CATCHING_UP if self.next_offset < self.target else None

    def provenance(self) -> Provenance:
        return Provenance(*self.key, self.topic_id, self.next_offset)

    def saw_end(self, end: int, now: float) -> None:
        """Under steady load there is always some lag; only a large or lasting one is a backlog."""
        self.end = max(end, self.end)
        ends = self._recent_ends
        ends.append((now, self.end))
        while ends and ends[0][1] <= self.next_offset:
            ends.popleft()
        if ends and not self.withheld and (now - ends[0][0] > _BEHIND_SECONDS or self.lag > _BEHIND_MESSAGES):
            self.target = max(self.target, self.end)
            ends.clear()

    def reached_end(self, offset: int) -> None:
        """The broker has nothing more to give. Offsets past the last record are transaction markers."""
        self.end = self.next_offset = max(self.next_offset, offset)
        self.target = min(self.target, self.next_offset)
        self._recent_ends.clear()
