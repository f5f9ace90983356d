import io
import json
import uuid
from types import SimpleNamespace

import pytest

from knapwindow.events import DecoderUnavailable
from knapwindow.settings.input import InputSettings
from tests.events.local_server import serving
from tests.events.reading import ISO, MICROS, encoded, outcomes, read

SCHEMA = {
    "type": "record",
    "name": "Post",
    "fields": [
        {"name": "id", "type": "long"},
        {"name": "body", "type": ["null", "string"]},
        {"name": "created_at", "type": {"type": "long", "logicalType": "timestamp-millis"}},
    ],
}
EVENT = {"id": str(2**62 + 1), "text": "Café", "time": MICROS}
GUID, REFERRED = uuid.UUID(int=77), "/subjects/post/versions/1"
REFERRING = {"type": "record", "name": "Wrapper", "fields": [{"name": "post", "type": "Post"}]}
ANSWERS = {
    "/schemas/ids/7": {"schema": json.dumps(SCHEMA)},
    f"/schemas/guids/{GUID}": {"schema": json.dumps(SCHEMA)},
    "/schemas/ids/9": {
        "schema": json.dumps(REFERRING),
        "references": [{"name": "Post", "subject": "post", "version": 1}],
    },
    REFERRED: {"schema": json.dumps(SCHEMA), "subject": "post", "version": 1, "id": 7},
}


def framed(schema_id, body):
    return b"\0" + schema_id.to_bytes(4) + body


@pytest.fixture
def avro():
    record = io.BytesIO()
    post = {"id": 2**62 + 1, "body": "Café", "created_at": MICROS // 1000}
    pytest.importorskip("fastavro").schemaless_writer(record, SCHEMA, post)
    return record.getvalue()


@pytest.fixture
def registry(avro):
    state = SimpleNamespace(status=200, statuses={}, asked=[])

    def answer(request):
        state.asked.append(request.headers["Authorization"])
        path = request.path.partition("?")[0]
        status = state.statuses.get(path, state.status) if path in ANSWERS else 404
        body = ANSWERS[path] if status == 200 else {"error_code": status, "message": "No"}
        return status, {"Content-Type": "application/json"}, encoded(body)

    with serving(answer) as url:
        options = {"basic.auth.user.info": "ann:secret"}
        state.decoder = InputSettings(schema_registry=url, registry_option=options).decoder()
        yield state


def test_framed_json_needs_no_registry():
    assert read(framed(3, encoded({"id": 2**62 + 1, "text": "Café", "timestamp": ISO}))) == EVENT


def test_avro_without_a_registry_names_the_flag(avro):
    assert "--schema-registry" in read(framed(7, avro))["detail"]


def test_avro_is_read_with_one_look_up(registry, avro):
    assert outcomes([framed(7, avro)] * 3, registry.decoder) == [EVENT] * 3
    assert registry.asked == ["Basic YW5uOnNlY3JldA=="]


def test_an_avro_key_retracts_its_id(registry, avro):
    assert read(None, registry.decoder, key=lambda _: framed(7, avro)) == {"retracts": EVENT["id"]}


def test_damaged_avro_and_unknown_schemas_are_rejected(registry, avro):
    found = outcomes([framed(7, avro[:-8]), framed(8, avro), framed(8, avro)], registry.decoder)
    assert [each["rejected"] for each in found] == ["malformed", "unknown_schema", "unknown_schema"]
    assert len(registry.asked) == 2


@pytest.mark.parametrize("status", [401, 503])
def test_an_outage_rejects_nothing(registry, avro, status):
    registry.status = status
    with pytest.raises(DecoderUnavailable, match=f"HTTP {status}"):
        read(framed(7, avro), registry.decoder)
    registry.status = 200
    assert read(framed(7, avro), registry.decoder) == EVENT


@pytest.mark.parametrize(
    "headers",
    [
        {"__value_schema_id": b"\1" + GUID.bytes},
        {"__value_schema_id": framed(7, b"")},
        {"apicurio.value.contentId": (7).to_bytes(8)},
    ],
)
def test_a_schema_id_in_a_header_is_read_and_never_served_as_text(registry, avro, headers):
    assert read(avro, registry.decoder, headers=lambda _: headers) == EVENT
    assert "--schema-registry" in read(b"\x20looks like text", headers=lambda _: headers)["detail"]
    assert read({"body": "JSON"}, headers=lambda _: headers)["text"] == "JSON"


def test_a_key_with_its_schema_id_in_a_header_retracts_its_id(registry, avro):
    carrier = {"key": lambda _: avro, "headers": lambda _: {"__key_schema_id": b"\1" + GUID.bytes}}
    assert read(None, registry.decoder, **carrier) == {"retracts": EVENT["id"]}


def test_an_outage_on_a_schemas_reference_rejects_nothing(registry, avro):
    registry.statuses[REFERRED] = 503
    with pytest.raises(DecoderUnavailable, match="HTTP 503"):
        read(framed(9, avro), registry.decoder)
    registry.statuses.clear()
    assert read(framed(9, avro), registry.decoder) == EVENT
