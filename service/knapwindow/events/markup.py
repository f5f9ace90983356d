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


def strip_html(text: str) -> str:
    """Only known tags go, so that `a < b` and `<insert name>` stay. Text without tags keeps its spacing."""
    if "<" in text and (plain := _TAG.sub("", _BREAK.sub("\n", _HIDDEN.sub("", text)))) != text:
        text = "\n".join(filter(None, (" ".join(line.split()) for line in plain.split("\n"))))
    return html.unescape(text)
