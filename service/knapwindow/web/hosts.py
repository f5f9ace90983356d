"""Which names the service answers to.

A web page can make its own name resolve to 127.0.0.1, and so read a service there as its own origin. Only
the Host header tells such a request apart.
"""

import ipaddress
import logging
from collections.abc import Sequence

log = logging.getLogger("knapwindow")

_CALLED_BY_ADDRESS = ("/healthz", "/readyz", "/metrics")
"""A kubelet and Prometheus use a pod's address, which nobody can list beforehand."""


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


class Hosts:
    def __init__(self, allowed: Sequence[str], unguarded: bool) -> None:
        """`unguarded` is for a service that relies on loopback alone."""
        self._names = {name for name in allowed if not name.startswith("*")}
        self._endings = tuple(name[1:] for name in allowed if name.startswith("*"))
        self._checked, self._warns = bool(allowed), unguarded and not allowed

    def refusal(self, header: str, path: str) -> str | None:
        if not (self._checked or self._warns):
            return None
        name = _name_in(header)
        if self._checked:
            if name in self._names or name.endswith(self._endings):
                return None
            if path in _CALLED_BY_ADDRESS and (_address(name) or is_loopback(name)):
                return None
            return f"This service does not answer to the host {name!r}; add it with --allowed-host."
        if name and not is_loopback(name):
            self._warns = False
            log.warning(
                "A request came for the host %r. Unless that is your proxy's name, a web page may be reading "
                "this service: set --allowed-host or --token",
                name[:255],
            )
        return None


def _name_in(header: str) -> str:
    name = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    return name.lower().removesuffix(".")


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
