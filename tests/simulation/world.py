"""Replicas with no broker between them, which a seeded hand delays, crashes and reconfigures.

Partitions, snapshots, summaries and stores are the product's. Kafka and the consumer are played here.
"""

import contextlib
import random
from collections import Counter
from unittest import mock

from knapwindow.events import Decoder, Messages
from knapwindow.views import (
    Partition,
    PartitionKey,
    SummaryReceiver,
    SummarySender,
    SummaryStore,
    UnusableSnapshot,
)
from tests.simulation.model import Topic
from tests.views.rig import views_of

TAIL = 24
SIZES = {
    "coreset": {
        "TAIL": TAIL,
        "_LEAST_CHUNK": 24,
        "SMALL_TAIL": 8,
        "SEGMENTS": 3,
        "SAMPLE": 12,
        "LEAST_PICKS": 3,
        "_SMALL_PICKS": 4,
    },
    "story_coreset": {"PICKS": 12, "_SMALL_PICKS": 8},
    "stream": {"TAIL": TAIL},
    "merge": {"TAIL": TAIL},
}
"""So that a few hundred events are enough to close, thin, join and expire segments."""
OBJECTIVES = ["stories", "stories", "trending", "trending", "coverage"]
WINDOWS = [{"window": "40"}, {"window": "150"}, {"window": "300s"}, {"window": "300s", "clock": "wall"}]


class Replica:
    def __init__(self, world):
        self.world, self.store = world, SummaryStore(world.views)
        self.store.expect(world.keys)
        self.partitions, self.offsets, self.starts, self.senders = {}, {}, {}, {}
        self.known, self.heard = [0] * len(world.keys), {}

    def take(self, at, snapshots):
        """Each view goes on from the furthest snapshot that suits it, or else from the start of the log."""
        partition, starts = Partition(self.world.views, self.world.decoder, None), {}
        for name in self.world.views:
            starts[name] = 0
            for offset, data in sorted(snapshots, key=lambda each: -each[0]):
                with contextlib.suppress(UnusableSnapshot):
                    partition.adopt(name, data)
                    starts[name] = offset
                    break
        self.partitions[at], self.starts[at], self.offsets[at] = partition, starts, min(starts.values())
        self.senders.pop(at, None)
        # As in the service, what was restored is not served before it has caught up.
        self.read(at, len(self.world.topic.logs[at]))

    def read(self, at, stop):
        partition, log = self.partitions[at], self.world.topic.logs[at]
        while (start := self.offsets[at]) < stop:
            resting = {name: offset for name, offset in self.starts[at].items() if offset > start}
            end = min(stop, start + self.world.rng.choice([7, 40, 500]), *resting.values())
            partition.resting, records = resting, log[start:end]
            sent = [record.sent * 10**6 for record in records]
            partition.ingest(
                Messages([record.value for record in records], range(start, end), time=sent.__getitem__)
            )
            self.offsets[at] = end
        partition.resting = ()
        self._show(at)

    def exchange(self):
        news = [
            at
            for at, each in self.partitions.items()
            if each.exchange(self.store.others(self.world.keys[at]))
        ]
        for at in news:
            self._show(at)
        return bool(news)

    def hear(self, at):
        """Another replica's summaries: the last whole one, and the changes since."""
        sent, (source, receiver, done) = self.world.bus[at], self.heard.get(at, (None, None, 0))
        if source is not sent:
            receiver, done = SummaryReceiver(self.world.views), 0
        for number, (offset, data) in enumerate(sent[done:], done):
            summaries, self.known[at] = (receiver.changes if number else receiver.whole)(data), offset
            self.store.publish(self.world.keys[at], summaries, owned=False)
        self.heard[at] = sent, receiver, len(sent)

    def _show(self, at):
        summaries = self.partitions[at].summaries(small=len(self.known) > 1)
        self.store.publish(self.world.keys[at], summaries, owned=True)
        self.known[at] = self.offsets[at]
        if self in self.world.replicas and len(self.world.replicas) > 1:
            if at not in self.senders or len(self.world.bus[at]) > 2:
                self.senders[at], self.world.bus[at] = SummarySender(self.world.views), []
            encode = self.senders[at].changes if self.world.bus[at] else self.senders[at].whole
            self.world.bus[at].append((self.offsets[at], b"".join(encode(summaries))))


class World:
    def __init__(self, seed):
        self.seed, self.rng, self.decoder, self.tally = seed, random.Random(seed), Decoder(), Counter()
        self.keys = [PartitionKey("events", n) for n in range(self.rng.choice([1, 2, 2, 3]))]
        self.topic = Topic(self.rng, len(self.keys), TAIL)
        self.snapshots, self.bus = [[] for _ in self.keys], {}
        self.settings, self.replicas = {"main": self._draw_settings()}, []

    def run(self, crashes):
        with contextlib.ExitStack() as patches:
            for module, sizes in SIZES.items():
                patches.enter_context(mock.patch.multiple(f"knapwindow.selection.window.{module}", **sizes))
            for module in ("partition", "store"):
                patches.enter_context(mock.patch(f"knapwindow.views.{module}.wall_time", self._wall_time))
            self._deploy()
            while self.tally["crashes"] < crashes:
                self._step()
            self._settle()
        return self.tally

    def _wall_time(self):
        return self.topic.now * 10**6

    def _step(self):
        rng, replica = self.rng, self.rng.choice(self.replicas)
        for _ in range(rng.choice([3, 10, 40])):
            self.topic.produce()
            self.tally["messages"] += 1
        for at, log in enumerate(self.topic.logs):
            if at not in replica.partitions:
                if rng.random() < 0.6:
                    replica.hear(at)
            elif rng.random() < 0.6:
                replica.read(at, rng.choice([len(log), rng.randint(replica.offsets[at], len(log))]))
        replica.exchange()
        for at, partition in replica.partitions.items():
            if rng.random() < 0.5:
                self.snapshots[at] = [*self.snapshots[at][-1:], (replica.offsets[at], partition.snapshot())]
        self._check(replica, exchanged=False)
        if (draw := rng.random()) < 0.03:
            self._change_settings()
        elif draw < 0.15:
            self._settle()
        else:
            for _ in range(rng.choice([1, 2, 3])):
                self._crash(rng.choice(self.replicas))
                self.topic.produce()
                self.tally["messages"] += 1

    def _crash(self, replica):
        self.tally["crashes"] += 1
        self.replicas[self.replicas.index(replica)] = Replica(self)
        for at in replica.partitions:
            if self.rng.random() < 0.1:  # The last snapshot is torn.
                self.snapshots[at] = self.snapshots[at][:-1]
            self.rng.choice(self.replicas).take(at, self.snapshots[at])

    def _change_settings(self):
        self.tally["changes of settings"] += 1
        if self.settings.pop("other", None) is None:
            self.settings["other"] = self._draw_settings()
        self._deploy()

    def _deploy(self):
        self.views = views_of(self.settings)
        self.replicas = [Replica(self) for _ in range(self.rng.choice([1, 2, 2]))]
        self.undisturbed = Replica(self)
        for at in range(len(self.keys)):
            self.rng.choice(self.replicas).take(at, self.snapshots[at])
            self.undisturbed.take(at, [])

    def _settle(self):
        """Let everyone catch up and hear of each other. Then all must answer as the undisturbed run does."""
        everyone, news = [*self.replicas, self.undisturbed], True
        for replica in everyone:
            for at in replica.partitions:
                replica.read(at, len(self.topic.logs[at]))
        while news:
            for replica in self.replicas:
                for at in set(range(len(self.keys))) - replica.partitions.keys():
                    replica.hear(at)
            news = sum(replica.exchange() for replica in everyone)
        expected = {name: self._answer(self.undisturbed, name) for name in self.views}
        for replica in self.replicas:
            self._check(replica, exchanged=True)
            for name in self.views:
                assert self._answer(replica, name) == expected[name], self._where(name)
                assert expected[name].complete
                self.tally["complete answers"] += 1

    def _answer(self, replica, name):
        digest = replica.store.digest(name)
        if self.settings[name].get("clock") != "wall":
            return digest
        # Under the wall clock, what is late depends on when it is read.
        return digest.model_copy(update={"stats": digest.stats.model_copy(update={"events_late": 0})})

    def _check(self, replica, *, exchanged):
        for name, settings in self.settings.items():
            self.tally["answers"] += 1
            for item in replica.store.digest(name).items:
                self.tally["items"] += 1
                fault = self.topic.fault(item, replica.known, settings, exchanged=exchanged)
                assert fault is None, f"{item.id} ({item.text}) is {fault}: {self._where(name)}"

    def _where(self, name):
        return (
            f"seed {self.seed}, {len(self.keys)} partitions, {self.settings[name]}, after {dict(self.tally)}"
        )

    def _draw_settings(self):
        settings = {"objective": self.rng.choice(OBJECTIVES), "refine": self.rng.random() < 0.8}
        return settings | self.rng.choice(WINDOWS) | {"budget": {"items": 8}, "epsilon": 0.3}
