import gzip
import json
import os
import pty
import re
import signal
import subprocess
import sys

import pytest

from tests.cli.running import COMMAND, HEADLINES, environment, run, started, write_events


@pytest.fixture
def news(tmp_path):
    return write_events(tmp_path / "news.jsonl")


def answers(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_json_is_one_line_with_the_top_stories_and_needs_no_server_library(news):
    tracing = (sys.executable, "-X", "importtime", "-m", "knapwindow")
    result = run("select", news, "--json", "--budget", "items=2", command=tracing)
    (answer,) = answers(result)
    assert [item["text"] for item in answer["items"]] == [HEADLINES[0], HEADLINES[5]]
    assert answer["window"]["events"] == 9
    imported = set(re.findall(r"\| +(\w+)", result.stderr))
    assert imported & {"numba", "fastapi", "confluent_kafka", "uvicorn"} == {"numba"}


def test_the_table_tells_stories_from_filler(news):
    assert re.findall(r"(\d+ events|filler)(?:, \w+)? \|", run("select", news).stdout) == [
        "5 events",
        "3 events",
        "filler",
    ]


@pytest.mark.parametrize(("every", "seen"), [(3, [3, 6, 9]), (4, [4, 8, 9])])
def test_every_prints_along_the_way_without_repeating_the_last(news, every, seen):
    result = run(
        "select", "-", "--json", "--every", every, input=gzip.compress(news.read_bytes()), text=False
    )
    assert [answer["stats"]["events_seen"] for answer in answers(result)] == seen


def test_each_view_of_a_file_is_printed_unless_one_is_asked_for(news, tmp_path):
    config = tmp_path / "views.toml"
    config.write_text("json = true\n[views.whole]\n[views.recent]\nwindow = 2\n")
    both = answers(run("select", news, "--config", config))
    one = answers(
        run("select", news, env=environment(KNAPWINDOW_CONFIG=str(config), KNAPWINDOW_VIEW="recent"))
    )
    assert [(answer["view"], answer["window"]["events"]) for answer in both] == [("whole", 9), ("recent", 2)]
    assert one == both[1:]


def test_bad_rows_go_to_standard_error_by_line_and_only_the_first_few(news):
    news.write_text(news.read_text() + "\n" + '{"text": "cut off\n' * 500)
    result = run("select", news, "--json")
    assert answers(result)[0]["stats"]["events_rejected"] == 500
    assert re.findall(r"news.jsonl, line (\d+)", result.stderr) == [str(line) for line in range(11, 21)]
    assert "500 bad rows" in result.stderr
    assert len(result.stderr.splitlines()) <= 13


def test_a_file_with_no_usable_row_is_a_failure_that_names_the_field_to_set(tmp_path):
    (tmp_path / "odd.jsonl").write_text('{"id": 1, "blurb": "Volcano erupts and ash grounds flights"}\n' * 5)
    result = run("select", tmp_path / "odd.jsonl")
    assert result.returncode == 1
    assert "text=blurb" in result.stdout


def test_text_stays_text_on_a_terminal(tmp_path):
    text = "[red]volcano[/nope] :smile: \x1b]0;title\x07 \x1b[2J \x9b2J \u202eash\nflights"
    file = write_events(tmp_path / "hostile.jsonl", [text])
    table = run("select", file, env=environment(FORCE_COLOR="1", TERM="xterm")).stdout
    assert "[red]volcano[/nope] :smile: \\x1b]0;title\\x07 \\x1b[2J \\x9b2J \\u202eash flights" in table
    assert re.sub(r"\x1b\[[\d;]*m|\n", "", table).isprintable()
    result = run("select", file, "--json")
    assert result.stdout.strip().isprintable()
    assert answers(result)[0]["items"][0]["text"] == text


def test_a_terminal_that_lacks_a_script_still_gets_a_table(tmp_path):
    file = write_events(tmp_path / "mixed.jsonl", ["Volcano 火山 erupts"])
    assert "Volcano ?? erupts" in run("select", file, env=environment(PYTHONIOENCODING="ascii")).stdout


@pytest.mark.parametrize("form", [["--json"], []])
def test_a_closed_pipe_ends_it_quietly(news, form):
    reader, writer = os.pipe()
    os.close(reader)
    result = run("select", news, *form, capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert result.returncode == 1
    assert "Error" not in result.stderr


def test_ctrl_c_ends_it_quietly(news):
    with started("select", "-", "--json", "--every", 1000, stdin=subprocess.PIPE) as select:
        select.process.stdin.write(news.read_bytes() * 5000)
        select.says("events_seen")
        assert select.stop(signal.SIGINT) == 130
        assert "Traceback" not in select.output


def test_a_long_read_shows_a_bar_on_a_terminal_and_keeps_it_out_of_the_json(news):
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": terminal}
    with subprocess.Popen(
        [*COMMAND, "select", "-", "--json"], env=environment(TERM="xterm"), **pipes
    ) as select:
        shown = b""
        for _ in range(2000):
            select.stdin.write(news.read_bytes() * 200)
            shown += waiting_on(screen)
            if b"Reading" in shown:
                break
        output, _ = select.communicate()
    os.close(screen)
    os.close(terminal)
    assert b"Reading" in shown
    assert json.loads(output)["items"]


def waiting_on(screen):
    try:
        return os.read(screen, 1 << 16)
    except BlockingIOError:
        return b""


def test_a_field_that_no_row_has_is_named(news):
    assert "--field url=lnk: no row" in run("select", news, "--field", "url=lnk").stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_line(news):
    with open("/dev/full", "w") as full:
        result = run("select", news, "--json", capture_output=False, stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 1
    assert result.stderr.endswith("error: Cannot write the answer: No space left on device\n")
