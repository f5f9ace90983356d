"""Running the application on uvicorn."""

import asyncio
import contextlib
import logging
import signal
import socket
from collections.abc import Callable, Iterator
from types import FrameType

import uvicorn
from fastapi import FastAPI

from knapwindow.settings.http import HttpSettings

log = logging.getLogger(__name__)

_SECONDS_TO_FINISH = 1


def run_server(app: FastAPI, settings: HttpSettings, on_listening: Callable[[str], None]) -> None:
    """Serve until SIGTERM or SIGINT. Raises OSError, naming the address, if it cannot be had.

    There is one worker: more would each hold a part of the state and of the metrics.
    """
    host = settings.host.strip("[]")
    try:
        family, *_, address = socket.getaddrinfo(host, settings.port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address[:2], family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise OSError(
            f"Cannot listen on {host}, port {settings.port}: {cause}; see --host and --port"
        ) from None
    # Accepted connections inherit it. Without it, a body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
    )
    server = _Server(config)

    def stop(_signal: int, _frame: FrameType | None) -> None:
        app.state.closing.set()
        server.should_exit = True

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    on_listening(f"http://{f'[{shown}]' if ':' in shown else shown}:{listener.getsockname()[1]}")
    server.run([listener])


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(_SECONDS_TO_FINISH, self._expect_cancellations)
        await super().shutdown(sockets)

    def _expect_cancellations(self) -> None:
        """uvicorn is about to cancel the requests of stalled clients, and would log each as a crash."""
        log.info("Cutting off %d connections that have not finished", len(self.server_state.connections))
        logging.getLogger("uvicorn.error").setLevel(logging.CRITICAL)

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """uvicorn would raise the signal again on its way out, before the state is saved."""
        yield
