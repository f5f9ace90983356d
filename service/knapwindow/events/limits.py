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
_AT_ONCE = 128
"""Messages searched together: few enough to stay in the processor's cache."""


def suspects(values: Sequence[bytes], most_bytes: int) -> list[int]:
    """The indices of the few values that `check_bulk` could refuse."""
    if max(map(len, values), default=0) <= min(most_bytes, NESTING * 2):
        return []
    lengths = np.fromiter(map(len, values), np.int64, len(values))
    flagged = lengths > most_bytes
    for start in range(0, len(values), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        joined = np.frombuffer(b"".join(values[part]), np.uint8)
        openings = np.flatnonzero(joined | 0x20 == ord("{"))  # That bit is all that tells [ from {.
        flagged[part] |= np.diff(np.searchsorted(openings, lengths[part].cumsum()), prepend=0) > NESTING
    return [at for at in np.flatnonzero(flagged).tolist() if lengths[at] > min(most_bytes, NESTING * 2)]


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
