"""News APIs whose articles take more than the usual names to read."""

import re

from knapwindow.events.markup import plain_text
from knapwindow.events.model import NOTICE, Event, Reading, RejectedError
from knapwindow.events.shapes.shape import Id, Part, Shape, Time

_CUT_SHORT = re.compile(r"\[\+?\d+ chars\]$")


def headed(title: str, body: str) -> str:
    return f"{title}\n{body}" if title and body else title or body


class _Source(Part, gc=False):
    name: str | None = None


class NewsApi(Shape, gc=False, rename="camel"):
    """And GNews. Their `content` is cut off mid-word, so the description is all the body there is."""

    marks = ("publishedAt source",)

    source: _Source
    published_at: str | int | float
    id: Id | None = None
    title: str | None = None
    description: str | None = None
    url: str | None = None
    content: str | None = None
    lang: str | None = None

    def read(self) -> Reading | None:
        title, content = plain_text(self.title or ""), self.content or ""
        if title == "[Removed]":
            return NOTICE
        cut = _CUT_SHORT.search(content)
        body = max(self.description or "", "" if cut else content, key=len)
        text = headed(title, plain_text(content[: cut.start()].rstrip() if cut and not body else body))
        event = Event(str(self.id or self.url or ""), text, title or None, self.url, self.source.name)
        event.lang = self.lang
        return (event, self.published_at) if text else None


class NewsApiError(Shape, gc=False):
    """What a script that saves every answer also saves, once it is over its quota."""

    marks = ("code status message",)

    status: str
    code: str
    message: str

    def read(self) -> None:
        if self.status == "error":
            raise RejectedError("malformed", f"it is an API's error: {self.message!r:.200}")


class _Fields(Part, gc=False, rename="camel"):
    trail_text: str | None = None
    body_text: str | None = None
    body: str | None = None
    publication: str | None = None
    lang: str | None = None


class Guardian(Shape, gc=False, rename="camel"):
    marks = ("webTitle",)

    web_title: str
    id: Id = ""
    web_publication_date: Time = None
    web_url: str | None = None
    fields: _Fields | None = None

    def read(self) -> Reading:
        title, more = plain_text(self.web_title), self.fields or _Fields()
        text = headed(title, plain_text(more.body_text or more.body or more.trail_text or ""))
        event = Event(str(self.id), text, title, self.web_url, more.publication, lang=more.lang)
        return event, self.web_publication_date
