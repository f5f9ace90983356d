"""The log: one record a line, as text or JSON, with no secret in it."""

import json
import logging
import re
import sys
import threading
from collections.abc import Iterable
from datetime import UTC, datetime

from knapwindow.cli.inert import inert, inert_json
from knapwindow.settings.command import LogSettings

_URL_LOGIN = re.compile(r"(?<=://)[^/\s]+(?=@)")
_URL_SECRET = re.compile(r"(?i)([?&][\w-]*(?:key|token|secret|password|signature|auth)=)[^&\s'\"]+")
_SHORTEST_SECRET = 4
"""Hiding a shorter one would garble ordinary words, and so give it away."""

_secrets: set[str] = set()


def conceal(secrets: Iterable[str]) -> None:
    """Hide these from now on, even where a library quotes one."""
    _secrets.update(secret for secret in secrets if len(secret) >= _SHORTEST_SECRET)


def redact(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return _URL_SECRET.sub(r"\1***", _URL_LOGIN.sub("***", text))


def configure(settings: LogSettings, *, service: bool) -> None:
    """Send every logger, warning and uncaught error to standard error. A service's lines have the time."""
    handler = _StandardError()
    handler.setFormatter(_Json() if settings.log_format == "json" else _Text(service))
    # Dask sets its own loggers to say everything.
    handler.addFilter(lambda record: record.name.startswith("knapwindow") or record.levelno > logging.INFO)
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # At debug level Numba prints bytecode, and HTTP clients print headers.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.getLogger("knapwindow").setLevel(level)
    logging.captureWarnings(True)
    sys.excepthook = lambda _kind, error, _trace: _log_uncaught(error)
    threading.excepthook = lambda arguments: _log_uncaught(arguments.exc_value)


def _log_uncaught(error: BaseException | None) -> None:
    logging.getLogger("knapwindow").critical("Unexpected error", exc_info=error)


class _StandardError(logging.Handler):
    """Looks the stream up each time, because a progress bar replaces it to keep lines above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(self.format(record) + "\n")
            sys.stderr.flush()
        except Exception:
            self.handleError(record)


def _time(record: logging.LogRecord) -> str:
    moment = datetime.fromtimestamp(record.created, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


class _Text(logging.Formatter):
    def __init__(self, service: bool) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        if self._service:
            lead = f"{_time(record)} {record.levelname:<7} "
        else:
            lead = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        lines = [lead + redact(record.getMessage())]
        if record.exc_info:
            # An exception's message may quote an event, so none of its lines starts like a record.
            lines += [f"  | {line}" for line in redact(self.formatException(record.exc_info)).split("\n")]
        return "\n".join(map(inert, lines))


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": _time(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": redact(record.getMessage()),
        }
        if record.exc_info:
            entry["exception"] = redact(self.formatException(record.exc_info))
        return inert_json(json.dumps(entry, ensure_ascii=False))
