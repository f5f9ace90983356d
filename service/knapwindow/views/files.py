"""Selecting from a file, with no broker in between."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from knapwindow.events import Decoder, Messages, Rejection
from knapwindow.selection import Items, Query, with_passes
from knapwindow.views.compose import compose
from knapwindow.views.digest import Digest
from knapwindow.views.filters import Arrivals
from knapwindow.views.intake import admit
from knapwindow.views.partition import Partition, wall_time
from knapwindow.views.view import View


def check_every(views: Mapping[str, View], every: int | None) -> None:
    """Raises ValueError if answers are wanted on the way, and a view can give none."""
    for view in views.values():
        if every and view.plan.algorithm.passes:
            raise ValueError(
                f"algorithm={view.settings.algorithm} reads the whole file several times, so it has "
                "no answer on the way; drop --every, or use knapwindow-opt"
            )


def select_file(
    views: Mapping[str, View],
    decoder: Decoder,
    batches: Callable[[], Iterable[Messages]],
    every: int | None,
    on_rejection: Callable[[Messages, Rejection], None],
) -> Iterator[Digest]:
    """Each view's digest after `every` so many events of the first view, and at the end if any came since.

    `every` must have passed `check_every`.
    """
    partition, first = Partition(views, decoder, log=None), next(iter(views))

    def digests(*, ended: bool) -> Iterator[Digest]:
        for name, summary in partition.summaries(small=False).items():
            view, part = views[name], replace(summary, clock=summary.clock._replace(ended=ended))
            if view.plan.algorithm.passes:
                again = partial(_read_again, view, decoder, batches, part.items.vectors.shape[1])
                part = with_passes(view.plan, part, again)
            yield compose(view, [part], Query(), wall_time(), None)

    news, last = True, []
    for messages in batches():
        done, count = 0, len(messages.values)
        while done < count:
            seen = partition.counts[first].seen
            stop = count if every is None else min(count, done + every - seen % every)
            piece = _slice(messages, done, stop)
            outcome = partition.ingest(piece)
            for rejection in outcome.rejections:
                on_rejection(piece, rejection)
            news |= any(kind in ("accepted", "late", "retracted") for _, kind in outcome.counts)
            if every and partition.counts[first].seen == seen - seen % every + every:
                yield from (last := list(digests(ended=False)))
                news = False
            done = stop
    # The end can move the window, to an event that was waiting for another to confirm it.
    if (final := list(digests(ended=True))) != last or news:
        yield from final


def _read_again(
    view: View, decoder: Decoder, batches: Callable[[], Iterable[Messages]], dimensions: int
) -> Iterator[Items]:
    for messages in batches():
        yield admit(
            view,
            view.filter.apply(Arrivals(decoder.decode(messages), decoder)).decoded,
            dimensions,
            wall_time(),
            messages.time,
        ).items


def _slice(messages: Messages, start: int, stop: int) -> Messages:
    return Messages(
        messages.values[start:stop],
        messages.positions[start:stop],
        lambda at: messages.key(start + at),
        lambda at: messages.time(start + at),
        messages.id_prefix,
    )
