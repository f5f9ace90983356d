"""The figures of docs/alerts.md: three replicas announce a labelled stream, and the sender is killed.

    python -m benchmarks.alerts [--seconds N] [--min-events N] [--show]

The kill comes at the worst moment: the receiver has an alert, and has not answered yet.
"""

import argparse
import contextlib
import threading
import time

import httpx
from confluent_kafka import Producer

from benchmarks.stories.runs import messages_of
from benchmarks.stories.tables import STREAMS, labelled
from tests.alerts.receiver import receiving
from tests.apache_kafka import ApacheKafka
from tests.cli.running import started
from tests.support import eventually
from tests.system.traffic import partitions_read, ready

STREAM, TOPIC, REPLICAS = "trec13_chat", "news", 3


def sender_of(replicas):
    return next(
        (each for each in replicas if "\nknapwindow_alert_sender 1" in each.get("/metrics").text), None
    )


def send(brokers, events, seconds):
    producer, began = Producer({"bootstrap.servers": brokers, "enable.idempotence": True}), time.monotonic()
    for number, value in enumerate(messages_of(events).values):
        time.sleep(max(0, began + seconds * number / len(events) - time.monotonic()))
        producer.produce(TOPIC, value, None, number % REPLICAS)
        producer.poll(0)
    assert producer.flush(60) == 0


def run(events, seconds, flags):
    """The alerts' bodies, how many had come at the kill, the pause after it, and the digests' items."""
    with contextlib.ExitStack() as stack:
        kafka, receiver = stack.enter_context(ApacheKafka()), stack.enter_context(receiving())
        kafka.create_topic(TOPIC, REPLICAS)
        place = ["--brokers", kafka.brokers, "--topic", TOPIC, "--port", 0, "--webhook", receiver.url]

        def start():
            return stack.enter_context(started("serve", *place, *flags))

        replicas = [ready(start()) for _ in range(REPLICAS)]
        eventually(lambda: all(partitions_read(each) == 1 for each in replicas))
        victim = eventually(lambda: sender_of(replicas))
        victim.digest(0)
        others = [each for each in replicas if each is not victim]
        kill_from, killed = time.monotonic() + seconds / 2, []

        def answer(request):
            if request.at >= kill_from and not killed:
                victim.process.kill()
                victim.process.wait()
                killed.append(len(receiver.requests))
            return 204, {}

        receiver.answer = answer
        producer = threading.Thread(target=send, args=(kafka.brokers, events, seconds), daemon=True)
        producer.start()
        items, replaced = [], False
        with httpx.Client(
            base_url=f"http://127.0.0.1:{others[0].port}", trust_env=False, timeout=60
        ) as reader:
            while producer.is_alive():
                items += reader.get("/v1/recommendation").json()["items"]
                if killed and not replaced and len(receiver.requests) > killed[0]:
                    replaced = start()
                time.sleep(0.5)
        items += others[0].digest(len(events))["items"]
        time.sleep(5)
        assert replaced, "the sender was not killed, or no alert came afterwards"
        last, first = receiver.requests[killed[0] - 1 : killed[0] + 1]
        return [each.body for each in receiver.requests], killed[0], first.at - last.at, items


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--min-events", type=int)
    parser.add_argument("--show", action="store_true", help="print each alert with its label")
    options, events = parser.parse_args(), labelled(STREAM)
    flags = ["--window", STREAMS[STREAM][0] // REPLICAS]
    flags += ["--alert-min-events", options.min_events] if options.min_events else []
    alerts, killed, pause, items = run(events, options.seconds, flags)

    labels = {each["id"]: each["story"] for each in events}
    told = [labels[each["item"]["id"]] for each in alerts]
    on_label = list(filter(None, told))
    reached = {labels[each["id"]] for each in items} - {None} | set(on_label)
    before = {each[part]["id"] for each in alerts[:killed] for part in ("story", "item")}
    again = sum(each["story"]["id"] in before or each["item"]["id"] in before for each in alerts[killed:])
    repeats = len(on_label) - len(set(on_label))
    for number, each in enumerate(alerts if options.show else ()):
        print(f"{'KILLED ' * (number == killed - 1)}[{told[number]}] {each['story']['id']} {each['content']}")
    print(f"Labelled stories in the digest: {len(reached)}")
    print(f"Of those, announced: {len(set(on_label))} ({len(set(on_label)) / len(reached):.0%})")
    print(f"Alerts: {len(alerts)}, of which {len(alerts) - len(on_label)} have an item with no label")
    print(f"Repeats of a label: {repeats} ({repeats / len(on_label):.0%} of the alerts with a label)")
    print(f"Repeats of a story or an item across the kill: {again}; the next alert came after {pause:.0f} s")
    if len(set(on_label)) < 0.8 * len(reached) or repeats > 0.2 * len(on_label) or again > 1:
        raise SystemExit("Short of the aim: 80% announced, 20% repeats, and one repeat across the kill")


if __name__ == "__main__":
    main()
