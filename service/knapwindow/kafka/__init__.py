"""Everything that talks to Kafka: the consumer, its state topics, the producer and the embedded broker."""

from knapwindow.kafka.connection.sample import latest_messages
from knapwindow.kafka.connection.writer import ProduceError
from knapwindow.kafka.observer import Observer
from knapwindow.kafka.pipeline import Pipeline
from knapwindow.kafka.producing.events import produce

__all__ = ["Observer", "Pipeline", "ProduceError", "latest_messages", "produce"]
