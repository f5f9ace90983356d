"""The objective that a view's settings name."""

from pathlib import Path

from knapwindow.selection.objectives.base import Objective
from knapwindow.selection.objectives.coverage import Coverage
from knapwindow.selection.objectives.logdet import LogDet
from knapwindow.selection.objectives.trending import Trending
from knapwindow.settings.view import ViewSettings


def build_objective(settings: ViewSettings, stop_words: list[str]) -> Objective:
    match settings.objective:
        case "trending":
            return Trending(stop_words=stop_words)
        case "coverage":
            return Coverage(stop_words=stop_words)
        case "logdet":
            return LogDet(h=settings.bandwidth, sigma=settings.sigma, scale=settings.scale)


def read_stop_words(entries: list[str]) -> list[str]:
    """Each entry is some words, or `@FILE`."""
    words = set()
    for entry in entries:
        text = read_text("stop_words", entry[1:]) if entry.startswith("@") else entry
        words.update(text.replace(",", " ").split())
    return sorted(words)


def read_text(setting: str, path: str | Path) -> str:
    try:
        raw = Path(path).expanduser().read_bytes()
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise ValueError(f"{setting}: cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ValueError(f"{setting}: {path} is not UTF-8 or UTF-16 text; save it as UTF-8") from None
