"""Gathers what flags, variables and a TOML file say, and remembers where each value was written."""

import difflib
import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from knapwindow.settings.alerts import AlertSettings
from knapwindow.settings.catalog import VARIABLE_PREFIX, Setting, SettingsError, Value, settings_of
from knapwindow.settings.command import IntakeSettings, LogSettings, PaceSettings, ReportSettings
from knapwindow.settings.http import HttpSettings
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.settings.toml_file import read_toml
from knapwindow.settings.view import ViewSettings

MODELS: tuple[type[BaseModel], ...] = (
    ViewSettings,
    InputSettings,
    KafkaSettings,
    HttpSettings,
    AlertSettings,
    IntakeSettings,
    PaceSettings,
    ReportSettings,
    LogSettings,
)
CONFIG_VARIABLE = VARIABLE_PREFIX + "CONFIG"

_VIEW_NAME = re.compile(r"\w[\w.-]{0,63}")
_SERVICE_LINK = re.compile(r"(tcp|udp)://.*")
_SERVICE_LINK_NAME = re.compile(r"\w*_(SERVICE_(HOST|PORT\w*)|PORT_\d+_(TCP|UDP)\w*)")


class Given(NamedTuple):
    """A value, and how to tell the user where it came from."""

    value: Value
    origin: str


Layer = dict[str, Given]


@functools.cache
def all_settings() -> dict[str, Setting]:
    """Those of every command, because one file and one environment serve them all."""
    return {name: setting for model in MODELS for name, setting in settings_of(model).items()}


def from_flags(flags: Mapping[str, object]) -> Layer:
    """`flags` has None, or an empty list, for a flag that was not given."""
    layer = {}
    for name, raw in flags.items():
        if raw is not None and raw != []:
            setting = all_settings()[name]
            layer[name] = Given(setting.read(raw, setting.flag), setting.flag)
    return layer


def from_variables(environment: Mapping[str, str]) -> tuple[Layer, list[str]]:
    """Also return a warning for each unknown variable: an environment is shared, so that is no error."""
    layer, warnings = {}, []
    for variable, text in sorted(environment.items()):
        if not variable.startswith(VARIABLE_PREFIX) or variable == CONFIG_VARIABLE or not text.strip():
            continue
        # Kubernetes sets KNAPWINDOW_PORT=tcp://... and more in every pod near a Service of that name.
        if _SERVICE_LINK_NAME.fullmatch(variable) or (
            variable.endswith("_PORT") and _SERVICE_LINK.fullmatch(text)
        ):
            continue
        key = variable.removeprefix(VARIABLE_PREFIX)
        if setting := _find(key):
            layer[setting.name] = Given(setting.read(text.strip(), variable), variable)
        else:
            nearest = _nearest(key)
            advice = f"; did you mean {nearest.variable}?" if nearest else ""
            warnings.append(f"{variable} is not a setting, and is ignored{advice}")
    return layer, warnings


def from_file(path: Path) -> tuple[Layer, dict[str, Layer]]:
    """Return the top-level keys, and those of each `[views.NAME]` table."""
    top: dict[str, Any] = {}
    views: dict[str, Layer] = {}
    for key, raw in read_toml(path).items():
        if _spelling(key) == "views" or (_spelling(key) == "view" and isinstance(raw, dict)):
            if not isinstance(raw, dict) or not all(isinstance(table, dict) for table in raw.values()):
                raise SettingsError(f"{path}: each view is a table with a name, as in [views.hourly]")
            views |= {name: _view(name, table, path) for name, table in raw.items()}
        else:
            top[key] = raw
    return _table(top, f"{path}: "), views


def _view(name: str, table: dict[str, Any], path: Path) -> Layer:
    if not _VIEW_NAME.fullmatch(name):
        raise SettingsError(f"{path}: the view name {name!r} must be 1 to 64 letters, digits, _, . or -")
    layer = _table(table, f"{path}: views.{name}.")
    for key, given in layer.items():
        if key not in settings_of(ViewSettings):
            raise SettingsError(f"{given.origin} applies to all views; move it above the first [table]")
    return layer


def _table(table: dict[str, Any], where: str) -> Layer:
    layer: Layer = {}
    for key, raw in table.items():
        setting = _find(key)
        if setting is None:
            raise SettingsError(f"{where}{key} is not a setting{_advice(key, raw)}")
        if setting.name in layer:
            raise SettingsError(f"{where}{key} sets {setting.name} a second time")
        layer[setting.name] = Given(setting.read(raw, where + key), where + key)
    return layer


def _advice(key: str, raw: object) -> str:
    if isinstance(raw, dict) and any(_find(inner) for inner in raw):
        return f". Settings go at the top of the file, and a view's under [views.{key}]"
    nearest = _nearest(key)
    return f"; did you mean {nearest.name}?" if nearest else ""


def _spelling(key: str) -> str:
    return re.sub(r"[-\s]", "_", key.strip().lower())


def _find(key: str) -> Setting | None:
    """Accept either number, as in `budgets` or `broker`."""
    name, settings = _spelling(key), all_settings()
    return settings.get(name) or settings.get(name.removesuffix("s")) or settings.get(name + "s")


def _nearest(key: str) -> Setting | None:
    matches = difflib.get_close_matches(_spelling(key), all_settings(), n=1)
    return all_settings()[matches[0]] if matches else None
