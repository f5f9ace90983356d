"""`select`: the digest of a file."""

import functools
import os
import sys
from collections.abc import Mapping

from knapwindow.cli import process
from knapwindow.cli.errors import Failure, checking_settings
from knapwindow.cli.files import InputFile
from knapwindow.cli.inert import inert_json
from knapwindow.cli.warming import make_views
from knapwindow.settings.command import ReportSettings
from knapwindow.settings.input import InputSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.views import check_every, select_file
from knapwindow.views.digest import Digest


def select(
    path: str, settings: Mapping[str, ViewSettings], inputs: InputSettings, report: ReportSettings
) -> None:
    views = make_views(settings, "event", inputs, path)
    file = InputFile(path, inputs)
    with checking_settings():
        check_every(views, report.every)
    process.settle()
    show = functools.partial(_show, as_json=report.as_json)
    answers = select_file(views, file.decoder, file.batches, report.every, file.report)
    last: dict[str, Digest] = {}
    # Answers and the bar would draw over each other on one terminal, so the last ones wait for it to go.
    with file.progress_bar(not (report.every and sys.stdout.isatty())):
        for digest in answers:
            last[digest.view] = digest
            if report.every:
                show(digest)
    file.sum_up()
    if not report.every:
        for digest in last.values():
            show(digest)
    stats = [digest.stats for digest in last.values()]
    if any(each.events_rejected for each in stats) and not any(each.events_seen for each in stats):
        raise Failure(f"no row of {file.name} could be used")


def _show(digest: Digest, *, as_json: bool) -> None:
    try:
        (_print_json if as_json else _print_table)(digest)
    except BrokenPipeError:
        raise
    except OSError as error:
        # Or the interpreter would fail on the same bytes again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise Failure(f"Cannot write the answer: {error.strerror}") from None


def _print_json(digest: Digest) -> None:
    # Bytes, because JSON is UTF-8 whatever the terminal's encoding.
    sys.stdout.buffer.write(inert_json(digest.model_dump_json()).encode() + b"\n")
    sys.stdout.buffer.flush()


def _print_table(digest: Digest) -> None:
    from knapwindow.cli.table import print_digest

    print_digest(digest)
