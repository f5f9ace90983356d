"""A captured stream of server-sent events."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

import msgspec

from knapwindow.events.shapes.mastodon import OTHER_EVENTS
from knapwindow.sources.lines import LONGEST_ROW, Rows, SourceError, line_blocks

_FIELD = re.compile(r"(data|event|id|retry)?:")
_OF_MASTODON = ("delete", "status.update", *OTHER_EVENTS)


def is_server_sent(start: str) -> bool:
    lines = [line for line in start.split("\n", 40)[:-1] or [start] if line.strip()]
    if not lines or sum(map(bool, map(_FIELD.match, lines))) < 0.8 * len(lines):
        return False
    return any(line.startswith(("data:", "event:", "retry:")) for line in lines) or lines == [":ok"]


def server_sent_rows(chunks: Iterable[bytes]) -> Iterator[Rows]:
    name, data, first, number = "", bytearray(), 0, 0
    for block in chain(line_blocks(chunks), [b"\n"]):
        rows = Rows([], [])
        for line in block.split(b"\n")[:-1]:
            number += 1
            field, _, value = line.partition(b":")
            # Captures that went through grep have lost the empty line after each event.
            ended = not line.strip() or (
                value.lstrip()[:1] == b"{" and data[:1] == b"{" and data[-2:] == b"}\n"
            )
            if ended:
                if message := _message(name, bytes(data).strip()):
                    rows.values.append(message)
                    rows.lines.append(first)
                name, data = "", bytearray()
            if field == b"event":
                name = value.strip().decode(errors="replace")
            elif field == b"data":
                first = first if data else number
                data += value.removeprefix(b" ") + b"\n"
        if len(data) > LONGEST_ROW:
            raise SourceError(f"line {first} starts an event past the limit of {LONGEST_ROW} bytes")
        yield rows


def _message(name: str, data: bytes) -> bytes | None:
    if data and name.startswith(_OF_MASTODON) and (name != "delete" or data[:1] != b"{"):
        return msgspec.json.encode({"event": name, "payload": data.decode(errors="replace")})
    if data.startswith((b"{", b"[{", b'"{')):
        return data
    if data in (b"", b"[DONE]") or name in ("ping", "heartbeat", "keep-alive", "keepalive"):
        return None
    return msgspec.json.encode({"text": data.decode(errors="replace")})
