"""Maximum coverage."""

from collections.abc import Iterable

from knapwindow.selection.batch import Batch
from knapwindow.selection.objectives.base import Content, Objective, Table
from knapwindow.selection.objectives.peaks import Peaks, peaks
from knapwindow.selection.objectives.terms import describe_terms, texts_of
from knapwindow.text import Tokenizer


class Coverage(Objective):
    """The number of distinct features in the set; an event without features has its text's terms.

    Where features map to weights, each feature counts with the largest weight that the set has for it.

    Args:
        stop_words: Words to ignore in texts, on top of the built-in lists.
    """

    def __init__(self, *, stop_words: Iterable[str] = ()) -> None:
        self._tokenizer = Tokenizer(stop_words)

    def describe(self, batch: Batch) -> Content:
        return describe_terms(batch, lambda: self._tokenizer.terms(texts_of(batch)), type(self).__name__)

    def oracle(self, table: Table) -> Peaks:
        return peaks(table)
