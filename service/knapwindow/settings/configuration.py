"""Turns the layers into checked settings: a flag beats a variable, which beats the file."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from knapwindow.settings.catalog import SettingsError, settings_of
from knapwindow.settings.layers import (
    CONFIG_VARIABLE,
    Given,
    Layer,
    all_settings,
    from_file,
    from_flags,
    from_variables,
)
from knapwindow.settings.view import ViewSettings

M = TypeVar("M", bound=BaseModel)

DEFAULT_VIEW = "default"

_SECRET_OPTION = re.compile(r"(?i)pass|secret|jaas|key\.pem|user\.info|oauthbearer\.config")


class Configuration:
    """Everything that the user set for one run. Its methods raise `SettingsError`."""

    def __init__(
        self, flags: Mapping[str, object], environment: Mapping[str, str], file: Path | None
    ) -> None:
        variables, self.warnings = from_variables(environment)
        self._overrides = [variables, from_flags(flags)]
        path = file or environment.get(CONFIG_VARIABLE, "").strip()
        self._top, self._views = from_file(Path(path).expanduser()) if path else ({}, {})

    def get(self, model: type[M]) -> M:
        """Tables merge name by name, so that a password in a variable joins the file's other options."""
        merged: Layer = {}
        for layer in (self._top, *self._overrides):
            for name, given in layer.items():
                under = merged.get(name)
                if under and isinstance(under.value, dict) and isinstance(given.value, dict):
                    given = Given(under.value | given.value, f"{given.origin} with {under.origin}")
                merged[name] = given
        return _validate(model, merged)

    def secrets(self) -> Iterator[str]:
        """The values that no output may hold, overridden ones included."""
        for layer in (self._top, *self._overrides):
            for name, (value, _) in layer.items():
                if not all_settings()[name].secret:
                    continue
                if isinstance(value, dict):
                    yield from (entry for key, entry in value.items() if _SECRET_OPTION.search(key))
                else:
                    yield from [value] if isinstance(value, str) else value

    def views(self, defaults: Mapping[str, Mapping[str, object]] | None = None) -> dict[str, ViewSettings]:
        """The file's views in its order, or else those of `defaults`, or else one view.

        Here a table replaces the one below it: otherwise no view could be rid of a top-level budget.
        """
        presets = {name: from_flags(preset) for name, preset in (defaults or {DEFAULT_VIEW: {}}).items()}
        fallback = presets.get(DEFAULT_VIEW, {})
        views = {}
        for name in self._views or presets:
            layer = (fallback if self._views else presets[name]) | self._top | self._views.get(name, {})
            for override in self._overrides:
                layer |= override
            views[name] = _validate(ViewSettings, layer, f"view {name}: " if self._views else "")
        return views


def _validate(model: type[M], layer: Layer, subject: str = "") -> M:
    try:
        return model.model_validate({name: layer[name].value for name in settings_of(model) if name in layer})
    except ValidationError as error:
        # Pydantic's own message repeats the input, secrets included, so it is not chained either.
        problems = [_explain(model, layer, details, subject) for details in error.errors()]
        raise SettingsError("; ".join(dict.fromkeys(problems))) from None


def _explain(model: type[BaseModel], layer: Layer, details: ErrorDetails, subject: str) -> str:
    problem = details["msg"].removeprefix("Value error, ").replace("Input should", "it should", 1)
    name, *inner = details["loc"] or ("",)
    if name not in layer:
        return f"{subject}{name}: {problem}" if name else subject + problem
    setting, (value, origin) = settings_of(model)[str(name)], layer[str(name)]
    if isinstance(value, dict) and inner and inner[0] in value:
        origin, value = f"{origin} {inner[0]}", value[str(inner[0])]
    return str(setting.refusal(origin, value, problem))
