"""The stored keys of what `Stories` adds to a stream and to its summary."""

import numpy as np

from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.stories.baseline import TermStats
from knapwindow.selection.stories.model import StoryState
from knapwindow.selection.stories.names import Names
from knapwindow.selection.stories.quarters import Quarters
from knapwindow.selection.window.story_stream import StoryStream
from knapwindow.storage.codec import Tree, attributes_of, tree_of

# Each table maps a stored key to the attribute that it holds.
_BY_TERM = {"counts": "counts", "learnt": "learnt", "steady": "steady"}
_BASELINE = {"events": "events", "history": "history", "period": "period"}
_NAMES = {
    "ids": "ids",
    "born": "born",
    "confirmed": "confirmed",
    "first_seen": "first_seen",
    "terms": "terms",
    "weights": "weights",
    "items": "items",
}
_TERM_STATS = {
    "terms": "terms",
    "counts": "counts",
    "usual": "usual",
    "steady": "steady",
    "events": "events",
    "history": "history",
}
_QUARTERS = {"counts": "counts", "events": "events"}


def dump_stream(stream: StoryStream) -> Tree:
    baseline = stream.baseline
    by_term = {key: table[..., : baseline.index.size] for key, table in tree_of(baseline, _BY_TERM).items()}
    return {
        "baseline": {"terms": baseline.index.hashes, **by_term, **tree_of(baseline, _BASELINE)},
        "multiplicities": [segment.multiplicities for segment in stream.coreset.segments],
        "names": tree_of(stream.names, _NAMES),
        "name_at": stream.name_at,
    }


def load_stream(stream: StoryStream, tree: Tree) -> None:
    """The rest of the stream is loaded already."""
    baseline = stream.baseline
    vars(baseline).update(attributes_of(tree["baseline"], _BY_TERM | _BASELINE))
    baseline.index = HashIndex(len(tree["baseline"]["terms"]))
    baseline.index.add(tree["baseline"]["terms"])
    baseline.resume()
    stream.coreset.segments = [
        segment._replace(multiplicities=multiplicities)
        for segment, multiplicities in zip(stream.coreset.segments, tree["multiplicities"], strict=True)
    ]
    stream.names, stream.name_at = Names(**attributes_of(tree["names"], _NAMES)), tree["name_at"]


def dump_state(state: StoryState) -> Tree:
    return {
        "multiplicities": state.multiplicities,
        "terms": tree_of(state.terms, _TERM_STATS),
        "quarters": state.terms.quarters and tree_of(state.terms.quarters, _QUARTERS),
        "names": tree_of(state.names, _NAMES),
    }


def load_state(tree: Tree) -> StoryState:
    terms, names = (
        TermStats(**attributes_of(tree["terms"], _TERM_STATS)),
        Names(**attributes_of(tree["names"], _NAMES)),
    )
    if quarters := tree.get("quarters"):
        terms = terms._replace(quarters=Quarters(**attributes_of(quarters, _QUARTERS)))
    return StoryState(np.asarray(tree["multiplicities"]), terms, names)
