"""Reads a TOML file however an editor saved it."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from knapwindow.byte_order_mark import marked_encoding
from knapwindow.settings.catalog import SettingsError

_MOST_BYTES = 1 << 20
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_toml(path: Path) -> dict[str, Any]:
    """Errors give a line's number and never its text, which may hold a secret."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise SettingsError(f"{path} is over 1 MiB, too large for a settings file")
        text = _tidy(_decode(data))
    except OSError as error:
        raise SettingsError(f"cannot read the settings file {path}: {error.strerror}") from None
    except UnicodeError:
        raise SettingsError(f"{path} is not readable text; save it as UTF-8") from None
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}{_hint(str(error), text)}") from None
    except RecursionError:
        raise SettingsError(f"{path} is nested too deeply for a settings file") from None
    # A legacy code page is harmless in comments. In a value, only a guess could tell which one it is.
    if stray := _UNDECODED.search(json.dumps(document, ensure_ascii=False, default=str)):
        line = next(n for n, line in enumerate(text.split("\n"), 1) if stray[0] in line and line[0] != "#")
        raise SettingsError(f"{path}, line {line}: this is not UTF-8; save the file as UTF-8")
    return document


def _decode(data: bytes) -> str:
    if (encoding := marked_encoding(data)) and encoding != "utf-8-sig":
        return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    return data.decode("utf-8", "surrogateescape")


def _tidy(text: str) -> str:
    """Drop what editors and web pages add unseen: marks, other line ends, no-break spaces around keys."""
    text = re.sub(r"\r*\n|\r", "\n", text).rstrip("\x1a\0")
    text = re.sub("(?m)^[ \t\ufeff\u00a0\u200b]+", "", text)
    return re.sub(r"(?m)^([\w.-]+)[ \u00a0]*=[ \u00a0]*", r"\1 = ", text)


def _hint(error: str, text: str) -> str:
    found = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1 if found else -1]
    if _UNDECODED.search(line):  # In Shift JIS, the second byte of a character may be a backslash.
        return ". On that line, this is not UTF-8; save the file as UTF-8"
    if line.startswith("```"):
        return ". Remove the ``` lines that came with the copied text"
    if re.search("[“”‘’]", line):
        return ". Use straight quotes, not curly ones"
    if "\u00a0" in line:
        return ". The line holds a no-break space; type a plain one"
    if "\\" in line:
        return ". Put a value with backslashes in 'single quotes'"
    if re.search(r"=\s*\d+,\d+\s*$", line):
        return ". Write numbers with a decimal point and no commas"
    if re.match(r"[\w-]+\s*:", line):
        return ". Write key = value"
    if re.search(r"=\s*[^\s\"'\[{]", line) and not error.startswith("Cannot"):
        return '. Text needs quotes, as in window = "1h", and true and false are lower case'
    return ""
