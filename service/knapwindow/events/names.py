"""Finding an event's fields in a message: by `--field`, or by their usual names."""

import functools
import re
from collections.abc import Mapping
from typing import Any

from knapwindow.events.markup import strip_html
from knapwindow.events.model import Fields

_USUAL = {
    "id": "id idstr uuid guid tweetid postid articleid messageid eventid docid",
    "timestamp": "timestamp createdat publishedat published pubdate publisheddate datepublished publishdate "
    "datetime created postedat eventtime createdutc timestampms ts date time updatedat updated",
    "text": "fulltext text body content message tweet tweettext description summary abstract",
    "title": "title headline subject",
    "url": "url link permalink href weburl",
    "source": "source publisher author username screenname user",
    "features": "features",
    "vector": "vector embedding",
    "cites": "cites",
    "costs": "costs",
}
USUAL_NAMES = {field: names.split() for field, names in _USUAL.items()}
"""By field, the best first, spelled as `plain_name` gives them."""
KNOWN_NAMES = {name for names in USUAL_NAMES.values() for name in names}

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")


def plain_name(key: str) -> str:
    return re.sub(r"[\W_]", "", key).lower()


def check_mapping(mapping: Mapping[str, str]) -> None:
    for name, path in mapping.items():
        if name not in USUAL_NAMES and not re.fullmatch(r"costs\..+", name):
            raise ValueError(f"{name} is not a field; the fields are {', '.join(USUAL_NAMES)} and costs.NAME")
        if not path:
            raise ValueError(f"{name} needs a path, as in {name}=post.body")


def by_usual_names(message: dict[str, Any]) -> Fields:
    choices = _keys_by_field(tuple(message))
    fields: Fields = {}
    for field, keys in choices.items():
        if key := next((key for key in keys if message[key] not in (None, "")), None):
            fields[field] = message[key]
            if field == "text":
                fields[field] = _prose(message[key], key)
            if field == "timestamp" and plain_name(key) == "date":
                hours = (message[k] for k in keys if plain_name(k) == "time")
                if _TIME_OF_DAY.match(hour := str(next(hours, ""))):
                    fields[field] = f"{message[key]} {hour}"
    return fields


def apply_mapping(fields: Fields, message: dict[str, Any], mapping: Mapping[str, str]) -> None:
    """A mapped field comes from its path and nowhere else."""
    for name, path in mapping.items():
        if name.startswith("costs."):
            _set_cost(fields, name.removeprefix("costs."), follow(message, path))
        elif name == "text":
            fields[name] = _prose(follow(message, path), path.rpartition(".")[2])
        else:
            fields[name] = follow(message, path)


def follow(value: Any, path: str) -> Any:
    """Dots lead into objects and lists. A key may hold dots itself, and its case is free."""
    path = path.removeprefix("$.").replace("[", ".").replace("]", "")
    head, _, rest = path.partition(".")
    if isinstance(value, list):
        found = value[int(head)] if head.isdecimal() and int(head) < len(value) else None
    elif not isinstance(value, dict):
        return None
    elif path in value:
        return value[path]
    elif head in value:
        found = value[head]
    else:
        found = next((value[key] for key in value if plain_name(key) == plain_name(head)), None)
    return follow(found, rest) if rest else found


def _prose(value: object, key: str) -> object:
    """`text` is plain by contract. Under other names, prose is often HTML."""
    return strip_html(value) if isinstance(value, str) and key.lower() != "text" else value


def _set_cost(fields: Fields, name: str, cost: object) -> None:
    costs = fields.get("costs")
    others = {key: old for key, old in costs.items() if key != name} if isinstance(costs, dict) else {}
    fields["costs"] = others if cost in (None, "") else others | {name: cost}


def _keys_by_field(keys: tuple[str, ...]) -> dict[str, list[str]]:
    return (_remembered if sum(map(len, keys)) < 2000 else _match_keys)(keys)


def _match_keys(keys: tuple[str, ...]) -> dict[str, list[str]]:
    """The keys that may hold each field, the best first."""
    spelled = {plain_name(key): key for key in reversed(keys)} | {key: key for key in keys if key in _USUAL}
    choices = {field: [spelled[n] for n in names if n in spelled] for field, names in USUAL_NAMES.items()}
    return {field: found for field, found in choices.items() if found}


_remembered = functools.lru_cache(256)(_match_keys)
