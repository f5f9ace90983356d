"""What scripts, databases and consoles write around or in place of a value."""

import pytest

from knapwindow.settings.input import InputSettings
from knapwindow.sources import SourceError, open_file
from tests.events.reading import MICROS, outcomes, read


@pytest.fixture
def read_file(tmp_path):
    def events(name, content):
        (tmp_path / name).write_text(content)
        batches = open_file(tmp_path / name, InputSettings()).batches()
        return outcomes([value for batch in batches for value in batch.values])

    return events


@pytest.mark.parametrize("prefix", ["k:", "CreateTime:1710144000000\tk\t", "2024-03-11 08:00:00 INFO "])
def test_json_behind_a_key_or_a_time(read_file, prefix):
    lines = "".join(f'{prefix}{{"id": {n}, "text": "Pier shut"}}\n' for n in (5, 6))
    assert read_file("dump.txt", lines) == [{"id": id_, "text": "Pier shut"} for id_ in "56"]


def test_a_sentence_that_ends_in_json_is_a_text(read_file):
    line = 'The server answers every call with {"ok": true}'
    assert read_file("notes.txt", line)[0]["text"] == line


def test_jsonp_is_refused_by_name(read_file):
    with pytest.raises(SourceError, match="JSONP"):
        read_file("page.js", 'show({\n "items": [\n  {"text": "Pier shut"}\n ]\n});')


@pytest.mark.parametrize("null", ["NULL", "\\N", "nan", "#N/A"])
def test_a_null_in_a_table_is_no_text_and_no_id(read_file, null):
    events = read_file("posts.csv", f"id,title,text\n{null},Pier shut,{null}\n{null},{null},Rates held\n")
    assert events == [
        {"id": "0", "title": "Pier shut", "text": "Pier shut"},
        {"id": "1", "text": "Rates held"},
    ]


def test_a_dict_that_python_printed_is_read_as_the_message():
    printed = str({"id": 5, "text": "Pier's shut", "url": None})
    assert read({"id": "e", "timestamp": MICROS, "text": printed}) == {
        "id": "5",
        "text": "Pier's shut",
        "time": MICROS,
    }
    assert read({"text": "{'tis the season}"})["text"] == "{'tis the season}"


@pytest.mark.parametrize(
    ("summary", "text"),
    [
        ('&lt;p&gt;Ferries stay &lt;a href="x"&gt;in port&lt;/a&gt;&lt;/p&gt;', "Ferries stay in port"),
        ("<p>&lt;b&gt;x&lt;/b&gt; is bold</p>", "<b>x</b> is bold"),
    ],
)
def test_a_summary_that_was_escaped_twice_loses_its_tags(read_file, summary, text):
    item = f"<item><title>Storm</title><description><![CDATA[{summary}]]></description></item>"
    [event] = read_file("feed.xml", f'<rss version="2.0"><channel>{item}</channel></rss>')
    assert event["text"] == f"Storm\n{text}"


@pytest.mark.parametrize(
    "written",
    [
        "/Date(1710144760000+0100)/",
        {"_seconds": 1710144760, "_nanoseconds": 0},
        "2024-03-11 04:12:40 America/New_York",
        "2024-03-11T09:12:40[Europe/Paris]",
        "2024-03-11T08:12:40Z[Europe/Paris]",
        "2024-03-11T09:12:40+01:00[Europe/Paris]",
        "11 March 2024 09:12:40 (CET)",
        "11 March 2024 10:12:40 (GMT+2)",
        "Mon, 11 Mar 2024 09:12:40 +0100 (CET)",
    ],
)
def test_times_of_other_platforms_and_zones_in_brackets(written):
    assert read({"text": "Pier shut", "created": written})["time"] == MICROS
