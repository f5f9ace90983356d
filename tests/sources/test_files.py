import gzip
import json
import os
import random
import re
import sys
import tracemalloc

import pytest

from knapwindow.events import NO_TIME
from knapwindow.settings.input import InputSettings
from knapwindow.sources import SourceError, lines, open_file
from tests.events import shapes
from tests.events.reading import read
from tests.sources.reading import decoded, rows

DAY = 86_400 * 10**6
CLEAN = [("a", 19793 * DAY, "Café, shut"), ("b", 19794 * DAY, 'Say "no"'), ("c", 19795 * DAY, "Ferries wait")]
RECORDS = [{"id": id_, "timestamp": time, "text": text} for id_, time, text in CLEAN]
JSONL = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in RECORDS)
CSV = 'id,timestamp,text\na,2024-03-11,"Café, shut"\nb,2024-03-12,"Say ""no"""\nc,2024-03-13,Ferries wait\n'
TSV = 'id\ttimestamp\ttext\na\t2024-03-11\tCafé, shut\nb\t2024-03-12\tSay "no"\nc\t2024-03-13\tFerries wait\n'
PAGES = [{"data": part, "meta": {"next": [1]}, "more": [{"id": 1}]} for part in (RECORDS[:2], RECORDS[2:])]


def bad_lines(source):
    decode = InputSettings().decoder().decode
    return [source.line_of(m.positions[bad.at]) for m in source.batches() for bad in decode(m).rejections]


def numbered(count, time=lambda n: 1_700_000_000 + n):
    return "".join(f'{{"id":{n},"timestamp":{time(n)},"text":"Item {n:050}"}}\n' for n in range(count))


FORMATS = {
    "jsonl": JSONL,
    "jsonl with blank lines and no last newline": "\n" + JSONL.replace("\n", "\n \n").rstrip(),
    "array": json.dumps(RECORDS),
    "indented array": json.dumps(RECORDS, indent=2),
    "indented objects": "\n".join(json.dumps(record, indent=2) for record in RECORDS),
    "an API's answer": json.dumps({"status": "ok", "articles": RECORDS, "total": 3}, indent=1),
    "indented, with lines of spaces": json.dumps({"items": RECORDS}, indent=1).replace("\n", "\n \n", 1),
    "server-sent events": ":ok\n \n" + "".join(f"data: {json.dumps(record)}\n \n" for record in RECORDS),
    "an API's pages": "\n".join(map(json.dumps, PAGES)),
    "csv": CSV,
    "tsv": TSV,
    "semicolons": TSV.replace("\t", ";"),
    "title and empty rows": "Export, March\n\n" + CSV.replace("\nb", "\n,,\n\nb"),
    "usual names": CSV.replace("id,timestamp,text", "ID, Created At, Body"),
    "repeated header": CSV.replace("\nb", "\nid,timestamp,text\nb"),
    "day first": re.sub(r"2024-03-(\d\d)", r"\1/03/2024", CSV),
    "newest first": "".join(reversed(JSONL.splitlines(True))),
}
SAVINGS = {
    "utf-8": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("form", FORMATS)
def test_each_format_however_saved_gives_the_clean_rows(source, form, saving):
    assert rows(source(SAVINGS[saving](FORMATS[form]))) == CLEAN


@pytest.mark.parametrize("form", FORMATS)
def test_rows_do_not_depend_on_where_reads_end(source, form, monkeypatch):
    for size in range(90, 130):
        monkeypatch.setattr(lines, "CHUNK", size)
        order = "reversed" if form == "newest first" else "as-is"
        assert rows(source(SAVINGS["windows"](FORMATS[form]), order=order, date_order="dmy")) == CLEAN


def test_plain_lines_are_texts_even_with_commas_or_digits(source):
    texts = ["Time, they say, heals", "2024", "[Video] Café shut"]
    assert rows(source("\n".join(texts))) == [(str(n), NO_TIME, text) for n, text in enumerate(texts)]
    assert rows(source("id,text\n1,a", format="lines"))[0][2] == "id,text"


def test_an_array_on_one_long_line_is_read(source):
    assert len(rows(source(json.dumps(RECORDS * 2000)))) == 6000


@pytest.mark.parametrize("content", ["", "\n", "[]", "id,text\n"])
def test_a_file_without_rows_gives_none(source, content):
    assert rows(source(content)) == []


def test_a_table_keeps_costs_lists_and_sources_beside_the_contracts_columns(source):
    table = "id;timestamp;text;Costs.USD;features;Author\n1;2024-03-11;Hello;1,5;a|b;Ann\n"
    [event] = decoded(source(table))[0].events
    assert (event.costs, event.features, event.source) == ({"usd": 1.5}, ["a", "b"], "Ann")


def test_numbers_are_read_as_spreadsheets_write_them_unless_they_could_be_two(source):
    costs = ["1,200.75", "1.200,75", "1\xa0200,75", "1'200.75", "1,200,000", "1,200"]
    table = "id;text;costs.usd\n" + "".join(f"{n}.0;Hello;{cost}\n" for n, cost in enumerate(costs))
    [found] = decoded(source(table))
    assert [event.id for event in found.events] == list("01234")
    assert [event.costs["usd"] for event in found.events] == [1200.75] * 4 + [1_200_000]
    assert "a plain number" in found.rejections[0].detail


@pytest.mark.parametrize("chunk", [9, 1000])
def test_tsv_is_read_with_or_without_quoting(source, monkeypatch, chunk):
    monkeypatch.setattr(lines, "CHUNK", chunk)
    texts = ['"We will win', "Markets rally", 'He said no"', '"Never" again', '"Open', '"And last']
    table = "id\ttext\n" + "".join(f"{n}\t{text}\n" for n, text in enumerate(texts))
    assert [text for *_, text in rows(source(table))] == texts
    quoted = 'id\ttext\n1\t"Two\nlines"\n2\t"Say ""no""\tnow"\n'
    assert [text for *_, text in rows(source(quoted))] == ["Two\nlines", 'Say "no"\tnow']


def test_a_table_with_its_own_names_is_read_with_field(source):
    settings = {"field": {"text": "Remark", "costs.usd": "Price"}}
    [messages] = source("Remark,Price\nHello,2\n", **settings).batches()
    [event] = InputSettings(**settings).decoder().decode(messages).events
    assert (event.text, event.costs) == ("Hello", {"usd": 2})


def test_a_code_page_is_read_once_named(source):
    assert rows(source(CSV.encode("cp1252"), encoding="cp1252")) == CLEAN


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CSV.encode() + b"d,2024-03-14,Caf\xe9\n", "line 5 has the byte 0xe9.*--encoding"),
        ("date,text\n03/11/2024,a\n", "line 2.*--date-order"),
        ("time,text\n45362.5,a\n", "line 2.*2024-03-11"),
        ("id,text\n1.37765E+18,a\n", "line 2.*rounded"),
        ('id,text\n1,a\n2,"b\n3,c\n', "line 3 opens a quotation mark"),
        ('id,text\n1,"We won\n2,b\n3,He said "no" again\n', "line 2 opens a quotation mark"),
        ("ham\tThe pier is shut again today\nspam\tWin a prize\n", "no header.*--columns _,text"),
        ("id,text,Text\n1,a,b\n", "column text twice"),
        ('[\n{"text": "a"},\n{"text": }]', "line 3 is not valid JSON"),
        ('[{"text": "a"},', "cut short"),
        (b"PK\x03\x04....", "Excel"),
        (random.Random(1).randbytes(4000), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_file_that_cannot_be_read_names_the_cause(source, content, cause):
    with pytest.raises(SourceError, match=f"Cannot read .*events: .*{cause}"):
        decoded(source(content))


def test_a_missing_file_or_a_folder_is_refused_at_once(tmp_path):
    for path, cause in ((tmp_path / "none", "No such file"), (tmp_path, "directory")):
        with pytest.raises(SourceError, match=cause):
            open_file(path, InputSettings())


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('{"text":"a"}\n\n{"text":\r\noops\n{"text":"b"}\n', [3, 4]),
        ('Title\n\nid,timestamp,text\n1,2024-03-11,"a\nb"\n\n2,soon,c\n3,2024-03-11,d,e\n', [7, 8]),
        ('[\n {"text":\n  "a"},\n {"text": []},\n 5\n]', [4, 5]),
        (numbered(9000) + "\n{\n", [9002]),
        ("{\n".join(numbered(9000, lambda n: 1_700_000_000 - n).rsplit("\n", 1)), [9000]),
    ],
    ids=["jsonl", "csv", "array", "second batch", "newest first"],
)
def test_bad_rows_are_known_by_line(source, content, expected):
    assert bad_lines(source(content)) == expected


@pytest.mark.parametrize("rows_a_time", [1, 7000])
def test_a_long_file_sorted_newest_first_is_reversed_on_every_pass(source, rows_a_time):
    content = numbered(15_000, lambda n: 1_700_000_000 - n // rows_a_time)
    file = source(content)
    assert [row[0] for row in rows(file)] == [str(n) for n in reversed(range(15_000))]
    assert [at for messages in file.batches() for at in messages.positions] == list(range(15_000))
    assert rows(source(content, order="as-is"))[0][0] == "0"


def test_a_file_that_is_merely_out_of_order_stays_as_it_is(source):
    times = [5, 3, 4, 2, 6, 1]
    assert [row[0] for row in rows(source(numbered(6, times.__getitem__)))] == list("012345")


@pytest.mark.parametrize(
    ("damage", "least"),
    [(lambda packed: packed[: len(packed) // 2], 900), (lambda packed: packed[:-8] + bytes(8), 2000)],
    ids=["cut short", "wrong checksum"],
)
def test_damaged_gzip_gives_the_whole_rows_before_the_damage_and_then_fails(source, damage, least):
    content, got = numbered(2000).encode(), []
    batches = source(damage(gzip.compress(content))).batches()
    with pytest.raises(SourceError, match="gzip data is damaged"):
        got.extend(value for messages in batches for value in messages.values)
    assert len(got) >= least
    assert got == content.splitlines()[: len(got)]


@pytest.mark.parametrize(
    ("start", "more"),
    [(b'{"text":"a"}\n', b'{"text":"b"}\n'), (b"id,text\n1,a\n", b"2,b\n"), (b"a\n", b"b\n")],
)
def test_standard_input_gives_rows_as_they_come_and_only_once(monkeypatch, start, more):
    out, into = os.pipe()
    os.set_blocking(out, False)  # Reading ahead then ends the input, and does not hang the test.
    with open(out, "rb") as stdin, open(into, "wb", 0) as writer:
        monkeypatch.setattr(sys, "stdin", stdin)
        piped = open_file("-", InputSettings())
        batches = piped.batches()
        for data, text in ((start, "a"), (more, "b")):
            writer.write(data)
            assert [json.loads(value)["text"] for value in next(batches).values] == [text]
        assert piped.progress() is None
        writer.close()
        assert list(batches) == []
        with pytest.raises(SourceError, match="only once"):
            next(piped.batches())


@pytest.mark.parametrize(
    ("start", "row", "end"),
    [("", '{"text":"%s"}\n', ""), ("[", '{"text":"%s"},', "{}]"), ("id,text\n", "1,%s\n", "")],
)
def test_memory_does_not_grow_with_the_file(source, start, row, end):
    file = source(start + row % ("a" * 4000) * 6000 + end)
    tracemalloc.start()
    try:
        count = sum(len(messages.values) for messages in file.batches())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count >= 6000
    assert peak < 4000 * 6000 / 3


@pytest.mark.parametrize(
    ("encoding", "texts"),
    [
        ("cp1252", ["Café shut"]),
        ("cp1252", ["El niño está en São Paulo", "It’s £5 – “cheap”"]),
        ("cp1252", ["Größere Fähren für Föhr", "Où est le marché, à côté ?"]),
        ("cp1250", ["Sztorm zamknął północny port", "Bank centralny utrzymał stopy, a złoty słabnie"]),
        ("cp1250", ["Bouře uzavřela severní přístav", "Česká národní banka nezměnila úrokové sazby"]),
        ("cp1251", ["Шторм закрыл северный порт", "Центральный банк сохранил ставку"]),
        ("cp1253", ["Η καταιγίδα έκλεισε το βόρειο λιμάνι", "Η τράπεζα διατηρεί τα επιτόκια"]),
        ("cp1254", ["Fırtına kuzey limanını kapattı", "Merkez Bankası faizleri değiştirmedi"]),
        ("cp932", ["嵐のため北の港が閉鎖されました", "中央銀行は金利を据え置きました"]),
        ("gb18030", ["风暴导致北部港口关闭，所有的渡轮都停了", "中央银行今天决定维持利率不变"]),
    ],
)
def test_a_code_page_is_detected_and_the_guess_is_told(source, caplog, encoding, texts):
    table = "id;text\n" + "0;ASCII for a while\n" * 30_000 + "".join(f"1;{text}\n" for text in texts)
    assert [text for *_, text in rows(source(table.encode(encoding)))[30_000:]] == texts
    assert f"read as {encoding}" in caplog.text


def test_the_records_of_a_document_longer_than_is_looked_at_come_with_their_lines(source):
    records = [{"id": n, "text": "a" * 1000} for n in range(2000)] + [{"text": []}]
    document = '{"meta": {"a": [1]}, "feed": {"stories": [\n' + ",\n".join(map(json.dumps, records)) + "]}}"
    assert bad_lines(source(document)) == [2002]


def test_a_path_of_records_that_leads_nowhere_is_named(source):
    page = json.dumps({"response": {"docs": RECORDS}})
    assert rows(source(page, records="response.docs")) == CLEAN
    with pytest.raises(SourceError, match=r"--records response\.dogs"):
        rows(source(page, records="response.dogs"))
    assert "--records" in read(page.encode(), InputSettings(records="response.dogs").decoder())["detail"]


def test_a_wrong_byte_in_a_page_of_posts_costs_only_its_row(source):
    page = json.dumps({"items": [shapes.TOOT, shapes.TOOT]}, indent=1).encode()
    assert len(bad_lines(source(page.replace(b"Rain", b"R\xe4in", 1).replace(b"url", b"\xfcrl", 1)))) == 1


def test_a_page_of_tweets_gets_its_includes(source):
    page = {"data": [shapes.RETWEET_2["data"]], "includes": shapes.RETWEET_2["includes"]}
    for text in (json.dumps(page), json.dumps(page, indent=1)):
        [event] = decoded(source(text))[0].events
        assert (event.id, event.text, event.source) == ("7", "Whole", "ann")


def test_rows_above_a_header_that_was_sorted_down_are_kept(source):
    assert [row[0] for row in rows(source("1,One\n2,Two\nid,text\n3,Three\n"))] == ["1", "2", "3"]


def test_text_that_was_saved_as_pythons_bytes_is_decoded(source):
    assert rows(source("id,text\n1,b'won\\xe2\\x80\\x99t'\n"))[0][2] == "won’t"


def test_a_capture_of_mastodons_stream_keeps_its_deletions(source):
    [found] = decoded(
        source(f":thump\nevent: update\ndata: {json.dumps(shapes.TOOT)}\n\nevent: delete\ndata: 11\n\n")
    )
    assert ([event.id for event in found.events], found.retractions) == (["11"], [(1, "11")])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<?xml version='1.0'?>\n<opml><body/></opml>", "serve --feed"),
        ("<!DOCTYPE html>\n<html><p>Not found</p></html>", "XML or HTML"),
        ("<news>\n<story>a</story>\n</news>", "XML or HTML"),
    ],
)
def test_markup_is_not_served_as_lines(source, content, cause):
    with pytest.raises(SourceError, match=cause):
        decoded(source(content))
