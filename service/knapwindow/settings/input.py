"""How messages and files are read."""

import codecs
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator

if TYPE_CHECKING:
    from knapwindow.events import Decoder
    from knapwindow.events.registry import Registry


class InputSettings(BaseModel):
    """Only needed where messages and files are not recognised as they are."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    field: dict[str, str] = Field(
        {}, description="Where a field is in the message, such as text=commit.record.text or costs.price=usd."
    )
    records: str | None = Field(
        None,
        min_length=1,
        description="Where the list of records is in a document, such as response.results.",
    )
    columns: list[str] = Field(
        [], description="The columns of a table that has no header, such as id,_,text. _ leaves one out."
    )
    format: Literal["auto", "jsonl", "json", "csv", "lines", "sse", "feed"] = Field(
        "auto", description="The file's format."
    )
    encoding: str | None = Field(
        None, description="The file's encoding, if it is not detected rightly: cp1250, say."
    )
    order: Literal["auto", "as-is", "reversed"] = Field(
        "auto", description="auto reverses a file that is sorted newest first."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        None, description="How to read a date such as 03/11/2014."
    )
    zone: dict[str, str] = Field({}, description="What a time zone's name stands for, such as IST=+05:30.")
    max_message_bytes: int = Field(1 << 20, gt=0, description="Longer messages are rejected.")
    schema_registry: SecretStr | None = Field(None, description="The URL of a Schema Registry, to read Avro.")
    registry_option: dict[str, SecretStr] = Field(
        {}, description="A setting of the registry's client, such as basic.auth.user.info=USER:PASSWORD."
    )

    @field_validator("field")
    @classmethod
    def _are_fields(cls, mapping: dict[str, str]) -> dict[str, str]:
        from knapwindow.events.names import check_mapping

        check_mapping(mapping)
        return mapping

    @field_validator("columns")
    @classmethod
    def _are_apart(cls, lists: list[str]) -> list[str]:
        return [name.strip() or "_" for names in lists for name in names.split(",")]

    @field_validator("zone")
    @classmethod
    def _are_offsets(cls, zones: dict[str, str]) -> dict[str, str]:
        from knapwindow.events.times import offset_of

        for offset in zones.values():
            offset_of(offset)
        return {name.upper(): offset for name, offset in zones.items()}

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError("no text encoding has this name") from None

    def decoder(self) -> "Decoder":
        """Raises ValueError if the registry's client cannot be made."""
        from knapwindow.events.registry import Registry

        options = {name: value.get_secret_value() for name, value in self.registry_option.items()}
        registry = (
            Registry(self.schema_registry.get_secret_value(), options) if self.schema_registry else None
        )
        return self._decoder(registry)

    def json_decoder(self) -> "Decoder":
        """For messages that cannot be Avro. It asks no registry."""
        return self._decoder(None)

    def _decoder(self, registry: "Registry | None") -> "Decoder":
        from knapwindow.events import Decoder

        return Decoder(
            self.field,
            date_order=self.date_order,
            zones=self.zone,
            records=self.records,
            most_bytes=self.max_message_bytes,
            registry=registry,
        )
