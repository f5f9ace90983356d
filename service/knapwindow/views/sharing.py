"""A partition's summaries as bytes, for the other replicas."""

from collections.abc import Mapping

from knapwindow import storage
from knapwindow.selection import Summary
from knapwindow.views.view import View

Summaries = dict[str, Summary]
"""What a partition publishes, by view: enough for any thread or replica to answer from."""


def encode_summaries(views: Mapping[str, View], summaries: Summaries) -> bytes:
    return storage.encode_summaries({name: view.identity for name, view in views.items()}, summaries)


def decode_summaries(views: Mapping[str, View], data: bytes) -> Summaries:
    """Raises `UnusableSnapshot` or `NewerSnapshot`."""
    return storage.decode_summaries({name: view.identity for name, view in views.items()}, data)
