"""Views: from decoded events to one window a partition, and from those windows to one answer."""

from knapwindow.views.board import Board
from knapwindow.views.codec import NewerSnapshot, UnusableSnapshot
from knapwindow.views.digest import Digest
from knapwindow.views.files import check_every, select_file
from knapwindow.views.partition import Outcome, Partition
from knapwindow.views.query import Query, QueryError
from knapwindow.views.status import Checkpoint, PartitionKey, ViewStatus
from knapwindow.views.summary import Summary
from knapwindow.views.view import View, build_views

__all__ = [
    "Board",
    "Checkpoint",
    "Digest",
    "NewerSnapshot",
    "Outcome",
    "Partition",
    "PartitionKey",
    "Query",
    "QueryError",
    "Summary",
    "UnusableSnapshot",
    "View",
    "ViewStatus",
    "build_views",
    "check_every",
    "select_file",
]
