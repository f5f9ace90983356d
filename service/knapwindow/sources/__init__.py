"""Files and feeds, as messages."""

from knapwindow.sources.feeds import FeedPoller
from knapwindow.sources.file import Source, open_file
from knapwindow.sources.lines import SourceError

__all__ = ["FeedPoller", "Source", "SourceError", "open_file"]
