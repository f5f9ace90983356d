"""What one message may hold. Each limit lies well above real use."""

import re
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from knapwindow.events.model import RejectedError

MESSAGE_BYTES = 1 << 20
NESTING = 256
FEATURES = 100_000
VECTOR = 8_192
NUMBER = 1e100
"""The largest weight or coordinate, so that sums and squares stay finite."""

_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_BYTES_AT_ONCE = 120_000
"""Few enough to stay in the processor's cache, and for the allocator not to ask the system for them."""


def suspects(values: Sequence[bytes], most_bytes: int) -> list[int]:
    """The indices of the few values that `check_bulk` could refuse."""
    safe = min(most_bytes, NESTING * 2)
    if max(map(len, values), default=0) <= safe:
        return []
    lengths = np.fromiter(map(len, values), np.int64, len(values))
    at = np.flatnonzero(lengths > safe)
    long = values if len(at) == len(values) else [values[index] for index in at.tolist()]
    ends = lengths[at].cumsum()
    step = max(_BYTES_AT_ONCE * len(long) // int(ends[-1]), 1)
    before, total, offset = np.empty_like(ends), 0, 0  # How many brackets open before each value's end.
    for first in range(0, len(long), step):
        joined = np.frombuffer(bytearray().join(long[first : first + step]), np.uint8)
        joined |= 0x20  # That bit is all that tells [ from {.
        found = np.equal(joined, ord("{"), out=joined.view(bool)).nonzero()[0]
        before[first : first + step] = total + found.searchsorted(ends[first : first + step] - offset)
        total, offset = total + len(found), offset + len(joined)
    counts = np.diff(before, prepend=0)
    return list(at[(counts > NESTING) | (lengths[at] > most_bytes)].tolist())


def check_bulk(value: bytes, most_bytes: int) -> None:
    """Refuse a message that is too long or too deep, without parsing it."""
    if len(value) > most_bytes:
        raise RejectedError(
            "too_large", f"it has {len(value)} bytes; the limit, max-message-bytes, is {most_bytes}"
        )
    if value.count(b"[") + value.count(b"{") > NESTING:
        brackets = _STRING.sub(b"", value).translate(None, _NOT_BRACKETS)
        if any(depth > NESTING for depth in accumulate(1 if byte in b"[{" else -1 for byte in brackets)):
            raise RejectedError("too_deep", f"its nesting is past the limit of {NESTING} levels")
