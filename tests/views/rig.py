"""A summary store with partitions behind it, and no Kafka."""

import json

from knapwindow.events import Decoder, Messages
from knapwindow.settings.input import InputSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.sources import open_file
from knapwindow.views import Partition, PartitionKey, Query, SummaryStore, build_views


def messages(events, first=0):
    values = [json.dumps(event).encode() if isinstance(event, dict) else event for event in events]
    return Messages(values, range(first, first + len(values)))


def read_file(path):
    return map(Decoder().decode, open_file(path, InputSettings()).batches())


class Rig:
    def __init__(self, partitions=1, views=None, **settings):
        views = views or {"default": {"window": "all", **settings}}
        settings = {name: ViewSettings(**each).reading_with(read_file) for name, each in views.items()}
        self.views = build_views(settings, "event")
        self.decoder, self.store = Decoder(), SummaryStore(self.views)
        self.keys = [PartitionKey("events", n) for n in range(partitions)]
        self.partitions = [Partition(self.views, self.decoder) for _ in self.keys]
        self.offsets = [0] * partitions
        self.store.expect(self.keys)

    def send(self, *events, partition=0):
        outcome = self.partitions[partition].ingest(messages(events, self.offsets[partition]))
        self.offsets[partition] += len(events)
        self.publish(partition)
        return outcome

    def publish(self, partition=0):
        summary = self.partitions[partition].summaries(small=len(self.keys) > 1)
        self.store.publish(self.keys[partition], summary, owned=True)
        self.store.refresh()

    def digest(self, **options):
        return self.store.digest(next(iter(self.views)), Query(**options))

    def ids(self, **options):
        return [item.id for item in self.digest(**options).items]


def tweet_deleted(id_):
    return {"delete": {"status": {"id_str": id_}}}
