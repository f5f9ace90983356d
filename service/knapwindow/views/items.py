"""From chosen rows to the items and stories that a reader sees."""

from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np

from knapwindow.events import Event
from knapwindow.selection import Answer, Items, MergedWindow
from knapwindow.selection.problem.arrays import moment_of
from knapwindow.text import hash_strings
from knapwindow.views.digest import Item, Post, Story, StoryPosts
from knapwindow.views.ids import served_ids
from knapwindow.views.view import View

_TERMS_SHOWN = 5
_POSTS_SHOWN = 20
_CHARACTERS_READ = 50_000
"""Of a text, to spell its few terms. Reading a whole book for that would cost every answer megabytes."""


def items_of(view: View, answer: Answer, merged: MergedWindow) -> list[Item]:
    rows, maxima, items = answer.items, dict[int, float](), []
    for row in range(len(answer.given)):
        _rises(answer.given, row, maxima)
    labels = _labels(view, rows.payloads.tolist())
    for row, (post, story) in enumerate(zip(_posts(rows), merged.describe(answer.stories), strict=True)):
        rises = _rises(rows, row, maxima) if view.plan.objective.reads == "terms" else {}
        terms = sorted(rises, key=rises.__getitem__, reverse=True)
        if merged.stories and story:
            terms = merged.stories.terms(int(answer.stories[row])).tolist()
        items.append(
            Item(
                **post,
                gain=float(answer.gains[row]),
                costs=dict(zip(answer.budgets.names, map(tidy, rows.costs[row].tolist()), strict=True)),
                terms=_named(terms, labels[row]),
                story=story and Story(**vars(story)),
            )
        )
    return items


def story_posts(view: View, merged: MergedWindow, id_: str) -> StoryPosts | None:
    """None if no story of the window has or had this id."""
    stories = merged.stories
    if stories is None or (number := stories.find(id_)) < 0 or not len(rows := stories.posts(number)):
        return None
    distinct: list[int] = []
    told: list[set[int]] = []
    for row in rows.tolist():
        terms = set(merged.items.terms[merged.items.indptr[row] : merged.items.indptr[row + 1]].tolist())
        if not any(
            terms <= other or other <= terms or len(terms & other) >= 0.8 * len(terms | other)
            for other in told
        ):
            distinct.append(row)
            told.append(terms)
        if len(distinct) > _POSTS_SHOWN:
            break
    shown = merged.items.take(np.array(distinct))
    item, *posts = (Post(**post) for post in _posts(shown))
    return StoryPosts(
        view=view.name,
        story=Story(**vars(stories.describe(number))),
        terms=_named(stories.terms(number).tolist(), ChainMap(*_labels(view, shown.payloads.tolist()))),
        item=item,
        posts=posts,
    )


def tidy(number: float) -> int | float:
    return int(number) if number.is_integer() and number < 2**53 else number


def _posts(rows: Items) -> list[dict[str, Any]]:
    return [
        {
            "id": id_,
            "timestamp": moment_of(time),
            "text": event.text,
            "title": event.title,
            "url": event.url,
            "source": event.source,
            "lang": event.lang,
            "fields": event.kept or {},
        }
        for id_, time, event in zip(
            served_ids(rows), rows.times.tolist(), rows.payloads.tolist(), strict=True
        )
    ]


def _rises(items: Items, row: int, maxima: dict[int, float]) -> dict[int, float]:
    """How far the row lifts each term over the rows before it, whose best scores are in `maxima`."""
    entries = slice(items.indptr[row], items.indptr[row + 1])
    scores = zip(
        items.terms[entries].tolist(),
        (items.weights[entries] * items.term_values[entries]).tolist(),
        strict=True,
    )
    rises = {}
    for term, score in scores:
        if score > maxima.get(term, 0.0):
            rises[term], maxima[term] = score - maxima.get(term, 0.0), score
    return rises


def _labels(view: View, events: list[Event]) -> list[dict[int, str]]:
    """Each event's terms, as it writes them."""
    if view.plan.objective.reads != "terms":
        return [{} for _ in events]
    texts = (
        f"{each.title}\n{each.text}" if each.title else each.text for each in events if not each.features
    )
    from_texts = iter(view.tokenizer.labels_of_each([text[:_CHARACTERS_READ] for text in texts]))
    names = (list(map(str, event.features or ())) for event in events)
    return [
        dict(zip(hash_strings(own).tolist(), own, strict=True)) if own else next(from_texts) for own in names
    ]


def _named(terms: list[int], labels: Mapping[int, str]) -> list[str]:
    return [labels[term] for term in terms if term in labels][:_TERMS_SHOWN]
