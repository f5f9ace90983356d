"""The change streams of tools other than Debezium."""

import pytest

from knapwindow.events import Decoder, Messages
from knapwindow.events.changes import _DELETED
from knapwindow.settings.input import InputSettings
from knapwindow.sources import open_file
from tests.events.reading import ISO, MICROS, encoded, outcomes, read

ROW, SECONDS = {"id": 5, "text": "Pier shut"}, MICROS // 10**6
TABLE = {"database": "news", "table": "posts"}
IMAGE = {"id": {"N": "5"}, "text": {"S": "Pier shut"}, "title": {"NULL": True}}
DUMPED = {"topic": "news", "partition": 0, "offset": 3, "ts": SECONDS, "key": "5"}


def maxwell(kind, row=ROW, **more):
    return TABLE | {"type": kind, "ts": SECONDS, "data": row} | more


def canal(kind, rows):
    return TABLE | {"id": 9, "type": kind, "es": SECONDS * 1000, "ts": 1, "isDdl": False, "data": rows}


def dms(kind):
    return {"data": ROW, "metadata": {"timestamp": ISO, "record-type": "data", "operation": kind}}


def dynamo(kind, **images):
    about = {"ApproximateCreationDateTime": SECONDS, "Keys": {"id": {"N": "5"}}}
    return {"eventID": "e", "eventName": kind, "dynamodb": about | images}


def flat(column, kept, gone):
    return [ROW | {"created_at": ISO, column: mark} for mark in (kept, gone)]


STREAMS = {
    "Maxwell": [maxwell("insert"), maxwell("delete")],
    "Canal": [canal("INSERT", [ROW]), canal("DELETE", [ROW])],
    "DMS": [dms("load"), dms("delete")],
    "DynamoDB": [dynamo("INSERT", NewImage=IMAGE), dynamo("REMOVE")],
    "GoldenGate": [
        {"table": "posts", "op_type": "I", "op_ts": ISO, "after": ROW},
        {"table": "posts", "op_type": "D", "op_ts": ISO, "before": ROW},
    ],
    "Supabase": [
        {"table": "posts", "type": "INSERT", "record": ROW | {"created_at": ISO}, "old_record": None},
        {"table": "posts", "type": "DELETE", "record": None, "old_record": {"id": 5}},
    ],
    "CockroachDB": [{"after": ROW, "updated": f"{MICROS}000.0000000000"}, {"after": None, "key": [5]}],
    "kcat": [DUMPED | {"payload": encoded(ROW).decode()}, DUMPED | {"payload": None}],
    "Airbyte": flat("_ab_cdc_deleted_at", None, ISO),
    "Fivetran": flat("_fivetran_deleted", False, True),
    "Debezium, through a table": flat("__deleted", "False", "True"),
}


@pytest.mark.parametrize("tool", STREAMS)
def test_a_row_is_read_and_its_deletion_retracts_it(tool, tmp_path):
    expected, decoder = [{"id": "5", "text": "Pier shut", "time": MICROS}, {"retracts": "5"}], Decoder()
    for _ in range(3):  # By then it has built its typed readers.
        assert outcomes(STREAMS[tool], decoder) == expected
    path = tmp_path / "changes.jsonl"
    path.write_bytes(b"\n".join(map(encoded, STREAMS[tool])))
    values = [value for batch in open_file(path, InputSettings()).batches() for value in batch.values]
    assert outcomes(values) == expected


def test_one_message_may_delete_several_rows():
    decoded = Decoder().decode(Messages([encoded(canal("DELETE", [ROW, {"id": 6}]))], [0]))
    assert decoded.retractions == [(0, "5"), (0, "6")]


@pytest.mark.parametrize(("old", "time"), [({"views": 1}, MICROS - 10**6), ({"text": "Pier open"}, MICROS)])
def test_an_update_has_the_time_of_the_change_if_its_words_changed(old, time):
    assert read(maxwell("update", ROW | {"created_at": SECONDS - 1}, old=old))["time"] == time


def test_a_change_of_the_schema_is_skipped():
    assert read(canal("ALTER", None)) == {"skipped": "notice"}


@pytest.mark.parametrize(
    "more", [TABLE | {"type": "delete"}, {"after": None}, {"metadata": {"operation": "delete"}}, DUMPED]
)
def test_a_record_with_such_keys_is_a_record(more):
    assert read(ROW | more)["text"] == "Pier shut"


@pytest.mark.parametrize("mark", _DELETED)
def test_a_deleted_row_with_the_contracts_own_names_is_retracted(mark):
    row = {"id": "5", "timestamp": ISO, "text": "Pier shut", mark: ISO if mark.endswith("_at") else True}
    assert outcomes([row], Decoder()) == [{"retracts": "5"}]
