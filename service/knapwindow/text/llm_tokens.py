"""An estimate of how many tokens a language model reads in a text, with no vocabulary.

Each character costs a share of a token by its kind, and more where it starts a run of that kind.
`python -m benchmarks.tokens` fits the shares and measures the error.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.text.hashing import pack


class Kind(NamedTuple):
    """Costs are in hundredths of a token: whole numbers add up alike in any batch."""

    each: int
    first: int
    """What the first character of a run costs on top."""
    code_points: str
    """Hexadecimal ranges. A later kind takes its own from the earlier ones."""


KINDS = {
    "other": Kind(200, 0, "0-10ffff"),  # Not fitted: a rare character falls apart into bytes.
    "space": Kind(10, 0, "0-20"),
    "punctuation": Kind(23, 74, "21-7e"),
    "digit": Kind(22, 115, "30-39"),
    "capital": Kind(30, 18, "41-5a"),
    "small": Kind(16, 19, "61-7a"),
    "accented": Kind(0, 58, "c0-36f 1e00-1eff"),
    "typographic": Kind(36, 25, "a0-bf 2000-206f 20ac-20ac 3000-303f ff00-ff20"),
    "cyrillic": Kind(18, 61, "400-52f"),
    "greek, armenian, georgian": Kind(37, 0, "370-3ff 530-58f 10a0-10ff"),
    "hebrew, arabic": Kind(38, 0, "590-6ff"),
    "indic, thai": Kind(38, 0, "900-aff b80-e7f"),
    "sinhala, burmese, khmer": Kind(55, 54, "d80-dff 1000-109f 1780-17ff"),
    "kana": Kind(55, 0, "3040-30ff"),
    "han": Kind(82, 30, "4e00-9fff"),
    "hangul": Kind(47, 51, "ac00-d7af"),
    "emoji": Kind(100, 214, "2190-2bff fe00-fe0f 1f000-1faff"),
}
INNER_CAPITAL = 51
"""On top, for a capital straight after a small letter or a digit, as in the random part of a link."""

_CHUNK = 1024
"""Texts read at a time, so that the working arrays stay in the processor's cache."""


def estimate_tokens(texts: Sequence[str]) -> NDArray[np.float64]:
    """Whole numbers, and at least 1 for a text that is not empty."""
    texts = texts if isinstance(texts, list) else list(texts)
    costs, tokens = _cost_of_pairs(), np.zeros(len(texts))
    for at in range(0, len(texts), _CHUNK):
        pairs, bounds = pairs_of(texts[at : at + _CHUNK])
        filled = np.flatnonzero(np.diff(bounds))
        sums = np.add.reduceat(costs.take(pairs), bounds[filled], dtype=np.int64)
        tokens[at + filled] = np.maximum((sums + 50) // 100, 1)
    return tokens


def pairs_of(texts: Sequence[str]) -> tuple[NDArray[np.uint16], NDArray[np.int64]]:
    """For each character, the number of the kind before it times `len(KINDS)`, plus that of its own; and
    where each text starts. A text is read as if it followed a space."""
    chars, bounds = pack(texts)
    kinds = _kinds().take(chars)
    before = np.roll(kinds, 1)
    before[bounds] = list(KINDS).index("space")
    return (before * np.uint16(len(KINDS)) + kinds)[: bounds[-1]], bounds


def pair_features() -> NDArray[np.int64]:
    """By pair: how often each kind's `each` applies, then each kind's `first`, then `INNER_CAPITAL`."""
    names, count = np.array(list(KINDS)), len(KINDS)
    before, own = np.divmod(np.arange(count * count), count)
    each = np.eye(count, dtype=np.int64)[own]
    inner = (names[own] == "capital") & np.isin(names[before], ["small", "digit"])
    # A capitalised word is one run.
    starts = (before != own) & ~((names[before] == "capital") & (names[own] == "small"))
    return np.column_stack((each, each * starts[:, None], inner))


@functools.cache
def _cost_of_pairs() -> NDArray[np.int16]:
    costs = [*(kind.each for kind in KINDS.values()), *(kind.first for kind in KINDS.values()), INNER_CAPITAL]
    return (pair_features() @ np.array(costs, np.int64)).astype(np.int16)


@functools.cache
def _kinds() -> NDArray[np.uint16]:
    """By code point."""
    kinds = np.zeros(0x110000, np.uint16)
    for number, kind in enumerate(KINDS.values()):
        for span in kind.code_points.split():
            low, high = (int(end, 16) for end in span.split("-"))
            kinds[low : high + 1] = number
    return kinds
