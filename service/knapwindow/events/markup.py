"""Plain text from HTML."""

import html
import html.entities
import re
from html.parser import HTMLParser

_BLOCKS = frozenset(
    re.findall(
        r"\w+",
        """address article aside blockquote body br caption center dd details dialog div dl dt fieldset
        figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr html legend li main menu nav ol
        option p pre section summary table tbody td tfoot th thead tr ul""",
    )
)
_HIDDEN = frozenset(
    ("audio", "canvas", "head", "iframe", "object", "script", "style", "svg", "template", "title", "video")
)
"""What is inside them is not shown, or only by a browser that cannot show the element."""
_INLINE = frozenset(
    re.findall(
        r"\w+",
        """a abbr acronym area b base bdi bdo big button cite code col colgroup data del dfn em embed font i
        img input ins kbd label link mark meta nobr noscript param picture q rp rt ruby s samp select small
        source span strike strong sub sup time track tt u var wbr""",
    )
)
_KNOWN = _BLOCKS | _HIDDEN | _INLINE
_ATTRIBUTE = r"""[\w:.@-]++(?:\s*+=\s*+(?:"[^"]*+"|'[^']*+'|[^\s<>]*+))?+"""
_TAG = rf"<(?P<end>/?)(?P<name>[a-zA-Z][\w:-]*+)(?P<rest>(?:\s++(?:{_ATTRIBUTE}\s*+){{0,60}}+)?/?)>"
_TAGS = re.compile(_TAG, re.ASCII)
_MARKS = re.compile(
    rf"(?P<aside><!--.*?(?:-->|\Z)|<[!?][\w\[][^<>]*+>|\]\]>)|{_TAG}|[<&]", re.ASCII | re.DOTALL
)
_CUT_TAG = re.compile(r"<(?:a|img|p|div|span|figure|iframe)\s+[\w-]+=[^<>]*+\Z")
_CLOSED = re.compile(r"</([a-zA-Z][\w:-]*+)>")
_SIMPLE_TAG = re.compile(r'<(?:/span|/a|(?:span|a)(?: [a-z]++="[^"]*+"){0,60}+)>')
_SPACES = re.compile("[ \t\r\xa0]+")
_ENTITY = re.compile(r"&(?:#\d{1,8}|#[xX][0-9a-fA-F]{1,8}|\w{2,32});")


def plain_text(text: str) -> str:
    """For text that may or may not be HTML. `a < b` stays, and so does a sentence about `<font>`."""
    return strip_html(text) if "<" in text and _is_html(text) else unescape(text)


def as_markup(text: str) -> str:
    """What `plain_text` turns into exactly this text."""
    return text if plain_text(text) == text else html.escape(text, quote=False)


def strip_html(markup: str) -> str:
    """For what is known to be HTML. Text without tags keeps its spacing."""
    if "<" not in markup:
        return unescape(markup)
    # Posts have paragraphs and links, and little else. The parser would take ten times as long over them.
    text = markup[3:-4] if markup.startswith("<p>") and markup.endswith("</p>") else markup
    if "<" in text:
        text = _SIMPLE_TAG.sub("", text)
    if "<" in text:
        text = text.replace("</p><p>", "\n").replace("<br />", "\n").replace("<br>", "\n")
    if "<" in text or ">" in text:
        text = parsed_text(markup)
    if "&" in text:
        text = unescape(text)
    if "\t" in text or "\r" in text or "\xa0" in text or "  " in text:
        text = _SPACES.sub(" ", text)
    return "\n".join(filter(None, map(str.strip, text.split("\n")))) if "\n" in text else text.strip()


def unescape(text: str) -> str:
    """Only entities with their semicolon, or the link `?a=1&copy=2` would get a copyright sign."""
    return _ENTITY.sub(_character, text) if ";" in text else text


def _character(entity: re.Match[str]) -> str:
    written = entity[0]
    return html.unescape(written) if written[1] == "#" else html.entities.html5.get(written[1:], written)


def _is_html(text: str) -> bool:
    for tag in _TAGS.finditer(text):
        name, rest = tag["name"].lower(), tag["rest"]
        # In capitals, <P> and <BR> may be the tickers of a news wire.
        if (tag["end"] and (name in _KNOWN or ":" in name)) or tag[0] in ("<p>", "<br>", "<hr>"):
            return True
        if name in _KNOWN and ("=" in rest or rest.endswith("/")):
            return True
    return ("<!--" in text and "-->" in text) or _CUT_TAG.search(text) is not None


def parsed_text(markup: str) -> str:
    """The text that a browser would show, a line to a block, with its entities still to be decoded."""
    closed = {name.lower() for name in _CLOSED.findall(markup)}

    def well_formed(mark: re.Match[str]) -> str:
        # The parser gets whole tags only: on broken ones its time grows with the square of the length.
        if mark["aside"]:
            return ""
        name = (mark["name"] or "").lower()
        if name in _HIDDEN and name not in closed and name not in ("script", "style"):
            return ""
        if name in _KNOWN or name in closed or (name and ("=" in mark["rest"] or mark["rest"][-1:] == "/")):
            return f"<{mark['end']}{name}{'/' * mark['rest'].endswith('/')}>"
        return html.escape(mark[0], quote=False)

    parser = _Text()
    parser.feed(_MARKS.sub(well_formed, _CUT_TAG.sub("", markup).replace("<![CDATA[", "")))
    parser.close()
    return "".join(parser.parts)


class _Text(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []
        self._hidden_by: str | None = None

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in _BLOCKS:
            self.parts.append("\n")
        elif tag in _HIDDEN and not self._hidden_by:
            self._hidden_by = tag

    def handle_endtag(self, tag: str) -> None:
        if tag in _BLOCKS:
            self.parts.append("\n")
        elif tag == self._hidden_by:
            self._hidden_by = None

    def handle_data(self, data: str) -> None:
        if not self._hidden_by:
            self.parts.append(data)
