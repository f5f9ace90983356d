"""Views: from decoded events to one window a partition, and from those windows to one answer."""

from knapwindow.selection import Query, QueryError
from knapwindow.storage import NewerSnapshot, UnusableSnapshot
from knapwindow.views.digest import Digest, StoryPosts
from knapwindow.views.files import check_every, select_file
from knapwindow.views.partition import Outcome, Partition
from knapwindow.views.sharing import (
    Summaries,
    SummaryReceiver,
    SummarySender,
    decode_summaries,
    encode_summaries,
)
from knapwindow.views.status import Checkpoint, PartitionKey, ViewStatus
from knapwindow.views.store import SummaryStore
from knapwindow.views.view import View, build_views
from knapwindow.views.warming import warm

__all__ = [
    "Checkpoint",
    "Digest",
    "NewerSnapshot",
    "Outcome",
    "Partition",
    "PartitionKey",
    "Query",
    "QueryError",
    "StoryPosts",
    "Summaries",
    "SummaryReceiver",
    "SummarySender",
    "SummaryStore",
    "UnusableSnapshot",
    "View",
    "ViewStatus",
    "build_views",
    "check_every",
    "decode_summaries",
    "encode_summaries",
    "select_file",
    "warm",
]
