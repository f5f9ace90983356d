"""The fields of a settings model, as flags, variables and TOML keys see them."""

import functools
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, SecretStr
from pydantic.fields import FieldInfo

VARIABLE_PREFIX = "KNAPWINDOW_"

Shape = Literal["single", "switch", "list", "table"]
Value = str | list[str] | dict[str, str]
"""Every origin is reduced to text, so that a value means the same wherever it was written."""


class SettingsError(ValueError):
    """A setting cannot be used. The message has its name and, unless it is a secret, its value."""


@dataclass(frozen=True)
class Setting:
    """One field of a model."""

    name: str
    shape: Shape
    secret: bool
    choices: tuple[str, ...]
    field: FieldInfo

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def variable(self) -> str:
        return VARIABLE_PREFIX + self.name.upper()

    def read(self, raw: object, origin: str) -> Value:
        """Bring text, a list or a table to this setting's shape."""
        if self.name == "brokers" and isinstance(raw, list):
            raw = ",".join(self._text(entry, origin) for entry in raw)
        if self.shape in ("single", "switch"):
            return self._text(raw, origin)
        if isinstance(raw, str):
            raw = self._split(raw.strip(), origin)
        if self.shape == "list":
            return [self._text(entry, origin) for entry in _listed(raw)]
        if isinstance(raw, dict):
            return {name: self._text(entry, origin) for name, entry in _flatten(raw)}
        table: dict[str, str] = {}
        for name, value in (self._pair(entry, origin) for entry in _listed(raw)):
            if table.setdefault(name, value) != value:
                raise self.refusal(origin, raw, f"{name} is set twice")
        return table

    def refusal(self, origin: str, value: object, problem: str) -> SettingsError:
        shown = "" if self.secret else f" = {value!r}"
        return SettingsError(f"{origin}{shown}: {problem}")

    def _text(self, raw: object, origin: str) -> str:
        if isinstance(raw, list | dict) or raw is None:
            raise self.refusal(origin, raw, "expected a single value")
        return str(raw).lower() if isinstance(raw, bool) else str(raw)

    def _split(self, text: str, origin: str) -> object:
        if text.startswith(("[", "{")):
            try:
                return json.loads(text)
            except ValueError:
                raise self.refusal(origin, text, "this starts like JSON, but is not") from None
        # URLs and the values of a table may hold commas themselves.
        if self.shape == "table":
            separator = r"[,\n]\s*(?=[\w.-]+\s*=)"
        else:
            separator = r"[,\s]+(?=\w+://)" if "://" in text else r"[,\n]"
        return [entry.strip() for entry in re.split(separator, text) if entry.strip()]

    def _pair(self, raw: object, origin: str) -> tuple[str, str]:
        name, equals, value = self._text(raw, origin).partition("=")
        if not (equals and name.strip()):
            raise self.refusal(origin, raw, "expected NAME=VALUE")
        return name.strip(), value if self.secret else value.strip()


@functools.cache
def settings_of(model: type[BaseModel]) -> dict[str, Setting]:
    """The model's settings by name, in the order of its fields."""
    settings = (_describe(field.alias or name, field) for name, field in model.model_fields.items())
    return {setting.name: setting for setting in settings}


def _describe(name: str, field: FieldInfo) -> Setting:
    parts = list(_parts(field.annotation))
    origins = [get_origin(part) for part in parts]
    shape: Shape = "single"
    if dict in origins:
        shape = "table"
    elif list in origins or tuple in origins:
        shape = "list"
    elif bool in parts:
        shape = "switch"
    choices = [str(choice) for part in parts if get_origin(part) is Literal for choice in get_args(part)]
    return Setting(name, shape, SecretStr in parts, tuple(choices), field)


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _listed(raw: object) -> list[object]:
    return raw if isinstance(raw, list) else [raw]


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    """TOML reads an unquoted `sasl.username` as a table within a table."""
    for name, entry in table.items():
        if isinstance(entry, dict):
            yield from _flatten(entry, f"{prefix}{name}.")
        else:
            yield prefix + name, entry
