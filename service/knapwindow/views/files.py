"""Selecting from a file, with no broker in between."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from knapwindow.events import Decoder, Messages, Rejection
from knapwindow.views.compose import compose
from knapwindow.views.digest import Digest
from knapwindow.views.partition import Partition, wall_time
from knapwindow.views.query import Query
from knapwindow.views.view import View


def select_file(
    views: Mapping[str, View],
    decoder: Decoder,
    batches: Callable[[], Iterable[Messages]],
    every: int | None,
    on_rejection: Callable[[Messages, Rejection], None],
) -> Iterator[Digest]:
    """Each view's digest after `every` so many events of the first view, and at the end if that is news."""
    partition, first = Partition(views, decoder, log=None), next(iter(views))

    def digests() -> Iterator[Digest]:
        summary = partition.summary(small=False)
        return (
            compose(view, [summary.views[name]], Query(), wall_time(), None) for name, view in views.items()
        )

    news = True
    for messages in batches():
        done, count = 0, len(messages.values)
        while done < count:
            seen = partition.tallies[first].seen
            stop = count if every is None else min(count, done + every - seen % every)
            piece = _slice(messages, done, stop)
            outcome = partition.ingest(piece)
            for rejection in outcome.rejections:
                on_rejection(piece, rejection)
            news |= any(kind in ("accepted", "late", "retracted") for _, kind in outcome.counts)
            if every and partition.tallies[first].seen == seen - seen % every + every:
                yield from digests()
                news = False
            done = stop
    if news:
        yield from digests()


def _slice(messages: Messages, start: int, stop: int) -> Messages:
    return Messages(
        messages.values[start:stop],
        messages.positions[start:stop],
        lambda at: messages.key(start + at),
        lambda at: messages.time(start + at),
        messages.id_prefix,
    )
