import random

import pytest

from knapwindow.text import estimate_tokens
from knapwindow.text.llm_tokens import INNER_CAPITAL, KINDS

COUNTED = {
    "The harbour bridge reopened on Tuesday after 14 months of repairs, the council said.": 17,
    "Мост через гавань вновь открылся во вторник после четырнадцати месяцев ремонта.": 20,
    "市议会表示，港口大桥在经过十四个月的维修后于周二重新开放。": 22,
    "أعيد افتتاح جسر الميناء يوم الثلاثاء بعد أربعة عشر شهرا من الإصلاحات": 19,
    "so happy 🎉🎉 the bridge is back 😍🌉 🚗": 16,
    "Bridge reopens https://t.co/x7KqZp2LmA https://example.org/news/2024/03/bridge?id=8841": 32,
}
"""By o200k_base."""


def kind_of(char):
    spans = ((name, span.split("-")) for name, kind in KINDS.items() for span in kind.code_points.split())
    return [name for name, (low, high) in spans if int(low, 16) <= ord(char) <= int(high, 16)][-1]


def twin(text):
    total, before = 0, "space"
    for kind in map(kind_of, text):
        total += KINDS[kind].each
        if kind != before and (before, kind) != ("capital", "small"):
            total += KINDS[kind].first
        if kind == "capital" and before in ("small", "digit"):
            total += INNER_CAPITAL
        before = kind
    return max((total + 50) // 100, 1) if text else 0


def test_a_batch_agrees_with_the_plain_twin():
    rng, signs = random.Random(0), "".join(COUNTED) + "\0\n\ud83d\U0010ffffሰé"
    texts = ["".join(rng.choices(signs, k=rng.randrange(9))) for _ in range(1100)] + [""] * 1100
    assert estimate_tokens(texts).tolist() == list(map(twin, texts))
    assert estimate_tokens([]).tolist() == []


@pytest.mark.parametrize("text", COUNTED, ids=["English", "Russian", "Chinese", "Arabic", "emoji", "links"])
def test_it_is_near_a_real_tokenizer(text):
    assert estimate_tokens([text])[0] == pytest.approx(COUNTED[text], rel=0.3)
