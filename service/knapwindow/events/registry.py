"""Avro, through the Schema Registry client of confluent-kafka."""

import time
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from knapwindow.events.model import DecoderUnavailable, RejectedError

_SECONDS_UNKNOWN = 60.0
_MOST_UNKNOWN = 1024


class Registry:
    """Raises ValueError if the extra is not installed, or an option is wrong."""

    def __init__(self, url: str, options: Mapping[str, str]) -> None:
        try:
            from confluent_kafka.schema_registry import SchemaRegistryClient
            from confluent_kafka.schema_registry.avro import AvroDeserializer
        except ImportError:
            raise ValueError("schema-registry needs the avro extra: pip install '.[avro]'") from None
        try:
            self._client: Any = SchemaRegistryClient({"url": url, "timeout": 5, "max.retries": 0, **options})
        except (ValueError, TypeError, OSError) as error:  # Its message may quote a password.
            names = ", ".join(["url", *options])
            raise ValueError(
                f"schema-registry: the client refused one of {names} ({type(error).__name__})"
            ) from None
        make: Any = AvroDeserializer
        self._deserialize = make(self._client)
        self._unknown: dict[int, float] = {}

    def read(self, value: bytes) -> Any:
        schema_id = int.from_bytes(value[1:5])
        self._look_up(schema_id)
        try:
            return _as_json(self._deserialize(value, None))
        except Exception as error:  # A damaged record can fail in any way.
            raise RejectedError(
                "malformed", f"it is not Avro of schema {schema_id} ({type(error).__name__})"
            ) from None

    def _look_up(self, schema_id: int) -> None:
        """Apart from decoding, so that an outage is not taken for a bad message."""
        if self._unknown.get(schema_id, 0) < time.monotonic():
            try:
                self._client.get_schema(schema_id)
                return
            except Exception as error:
                status = getattr(error, "http_status_code", None)
                if status not in (400, 404):
                    cause = f"HTTP {status}" if status else type(error).__name__
                    raise DecoderUnavailable(f"Schema Registry does not answer ({cause})") from None
            if len(self._unknown) >= _MOST_UNKNOWN:
                self._unknown.clear()
            self._unknown[schema_id] = time.monotonic() + _SECONDS_UNKNOWN
        raise RejectedError("unknown_schema", f"Schema Registry has no schema {schema_id}")


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(entry) for entry in value]
    if isinstance(value, date | datetime):
        return value.isoformat()
    if isinstance(value, Decimal):
        return float(value)
    return value if isinstance(value, str | int | float | None) else str(value)
