"""A look at the end of a topic that leaves no trace: no group is joined, and no offset committed."""

import contextlib
from collections.abc import Iterator

from confluent_kafka import KafkaException

from knapwindow.events import Messages
from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.log_reader import LogReader, as_messages
from knapwindow.settings.kafka import KafkaSettings


def latest_messages(settings: KafkaSettings, most: int) -> Iterator[Messages]:
    """About `most` of each topic, shared among its partitions.

    Raises ValueError for a wrong setting, and ConnectionError if Kafka does not give them.
    """
    clients = Clients(settings)
    if not clients.brokers:
        raise ValueError("give a FILE, a feed's URL, or --brokers and --topic")
    with contextlib.closing(LogReader(clients, lambda: None)) as reader:
        for topic in settings.topic:
            try:
                keys = sorted(reader.partitions(topic))
                for key in keys[:most]:
                    first, end = reader.bounds(key)
                    start = max(first, end - max(most // len(keys), 1))
                    for records in reader.read(key, start, end) if start < end else ():
                        yield as_messages(records, f"{topic}:{key.partition}:")
            except KafkaException as error:
                reason = clients.last_error or clients.explain(error)
                raise ConnectionError(f"Cannot read {topic} at {clients.brokers}: {reason}") from None
