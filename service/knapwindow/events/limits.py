"""What one message may hold. Each limit lies well above real use."""

import re
from itertools import accumulate

from knapwindow.events.model import RejectedError

MESSAGE_BYTES = 1 << 20
NESTING = 256
FEATURES = 100_000
VECTOR = 8_192
NUMBER = 1e100
"""The largest weight or coordinate, so that sums and squares stay finite."""

_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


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
