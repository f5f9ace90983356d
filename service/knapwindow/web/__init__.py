"""The HTTP side: the API, the probes, the metrics and the page."""

from knapwindow.web.app import create_app
from knapwindow.web.hosts import is_loopback
from knapwindow.web.metrics import Metrics
from knapwindow.web.server import run_server

__all__ = ["Metrics", "create_app", "is_loopback", "run_server"]
