"""Text in any encoding, as UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from knapwindow.byte_order_mark import marked_encoding
from knapwindow.sources.lines import Say, SourceError, line_blocks

_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)
"""Those that spreadsheets save in, the commonest first."""
_SAMPLE = 1 << 16
_WORD = re.compile(r"(?<![a-zA-Z])[a-zA-Z]*+[^\0-\x7f][^\0-@\[-`{-\x7f]*+")
_ALPHABETS = (
    ("cp1252", "àâæçéèêëîïôœùûü äöüßé áéíóúñüºª áâãàçéêíóôõúºª àèéìòù åäöéü æøåé àçèéíïòóúü"),
    ("cp1254", "çğıöşüâîû"),
    ("cp1250", "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ"),
    ("cp1257", "ąčęėįšųūž āčēģīķļņšūž äöõüšž"),
    ("cp1252", "áéíóúýðþæö"),
)
"""The letters beyond ASCII of each language that a Latin code page serves."""
_UNLIKE_A_WORD = re.compile(
    r"[^\0-\x7f]{4}|[a-z][À-Þ]|[^\W\d][¹¼¾]|[¹³¼¾][^\W\d]|[^\W\d][^\w\0-\x7f’´–—…·\xa0\xad“”‘][^\W\d]"
)


def utf8_chunks(chunks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """By the file's own mark, or else the encoding named."""
    first = next(chunks, b"")
    encoding = marked_encoding(first) or _unmarked_utf16(first) or encoding or "utf-8"
    if encoding in ("utf-8", "utf-8-sig"):
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    try:
        for text in codecs.iterdecode(chain([first], chunks), encoding):
            yield text.encode()
    except UnicodeError as error:
        raise SourceError(f"it is not {encoding} text ({error}); set --encoding") from None


def from_code_page(chunks: Iterable[bytes], say: Say) -> Iterator[bytes]:
    """The first lines that are not ASCII settle whether it is UTF-8, and if not, which code page it is."""
    blocks = line_blocks(chunks)
    for block in blocks:
        if block.isascii():
            yield block
        elif is_mostly_utf8(block) or (encoding := guess_code_page(block)) is None:
            yield block
            yield from blocks
        else:
            word = next(_WORD.finditer(block.decode(encoding)))[0][:30]
            say(f"it is not UTF-8, and is read as {encoding}, with words like {word}; if not, set --encoding")
            try:
                yield from (each.decode(encoding).encode() for each in chain([block], blocks))
            except UnicodeError:
                raise SourceError(f"it is not all {encoding}, as its start seemed; set --encoding") from None


def is_mostly_utf8(data: bytes) -> bool:
    """A character cut in two does not make a code page."""
    text = data.decode(errors="replace")
    wrong = text.count("\ufffd") - data.count("\ufffd".encode())
    return 2 * wrong <= len(text) - len(text.encode("ascii", "ignore"))


def guess_code_page(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in data.split(b"\n") if not line.isascii())
    sample = sample[: sample.rfind(b"\n", 0, _SAMPLE) + 1 or None] if len(sample) > _SAMPLE else sample
    fitting = [encoding for encoding in _CODE_PAGES if _decodes(data, encoding)]
    # The detector goes by how often letters occur, which a few accents in a short file do not tell.
    for encoding, alphabets in _ALPHABETS:
        if encoding in fitting and _is_spelled_in(sample.decode(encoding), alphabets.split()):
            return encoding
    best = from_bytes(sample, cp_isolation=fitting, threshold=0.5).best() if fitting else None
    return None if best is None else next((e for e in fitting if e in best.could_be_from_charset), None)


def _is_spelled_in(text: str, alphabets: list[str]) -> bool:
    lines = [_WORD.findall(line) for line in text.split("\n")]
    words = [word for line in lines for word in line]
    if sum(map(bool, map(_UNLIKE_A_WORD.search, words))) > len(words) / 20:
        return False
    # Names bring the letters of any language, but into words that start with a capital.
    common = ("".join(word for word in line if word[0].islower()).lower() for line in lines)
    letters = ({each for each in line if each.isalpha() and not each.isascii()} for line in common)
    return sum(any(own <= set(alphabet) for alphabet in alphabets) for own in letters) >= 0.9 * len(lines)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _unmarked_utf16(start: bytes) -> str | None:
    odd, even = start[1:400:2].count(0), start[0:400:2].count(0)
    if max(odd, even) > len(start[:400]) / 8 + 4 * min(odd, even):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
