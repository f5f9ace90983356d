"""What an experiment hands back, and how it is drawn."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

DOCS = Path(__file__).resolve().parents[2] / "docs"
_STYLES = [("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^"), ("#7f7f7f", "x"), ("#cc79a7", "d")]


class Claim(NamedTuple):
    about: str
    theirs: str
    ours: str
    agrees: bool


class Section(NamedTuple):
    title: str
    claims: list[Claim]
    text: str


class Panel(NamedTuple):
    x_label: str
    xs: Sequence[float]
    lines: Mapping[str, Sequence[float]]
    y_label: str = ""
    log: bool = False
    title: str = ""


def timed(work: Callable[..., T], *arguments: Any, **options: Any) -> tuple[T, float]:
    """The result, and the CPU seconds that it took."""
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def plot(name: str, caption: str, rows: Sequence[Sequence[Panel]], *, share_y: bool = True) -> str:
    """Draw a grid of panels into docs/images, and return the Markdown that shows it."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(2.1 * len(rows[0]), 7.5), 2.1 * len(rows) + 0.7), layout="constrained")
    grid = figure.subplots(len(rows), len(rows[0]), sharey="row" if share_y else False, squeeze=False)
    names = list(dict.fromkeys(line for row in rows for panel in row for line in panel.lines))
    handles = {}
    for row, all_axes in zip(rows, grid, strict=True):
        for panel, axes in zip(row, all_axes, strict=True):
            for line, ys in panel.lines.items():
                colour, marker = _STYLES[names.index(line)]
                (handles[line],) = axes.plot(panel.xs, ys, color=colour, marker=marker, ms=3.5, lw=1.2)
            axes.set_yscale("log" if panel.log else "linear")
            axes.set_xlabel(panel.x_label, fontsize=9)
            axes.set_title(panel.title, fontsize=9)
            if axes is all_axes[0]:
                axes.set_ylabel(panel.y_label, fontsize=9)
            axes.tick_params(labelsize=8, which="both")
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=5, frameon=False, fontsize=9)
    (DOCS / "images").mkdir(parents=True, exist_ok=True)
    figure.savefig(DOCS / "images" / f"{name}.png", dpi=90, metadata={"Software": None})
    return f"![{caption}](images/{name}.png)"
