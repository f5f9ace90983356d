"""Keeps other people's text from acting on a terminal or passing for another line of a log."""

import re

# Control codes, line separators, the overrides of writing direction, and halves of surrogate pairs.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def inert(text: str) -> str:
    r"""Spell out what a terminal would obey, such as `\x1b` and `\n`."""
    return _ACTIVE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def inert_json(line: str) -> str:
    """The same for one line of JSON, whose meaning does not change."""
    return _ACTIVE.sub(lambda found: f"\\u{ord(found[0]):04x}", line)
