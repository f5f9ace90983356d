"""RSS, Atom and JSON feeds, by URL and from disk."""

from knapwindow.sources.feeds.documents import is_feed
from knapwindow.sources.feeds.fetching import FeedError
from knapwindow.sources.feeds.once import file_messages, read_feed
from knapwindow.sources.feeds.poller import FeedPoller

__all__ = ["FeedError", "FeedPoller", "file_messages", "is_feed", "read_feed"]
