"""A summary store with partitions behind it, and no Kafka."""

import json

from knapwindow.events import Decoder, Messages
from knapwindow.settings.input import InputSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.sources import open_file
from knapwindow.views import Partition, PartitionKey, Query, SummaryStore, build_views


def messages(events, first=0, sent=None):
    """`sent` is Kafka's timestamp on each, in seconds."""
    values = [json.dumps(event).encode() if isinstance(event, dict) else event for event in events]
    return Messages(values, range(first, first + len(values)), time=lambda _: sent and round(sent * 1e6))


def read_file(path):
    return map(Decoder().decode, open_file(path, InputSettings()).batches())


def views_of(views):
    settings = {name: ViewSettings(**each).reading_with(read_file) for name, each in views.items()}
    return build_views(settings, "event")


class Rig:
    def __init__(self, partitions=1, views=None, **settings):
        self.views = views_of(views or {"default": {"window": "all", **settings}})
        self.decoder, self.store = Decoder(), SummaryStore(self.views)
        self.keys = [PartitionKey("events", n) for n in range(partitions)]
        self.partitions = [Partition(self.views, self.decoder) for _ in self.keys]
        self.offsets = [0] * partitions
        self.store.expect(self.keys)

    def send(self, *events, partition=0, sent=None):
        outcome = self.partitions[partition].ingest(messages(events, self.offsets[partition], sent))
        self.offsets[partition] += len(events)
        self.publish(partition)
        return outcome

    def publish(self, partition=0):
        summary = self.partitions[partition].summaries(small=len(self.keys) > 1)
        self.store.publish(self.keys[partition], summary, owned=True)
        self.store.refresh()

    def exchange(self):
        """Until every partition has heard of the others' notices and edits."""
        while news := [
            at for at, key in enumerate(self.keys) if self.partitions[at].exchange(self.store.others(key))
        ]:
            for at in news:
                self.publish(at)

    def digest(self, **options):
        return self.store.digest(next(iter(self.views)), Query(**options))

    def ids(self, **options):
        return [item.id for item in self.digest(**options).items]


def tweet_deleted(id_):
    return {"delete": {"status": {"id_str": id_}}}
