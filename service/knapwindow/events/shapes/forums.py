"""Reddit and Hacker News."""

from knapwindow.events.markup import plain_text, strip_html, unescape
from knapwindow.events.model import NOTICE, Event, Reading, Retraction
from knapwindow.events.shapes.news import headed
from knapwindow.events.shapes.shape import Id, Shape

_GONE = ("[deleted]", "[removed]", "[deleted by user]", "[ Removed by Reddit ]", "[ Removed by moderator ]")


class Reddit(Shape, gc=False):
    """A post or a comment, of the API or of a dump."""

    marks = ("created_utc permalink", "created_utc subreddit", "created_utc selftext", "created_utc link_id")

    id: Id
    created_utc: str | int | float
    title: str | None = None
    selftext: str | None = None
    body: str | None = None
    author: str | None = None
    url: str | None = None
    permalink: str | None = None
    subreddit: str | None = None
    link_id: str | None = None

    def read(self) -> Reading | None:
        title, body = unescape(self.title or ""), self.selftext or self.body or ""
        if not (title or body) or not (self.permalink or self.subreddit or self.selftext or self.link_id):
            return None
        if body in _GONE or title in _GONE:
            return Retraction(str(self.id))
        url = self.url or self.permalink
        if url and url[0] == "/":
            url = f"https://www.reddit.com{url}"
        author = None if self.author in _GONE else self.author
        return Event(
            str(self.id), headed(title, unescape(body)), title or None, url, author
        ), self.created_utc


class HackerNews(Shape, gc=False):
    marks = ("by time type", "deleted time type")

    id: int
    type: str
    time: int
    by: str | None = None
    title: str | None = None
    text: str | None = None
    url: str | None = None
    deleted: bool | None = None
    dead: bool | None = None

    def read(self) -> Reading | None:
        if self.type not in ("story", "comment", "job", "poll", "pollopt") or not (self.by or self.deleted):
            return None
        if self.deleted or self.dead:
            return Retraction(str(self.id))
        title = plain_text(self.title or "")
        text = headed(title, strip_html(self.text or ""))
        url = self.url or f"https://news.ycombinator.com/item?id={self.id}"
        return (Event(str(self.id), text, title or None, url, self.by), self.time) if text else NOTICE
