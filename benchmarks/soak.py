"""Three brokers and three replicas under load, while they are killed, paused and restarted.

    python -m benchmarks.soak [--faults N] [--rate N] [--seed N] [--protocol classic|consumer]

It fails unless every replica ends with the exact count and the answer of an undisturbed run, no process ends
by itself, and no answer on the way calls itself complete while it is too far behind or counts too much.
Replicas and brokers are disturbed side by side, so the faults overlap; of the brokers only one is away at a
time, as more would stop the cluster.
"""

import argparse
import bisect
import contextlib
import queue
import random
import re
import signal
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path

import httpx
from confluent_kafka import KafkaException, Producer

from knapwindow.kafka.connection.log_ends import STALE_SECONDS
from tests.apache_kafka import cluster
from tests.cli.running import started
from tests.kafka.harness import posts
from tests.support import eventually

TOPIC, PARTITIONS, REPLICAS = "soak", 6, 3
VIEW = ("--window", 2000, "--budget", "items=10", "--budget", "words=60")
SESSION_SECONDS = 4
OPTIONS = {
    "session.timeout.ms": SESSION_SECONDS * 1000,
    "heartbeat.interval.ms": 500,
    "socket.timeout.ms": 4000,
    "socket.connection.setup.timeout.ms": 4000,
}
MOST_BEHIND_SECONDS = 3 * STALE_SECONDS
"""What a complete answer may lack: the owner, the exchange and the store each have a third of it."""
SHARES = {
    "replica kill": 0.5,
    "replica stop": 0.1,
    "replica pause": 0.25,
    "broker kill": 0.06,
    "broker stop": 0.03,
    "broker pause": 0.06,
}


class Load:
    """Writes posts at a steady rate, and knows how many the cluster had taken at any time."""

    def __init__(self, brokers, rate):
        config = {"enable.idempotence": True, "message.timeout.ms": 0, "linger.ms": 50, "log_level": 0}
        # With no limit on a message's time, a request to a frozen broker ends only when it thaws.
        self._producer = Producer({"bootstrap.servers": brokers, **config})
        self._rate = rate
        self._taken = [(0.0, 0)]
        self.sent = self.delivered = 0

    def run(self, over):
        while not over.wait(0.1):
            for value in posts(self._rate // 10, first=self.sent):
                self.sent += 1
                self._producer.produce(TOPIC, value, None, self.sent % PARTITIONS, self._count)
            self._producer.poll(0)
            self._taken.append((time.monotonic(), self.delivered))
        self._producer.flush(180)
        assert self.delivered == self.sent, f"Kafka took {self.delivered} of {self.sent} posts"

    def taken_by(self, moment):
        return self._taken[max(0, bisect.bisect(self._taken, (moment,)) - 1)][1]

    def _count(self, error, _message):
        self.delivered += error is None


class Replica:
    """One place in the group, and the processes that fill it in turn. Their output goes to one log."""

    def __init__(self, name, flags, logs):
        self.name, self._flags, self._log = name, flags, logs / f"{name}.log"
        self.start()

    def start(self):
        self._stack = contextlib.ExitStack()
        self.running = self._stack.enter_context(started("serve", "--port", 0, *self._flags))

    def end(self, how=signal.SIGKILL):
        running = self.running
        with self._stack:
            try:
                status = running.process.poll()
                assert status is None, f"{self.name} ended by itself, with status {status}"
                status = running.stop(how)
                assert how == signal.SIGKILL or status == 0, f"{self.name} ended with status {status}"
                assert "Traceback" not in running.output, f"{self.name} logged a traceback"
            finally:
                self.keep_log(how.name)

    def keep_log(self, ending):
        with self._log.open("a") as log, contextlib.suppress(FileNotFoundError):
            log.write(f"{self.running.output}--- {ending}\n")

    def close(self):
        self.keep_log("the end")
        self._stack.close()


class Soak:
    def __init__(self, nodes, replicas, load, seed):
        self._nodes, self._replicas, self._load, self._seed = nodes, replicas, load, seed
        self._undisturbed = queue.Queue()
        for replica in replicas:
            self._undisturbed.put(replica)
        self._began = time.monotonic()
        self.over = threading.Event()
        self.done = Counter()
        self.answers = Counter()

    def disturb(self, lane, faults):
        """Deals out the faults of a queue, until it is empty."""
        draw = random.Random(f"{self._seed} {lane}")
        with contextlib.suppress(queue.Empty):
            while not self.over.is_set():
                fault = faults.get_nowait()
                target, kind = fault.split()
                name = (self._hit_replica if target == "replica" else self._hit_broker)(kind, draw)
                self.done[fault] += 1
                print(
                    f"{time.monotonic() - self._began:6.0f} s  {self.done.total():4}  {kind} {name}",
                    flush=True,
                )

    def audit(self):
        """Asks every replica for its answer, again and again."""
        with httpx.Client(trust_env=False, timeout=1) as client:
            while not self.over.wait(0.3):
                for replica in self._replicas:
                    asked_at = time.monotonic()
                    with contextlib.suppress(httpx.TransportError, FileNotFoundError):
                        if address := re.search(r"Serving at (http://[\d.:]+)\s", replica.running.output):
                            answer = client.get(f"{address[1]}/v1/recommendation").json()
                            self._check(replica, answer, asked_at)

    def _check(self, replica, answer, asked_at):
        self.answers[answer["complete"]] += 1
        seen, least = answer["stats"]["events_seen"], self._load.taken_by(asked_at - MOST_BEHIND_SECONDS)
        assert seen <= self._load.sent, f"{replica.name} counts {seen} of {self._load.sent} posts"
        assert not answer["complete"] or seen >= least, f"{replica.name} is complete with {seen} < {least}"

    def _hit_replica(self, kind, draw):
        replica = self._undisturbed.get()
        if kind == "pause":
            # Some pauses end within the session, and the others after the partitions have moved.
            pause(replica.running.process, draw.uniform(0.5, 2 * SESSION_SECONDS))
        else:
            replica.end(signal.SIGKILL if kind == "kill" else signal.SIGTERM)
            replica.start()
            # The next fault may find it joining, restoring, catching up or saving.
            replica.running.says("Serving at" if draw.random() < 0.2 else "Restored|Ready")
        time.sleep(draw.uniform(0, 1.5))
        self._undisturbed.put(replica)
        return replica.name

    def _hit_broker(self, kind, draw):
        node = draw.choice(self._nodes)
        if kind == "pause":
            pause(node, draw.uniform(2, 10))
        else:
            node.stop(signal.SIGKILL if kind == "kill" else signal.SIGTERM)
            node.start()
        eventually(lambda: in_sync(node), 180, lambda: "the brokers are not in sync again")
        return f"broker-{self._nodes.index(node) + 1}"


def pause(process, seconds):
    process.send_signal(signal.SIGSTOP)
    time.sleep(seconds)
    process.send_signal(signal.SIGCONT)


def in_sync(node):
    """Whether every partition of every topic, the state topics too, is on all the brokers."""
    time.sleep(0.3)
    with contextlib.suppress(KafkaException):
        topics = node.admin.list_topics(timeout=2).topics.values()
        return all(
            len(each.isrs) == len(node.nodes) for topic in topics for each in topic.partitions.values()
        )
    return False


def plan(count, seed):
    """A queue of faults for the replicas, and one for the brokers. Each kind comes, if there is room."""
    draw = random.Random(seed)
    faults = [*SHARES, *draw.choices(list(SHARES), list(SHARES.values()), k=count)][:count]
    draw.shuffle(faults)
    queues = {"replica": queue.Queue(), "broker": queue.Queue()}
    for fault in faults:
        queues[fault.split()[0]].put(fault)
    return queues


def run(arguments, nodes, logs, stack):
    brokers = ",".join(node.brokers for node in nodes)
    options = {**OPTIONS, "group.protocol": arguments.protocol}
    flags = ["--brokers", brokers, "--topic", TOPIC, *VIEW]
    flags += [f"--kafka-option={name}={value}" for name, value in options.items()]
    nodes[0].create_topic(TOPIC, PARTITIONS)

    def start(name, *own_flags):
        return stack.enter_context(contextlib.closing(Replica(name, [*flags, *own_flags], logs)))

    # It saves its empty windows now, and reads the whole log from there once the faults are over.
    undisturbed = start("undisturbed", "--group", "undisturbed")
    undisturbed.running.digest(0)
    undisturbed.end(signal.SIGTERM)
    # One replica has no --instance-id, so its partitions move whenever it is killed.
    replicas = [
        start(f"replica-{n}", "--snapshot-interval", 1, *(["--instance-id", n] if n > 1 else []))
        for n in range(1, REPLICAS + 1)
    ]
    for replica in replicas:
        replica.running.digest(0)
    eventually(lambda: in_sync(nodes[0]), 30, lambda: "some topic is not on every broker")

    load, faults = Load(brokers, arguments.rate), plan(arguments.faults, arguments.seed)
    soak, began = Soak(nodes, replicas, load, arguments.seed), time.monotonic()
    with ThreadPoolExecutor(5) as pool:
        try:
            background = [pool.submit(load.run, soak.over), pool.submit(soak.audit)]
            targets = enumerate(["replica", "replica", "broker"])
            lanes = [pool.submit(soak.disturb, lane, faults[target]) for lane, target in targets]
            while not all(lane.done() for lane in lanes):
                for finished in wait([*lanes, *background], 1, FIRST_EXCEPTION).done:
                    finished.result()
        finally:
            soak.over.set()
    seconds = time.monotonic() - began
    for finished in [*lanes, *background]:
        finished.result()

    undisturbed.start()
    expected = undisturbed.running.digest(load.sent)
    assert expected["stats"]["events_seen"] == load.sent, "the undisturbed run counts wrong"
    for replica in replicas:
        answer = replica.running.digest(load.sent)
        assert answer == expected, f"{replica.name} answers\n{answer}\nand the undisturbed run\n{expected}"
        replica.end(signal.SIGTERM)
    print(", ".join(f"{fault}: {soak.done[fault]}" for fault in SHARES))
    print(f"{soak.done.total()} faults in {seconds:.0f} s, {seconds / soak.done.total():.1f} s each.")
    print(
        f"{soak.answers.total():,} answers were checked on the way, {soak.answers[True]:,} of them complete."
    )
    print(f"Every replica counts exactly {load.sent:,} events, and gives the undisturbed run's answer.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--rate", type=int, default=500, help="posts a second")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--protocol", choices=["classic", "consumer"], default="classic")
    arguments = parser.parse_args()
    if arguments.faults < 1 or arguments.rate < 10:
        parser.error("--faults must be at least 1, and --rate at least 10")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logs = Path(tempfile.mkdtemp(prefix="knapwindow-soak-"))
    print(f"The replicas' logs go to {logs}", flush=True)
    with cluster(3, heap="256m") as nodes, contextlib.ExitStack() as stack:
        run(arguments, nodes, logs, stack)


if __name__ == "__main__":
    main()
