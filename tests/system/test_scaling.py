import gzip
import json
import signal

from tests.cli.running import run
from tests.kafka.harness import fill, unique
from tests.support import shared_data
from tests.system.traffic import flowing, partitions_read, ready

WINDOW, PARTITIONS = 3000, 6
BUDGETS = ("--budget", "items=10", "--budget", "words=120")


def test_from_one_replica_to_three_and_back_with_one_killed(kafka, serve, tmp_path):
    with gzip.open(shared_data("health_tweets.jsonl.gz")) as lines:
        tweets = [line.strip() for line in lines if json.loads(line)["text"].strip()][:42_000]
    topic = kafka.create_topic(unique(), PARTITIONS)
    flags = ("--window", WINDOW, *BUDGETS, "--snapshot-interval", 2)

    def converge(replicas, events):
        def common():
            first, *others = [replica.digest(events) for replica in replicas]
            return all(other == first for other in others) and first

        answer = replicas[0].until(common)
        assert answer["stats"]["events_seen"] == events
        union = tmp_path / "union.jsonl"
        union.write_bytes(b"\n".join(tweets[events - WINDOW * PARTITIONS : events]))
        greedy = json.loads(run("select", union, "--json", "--algorithm", "cegreedy", *BUDGETS).stdout)
        print(f"{len(replicas)} replicas: {answer['value'] / greedy['value']:.3f} of CEGreedy")
        assert answer["value"] >= 0.97 * greedy["value"]

    first = ready(serve(topic, *flags))
    fill(kafka.brokers, topic, tweets[:18_000], PARTITIONS)
    with flowing(kafka.brokers, topic, tweets[18_000:30_000], PARTITIONS):
        replicas = _, killed, stopped = first, serve(topic, *flags), serve(topic, *flags)
        first.until(lambda: [partitions_read(replica) for replica in replicas] == [2, 2, 2])
    converge(replicas, 30_000)

    with flowing(kafka.brokers, topic, tweets[30_000:], PARTITIONS):
        killed.stop(signal.SIGKILL)
        first.until(lambda: partitions_read(first) + partitions_read(stopped) == PARTITIONS)
        assert stopped.stop() == 0
    converge([first], 42_000)
