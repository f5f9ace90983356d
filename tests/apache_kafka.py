"""A one-node Apache Kafka (KRaft) on loopback, for tests, benchmarks and `make kafka`.

It needs Java 17 or later. On first use Maven copies the jars to the user's cache folder.
"""

import argparse
import contextlib
import fcntl
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient, NewTopic

VERSION = "4.3.1"
PASSWORDS = {"writer": "writer-s3cret", "reader": "reader-s3cret"}
"""Logins of the SASL listener. `reader` may do only what a test grants it."""

POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>knapwindow</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>{VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.apache.logging.log4j</groupId><artifactId>log4j-slf4j-impl</artifactId>
      <version>2.25.4</version>
    </dependency>
    <dependency>
      <groupId>org.apache.logging.log4j</groupId><artifactId>log4j-core</artifactId><version>2.25.4</version>
    </dependency>
  </dependencies>
</project>
"""


def fetch_jars():
    """The folder of Kafka's jars, filled on first use."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "knapwindow-tests"
    jars = cache / f"kafka-{VERSION}"
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not jars.exists():
            # Renamed only when whole: an interrupted download must not look like a finished one.
            with tempfile.TemporaryDirectory(dir=cache) as work:
                Path(work, "pom.xml").write_text(POM)
                copy = ["dependency:copy-dependencies", "-DincludeScope=runtime", "-DoutputDirectory=jars"]
                run_checked(["mvn", "--batch-mode", "--quiet", *copy], work)
                Path(work, "jars").rename(jars)
    return jars


def run_checked(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")


def free_ports(count):
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [one.getsockname()[1] for one in held]


class ApacheKafka:
    """A context manager. `brokers` needs no login; `sasl_brokers` takes those of `PASSWORDS`."""

    def __init__(self, port=None, heap="384m", quick_start=True):
        plain, self._sasl_port, self._controller_port = free_ports(3)
        self._port = port or plain
        self.brokers = f"127.0.0.1:{self._port}"
        self.sasl_brokers = f"127.0.0.1:{self._sasl_port}"
        self._options = [f"-Xmx{heap}", "-XX:+UseSerialGC", "-Dlog4j2.level=WARN"]
        if quick_start:
            self._options.append("-XX:TieredStopAtLevel=1")
        self._process = None

    def __enter__(self):
        self._java = ["java", *self._options, "-cp", f"{fetch_jars()}/*"]
        self.folder = Path(tempfile.mkdtemp(prefix="knapwindow-kafka-"))
        try:
            (self.folder / "server.properties").write_text(self._properties())
            storage = ["format", "--standalone", "-t", "a25hcHdpbmRvdy10ZXN0cw", "-c", "server.properties"]
            run_checked([*self._java, "kafka.tools.StorageTool", *storage], self.folder)
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self):
        """Starts the broker on its old ports and data, and waits until it answers."""
        log = self.folder / "broker.log"
        with log.open("ab") as output:
            command = [*self._java, "kafka.Kafka", "server.properties"]
            self._process = subprocess.Popen(command, cwd=self.folder, stdout=output, stderr=output)
        self.admin = AdminClient(
            {"bootstrap.servers": self.brokers, "log_level": 0, "reconnect.backoff.max.ms": 200}
        )
        deadline = time.monotonic() + 180
        while self._process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(KafkaException):
                if self.admin.list_topics(timeout=1).brokers:
                    return
        raise RuntimeError(f"Kafka did not start:\n{log.read_text()[-4000:]}")

    def stop(self, how=signal.SIGTERM):
        if self._process is not None:
            self._process.send_signal(how)
            self._process.wait()
            self._process = None

    def create_topic(self, name, partitions=1, config=None):
        """Returns once every partition has a leader."""
        self.admin.create_topics([NewTopic(name, partitions, 1, config=config or {})])[name].result(60)
        self._wait_for_metadata(
            lambda topics: name in topics and all(p.leader >= 0 for p in topics[name].partitions.values())
        )
        return name

    def delete_topic(self, name):
        self.admin.delete_topics([name])[name].result(60)
        self._wait_for_metadata(lambda topics: name not in topics)

    def _wait_for_metadata(self, holds):
        deadline = time.monotonic() + 60
        while not holds(self.admin.list_topics(timeout=30).topics):
            if time.monotonic() > deadline:
                raise TimeoutError("Kafka's metadata did not change")
            time.sleep(0.02)

    def _properties(self):
        controller = f"127.0.0.1:{self._controller_port}"
        listeners = f"PLAINTEXT://{self.brokers},SASL_PLAINTEXT://{self.sasl_brokers}"
        logins = " ".join(f'user_{user}="{password}"' for user, password in PASSWORDS.items())
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "log.dirs": self.folder / "data",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": f"{listeners},CONTROLLER://{controller}",
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT"
            ),
            "controller.quorum.bootstrap.servers": controller,
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_plaintext.plain.sasl.jaas.config": (
                f"org.apache.kafka.common.security.plain.PlainLoginModule required {logins};"
            ),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:writer",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "broker.session.timeout.ms": 3000,
            "broker.heartbeat.interval.ms": 500,
            "log.cleaner.backoff.ms": 500,
            "log.cleaner.dedupe.buffer.size": 8 << 20,
            "log.index.size.max.bytes": 1 << 20,
        }
        return "".join(f"{name}={value}\n" for name, value in settings.items())


def main():
    parser = argparse.ArgumentParser(description="Run a throwaway Apache Kafka until Ctrl-C.")
    parser.add_argument("--port", type=int, default=9092)
    parser.add_argument("--topic", default="events")
    parser.add_argument("--partitions", type=int, default=1)
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        contextlib.suppress(KeyboardInterrupt),
        ApacheKafka(arguments.port, "1g", quick_start=False) as kafka,
    ):
        kafka.create_topic(arguments.topic, arguments.partitions)
        print(f"Kafka {VERSION} is at {kafka.brokers}, with the topic {arguments.topic}.", flush=True)
        print("Ctrl-C stops it and deletes its data.", flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
