"""Telegram: the messages of a desktop export, and the updates of a bot."""

import msgspec

from knapwindow.events.model import NOTICE, Event, Reading
from knapwindow.events.shapes.shape import Id, Part, Shape, Time


class _Span(Part, gc=False):
    text: str = ""


class TelegramExport(Shape, gc=False):
    marks = ("date_unixtime", "from_id date type", "actor_id date type")

    id: Id
    type: str
    text: str | list[str | _Span]
    date: Time = None
    """In the zone of the computer that made the export."""
    date_unixtime: Time = None
    sender: str | None = msgspec.field(default=None, name="from")
    from_id: Id | None = None
    actor_id: Id | None = None

    def read(self) -> Reading | None:
        if not (self.date_unixtime or (self.date and (self.from_id or self.actor_id))):
            return None
        spans = [self.text] if isinstance(self.text, str) else self.text
        text = "".join(span if isinstance(span, str) else span.text for span in spans)
        if self.type == "service" or not text:
            return NOTICE
        return Event(str(self.id), text, source=self.sender), self.date_unixtime or self.date


class _Chat(Part, gc=False):
    id: Id
    title: str | None = None
    username: str | None = None


class _Message(Part, gc=False):
    message_id: int
    chat: _Chat
    date: Time = None
    edit_date: Time = None
    text: str | None = None
    caption: str | None = None


class TelegramBot(Shape, gc=False):
    marks = ("update_id",)

    update_id: int
    message: _Message | None = None
    edited_message: _Message | None = None
    channel_post: _Message | None = None
    edited_channel_post: _Message | None = None

    def read(self) -> Reading | None:
        post = self.message or self.edited_message or self.channel_post or self.edited_channel_post
        if post is None:
            return None
        if not (text := post.text or post.caption):
            return NOTICE
        chat, number = post.chat, post.message_id
        url = f"https://t.me/{chat.username}/{number}" if chat.username and chat.title else None
        event = Event(f"{chat.id}:{number}", text, None, url, chat.title or chat.username)
        return event, post.edit_date or post.date
