"""What the consumer reports about its work."""

from collections.abc import Mapping
from typing import Protocol

from knapwindow.views.status import PartitionKey


class Observer(Protocol):
    """Called from the consumer's threads; every method must be quick."""

    def batch(self, counts: Mapping[tuple[str, str], int], seconds: float) -> None:
        """A batch was ingested; `counts` is by view and outcome."""

    def snapshot(self, key: PartitionKey, ok: bool, size: int) -> None:
        """A snapshot of `size` compressed bytes was written, or failed."""

    def released(self, key: PartitionKey) -> None:
        """This replica no longer owns the partition."""
