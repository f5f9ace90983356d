"""What to tell a user whose messages have no text where it is looked for."""

from collections.abc import Iterator
from typing import Any

from knapwindow.events.names import KNOWN_NAMES, plain_name

_SHOWN = 20


def advise(message: dict[str, Any]) -> str:
    leaves = dict(_leaves(message, "", 4))
    seen = ", ".join(path[:60] for path in list(leaves)[:_SHOWN]) + (", ..." if len(leaves) > _SHOWN else "")
    words = {
        path: (len(value.split()), plain_name(path) not in KNOWN_NAMES)
        for path, value in leaves.items()
        if isinstance(value, str)
    }
    likely = max(words, key=words.__getitem__, default="PATH")
    advice = f"The fields seen are: {seen or 'none'}. Try --field text={likely[:200]}"
    return advice.encode(errors="replace").decode()  # A key may hold half an emoji.


def _leaves(message: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in message.items():
        if isinstance(value, dict) and value and depth:
            yield from _leaves(value, f"{prefix}{key}.", depth - 1)
        else:
            yield prefix + key, value
