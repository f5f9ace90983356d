"""From a caller's batch to the columns that a `WindowStream` takes."""

from datetime import UTC, datetime

import numpy as np

from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.problem.arrays import NEVER, Ints, objects
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import Content
from knapwindow.text import hash_strings

_LATEST = 253_402_300_799
"""The end of the year 9999, in seconds."""


def prepare(plan: Plan, batch: Batch, times: Ints | None = None, content: Content | None = None) -> Items:
    """Raises ValueError for a bad batch.

    `times`, in microseconds, stand in for its timestamps, and `content` for what the objective finds in it.
    """
    content, count = content or plan.objective.describe(batch), len(batch)
    ids = objects(batch.ids)
    try:
        id_hashes = hash_strings(batch.ids if isinstance(batch.ids, list) else ids.tolist())
    except TypeError:
        id_hashes = hash_strings(list(map(str, ids)))
    return Items(
        ids=ids,
        payloads=np.empty(count, object) if batch.payloads is None else objects(batch.payloads),
        id_hashes=id_hashes,
        dedup_keys=id_hashes.copy(),
        sources=np.zeros(count, np.uint64) if content.sources is None else content.sources,
        positions=np.zeros(count, np.int64),
        times=_times(plan, batch) if times is None else times,
        costs=plan.budgets.costs(batch, content.words),
        vectors=content.vectors,
        is_first_delivery=np.ones(count, np.bool_),
        is_bare_repost=np.zeros(count, np.bool_),
        retracted=np.zeros(count, np.bool_),
        replaced=np.zeros(count, np.bool_),
        indptr=content.indptr,
        terms=content.terms,
        weights=content.weights,
        term_values=content.term_values,
    )


def _times(plan: Plan, batch: Batch) -> Ints:
    if batch.timestamps is None:
        if plan.window.by_time:
            raise ValueError("a time window needs timestamps in the batch")
        return np.full(len(batch), NEVER)
    given = np.asarray(batch.timestamps)
    if given.dtype.kind == "M":
        given = (given - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    elif given.dtype == object:
        given = np.array([_seconds(t) if isinstance(t, datetime) else t for t in given.tolist()], np.float64)
    seconds = np.asarray(given, np.float64)
    if len(wrong := np.flatnonzero(~(np.abs(seconds) <= _LATEST))):
        raise ValueError(
            f"event {batch.ids[wrong[0]]!r} has the timestamp {seconds[wrong[0]]}, "
            "which is not a time in seconds since the epoch"
        )
    return np.round(seconds * 1e6).astype(np.int64)


def _seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
