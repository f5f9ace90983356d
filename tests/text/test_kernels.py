import itertools
import random
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from knapwindow.text import Tokenizer, count_words, hash_numbers, hash_strings
from knapwindow.text.folding import fold
from knapwindow.text.hashing import CODE
from tests.text import twin

PIECES = """
    the of and in is was RT new gets der die und war man el los son pour les nicht и на Fed's
    won't isn’t O'Brien bank banks company companies crisis virus press Straße café CAFÉ ﬁre
    ＢＡＮＫ Москва ΟΔΟΣ U.S. AT&T AT&amp;T caf&eacute; &#x42;ank &lt;b&gt; 7.1 1,000 2014 5 x
    #Bitcoin #war #tag #tags @ann @bob.bsky.social a.b@c.org https://t.co/Ab1?x=2
    www.example.org bit.ly/x2 oil-price (gold) “quoted” 😀 … 中国央行宣布降息 今年的地震 他们 alpha beta gamma
    delta omega sigma kappa theta lambda zeta rocket harbour senate harvest glacier
"""
PINNED = [10140213270198227687, 6900176875833030117, 1454644292430225717, 10797078914056735211]
ODD = "aZ &#;x1@.:/'\0\t\x1c\xa0\u3000\ud800\udfffé\u0323\u0301ﷺ한ｶﾞกเ้中あ😀\u200d"


def prose(seed, count):
    rng = random.Random(seed)
    return [" ".join(rng.choices(PIECES.split(), k=rng.choice([0, 1, 3, 8, 15, 40]))) for _ in range(count)]


def noise(seed, count):
    rng = random.Random(seed)
    return ["".join(rng.choices(ODD, k=rng.randrange(30))) for _ in range(count)]


def rows(terms):
    spans = zip(terms.indptr, terms.indptr[1:], strict=False)
    return [dict(zip(terms.hashes[a:b].tolist(), terms.weights[a:b].tolist(), strict=True)) for a, b in spans]


def folded(texts):
    (chars, bounds), _ = fold(texts)
    return ["".join(map(chr, chars[a : b - 1] & CODE)) for a, b in itertools.pairwise(bounds)]


def test_hashes_agree_with_the_twin():
    texts = noise(0, 300)
    assert hash_strings(texts).tolist() == [twin.hash_string(text) for text in texts]


def test_numbers_hash_as_their_digits():
    numbers = [*range(120), *(10**power - less for power in range(3, 19) for less in (0, 1)), 2**63 - 1]
    assert hash_numbers(np.array(numbers)).tolist() == [twin.hash_string(str(number)) for number in numbers]


def test_hashes_that_snapshots_hold_do_not_change():
    assert hash_strings(["", "bitcoin", "17", "中国"]).tolist() == PINNED
    assert Tokenizer().terms(["Bitcoins 中国"]).hashes.tolist() == PINNED[1::2]


def test_consecutive_ids_get_distinct_hashes_with_every_bit_balanced():
    hashes = hash_strings([str(number) for number in range(100_000)])
    assert len(np.unique(hashes)) == len(hashes)
    assert np.allclose(
        [(hashes >> np.uint64(bit) & np.uint64(1)).mean() for bit in range(64)], 0.5, atol=0.01
    )


def test_folding_agrees_with_the_twin():
    texts = [*prose(1, 200), "q\u0301\u0323 q\u0323\u0301 ệ\u0328", "ﷺ" * 500, "&nosuch; &#; a&b"]
    assert folded(texts) == [twin.fold(text) for text in texts]


def test_every_character_folds_like_its_compatible_form():
    chars = [char for char in map(chr, range(sys.maxunicode)) if not unicodedata.is_normalized("NFKD", char)]
    chars = [char for char in chars if char not in "´™℠\u1ffd"]
    assert folded(chars) == folded([unicodedata.normalize("NFKC", char) for char in chars])


def test_words_are_counted_as_str_split_does():
    texts = [*noise(2, 1000), "a&nbsp;b &#32; ¨"]
    expected = [len(text.split()) for text in texts]
    assert count_words(texts).tolist() == expected
    assert Tokenizer().topics(texts, ["a title"] * len(texts)).words.tolist() == expected


def test_terms_agree_with_the_twin():
    texts = prose(3, 1200)
    for text, row in zip(texts, rows(Tokenizer().terms(texts)), strict=True):
        assert list(row.items()) == list(twin.terms(text).items()), text


def test_topics_agree_with_the_twin():
    texts = prose(4, 1200)
    titles = [title if at % 2 else None for at, title in enumerate(prose(5, 1200))]
    for text, title, row in zip(texts, titles, rows(Tokenizer().topics(texts, titles)), strict=True):
        assert row == pytest.approx(twin.topics(text, title), rel=1e-5), (title, text)


def test_odd_text_gives_the_same_terms_alone_as_in_a_batch_and_each_has_a_label():
    tokenizer, texts = Tokenizer(), noise(6, 1500)
    for text, row in zip(texts, rows(tokenizer.topics(texts, [None] * len(texts))), strict=True):
        assert rows(tokenizer.topics([text], [None])) == [row]
        assert row.keys() <= tokenizer.labels(text).keys()
        assert all(0 < weight <= 1 for weight in row.values())


def test_texts_have_the_same_labels_alone_as_together():
    tokenizer, texts = Tokenizer(), [*noise(7, 600), *prose(7, 600), "harbour " * 500]
    assert tokenizer.labels_of_each(texts) == list(map(tokenizer.labels, texts))
    assert tokenizer.labels_of_each([]) == []


def test_threads_that_share_a_tokenizer_do_not_disturb_each_other():
    tokenizer, batches = Tokenizer(), [prose(seed, 600) for seed in range(12)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(tokenizer.terms, batches))
    assert list(map(rows, together)) == [rows(tokenizer.terms(batch)) for batch in batches]


def test_an_empty_batch_has_no_terms():
    assert Tokenizer().topics([], []).indptr.tolist() == [0]
    assert len(hash_strings([])) == len(count_words([])) == 0
