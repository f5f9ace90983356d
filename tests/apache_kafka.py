"""Apache Kafka (KRaft) on loopback, of one node or several, for tests, benchmarks and `make kafka`.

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
from concurrent.futures import ThreadPoolExecutor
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


def make_certificates(folder):
    """NAME.key and NAME.crt: `ca` has signed those of `broker` and `writer`, and not `stranger`."""
    request = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    extras = {"ca": [], "stranger": [], "writer": signed}
    extras["broker"] = [*signed, "-addext", "subjectAltName=IP:127.0.0.1"]
    for name, extra in extras.items():
        files = ["-keyout", f"{name}.key", "-out", f"{name}.crt"]
        run_checked([*request, "-days", "2", "-subj", f"/CN={name}", *files, *extra], folder)
    (folder / "broker.pem").write_text(
        "".join((folder / f"broker.{end}").read_text() for end in ("key", "crt"))
    )


class ApacheKafka:
    """One node; a context manager. `brokers` needs no login; `sasl_brokers` takes those of `PASSWORDS`.

    With `tls`, which needs openssl, `listeners` also has TLS, MTLS and SCRAM, and `folder` the certificates.
    """

    def __init__(self, port=None, heap="384m", quick_start=True, tls=False):
        self._protocols = {"PLAINTEXT": "PLAINTEXT", "SASL": "SASL_PLAINTEXT", "CONTROLLER": "PLAINTEXT"}
        if tls:
            self._protocols |= {"TLS": "SSL", "MTLS": "SSL", "SCRAM": "SASL_SSL"}
        ports = free_ports(len(self._protocols))
        ports[0] = port or ports[0]
        self.listeners = {
            name: f"127.0.0.1:{each}" for name, each in zip(self._protocols, ports, strict=True)
        }
        self.brokers, self.sasl_brokers = self.listeners["PLAINTEXT"], self.listeners["SASL"]
        self.nodes = [self]
        """The whole cluster."""
        self._options = [f"-Xmx{heap}", "-XX:+UseSerialGC", "-Dlog4j2.level=WARN"]
        if quick_start:
            self._options.append("-XX:TieredStopAtLevel=1")
        self._process = self.folder = None

    def __enter__(self):
        self._java = ["java", *self._options, "-cp", f"{fetch_jars()}/*"]
        self.folder = Path(tempfile.mkdtemp(prefix="knapwindow-kafka-"))
        try:
            if "TLS" in self.listeners:
                make_certificates(self.folder)
            (self.folder / "server.properties").write_text(self._properties())
            storage = ["format", "-t", "a25hcHdpbmRvdy10ZXN0cw", "-c", "server.properties"]
            run_checked([*self._java, "kafka.tools.StorageTool", *storage], self.folder)
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)
        if self.folder:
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

    def send_signal(self, number):
        self._process.send_signal(number)

    def stop(self, how=signal.SIGTERM):
        if self._process is not None:
            self._process.send_signal(how)
            self._process.wait()
            self._process = None

    def create_topic(self, name, partitions=1, config=None):
        """Returns once every partition has a leader."""
        topic = NewTopic(name, partitions, len(self.nodes), config=config or {})
        self.admin.create_topics([topic])[name].result(60)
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
        listeners = ",".join(f"{name}://{address}" for name, address in self.listeners.items())
        voters = [f"{number}@{node.listeners['CONTROLLER']}" for number, node in enumerate(self.nodes, 1)]
        logins = " ".join(f'user_{user}="{password}"' for user, password in PASSWORDS.items())
        settings = {
            "process.roles": "broker,controller",
            "node.id": self.nodes.index(self) + 1,
            "log.dirs": self.folder / "data",
            "listeners": listeners,
            "advertised.listeners": listeners,
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": ",".join(map(":".join, self._protocols.items())),
            "controller.quorum.voters": ",".join(voters),
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl.plain.sasl.jaas.config": (
                f"org.apache.kafka.common.security.plain.PlainLoginModule required {logins};"
            ),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:writer;User:CN=writer",
            "offsets.topic.replication.factor": len(self.nodes),
            "min.insync.replicas": len(self.nodes) // 2 + 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "group.consumer.min.session.timeout.ms": 1000,
            "group.consumer.min.heartbeat.interval.ms": 100,
            "group.consumer.heartbeat.interval.ms": 500,
            "replica.lag.time.max.ms": 4000,
            "broker.session.timeout.ms": 3000,
            "broker.heartbeat.interval.ms": 500,
            "log.cleaner.backoff.ms": 500,
            "log.cleaner.dedupe.buffer.size": 8 << 20,
            "log.index.size.max.bytes": 1 << 20,
        }
        if "TLS" in self.listeners:
            settings |= {
                "ssl.keystore.type": "PEM",
                "ssl.keystore.location": self.folder / "broker.pem",
                "ssl.truststore.type": "PEM",
                "ssl.truststore.location": self.folder / "ca.crt",
                "listener.name.mtls.ssl.client.auth": "required",
                "listener.name.scram.sasl.enabled.mechanisms": "SCRAM-SHA-256,SCRAM-SHA-512",
            }
            scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
            settings |= {f"listener.name.scram.scram-sha-{n}.sasl.jaas.config": scram for n in (256, 512)}
        return "".join(f"{name}={value}\n" for name, value in settings.items())


@contextlib.contextmanager
def cluster(size, **options):
    """The nodes of one cluster. Each is a broker and a controller, and every topic is on all of them."""
    nodes = [ApacheKafka(**options) for _ in range(size)]
    with contextlib.ExitStack() as stack:
        for node in nodes:
            node.nodes = nodes
            stack.push(node)
        # None answers before most of them are up.
        with ThreadPoolExecutor(size) as pool:
            list(pool.map(ApacheKafka.__enter__, nodes))
        while len(nodes[0].admin.list_topics(timeout=60).brokers) < size:
            time.sleep(0.1)
        yield nodes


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
