"""One body for Slack, for Discord and for programs. Each reads its own fields, and ignores the others."""

import json
import re
from collections.abc import Callable
from urllib.parse import quote

from knapwindow.views.digest import Item, Story

_SLACK_LIMIT, _DISCORD_LIMIT = 3000, 2000
_SUPPRESS_EMBEDS = 1 << 2
_QUOTED, _NAMED, _LINKED, _CARRIED = 500, 60, 500, 4000
"""The most characters of the quoted post, of its source or terms, of a link, and of a text in `item`."""

_UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\u200b\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_ACTIVE = re.compile(r"@|:(?=//)|\](?=\()|(?i:discord)(?=\.|app\.)")
"""Where a mention, an address, a link's label or an invitation can be broken by a zero-width space."""
_ADDRESS_IN_TEXT = re.compile(r"(?i)https?://[!-~]*")
_DISCORD_MARKUP = re.compile(r"[\\*_~`|<>\[\]]|:(?=\S)|^[#-]")
_WEB_ADDRESS = re.compile(r"(?i)https?://[^/?#@\\\s]+(?:[/?#].*)?")
"""With no login, which can pass for the host."""


def body_of(view: str, item: Item, story: Story) -> bytes:
    link = _link(item.url)
    slack = _fitted(view, item, story, _for_slack, link and f"<{_for_slack(link)}>", _SLACK_LIMIT)
    discord = _fitted(view, item, story, _for_discord, link and f"<{link}>", _DISCORD_LIMIT)
    fields = item.model_dump(mode="json", exclude={"story"})
    body = {
        "text": slack,
        # Only in a block can Slack be told not to look for addresses and names in the text.
        "blocks": [{"type": "section", "text": {"type": "mrkdwn", "text": slack, "verbatim": True}}],
        "unfurl_links": False,
        "unfurl_media": False,
        "content": discord,
        "allowed_mentions": {"parse": []},
        "flags": _SUPPRESS_EMBEDS,
        "view": view,
        "story": story.model_dump(mode="json"),
        "item": fields | {name: _cut(fields[name], _CARRIED) for name in ("text", "title") if fields[name]},
        "link": link,
    }
    return json.dumps(body, separators=(",", ":")).encode()


def _fitted(
    view: str, item: Item, story: Story, escape: Callable[[str], str], link: str | None, limit: int
) -> str:
    """Escaping lengthens a text, and a cut after it could split an escape, so the cut comes first."""

    def shown(text: str, most: int) -> str:
        line = " ".join(_UNSEEN.sub(" ", text).split())
        return escape(_ACTIVE.sub("\\g<0>\u200b", _cut(line, most)))

    heading = "New story" if view == "default" else f"New story in {shown(view, _NAMED)}"
    if item.terms:
        heading += f": {shown(', '.join(item.terms), _NAMED)}"
    size = f"{story.events:,} posts" + (f" from {story.sources:,} sources" if story.sources > 1 else "")
    source = f" — {shown(item.source, _NAMED)}" if item.source else ""
    post, most = item.title or item.text, _QUOTED
    post = _ADDRESS_IN_TEXT.sub("", post).strip() or post
    while True:
        lines = [f"{heading} ({size})", f"> {shown(post, most)}{source}", link]
        message = "\n".join(filter(None, lines))
        if len(message.encode("utf-16-le")) <= 2 * limit or most == 1:
            return message
        most = max(most // 2, 1)


def _for_slack(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _for_discord(text: str) -> str:
    return _DISCORD_MARKUP.sub(r"\\\g<0>", text)


def _link(url: str | None) -> str | None:
    """The address with nothing in it that could end it, or give it a label."""
    if not url or not _WEB_ADDRESS.fullmatch(url):
        return None
    link = quote(url, safe="%/:?#@&=+,;$!", errors="replace")
    return link if len(_for_slack(link)) <= _LINKED else None


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
