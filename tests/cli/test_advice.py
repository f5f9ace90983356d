"""Each kind of advice, pasted back as flags."""

import json
import re
import shlex

import pytest
from typer.testing import CliRunner

from knapwindow.cli import logs, process
from knapwindow.cli.app import app

TEXTS = ["Volcano erupts and ash grounds flights", "Ferry strike strands commuters over pay"]
TIMES = ["2024-03-11T08:00:00Z", "2024-03-11T09:00:00Z"]
BIO = "I write about the coast and the islands, and have done since the old mill closed"


def lines(make):
    return "".join(
        f"{make(n + 1, time, text)}\n" for n, (time, text) in enumerate(zip(TIMES, TEXTS, strict=True))
    )


def objects(make):
    return lines(lambda *event: json.dumps(make(*event)))


CASES = {
    "text and time": objects(
        lambda n, time, text: {"id": n, "Sent On": time, "Our words": text, "user": {"bio": BIO}}
    ),
    "time": "id,Logged,text\n" + lines(lambda n, time, text: f"{n},{time},{text}"),
    "wrapped": objects(lambda n, time, text: {"story": {"id": n, "ts": time, "blurb": text}}),
    "title": objects(lambda n, time, text: {"id": n, "ts": time, "title": {"en": text}}),
    "records": json.dumps(
        {
            "id": "q",
            "found": [
                json.loads(line)
                for line in objects(lambda n, time, text: {"id": n, "ts": time, "blurb": text}).splitlines()
            ],
        }
    ),
    "columns": lines(lambda n, time, text: f"0|{n}|{time}|ann|{text}"),
    "rounded id": "id,date,text\n" + lines(lambda n, time, text: f"5.7{n}E+17,{time},{text}"),
    "date order": objects(lambda n, time, text: {"id": n, "date": f"11/03/2024 {time[11:16]}", "text": text}),
    "zone": objects(lambda n, _, text: {"id": n, "date": f"11 Mar 2024 {12 + n}:30 IST", "text": text}),
}
FLAGS = re.compile(
    r"--(?:field|records|columns|date-order|zone) (?:'[^']*'|[^\s\"]+?)(?=,? |[\"\n]|$)(?: (?=--))?"
)


def advised(output):
    """The first run of flags."""
    return shlex.split(re.search(f"(?:{FLAGS.pattern})+", output)[0])


@pytest.fixture
def run(monkeypatch):
    """In this process, which keeps its own log and garbage collector: a start takes seconds."""
    for module, name in ((logs, "configure"), (process, "settle"), (process, "announce_compilation")):
        monkeypatch.setattr(module, name, lambda *_, **__: None)
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("case", CASES)
def test_advice_gives_the_right_digest_when_it_is_pasted(tmp_path, run, caplog, case):
    (file := tmp_path / "events").write_text(CASES[case])
    call = ("select", file, "--json", "--window", "1d", "--objective", "coverage")
    refused = run(*call)
    assert refused.exit_code == 1
    result = run(*call, *advised(refused.stdout + caplog.text))
    items = sorted(json.loads(result.stdout)["items"], key=lambda item: item["timestamp"])
    assert [(item["timestamp"], item["text"]) for item in items] == list(zip(TIMES, TEXTS, strict=True))
    assert [item["id"] for item in items] == (["0", "1"] if case == "rounded id" else ["1", "2"])
