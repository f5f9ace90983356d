"""Load for a running service, and what it says about itself."""

import contextlib
import threading

from confluent_kafka import Producer


@contextlib.contextmanager
def flowing(brokers, topic, values, partitions=1, rate=1000):
    """Deals the values out steadily while the block runs, and all that are left at its end."""
    producer = Producer({"bootstrap.servers": brokers, "enable.idempotence": True})
    over, errors = threading.Event(), []

    def deal():
        for number, value in enumerate(values):
            producer.produce(topic, value, None, number % partitions, lambda error, _: errors.append(error))
            if number % (rate // 20) == 0:
                producer.poll(0)
                over.wait(0.05)
        producer.flush(90)

    dealer = threading.Thread(target=deal)
    dealer.start()
    try:
        yield
    finally:
        over.set()
        dealer.join()
    assert errors == [None] * len(values)


def ready(service):
    service.until(lambda: service.get("/readyz").status_code == 200)
    return service


def partitions_read(service):
    return service.get("/metrics").text.count("\nknapwindow_consumer_lag{")
