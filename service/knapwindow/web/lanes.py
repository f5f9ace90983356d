"""Work that is kept off the event loop, with a bound on how much of it may wait."""

import asyncio
import random
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fastapi import HTTPException

T = TypeVar("T")

_MOST_WAITING = 256
_SHORT_TURN = 0.0001
"""Seconds. A request waits for the interpreter after each system call, and Python's own turn is 5 ms."""


class Lane:
    """One thread and its queue. More threads would only take the interpreter from the consumer."""

    def __init__(self, name: str, patience: float | None) -> None:
        """Work that has not begun after `patience` seconds, or up to half less, is refused."""
        self._name, self._patience = name, patience
        self._worker = ThreadPoolExecutor(1, f"{name}-query")
        self._waiting = 0

    async def run(self, work: Callable[[], T]) -> T:
        """Raises a 503 for work that was not begun."""
        if self._waiting >= _MOST_WAITING:
            raise _busy(f"More than {_MOST_WAITING} {self._name} queries are waiting.")
        self._waiting += 1
        # Clients that were refused together would come back together, and hold up the event loop.
        patience = self._patience and self._patience * random.uniform(0.5, 1)
        job = self._worker.submit(work)
        outcome = asyncio.wrap_future(job)
        try:
            await asyncio.wait([outcome], timeout=patience)
            if job.cancel():
                raise _busy(f"Other {self._name} queries kept this one waiting for {patience:.1f} s.")
            return await outcome
        finally:
            outcome.cancel()  # For a reader that has left.
            self._waiting -= 1


class HeavyLane(Lane):
    """While it works, a thread that wants the interpreter gets it at once."""

    async def run(self, work: Callable[[], T]) -> T:
        def in_short_turns() -> T:
            usual = sys.getswitchinterval()
            sys.setswitchinterval(_SHORT_TURN)
            try:
                return work()
            finally:
                sys.setswitchinterval(usual)

        return await super().run(in_short_turns)


def _busy(detail: str) -> HTTPException:
    return HTTPException(503, detail, {"Retry-After": "1"})
