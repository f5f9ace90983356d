import io
import json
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
    state = SimpleNamespace(status=200, asked=[])

    def answer(request):
        state.asked.append(request.headers["Authorization"])
        status = state.status if request.path.partition("?")[0] == "/schemas/ids/7" else 404
        body = {"schema": json.dumps(SCHEMA)} if status == 200 else {"error_code": status, "message": "No"}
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
