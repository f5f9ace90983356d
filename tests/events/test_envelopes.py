import base64
import json

import pytest

from knapwindow.events import Decoder, Messages
from tests.events import shapes
from tests.events.reading import ISO, MICROS, encoded, read
from tests.events.shapes import connect, debezium

ROW = {"id": 5, "headline": "Pier shut", "created_at": MICROS}
EDITED = ROW | {"headline": "Pier open"}
MINUTE_LATER = MICROS + 60 * 10**6
OID = {"$oid": "65ee"}


@pytest.mark.parametrize(
    "update",
    [
        debezium("u", ROW, EDITED),
        debezium("u", None, EDITED),
        connect(debezium("u", ROW, EDITED)),
        debezium("u", None, json.dumps(EDITED)),
        debezium("u", None, {"db.public.news.Value": EDITED | {"headline": {"string": "Pier open"}}}),
        {"specversion": "1.0", "id": "lsn:1", "data": debezium("u", ROW, EDITED)},
        EDITED | {"__op": "u", "__deleted": "false", "__source_ts_ms": MINUTE_LATER // 1000},
        {
            "operationType": "update",
            "documentKey": {},
            "fullDocument": EDITED,
            "wallTime": {"$date": MINUTE_LATER},
        },
    ],
)
def test_an_update_keeps_the_id_and_has_the_time_of_the_change(update):
    assert read(update) == {"id": "5", "title": "Pier open", "text": "Pier open", "time": MINUTE_LATER}


@pytest.mark.parametrize(
    "change", [debezium("c", None, ROW), debezium("r", None, ROW), debezium("u", ROW | {"views": 1}, ROW)]
)
def test_a_row_whose_words_did_not_change_keeps_its_own_time(change):
    assert read(change) == read(ROW)


@pytest.mark.parametrize(
    ("deletion", "key", "id_"),
    [
        (debezium("d", {"id": 5, "headline": None}, None), None, "5"),
        (debezium("d", None, None), encoded({"id": json.dumps(OID)}), "65ee"),
        (debezium("d", {"nr": 5}, None), b'{"nr": 5}', "5"),
        ({"id": "5", "timestamp": ISO, "text": "Pier shut", "__deleted": "true"}, None, "5"),
        ({"operationType": "delete", "documentKey": {"_id": OID}}, None, "65ee"),
    ],
)
def test_a_deleted_row_is_retracted(deletion, key, id_):
    assert read(deletion, key=lambda _: key) == {"retracts": id_}


def test_a_row_without_an_id_column_is_named_by_its_key():
    assert read(debezium("c", None, {"nr": 5, "title": "a"}), key=lambda _: b'{"nr": 5}')["id"] == "5"


@pytest.mark.parametrize("prefix", ["", "after."])
def test_a_path_may_start_at_the_envelope_or_at_the_row(prefix):
    decoder, row = Decoder({"id": f"{prefix}nr", "text": f"{prefix}note"}), {"nr": 5, "note": "Hello"}
    assert read(debezium("c", None, row), decoder) == {"id": "5", "text": "Hello", "time": MINUTE_LATER}
    assert read(debezium("d", row, None), decoder) == {"retracts": "5"}


def test_an_envelope_gives_the_id_and_time_that_its_record_lacks():
    event = {"specversion": "1.0", "id": "e", "subject": "no title", "source": "/x", "time": ISO}
    expected = {"id": "e", "text": "Hello", "time": MICROS}
    assert read(event | {"data": {"body": "Hello"}}) == read(event | {"data_base64": "SGVsbG8="}) == expected
    assert read({"body": "Hello"}, headers=lambda _: {"ce_id": b"e", "ce_time": ISO.encode()}) == expected
    assert read({"id": "e", "timestamp": ISO, "text": '{"body": "Hello"}'}) == expected


@pytest.mark.parametrize(
    "value", [{"message": '{"level": 3}'}, b"<?xml version='1.0'?><rss/>", b"{'text': 1}"]
)
def test_structure_is_never_the_text(value):
    assert "text" not in read(value)


def test_a_part_of_a_record_is_not_taken_for_the_record():
    assert "text" not in read({"blurb": "The pier is shut today", "data": {"message": "ok"}})
    assert "text" not in read({"id": 1, "blurb": "Shut", "user": {"description": "I write about piers"}})
    assert "text" not in read({"blurb": "The pier is shut today", "replies": [{"text": "Oh no"}]})
    assert read({"id": 1, "text": "Shut", "items": [{"id": 2, "text": "A comment"}]})["text"] == "Shut"


@pytest.mark.parametrize(
    "page",
    [
        lambda records: records,
        lambda records: {"status": "ok", "message": "Found two", "data": records},
        lambda records: {"took": 3, "hits": {"total": 2, "hits": [{"_source": each} for each in records]}},
        lambda records: {"title": "Export", "stories": [each | {"url": "u"} for each in records]},
    ],
)
def test_a_page_on_a_topic_gives_each_of_its_records(page):
    values = [encoded(page([{"title": "One"}, {"title": "Two"}])), b"Three"]
    decoded = Decoder().decode(Messages(values, [7, 8]))
    assert [(event.id, event.text) for event in decoded.events] == [
        ("7", "One"),
        ("7.1", "Two"),
        ("8", "Three"),
    ]
    assert decoded.at.tolist() == [0, 0, 1]


def test_an_empty_page_is_skipped_and_an_apis_error_is_no_news():
    assert read({"status": "ok", "totalResults": 0, "articles": []}) == {"skipped": "notice"}
    assert "Too many" in read({"status": "error", "code": "rateLimited", "message": "Too many"})["detail"]


def test_endless_wrapping_is_refused():
    message = shapes.TOOT
    for _ in range(50):
        message = {"inner": message}
    assert read(message)["rejected"] == "too_deep"


def test_a_record_in_base64_is_opened():
    def pushed(record):
        data = base64.b64encode(encoded(record)).decode()
        return {"message": {"data": data, "messageId": "m", "publishTime": ISO}, "subscription": "s"}

    assert read(pushed({"id": 5, "text": "Hello"})) == {"id": "5", "text": "Hello", "time": MICROS}
    assert read(pushed({"note": "Hello"}), Decoder({"text": "message.data.note"}))["text"] == "Hello"
