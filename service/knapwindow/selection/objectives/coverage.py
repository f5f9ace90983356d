"""Maximum coverage."""

from collections.abc import Iterable
from typing import Any, Self

from knapwindow.selection.objectives.max_coverage import MaxCoverageOracle, max_coverage_oracle
from knapwindow.selection.objectives.terms import describe_terms, texts_of
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.objective import Content, Objective, Table
from knapwindow.text import Tokenizer


class Coverage(Objective):
    """The number of distinct features in the set; an event without features has its text's terms.

    Where features map to weights, each feature counts with the largest weight that the set has for it.

    Args:
        stop_words: Words to ignore in texts, on top of the built-in lists.
    """

    def __init__(self, *, stop_words: Iterable[str] = ()) -> None:
        self._tokenizer = Tokenizer(stop_words)
        self.stop_words = self._tokenizer.own_stop_words

    @classmethod
    def from_settings(cls, settings: Any) -> Self:
        return cls(stop_words=settings.stop_words)

    def describe(self, batch: Batch) -> Content:
        return describe_terms(batch, lambda: self._tokenizer.terms(texts_of(batch)), type(self).__name__)

    def oracle(self, table: Table) -> MaxCoverageOracle:
        return max_coverage_oracle(table)
