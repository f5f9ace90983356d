"""Finding an event's fields in a message: by `--field`, or by their usual names."""

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any

from knapwindow.events.model import Dated, Event, Json
from knapwindow.events.paths import dotted, first_at, plain_name
from knapwindow.events.values import Check, check_for

_USUAL = {
    "id": "id idstr uuid guid tweetid postid articleid messageid eventid docid statusid objectid",
    "timestamp": "timestamp createdat publishedat published pubdate publisheddate datepublished publishdate "
    "datepublish publicationdate datetime createdutc created postedat eventtime timestampms ts dategmt date "
    "datecreated createddate creationdate createdtime createtime publishedtime publishtime publishedon "
    "timepublished tweetcreated seendate webpublicationdate time updatedat updated datemodified",
    "text": "fulltext text maintext rawcontent body bodytext articlebody content contenttext contenthtml "
    "message tweet tweettext selftext commenttext storytext description shortdescription summary abstract "
    "leadparagraph snippet excerpt",
    "title": "title headline subject headlinetext webtitle",
    "url": "url link permalink href weburl articleurl tweeturl externalurl",
    "source": "source publisher sourcename author username screenname user authorusername userscreenname "
    "sourcedomain sourceid domain by authors",
    "lang": "lang language langs languagecode",
    "features": "features",
    "vector": "vector embedding",
    "cites": "cites",
    "costs": "costs",
}
USUAL_NAMES = {field: names.split() for field, names in _USUAL.items()}
"""By field, the best first, spelled as `plain_name` gives them."""
KNOWN_NAMES = {name for names in USUAL_NAMES.values() for name in names}

Fields = dict[str, Any]
"""An event's checked fields by their own names, with `timestamp` as it was written."""
Choices = dict[str, list[tuple[str, Check]]]
"""By field, the keys that may hold it, the best first."""

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")


def check_mapping(mapping: Mapping[str, str]) -> None:
    for name, path in mapping.items():
        if name not in USUAL_NAMES and not re.fullmatch(r"costs\..+", name):
            raise ValueError(f"{name} is not a field; the fields are {', '.join(USUAL_NAMES)} and costs.NAME")
        if not path:
            raise ValueError(f"{name} needs a path, as in {name}=post.body")


def choices_among(keys: tuple[str, ...]) -> Choices:
    return (_remembered if sum(map(len, keys)) < 2000 else _choices_among)(keys)


def _choices_among(keys: tuple[str, ...]) -> Choices:
    spelled: dict[str, list[str]] = {}
    for key in sorted(keys, key=lambda key: (key not in _USUAL, key)):
        spelled.setdefault(plain_name(key), []).append(key)
    choices = {
        field: [(key, check_for(field, name)) for name in names if name in spelled for key in spelled[name]]
        for field, names in USUAL_NAMES.items()
    }
    return {field: found for field, found in choices.items() if found}


_remembered = functools.lru_cache(256)(_choices_among)


def holders(message: Json) -> dict[str, str]:
    """By field, the first key that has something for it, of whatever type."""
    return {
        field: key
        for field, choices in choices_among(tuple(message)).items()
        if (key := next((key for key, _ in choices if message[key] not in (None, "")), None))
    }


def by_usual_names(message: Json, leaving: Sequence[str] | Mapping[str, object] = ()) -> Fields:
    """All the fields but those to leave. Raises `RejectedError`."""
    fields: Fields = {}
    for field, choices in choices_among(tuple(message)).items():
        for key, check in () if field in leaving else choices:
            if (value := check(message[key])) is not None:
                if field == "timestamp" and (hours := hours_key(key, choices)):
                    value = with_hours(value, message[hours])
                fields[field] = value
                break
    return fields


def hours_key(key: str, choices: list[tuple[str, Check]]) -> str | None:
    """The key of the time of day, if `key` is that of a date which may need one."""
    if plain_name(key) != "date":
        return None
    return next((other for other, _ in choices if plain_name(other) == "time"), None)


def with_hours(date: Any, hours: Any) -> Any:
    if date is None or type(hours) is not str or not _TIME_OF_DAY.match(hours) or ":" in str(date):
        return date
    return f"{date} {hours}"


def mapped_check(name: str, path: str) -> Check:
    return check_for(name, plain_name(dotted(path).rpartition(".")[2]))


def by_mapping(fields: Fields, layers: Sequence[Json], mapping: Mapping[str, str]) -> Fields:
    """A mapped field comes from its path, in the message or an envelope around it, and nowhere else."""
    fields = dict(fields)
    for name, path in sorted(mapping.items()):
        value = None if path == "none" else first_at(layers, path)
        if name.startswith("costs."):
            fields["costs"] = with_cost(fields.get("costs"), name, value)
        else:
            fields[name] = mapped_check(name, path)(value)
    return fields


def with_cost(costs: dict[str, float] | None, field: str, cost: Any) -> dict[str, float]:
    name = field.removeprefix("costs.")
    others = {key: old for key, old in (costs or {}).items() if key != name}
    return others if cost in (None, "") else others | check_for("costs", "")({name: cost})


def event_of(fields: Fields) -> Dated:
    rest = dict(fields)
    stamp, id_, text = rest.pop("timestamp", None), rest.pop("id", None), rest.pop("text", None)
    return Event(id_ or "", text or rest.get("title") or "", **rest), stamp


def fields_of(dated: Dated) -> Fields:
    event, stamp = dated
    given = {name: value for name in Event.__struct_fields__ if (value := getattr(event, name)) is not None}
    return given | {"timestamp": stamp}
