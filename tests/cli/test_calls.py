"""Help, the version, and wrong calls."""

import re
import sys
from importlib.metadata import version

import pytest

from knapwindow.settings.layers import all_settings
from tests.cli.running import environment, run
from tests.support import ROOT

TRACING_IMPORTS = (sys.executable, "-X", "importtime", "-m", "knapwindow")


def test_the_version_is_the_packages():
    assert run("--version").stdout == f"knapwindow {version('knapwindow')}\n"


def test_every_setting_is_a_flag_in_some_help_and_is_in_the_manual():
    wide = environment(COLUMNS="250")
    helps = {name: run(name, "--help", env=wide).stdout for name in ("serve", "select", "produce")}
    flags = {setting.flag for setting in all_settings().values()}
    manual = (ROOT / "docs" / "configuration.md").read_text()
    assert flags - set(re.findall(r"--[\w-]+", " ".join(helps.values()))) == set()
    assert flags - set(re.findall(r"--[\w-]+", manual)) == set()
    assert "[default: 1h]" in helps["serve"]
    assert "[default: all]" in helps["select"]


@pytest.mark.parametrize("call", ["serve --help", "serve --window soon"])
def test_help_and_wrong_calls_load_no_slow_library(call):
    imported = set(re.findall(r"\| +(\w+)", run(*call.split(), command=TRACING_IMPORTS).stderr))
    assert "typer" in imported
    assert imported & {"numba", "fastapi", "confluent_kafka"} == set()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("select", ["FILE"]),
        ("select x --windw 1h", ["--window"]),
        ("select x --epsilon 7", ["--epsilon", "7"]),
        ("select x --budget items=3 words=9", ["words=9", "repeat"]),
        ("select x --view hourly", ["hourly", "default"]),
        ("select x --config absent.toml", ["absent.toml"]),
        ("produce --brokers 127.0.0.1:1", ["FILE", "--demo"]),
        ("select x --sigma 3", ["sigma", "objective=logdet"]),
        ("select - --algorithm sieve-max --every 5", ["sieve-max", "drop --every"]),
        ("serve --algorithm sieve-max --window all", ["sieve-max", "run it with select"]),
        ("produce --demo", ["--brokers"]),
        ("produce x --brokers 127.0.0.1:1 --topic a --topic b", ["one --topic"]),
        ("serve --kafka-option sasl.password=half hunter2", ["unexpected argument"]),
        ("serve --kafka-option sasl.pasword=hunter2", ["sasl.pasword"]),
    ],
)
def test_a_wrong_call_exits_with_2_and_says_why(call, words):
    result = run(*call.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert [word for word in words if word not in result.stderr] == []
    assert "Traceback" not in result.stderr
    assert "hunter2" not in result.stderr


@pytest.mark.parametrize("call", ["select", "serve --input"])
def test_a_missing_file_exits_with_1_before_anything_starts(call):
    result = run(*call.split(), "absent.jsonl")
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert "absent.jsonl" in line
