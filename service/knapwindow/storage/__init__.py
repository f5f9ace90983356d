"""The stored format. Every key of a snapshot or a summary is spelled out here, so renaming an attribute
elsewhere changes no byte. A change to a key needs a new `FORMAT` and a migration; docs/state-format.md
describes the result."""

from knapwindow.storage.codec import NewerSnapshot, UnusableSnapshot, stored_identities
from knapwindow.storage.migrations import with_objective
from knapwindow.storage.payload import Payload
from knapwindow.storage.windows import (
    Change,
    decode_changes,
    decode_snapshot,
    decode_summaries,
    encode_changes,
    encode_snapshot,
    encode_summaries,
)

__all__ = [
    "Change",
    "NewerSnapshot",
    "Payload",
    "UnusableSnapshot",
    "decode_changes",
    "decode_snapshot",
    "decode_summaries",
    "encode_changes",
    "encode_snapshot",
    "encode_summaries",
    "stored_identities",
    "with_objective",
]
