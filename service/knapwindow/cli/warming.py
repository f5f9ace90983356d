"""Builds the views for a command, and compiles their kernels ahead of time for `warm`."""

import logging
from collections.abc import Iterator, Mapping
from typing import Literal

from knapwindow import views
from knapwindow.cli import process
from knapwindow.cli.errors import checking_settings
from knapwindow.cli.files import InputFile
from knapwindow.events import Decoded
from knapwindow.settings.catalog import settings_of
from knapwindow.settings.input import InputSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.views import View, build_views
from knapwindow.views.objectives import attach_files

log = logging.getLogger("knapwindow")


def make_views(
    settings: Mapping[str, ViewSettings],
    clock: Literal["wall", "event"],
    inputs: InputSettings,
    path: str | None = None,
) -> dict[str, View]:
    """`path` is the command's input file, which `citations` also reads as its graph."""

    def read(name: str) -> Iterator[Decoded]:
        return map(inputs.decoder().decode, InputFile(name, inputs).batches())

    process.announce_compilation()
    with checking_settings():
        return build_views(attach_files(settings, path, read), clock)


def warm() -> None:
    process.settle()
    for objective in settings_of(ViewSettings)["objective"].choices:
        settings = ViewSettings.model_validate({"objective": objective})
        views.warm(build_views({objective: settings}, "event")[objective])
        log.info("Compiled %s", objective)
