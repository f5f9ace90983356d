"""Getting digests from the store without holding up the event loop, or a cheap query behind a costly one."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

from fastapi import HTTPException

from knapwindow.views import Digest, Query, QueryError, StoryPosts, SummaryStore
from knapwindow.web.lanes import HeavyLane, Lane

T = TypeVar("T")
ReadOptions = Callable[[], tuple[str, Query]]

_DEFAULT = Query()
_LIGHT_PATIENCE, _HEAVY_PATIENCE = 5.0, 2.0
_MOST_LIGHT_TERMS = 20
"""Each interest and each mute is a pass over the retained events."""
_MOST_LIGHT_OPTIONS = 100
"""More take milliseconds even to parse, so that waits for the query's turn."""
_MOST_LIGHT_GROWTH = 5
"""Of a budget, over the view's own. Greedy's work grows with the size of its answer."""
_DRIFTING = {"story": {"timeline", "trend"}}
"""The parts of an item that change with the wall clock alone."""


class SerializedDigest(NamedTuple):
    digest: Digest
    body: bytes
    etag: str
    """Weak: it follows the choice, not the counters and the window's ends, which move with every event."""


class DigestReader:
    def __init__(self, store: SummaryStore) -> None:
        self._store = store
        self._plain = Lane("plain", None)
        self._light, self._heavy = Lane("light", _LIGHT_PATIENCE), HeavyLane("heavy", _HEAVY_PATIENCE)
        self._defaults: dict[str, SerializedDigest] = {}

    async def get(self, options: bytes, read: ReadOptions) -> SerializedDigest:
        return await self.render(options, read, lambda answer: answer)

    async def render(self, options: bytes, read: ReadOptions, form: Callable[[SerializedDigest], T]) -> T:
        """`read` parses the query string, `options`. `form` runs in the query's lane, since a long answer
        also takes long to write."""
        store = self._store

        def own_answer(view: str, query: Query) -> T:
            try:
                return form(_serialize(store.digest(view, query)))
            except QueryError as error:
                raise HTTPException(422, str(error)) from None

        if options.count(b"&") >= _MOST_LIGHT_OPTIONS:
            return await self._heavy.run(lambda: own_answer(*read()))
        view, query = read()
        if query != _DEFAULT:
            return await self._lane(view, query).run(partial(own_answer, view, query))
        if (digest := store.current(view)) is None:
            digest = await self._plain.run(partial(store.digest, view))
        if view not in self._defaults or self._defaults[view].digest is not digest:
            self._defaults[view] = _serialize(digest)
        return form(self._defaults[view])

    async def story(self, view: str, id_: str) -> StoryPosts | None:
        return await self._light.run(partial(self._store.story, view, id_))

    def _lane(self, view: str, query: Query) -> Lane:
        own = self._store.views[view].plan.budgets.as_dict()
        grows = any(name in own and limit > _MOST_LIGHT_GROWTH * own[name] for name, limit in query.budgets)
        heavy = grows or len(query.interests) + len(query.muted) > _MOST_LIGHT_TERMS
        return self._heavy if heavy else self._light


def _serialize(digest: Digest) -> SerializedDigest:
    """Item by item, because one call over a long digest would keep the interpreter for milliseconds."""
    frame = digest.model_copy(update={"items": []})
    choice = hashlib.sha256(frame.model_dump_json(exclude={"window", "stats", "upper_bound"}).encode())
    for item in digest.items:
        choice.update(item.model_dump_json(exclude=_DRIFTING).encode())
    items = ",".join([item.model_dump_json() for item in digest.items])
    body = frame.model_dump_json().replace('"items":[]', f'"items":[{items}]', 1)
    return SerializedDigest(digest, body.encode(), f'W/"{choice.hexdigest()[:20]}"')
