"""Which topics to read, how to reach them, and what to write back."""

import hashlib
import re
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

_TOPIC_NAME = re.compile(r"(?!\.{1,2}$)[A-Za-z0-9._-]{1,249}")


class KafkaSettings(BaseModel):
    """The service's connection to Kafka."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    brokers: str | None = Field(
        None,
        min_length=1,
        description="HOST:PORT of one or more brokers, with commas between. Without it, `serve` starts an "
        "embedded broker.",
    )
    topic: list[str] = Field(["events"], min_length=1, description="A topic of events.")
    group: str | None = Field(
        None,
        min_length=1,
        description="The consumer group. Its replicas share the partitions, and it names the state topics. "
        "By default knapwindow-TOPIC.",
    )
    instance_id: str | None = Field(
        None,
        min_length=1,
        description="A name unique to this replica and kept across restarts, so that after a crash it gets "
        "its partitions back at once.",
    )
    kafka_config: Path | None = Field(None, description="A file of librdkafka settings, NAME=VALUE a line.")
    kafka_option: dict[str, SecretStr] = Field(
        {}, description="A librdkafka setting, such as security.protocol=SASL_SSL."
    )
    kafka_secret: dict[str, Path] = Field(
        {}, description="A librdkafka setting read from a file, such as sasl.password=/run/secrets/kafka."
    )
    state: bool = Field(
        True,
        description="Keep snapshots and summaries in two compacted topics. Without them each replica reads "
        "every partition, and rebuilds its windows at each start.",
    )
    state_replicas: int | None = Field(
        None,
        ge=1,
        le=32_767,
        description="The replication factor of the state topics, when the service creates them. By default "
        "the input topic's.",
    )
    snapshot_interval: float = Field(
        30, gt=0, allow_inf_nan=False, description="Seconds between snapshots of a partition that changes."
    )
    rollback_time: float = Field(
        86_400,
        ge=0,
        allow_inf_nan=False,
        description="Seconds for which the state of a view that was changed or removed is kept.",
    )
    dead_letter_topic: str | None = Field(
        None, description="A topic for rejected messages, with their reason and origin as headers."
    )
    output_topic: str | None = Field(
        None, description="A topic that gets the digest, keyed by view, whenever its items change."
    )
    hang_timeout: float = Field(
        120, gt=0, allow_inf_nan=False, description="Seconds the consumer may be stuck before /healthz fails."
    )

    @field_validator("topic")
    @classmethod
    def _distinct_legal_topics(cls, names: list[str]) -> list[str]:
        return [_legal_topic(name) for name in dict.fromkeys(names)]

    @field_validator("dead_letter_topic", "output_topic")
    @classmethod
    def _legal_optional_topic(cls, name: str | None) -> str | None:
        return name if name is None else _legal_topic(name)

    @model_validator(mode="after")
    def _no_loop(self) -> Self:
        for flag, name in ("dead-letter-topic", self.dead_letter_topic), ("output-topic", self.output_topic):
            if name in self.topic:
                raise ValueError(f"--{flag} {name} is also a --topic: the service would read its own output")
        return self

    @property
    def group_id(self) -> str:
        """The group. The default holds the topics, so that services on different topics stay apart."""
        if self.group is not None:
            return self.group
        first, *others = topics = sorted(self.topic)
        return f"knapwindow-{first}-{_fingerprint(','.join(topics))}" if others else f"knapwindow-{first}"

    @property
    def snapshot_topic(self) -> str:
        return f"{self._state_prefix}-snapshots"

    @property
    def summary_topic(self) -> str:
        return f"{self._state_prefix}-summaries"

    @property
    def _state_prefix(self) -> str:
        # Any string may name a group, but not a topic.
        legal = re.sub(r"[^A-Za-z0-9._-]", "-", self.group_id)[:200]
        return legal if legal == self.group_id else f"{legal}-{_fingerprint(self.group_id)}"


def _legal_topic(name: str) -> str:
    if not _TOPIC_NAME.fullmatch(name):
        raise ValueError(f"{name!r} is no topic name: Kafka allows up to 249 of a-z, A-Z, 0-9, '.', '_', '-'")
    return name


def _fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]
