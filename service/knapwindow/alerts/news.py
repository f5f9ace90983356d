"""Which stories of a view's digest are news. No I/O, and the time is given."""

import copy
import zlib
from collections.abc import Iterable
from datetime import datetime
from typing import Literal, NamedTuple

from knapwindow.storage.alerts import Announced, KnownStory
from knapwindow.views.digest import Digest, Item, Story

MOST_KNOWN = 500
FORGOTTEN_AFTER = 86_400.0
"""Seconds out of the digest, after which the same words are another story."""
OLD_AFTER = 300.0
_ITEMS_KEPT = 4
_RECENT_BINS = 3
_REPLAY_RATE = 1000


class Finding(NamedTuple):
    item: Item
    story: Story
    verdict: Literal["new", "old", "repeat"]


class News:
    """A view's known stories. A new one is left out of the record until it is settled."""

    def __init__(self, min_events: int, record: Announced | None = None) -> None:
        self._min_events = min_events
        self._known = {story.id: story for story in record.stories} if record else {}
        self._last_look = (record.at, record.events_seen) if record else None
        self._unsettled: set[str] = set()

    def look(self, digest: Digest, now: float) -> list[Finding]:
        """The stories of a complete digest that were not known, and now are."""
        found = []
        # The known ones first, so that a story that has split off is compared with them as they are now.
        told = [(item, item.story) for item in digest.items if item.story]
        for item, story in sorted(told, key=lambda pair: pair[1].id not in self._known):
            terms, item_id = _hashes(term.casefold() for term in item.terms), _hashes([item.id])[0]
            if known := self._known.get(story.id):
                known.terms[1:], known.seen_at = [terms], now
                known.items = [*dict.fromkeys([item_id, *known.items])][:_ITEMS_KEPT]
            elif story.events >= self._min_events:
                like = {each.id for each in self._known.values() if _is_like(each, terms, item_id)}
                # Recording it would pass the story off as announced while its alert still waits.
                if like and like <= self._unsettled:
                    continue
                if like or self._last_look is None or any(story.timeline[-_RECENT_BINS:]):
                    self._known[story.id] = KnownStory(story.id, [terms], [item_id], now)
                    found.append(Finding(item, story, "repeat" if like else "new"))
                    self._unsettled |= set() if like else {story.id}
        found = self._without_old(found, digest, now)
        self._last_look = (now, digest.stats.events_seen)
        self._forget(now)
        return found

    def settle(self, story_id: str) -> None:
        self._unsettled.discard(story_id)

    def record(self) -> Announced | None:
        """None before the first look."""
        if self._last_look is None:
            return None
        settled = [copy.deepcopy(each) for each in self._known.values() if each.id not in self._unsettled]
        return Announced(*self._last_look, settled)

    def _without_old(self, found: list[Finding], digest: Digest, now: float) -> list[Finding]:
        new = [each for each in found if each.verdict == "new"]
        if self._last_look is None:
            old = new
        elif _follows_backlog(digest, len(new), now, *self._last_look):
            old = [each for each in new if _is_old(each.story.first_seen, now)]
        else:
            return found
        self._unsettled -= {each.story.id for each in old}
        return [each._replace(verdict="old") if each in old else each for each in found]

    def _forget(self, now: float) -> None:
        latest_first = sorted(self._known.values(), key=lambda each: -each.seen_at)
        for rank, each in enumerate(latest_first):
            # Never one that is in the digest, or it would be news at every look.
            outdated = (rank >= MOST_KNOWN and each.seen_at < now) or now - each.seen_at > FORGOTTEN_AFTER
            if outdated and each.id not in self._unsettled:
                del self._known[each.id]


def _is_like(known: KnownStory, terms: list[int], item_id: int) -> bool:
    return item_id in known.items or any(_same_subject(terms, theirs) for theirs in known.terms)


def _same_subject(ours: list[int], theirs: list[int]) -> bool:
    """Two stories often share one term, such as a place."""
    return len(set(ours) & set(theirs)) >= 2 or (bool(ours) and ours == theirs)


def _follows_backlog(digest: Digest, new: int, now: float, looked_at: float, events_seen: int) -> bool:
    """Whether the digest has jumped since the last look, rather than followed a live stream."""
    arrived, seconds = digest.stats.events_seen - events_seen, max(now - looked_at, 1)
    return (
        seconds > OLD_AFTER
        or not 0 <= arrived < digest.window.events
        or (arrived > _REPLAY_RATE * seconds and _is_old(digest.window.end, now))
        or new > max(3, len(digest.items) / 2)
    )


def _is_old(moment: datetime | None, now: float) -> bool:
    return moment is not None and now - moment.timestamp() > OLD_AFTER


def _hashes(texts: Iterable[str]) -> list[int]:
    return [zlib.crc32(text.encode(errors="replace")) for text in texts]
