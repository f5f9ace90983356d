"""Files and feeds, as messages."""

from knapwindow.sources.feeds import FeedError, FeedPoller, read_feed
from knapwindow.sources.file import Source, open_file
from knapwindow.sources.lines import SourceError

__all__ = ["FeedError", "FeedPoller", "Source", "SourceError", "open_file", "read_feed"]
