"""Makes a command's flags from settings models, and hands it the resulting `Configuration`."""

import inspect
import logging
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

import typer
from pydantic import BaseModel

from knapwindow.cli import logs, process
from knapwindow.cli.errors import Failure
from knapwindow.settings.catalog import Setting, SettingsError, settings_of
from knapwindow.settings.command import LogSettings
from knapwindow.settings.configuration import Configuration
from knapwindow.settings.layers import all_settings

log = logging.getLogger("knapwindow")

Command = Callable[..., None]

_CONFIG_HELP = "A TOML file of settings and views. Flags beat KNAPWINDOW_* variables, which beat the file."
_SHAPES: dict[str, Any] = {"single": str, "switch": bool, "list": list[str], "table": list[str]}


class Panel(NamedTuple):
    """A group of flags in the help."""

    title: str
    model: type[BaseModel]
    only: Collection[str] | None = None
    defaults: Mapping[str, str] = {}
    """What to show where the command's default is not the model's."""

    def settings(self) -> list[Setting]:
        return [s for s in settings_of(self.model).values() if self.only is None or s.name in self.only]


def configured(*panels: Panel, service: bool = False) -> Callable[[Command], Command]:
    """Wrap `command(configuration, ...)`: add the flags, set up the log, turn errors into exit statuses."""
    panels = (*panels, Panel("Log", LogSettings))
    flags = [_flag(setting, panel) for panel in panels for setting in panel.settings()]
    config = Annotated[Path | None, typer.Option(metavar="FILE", help=_CONFIG_HELP)]

    def decorate(command: Command) -> Command:
        def run(context: typer.Context, config: Path | None, **given: Any) -> None:
            logs.configure(LogSettings(), service=False)
            try:
                values = {flag.name: given.pop(flag.name) for flag in flags}
                configuration = Configuration(values, os.environ, config)
                logs.conceal(configuration.secrets())
                logs.configure(configuration.get(LogSettings), service=service)
                _refuse_extras(context.args, values)
                for warning in configuration.warnings:
                    log.warning("%s", warning)
                if service:
                    process.exit_on_sigterm()
                command(configuration, **given)
            except (SettingsError, Failure) as error:
                log.error("%s", error)
                raise typer.Exit(2 if isinstance(error, SettingsError) else 1) from None

        own = list(inspect.signature(command).parameters.values())[1:]
        parameters = [*own, _keyword("context", typer.Context), _keyword("config", config), *flags]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        return run

    return decorate


def _refuse_extras(extras: list[str], flags: Mapping[str, object]) -> None:
    """The parser would quote them, and one may be the second half of an unquoted password."""
    if extras:
        risky = any(value and all_settings()[name].secret for name, value in flags.items())
        shown = "" if risky else f" {extras[0]!r}"
        raise SettingsError(f"unexpected argument{shown}; repeat a flag for each value, and quote spaces")


def _keyword(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _flag(setting: Setting, panel: Panel) -> inspect.Parameter:
    """Values stay text and default to None: the models check them, and a flag not given hides nothing."""
    text = setting.field.description or ""
    if not all(choice in text for choice in setting.choices):
        text += f" One of: {', '.join(setting.choices)}."
    if setting.shape in ("list", "table") and "repeat" not in text.lower():
        text += " Repeatable."
    if default := panel.defaults.get(setting.name) or _default(setting):
        text += f" [default: {default}]"
    option = typer.Option(
        metavar=_metavar(setting),
        help=text.replace("[", r"\["),
        show_default=False,
        rich_help_panel=panel.title,
    )
    return _keyword(setting.name, Annotated[_SHAPES[setting.shape] | None, option])


def _metavar(setting: Setting) -> str | None:
    if setting.shape == "switch":
        return None
    if setting.shape == "table":
        return "NAME=VALUE"
    kinds = {setting.field.annotation, *get_args(setting.field.annotation)}
    if Path in kinds:
        return "FILE"
    return "N" if kinds & {int, float} and str not in kinds else "TEXT"


def _default(setting: Setting) -> str:
    value = setting.field.get_default(call_default_factory=True)
    if isinstance(value, dict):
        return ", ".join(f"{name}={_number(entry)}" for name, entry in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    if isinstance(value, bool):
        return "on" if value else "off"
    return "" if value is None else _number(value)


def _number(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
