"""Plain text from HTML."""

import html
import re

_BREAKS = "p|br|div|li|ul|ol|h[1-6]|tr|td|th|table|blockquote|pre|hr|section|article|figure|figcaption"
_INLINE = "a|b|i|u|s|em|strong|span|img|code|small|sub|sup|font|del|ins|abbr|time|html|body|head|iframe"
_ATTRIBUTES = r"""(?:\s[^<>"']*+(?:(?:"[^"<]*+"|'[^'<]*+')[^<>"']*+)*+)?/?>"""
_HIDDEN = re.compile(
    r"<(script|style)\b[^<>]*>.*?(?:</\1\s*>|\Z)|<!--.*?(?:-->|\Z)", re.IGNORECASE | re.DOTALL
)
_BREAK = re.compile(f"</?(?:{_BREAKS}){_ATTRIBUTES}", re.IGNORECASE)
_TAG = re.compile(f"</?(?:{_INLINE}){_ATTRIBUTES}", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:#\d{1,8}|#[xX][0-9a-fA-F]{1,8}|\w{2,32});")


def strip_html(text: str) -> str:
    """Only known tags go, so that `a < b` and `<insert name>` stay. Text without tags keeps its spacing."""
    if "<" in text and (plain := _TAG.sub("", _BREAK.sub("\n", _HIDDEN.sub("", text)))) != text:
        text = "\n".join(filter(None, (" ".join(line.split()) for line in plain.split("\n"))))
    return unescape(text)


def unescape(text: str) -> str:
    """Only entities with their semicolon, or the link `?a=1&copy=2` would get a copyright sign."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
