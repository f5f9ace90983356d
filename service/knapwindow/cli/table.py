"""A digest, laid out for reading. Events' text goes in as `Text`, in which rich sees no markup."""

import sys
from datetime import datetime

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from knapwindow.cli.inert import inert
from knapwindow.views.digest import Digest, Item

_MOST_CHARACTERS = 280
_TERMS_SHOWN = 4
_WIDTH_IN_A_PIPE = 120


def print_digest(digest: Digest) -> None:
    console = Console(width=None if sys.stdout.isatty() else _WIDTH_IN_A_PIPE, highlight=False)
    console.print(_plain(_heading(digest), "bold"))
    if digest.items:
        console.print(_table(digest))
        console.print(_plain(_totals(digest), "dim"))
    if digest.note:
        console.print(_plain(digest.note, "yellow"), soft_wrap=True)
    console.print()


def _table(digest: Digest) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("#", justify="right", style="dim")
    table.add_column("Gain", justify="right", no_wrap=True)
    table.add_column("Item", overflow="fold")
    for rank, item in enumerate(digest.items, 1):
        table.add_row(str(rank), _number(item.gain), _cell(item, digest.objective))
    return table


def _cell(item: Item, objective: str) -> Text:
    headline = item.title or item.text or item.id
    if len(headline) > _MOST_CHARACTERS:
        headline = headline[:_MOST_CHARACTERS] + "..."
    moment = _moment(item.timestamp) if item.timestamp else None
    filler = "filler" if objective == "stories" else None
    story = f"{item.story.events:,} events, {item.story.trend}" if item.story else filler
    details = (story, moment, item.source, ", ".join(item.terms[:_TERMS_SHOWN]))
    lines = [
        _plain(headline),
        _plain(" | ".join(filter(None, details)), "dim"),
        _plain(item.url or "", "dim"),
    ]
    return Text("\n").join(line for line in lines if line)


def _heading(digest: Digest) -> str:
    window = digest.window
    span = f", {_moment(window.start)} to {_moment(window.end)} UTC" if window.start and window.end else ""
    return f"{digest.view}: {len(digest.items)} of {window.events:,} events{span}"


def _totals(digest: Digest) -> str:
    parts = [f"{digest.objective} value {_number(digest.value)}"]
    if digest.upper_bound is not None:
        parts[0] += f" (no set is worth over {_number(digest.upper_bound)})"
    parts += [f"{name} {_number(b.used)} of {_number(b.limit)}" for name, b in digest.budgets.items()]
    return "; ".join(parts)


def _plain(text: str, style: str = "") -> Text:
    return Text(inert(" ".join(text.split())), style)


def _moment(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
