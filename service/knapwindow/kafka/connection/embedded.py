"""librdkafka's mock cluster, as a broker inside this process.

It speaks the wire protocol on a loopback port, keeps 5 MiB a partition, and has no compaction, seek by
time or admin requests. confluent-kafka does not wrap its controls, so they are called through ctypes.
"""

import ctypes
from collections.abc import Iterable
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from functools import cache

from confluent_kafka import cimpl

CLUSTER_ID_PREFIX = "mockCluster"

_SIGNATURES = {
    "conf_new": (c_void_p, []),
    "conf_set": (c_int, [c_void_p, c_char_p, c_char_p, c_char_p, c_size_t]),
    "new": (c_void_p, [c_int, c_void_p, c_char_p, c_size_t]),
    "destroy": (None, [c_void_p]),
    "mock_cluster_new": (c_void_p, [c_void_p, c_int]),
    "mock_cluster_destroy": (None, [c_void_p]),
    "mock_cluster_bootstraps": (c_char_p, [c_void_p]),
    "mock_topic_create": (c_int, [c_void_p, c_char_p, c_int, c_int]),
    "mock_group_initial_rebalance_delay_ms": (None, [c_void_p, c_int]),
}


@cache
def _library() -> ctypes.CDLL:
    # Symbols are looked up through the extension module, which finds the very librdkafka that it links.
    library = ctypes.CDLL(cimpl.__file__)
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, f"rd_kafka_{name}")
        function.restype, function.argtypes = result, arguments
    return library


class EmbeddedBroker:
    """Listens on `address` from construction until `close`."""

    def __init__(self, topics: Iterable[str], partitions: int = 1, brokers: int = 1) -> None:
        library = _library()
        reason = ctypes.create_string_buffer(512)
        config = library.rd_kafka_conf_new()
        library.rd_kafka_conf_set(config, b"log_level", b"0", reason, len(reason))
        self._client = library.rd_kafka_new(0, config, reason, len(reason))
        self._cluster = self._client and library.rd_kafka_mock_cluster_new(self._client, brokers)
        if not self._cluster:
            raise OSError(f"cannot start the embedded broker: {reason.value.decode() or 'no loopback port'}")
        library.rd_kafka_mock_group_initial_rebalance_delay_ms(self._cluster, 0)
        for topic in topics:
            library.rd_kafka_mock_topic_create(self._cluster, topic.encode(), partitions, 1)
        self.address: str = library.rd_kafka_mock_cluster_bootstraps(self._cluster).decode()

    def close(self) -> None:
        cluster, self._cluster = self._cluster, None
        if cluster:
            _library().rd_kafka_mock_cluster_destroy(cluster)
            _library().rd_kafka_destroy(self._client)
