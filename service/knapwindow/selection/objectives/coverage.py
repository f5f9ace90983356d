"""Maximum coverage."""

from knapwindow.selection.objectives.terms import TermCoverage, describe_terms, texts_of
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.objective import Content


class Coverage(TermCoverage):
    """The number of distinct features in the set; an event without features has its text's terms.

    Where features map to weights, each feature counts with the largest weight that the set has for it.

    Args:
        stop_words: Words to ignore in texts, on top of the built-in lists.
    """

    def describe(self, batch: Batch) -> Content:
        return describe_terms(batch, lambda: self._tokenizer.terms(texts_of(batch)), type(self).__name__)
