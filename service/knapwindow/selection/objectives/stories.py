"""One clear item for each large story."""

import numpy as np

from knapwindow.selection.objectives.terms import TermCoverage, describe_terms, texts_of
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.objective import Content
from knapwindow.text import hash_strings


class Stories(TermCoverage):
    """Each story of the window counts once, by its size and by how well the set's item tells it.

    A story is a group of events that share terms which are in excess of what the stream usually says.
    Events of no story add a little, so that they fill what is left of the budgets. Streaming algorithms see
    each event stamped with its terms' excess on arrival, and their guarantees are about that fixed function.

    >>> from knapwindow import Batch, Selector, Stories
    >>> texts = ["Storm closes the harbour", "Lovely sandwich", "Harbour closes as storm nears"]
    >>> selector = Selector(Stories(), {"items": 3})
    >>> selector.update(Batch(["a", "b", "c"], texts=texts))
    >>> best = selector.best()
    >>> best.ids, [story and story.events for story in best.stories]
    (['a', 'b'], [2, None])

    Args:
        stop_words: Words to ignore in texts, on top of the built-in lists.
    """

    counts_terms = True
    finds_stories = True

    @property
    def drifts(self) -> bool:
        return True

    def describe(self, batch: Batch) -> Content:
        titles = [None] * len(batch) if batch.titles is None else batch.titles
        content = describe_terms(batch, lambda: self._tokenizer.topics(texts_of(batch), titles), "Stories")
        if batch.sources is None or not any(batch.sources):
            return content
        names = [source if isinstance(source, str) else "" for source in batch.sources]
        named = np.fromiter(map(bool, names), np.bool_, len(names))
        return content._replace(sources=hash_strings(names) * named)
