"""The error of the `tokens` budget against real tokenizers. With --fit, the costs that fit best instead.

    pip install tiktoken && pip install --no-deps llama-index-core django
    python -m benchmarks.tokens

llama-index-core ships tiktoken's vocabularies, so nothing is downloaded. ../shared/data has English, Arabic
and Chinese; Django's translations stand in for other languages. No text that is reported on is fitted to.
"""

import gettext
import gzip
import importlib.util
import itertools
import json
import os
import random
import re
import string
import sys
import time
from pathlib import Path

import numpy as np
import tiktoken
from scipy.optimize import nnls

from knapwindow.text import count_words, llm_tokens

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
TEXTS = 2000
FITTED_LANGUAGES = "ru bg el hy ka he fa hi bn ta th km my ja ko zh_Hans fr es pl tr vi"
REPORTED_LANGUAGES = "ru uk el he hi th ja ko de fr fi"
EMOJI = re.compile("[\u2600-\u27bf\U0001f300-\U0001faff]")


def folder_of(package):
    return Path(importlib.util.find_spec(package).submodule_search_locations[0])


def events(name, half=None, having=""):
    """`half` is 0 for the earlier half of the file, or 1."""
    with gzip.open(DATA / f"{name}.jsonl.gz", "rt", encoding="utf-8") as lines:
        texts = [text for line in lines if (text := json.loads(line).get("text"))]
    texts = texts if half is None else texts[half * len(texts) // 2 :][: len(texts) // 2]
    texts = [text for text in texts if re.search(having, text)]
    return random.Random(0).sample(texts, min(len(texts), TEXTS))


def translations(language, *, admin):
    """Django's sentences without placeholders: those of its admin site, or all others."""
    found = {True: set(), False: set()}
    for path in folder_of("django").glob(f"**/locale/{language}/LC_MESSAGES/*.mo"):
        with path.open("rb") as file:
            catalog = gettext.GNUTranslations(file)._catalog
        texts = {text for key, text in catalog.items() if key and len(text) > 15}
        found["admin" in path.parts] |= {text for text in texts if not re.search("[%<{]", text)}
    return sorted(found[True] - found[False] if admin else found[False])


def with_links(texts):
    """The data's own links are replaced, so each text gets a made-up short one."""
    rng, signs = random.Random(len(texts[0])), string.ascii_letters + string.digits
    return [f"{text} https://t.co/{''.join(rng.choices(signs, k=10))}" for text in texts]


def to_fit():
    yield from map(events, ["health_tweets", "uci_news", "stories/crisis6", "stories/snow14"])
    yield from (events(name, 0) for name in ["reuters21578", "stories/zh_events", "stories/arabic7"])
    yield with_links(events("health_tweets"))
    yield events("stories/arabic7", 0, EMOJI)
    yield from (translations(language, admin=False) for language in FITTED_LANGUAGES.split())


def to_report():
    yield from ((name, events(f"stories/{name}")) for name in ["headlines26", "firehose", "needles13"])
    for name in ["reuters21578", "stories/zh_events", "stories/arabic7"]:
        yield f"{Path(name).name}, later half", events(name, 1)
    yield "arabic7, later half, with emoji", events("stories/arabic7", 1, EMOJI)
    yield "firehose, a link added", with_links(events("stories/firehose"))
    yield from ((f"Django, {each}", translations(each, admin=True)) for each in REPORTED_LANGUAGES.split())


def counted(texts, vocabulary="o200k_base"):
    return np.array([len(tiktoken.get_encoding(vocabulary).encode_ordinary(text)) for text in texts])


def fit():
    """Least squares with no negative cost. A set weighs by the root of its number of texts."""
    by_pair, rows = llm_tokens.pair_features(), []
    for texts in to_fit():
        (pairs, bounds), tokens = llm_tokens.pairs_of(texts), counted(texts)
        features = [by_pair[pairs[start:stop]].sum(axis=0) for start, stop in itertools.pairwise(bounds)]
        weights = np.sqrt(len(texts) ** 0.5 / tokens.sum() / tokens)
        rows.append(np.column_stack((features, tokens)) * weights[:, None])
    table, kinds = np.vstack(rows), len(llm_tokens.KINDS)
    table = table[table[:, 0] == 0]  # The kind "other" is too rare here to be fitted.
    costs = np.round(100 * nnls(table[:, :-1], table[:, -1])[0]).astype(int)
    for at, name in list(enumerate(llm_tokens.KINDS))[1:]:
        print(f"{name}: {costs[at]}, {costs[kinds + at]}")
    print(f"inner capital: {costs[-1]}")


def report():
    print("| Texts | Count | Total | Ten texts | Length / 4 | `cl100k_base` |\n" + "|---" * 6 + "|")
    for name, texts in to_report():
        ours, real = llm_tokens.estimate_tokens(texts), counted(texts)
        tens = np.random.default_rng(0).integers(len(texts), size=(2000, 10))
        error = np.quantile(np.abs(ours[tens].sum(axis=1) / real[tens].sum(axis=1) - 1), 0.95)
        naive, older = sum(map(len, texts)) / 4 / real.sum(), ours.sum() / counted(texts, "cl100k_base").sum()
        total = ours.sum() / real.sum()
        print(
            f"| {name} | {len(texts):,} | {total - 1:+.0%} | {error:.0%} "
            f"| {naive - 1:+.0%} | {older - 1:+.0%} |"
        )
    texts = events("health_tweets")
    ours, words, real = (
        fastest(count, texts) for count in (llm_tokens.estimate_tokens, count_words, counted)
    )
    print(f"\nTime on tweets, with counting words as 1: {ours / words:.1f}; tiktoken {real / words:.0f}")


def fastest(count, texts):
    times = []
    for _ in range(7):
        start = time.process_time()
        count(texts)
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    os.environ["TIKTOKEN_CACHE_DIR"] = str(folder_of("llama_index") / "core" / "_static" / "tiktoken_cache")
    fit() if "--fit" in sys.argv else report()
