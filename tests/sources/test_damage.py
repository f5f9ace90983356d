"""Damaged files of every format, read in a process with a cap on its time and memory."""

import random
import resource
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from knapwindow.settings.input import InputSettings
from knapwindow.sources import SourceError, open_file
from tests.sources import writing
from tests.support import ROOT

CPU_SECONDS, BYTES = 90, 1 << 30
REPEATED = [
    b"<a ",
    b'<a x="',
    b"<!--",
    b"<p>&",
    b"[",
    b'{"a":',
    b'"',
    b"\\",
    b"data:",
    b",",
    b"\xe9",
    b" ",
    b"a",
]


def whole_files(rng):
    items = writing.items(rng)
    records = [writing.FLAT_SHAPES["usual names"](item) for item in items]
    texts = [write(records) for write in (writing.JSON_FORMATS | writing.TABLE_FORMATS).values()]
    texts += [write(items) for write in writing.FEEDS.values()]
    for shape in writing.SHAPES.values():
        wrap = rng.choice(list(writing.ENVELOPES.values()))
        texts.append(rng.choice(list(writing.JSON_FORMATS.values()))([wrap(shape(item)) for item in items]))
    yield from (text.encode() for text in texts)
    yield from (pack(texts[0].encode()) for pack in writing.PACKINGS.values())
    yield from (writing.TABLE_FORMATS["csv"](records).encode(name) for name in ("utf-16", "cp1252"))
    yield from (writing.parquet(records), writing.workbook(records))


def damaged(rng, data):
    at, to = sorted(rng.randrange(len(data)) for _ in range(2))
    put = [b"", rng.randbytes(3), data[at:to], rng.choice(REPEATED), rng.choice(REPEATED) * 20_000]
    return rng.choice(
        [data[:at], data[at:], data[:at] + data[to:], *(data[:at] + p + data[at + 1 :] for p in put)]
    )


def read_damaged(seed, rounds):
    rng, outcomes = random.Random(seed), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for data in list(whole_files(rng)) * rounds:
            path, decoder = Path(folder, rng.choice(["a", "a.csv", "a.json"])), InputSettings().decoder()
            path.write_bytes(damaged(rng, data))
            try:
                for messages in open_file(path, InputSettings(), lambda _: None).batches():
                    decoded = decoder.decode(messages)
                    outcomes.update(events=len(decoded.events), rejections=len(decoded.rejections))
                    "".join([*(event.text for event in decoded.events), decoder.advice() or ""]).encode()
            except SourceError as refusal:
                outcomes["refusals"] += 1
                assert len(str(refusal).partition(": ")[2]) > 10, "a refusal names its cause"  # noqa: PT017
    return outcomes


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to cap memory")
def test_a_damaged_file_is_read_or_refused_by_name():
    result = subprocess.run(
        [sys.executable, "-m", "tests.sources.test_damage"], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert all(f"'{outcome}'" in result.stdout for outcome in ("events", "rejections", "refusals"))


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    resource.setrlimit(resource.RLIMIT_DATA, (BYTES, BYTES))
    print(+read_damaged(*map(int, sys.argv[1:] or (0, 12))))
