"""Avro, through the Schema Registry client of confluent-kafka."""

import time
import uuid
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
        self._known: set[bytes] = set()
        self._unknown: dict[bytes, float] = {}

    def read(self, frame: bytes, body: bytes) -> Any:
        """`frame` is a 0 and the schema's number, or a 1 and its GUID."""
        if (frame[0], len(frame)) not in ((0, 5), (1, 17)):
            raise RejectedError("malformed", "its header holds no schema id")
        schema_id = uuid.UUID(bytes=frame[1:]) if frame[0] else int.from_bytes(frame[1:])
        if frame not in self._known:
            self._look_up(frame, schema_id)
        try:
            return as_json(self._deserialize(frame + body, None))
        except Exception as error:  # A damaged record can fail in any way.
            # The client asks again once its own cache has let a schema go.
            if type(error).__module__.startswith("http") or hasattr(error, "http_status_code"):
                self._known.discard(frame)
                _raise_if_outage(error)
            raise RejectedError(
                "malformed", f"it is not Avro of schema {schema_id} ({type(error).__name__})"
            ) from None

    def _look_up(self, frame: bytes, schema_id: int | uuid.UUID) -> None:
        """Apart from decoding, so that an outage is not taken for a bad message."""
        if self._unknown.get(frame, 0) < time.monotonic():
            client = self._client
            try:
                schema = (
                    client.get_schema_by_guid(str(schema_id)) if frame[0] else client.get_schema(schema_id)
                )
                references, seen = list(schema.references or ()), set()
                for reference in references:
                    if (version := (reference.subject, reference.version)) not in seen:
                        seen.add(version)
                        references += client.get_version(*version, True).schema.references or ()
                self._known.add(frame)
                return
            except Exception as error:
                _raise_if_outage(error)
            if len(self._unknown) >= _MOST_UNKNOWN:
                self._unknown.clear()
            self._unknown[frame] = time.monotonic() + _SECONDS_UNKNOWN
        raise RejectedError(
            "unknown_schema", f"Schema Registry has no schema {schema_id}, or lacks one that it refers to"
        )


def _raise_if_outage(error: Exception) -> None:
    if (status := getattr(error, "http_status_code", None)) not in (400, 404):
        cause = f"HTTP {status}" if status else type(error).__name__
        raise DecoderUnavailable(f"Schema Registry does not answer ({cause})") from None


def as_json(value: Any) -> Any:
    """A value of a typed format, in the types that JSON has."""
    if isinstance(value, dict):
        return {key: as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(entry) for entry in value]
    if isinstance(value, date | datetime):
        return value.isoformat()
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() and value.is_finite() else float(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, str | int | float | None) else str(value)
