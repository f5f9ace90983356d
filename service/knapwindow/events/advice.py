"""What to tell a user whose messages have no text, or no time, where it is looked for."""

import shlex
from collections.abc import Iterator, Mapping
from itertools import takewhile
from typing import Any

from knapwindow.events.general import UNDER, Found, GeneralReader
from knapwindow.events.model import Json, RejectedError
from knapwindow.events.names import KNOWN_NAMES, USUAL_NAMES, holders, mapped_check
from knapwindow.events.paths import plain_name
from knapwindow.events.times import DateRules, parse_time
from knapwindow.events.wire import carried_json

_SHOWN = 20
_ABOUT_PEOPLE = {"user", "author", "account", "owner", "profile", "sender", "from", "before"}
_PLAUSIBLE = range(631_152_000 * 10**6, 2_524_608_000 * 10**6)
"""From 1990 to 2050."""


def advise(found: Found, mapping: Mapping[str, str]) -> str | None:
    """None if nothing is lacking that a flag could supply."""
    if not found.layers:
        return None
    flags = flags_for(found, mapping)
    if not flags and not lacks_text(found):
        return None
    paths = [path[:60] for path, _ in _leaves(found.layers[-1], _prefix(found), 4)]
    seen = ", ".join(paths[:_SHOWN]) + (", ..." if len(paths) > _SHOWN else "")
    # Words follow the flags, so that no full stop is pasted with them.
    return f"The fields seen are: {seen or 'none'}. Try {shlex.join(flags) or '--field text=PATH'} to read it"


def lacks_text(found: Found) -> bool:
    if type(found.outcome) is not tuple:
        return isinstance(found.outcome, RejectedError) and found.outcome.reason == "bad_field"
    event = found.outcome[0]
    return not (event.text or event.features or event.vector or event.repost_id)


def flags_for(found: Found, mapping: Mapping[str, str]) -> list[str]:
    """Arguments that supply what this record lacks, with those of the user's that still hold."""
    if not found.layers:
        return []
    record, outcome = found.layers[-1], found.outcome
    leaves = {path: value for path, value in _leaves(record, "", 4) if len(path) < 200}
    fields: dict[str, str | None] = {}
    if isinstance(outcome, RejectedError):
        if not lacks_text(found):
            return []
        subject = outcome.detail.removeprefix("its ").removeprefix("the ").split()[0]
        inside = {
            path: value
            for path, value in leaves.items()
            if "." in path and plain_name(path.partition(".")[0]) in USUAL_NAMES.get(subject, ())
        }
        if subject == "text":
            fields["text"] = _wordiest(inside) or _wordiest(leaves)
        elif subject in ("title", "id"):
            fields[subject] = _wordiest(inside) or next(iter(inside), "none")
    elif type(outcome) is tuple:
        if lacks_text(found):
            if listed := _list_of_records(record):
                [inner, *_] = GeneralReader(mapping, (), DateRules(), None).read_parsed(listed[1])
                return ["--records", _prefix(found) + listed[0], *flags_for(inner, mapping)]
            fields["text"] = _wordiest(leaves)
        if outcome[1] is None and mapping.get("timestamp") != "none":
            fields["timestamp"] = _topmost_time(leaves)
    if (prefix := _prefix(found)) and fields.get("text"):  # That path will leave the wrapper closed.
        fields |= {name: key for name, key in holders(record).items() if name not in (*mapping, *fields)}
    wanted = {name: path if path == "none" else prefix + path for name, path in fields.items() if path}
    if not wanted:
        return []
    return [part for name, path in ({**mapping} | wanted).items() for part in ("--field", f"{name}={path}")]


def _prefix(found: Found) -> str:
    """The path to the record, through the wrappers right around it."""
    wrappers = takewhile(lambda step: step.startswith(UNDER), reversed(found.route))
    return "".join(f"{step.removeprefix(UNDER)}." for step in reversed(list(wrappers)))


def _wordiest(leaves: dict[str, Any]) -> str | None:
    """The record's own words come before those about its author."""
    ranks = {
        path: (
            not is_time(path, value) and not value.startswith(("http", "<a ")),
            len(value.split()) > 1 or not value.isascii(),
            _ABOUT_PEOPLE.isdisjoint(path.lower().split(".")[:-1]),
            len(value.split()),
            plain_name(path) not in KNOWN_NAMES,
            len(value),
        )
        for path, value in leaves.items()
        if isinstance(value, str) and value
    }
    return max(ranks, key=ranks.__getitem__, default=None)


def _topmost_time(leaves: dict[str, Any]) -> str | None:
    times = (path for path, value in leaves.items() if is_time(path, value))
    own = (path for path in times if _ABOUT_PEOPLE.isdisjoint(path.lower().split(".")[:-1]))
    return min(own, key=lambda path: path.count("."), default=None)


def is_time(path: str, value: Any) -> bool:
    name = plain_name(path)
    if not isinstance(value, str) or value.replace(".", "", 1).isdigit():  # Any id could pass for one.
        if name.endswith("id") or not any(
            word in name for word in ("time", "date", "when", "at", "ts", "utc")
        ):
            return False
    elif sum(map(str.isdigit, value)) < 5:
        return False
    try:
        return parse_time(mapped_check("timestamp", path)(value)) in _PLAUSIBLE
    except RejectedError as refusal:
        return refusal.reason == "ambiguous_date" or "--zone" in refusal.detail


def _list_of_records(message: Json) -> tuple[str, Json] | None:
    """A list whose first record has more words than the message has outside of lists."""

    def words(value: Json) -> int:
        return max(
            (len(leaf.split()) for _, leaf in _leaves(value, "", 4) if isinstance(leaf, str)), default=0
        )

    leaves = _leaves(message, "", 4)
    lists = [
        (path, value[0]) for path, value in leaves if type(value) is list and value and type(value[0]) is dict
    ]
    best = max(lists, key=lambda pair: words(pair[1]), default=None)
    return best if best and words(best[1]) > max(words(message), 1) else None


def _leaves(message: Json, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in message.items():
        inner = carried_json(value) if isinstance(value, str) else value
        if isinstance(inner, dict) and inner and depth:
            yield from _leaves(inner, f"{prefix}{key}.", depth - 1)
        else:
            yield prefix + key, value
