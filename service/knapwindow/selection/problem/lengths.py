"""The length of a window, as people write it."""

import re
from datetime import timedelta

_UNITS = {"ms": 0.001, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_DURATION_PART = r"(\d+(?:\.\d+)?)\s*(ms|sec|s|min|m|h|d|w)\s*"


def parse_length(text: str) -> int | timedelta | None:
    """A count of events, a duration, or None for `all`."""
    text = text.strip()
    length: int | timedelta
    if text.lower() == "all":
        return None
    if re.fullmatch(r"\d{1,3}([_,]\d{3}){1,4}|\d{1,15}", text):
        length = int(re.sub("[_,]", "", text))
    # A capital M could mean minutes, months or millions.
    elif "M" not in text and re.fullmatch(f"(?:{_DURATION_PART})+", text.lower()):
        seconds = sum(
            float(number) * _UNITS[unit] for number, unit in re.findall(_DURATION_PART, text.lower())
        )
        length = timedelta(seconds=min(seconds, 1e11))
    else:
        raise ValueError("expected a duration (30s, 15m, 1h, 7d), a count of events (2000) or all")
    if not length:
        raise ValueError("it must be above 0")
    return length
