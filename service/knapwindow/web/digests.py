"""Getting digests from the store without holding up the event loop."""

import asyncio
import hashlib
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from fastapi import HTTPException

from knapwindow.views import Digest, Query, QueryError, SummaryStore

_DEFAULT = Query()
_MOST_WAITING = 256


class SerializedDigest(NamedTuple):
    digest: Digest
    body: bytes
    etag: str
    """Weak: it follows the choice, not the counters and the window's ends, which move with every event."""


class DigestReader:
    def __init__(self, store: SummaryStore) -> None:
        self._store = store
        # More threads would only take the interpreter from the consumer.
        self._workers = ThreadPoolExecutor(2, "query")
        self._waiting = 0
        self._defaults: dict[str, SerializedDigest] = {}

    async def get(self, view: str, query: Query) -> SerializedDigest:
        if query != _DEFAULT:
            return _serialize(await self._compute(view, query))
        digest = self._store.current(view) or await self._compute(view, query)
        if view not in self._defaults or self._defaults[view].digest is not digest:
            self._defaults[view] = _serialize(digest)
        return self._defaults[view]

    async def _compute(self, view: str, query: Query) -> Digest:
        if self._waiting >= _MOST_WAITING:
            raise HTTPException(503, f"More than {_MOST_WAITING} queries are waiting.", {"Retry-After": "1"})
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(
                self._workers, self._store.digest, view, query
            )
        except QueryError as error:
            raise HTTPException(422, str(error)) from None
        finally:
            self._waiting -= 1


def _serialize(digest: Digest) -> SerializedDigest:
    choice = digest.model_dump_json(exclude={"window", "stats", "upper_bound"}).encode()
    return SerializedDigest(
        digest, digest.model_dump_json().encode(), f'W/"{hashlib.sha256(choice).hexdigest()[:20]}"'
    )
