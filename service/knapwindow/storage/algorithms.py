"""The stored keys of the one-pass algorithms' state."""

import numpy as np

from knapwindow.selection.algorithms.checkpoints import Checkpoints
from knapwindow.selection.algorithms.guess_ladder import GuessLadder
from knapwindow.selection.algorithms.knapwindow import KnapWindow
from knapwindow.selection.algorithms.plan import StreamingAlgorithm
from knapwindow.selection.algorithms.sieves import Sieve, SieveRule
from knapwindow.storage.codec import Tree

# Each table maps a stored key to the field that it holds.
_CHECKPOINT = {
    "start": "start",
    "value": "value",
    "low": "low",
    "high": "high",
    "single": "best_row",
    "single_value": "max_value",
    "by_least_share": "max_ratio",
    "by_size": "max_density",
}
_CANDIDATE = {
    "threshold": "threshold",
    "floor": "buffer_threshold",
    "value": "value",
    "size": "n_members",
    "buffered": "n_buffered",
    "blocked": "hit_budget",
}
_RULE = ("threshold", "cap", "closes_gap", "prefix", "branch", "seed")
"""A rule is stored as a list, in this order."""


def dump_algorithm(algorithm: StreamingAlgorithm | None) -> Tree | None:
    match algorithm:
        case None:
            return None
        case KnapWindow():
            return _dump_checkpoints(algorithm.index)
        case GuessLadder():
            return _dump_ladder(algorithm)
    raise NotImplementedError(f"{type(algorithm).__name__} has no stored form")


def load_algorithm(algorithm: StreamingAlgorithm | None, tree: Tree) -> None:
    match algorithm:
        case KnapWindow():
            algorithm.index = _load_checkpoints(tree, eta=algorithm.index.buffers.shape[2])
        case GuessLadder():
            _load_ladder(algorithm, tree)


def _dump_checkpoints(index: Checkpoints) -> Tree:
    index = index.resized(len(index.slots), index.members.shape[2])
    members, buffered = index.in_use()
    return {
        "slide": int(index.slide[0]),
        "checkpoints": {key: index.records[field] for key, field in _CHECKPOINT.items()},
        "candidates": {key: index.candidates[field] for key, field in _CANDIDATE.items()},
        "used": index.used,
        "members": index.members[members],
        "buffers": index.buffers[buffered],
        "densities": index.densities[buffered],
    }


def _load_checkpoints(tree: Tree, eta: int) -> Checkpoints:
    count, places, budgets = tree["used"].shape
    max_cardinality = max(int(tree["candidates"]["size"].max(initial=0)), 1)
    index = Checkpoints.blank(count, places, budgets, max_cardinality, eta)
    index.n_checkpoints[0], index.slide[0] = count, tree["slide"]
    for key, field in _CHECKPOINT.items():
        index.records[field] = tree["checkpoints"][key]
    for key, field in _CANDIDATE.items():
        index.candidates[field] = tree["candidates"][key]
    members, buffered = index.in_use()
    index.used[:], index.members[members] = tree["used"], tree["members"]
    index.buffers[buffered], index.densities[buffered] = tree["buffers"], tree["densities"]
    return index


def _dump_ladder(ladder: GuessLadder) -> Tree:
    def dump_sieve(name: str, sieve: Sieve) -> list[object]:
        return [name, [getattr(sieve.rule, field) for field in _RULE], sieve.members.tolist()]

    return {
        "single": ladder.max_value,
        "densest": ladder.max_density,
        "best": [ladder.best.value, ladder.best.made_at, ladder.best.sieve.members.tolist()],
        "guesses": [
            [level, [dump_sieve(*each) for each in guess.items()]] for level, guess in ladder.guesses.items()
        ],
    }


def _load_ladder(ladder: GuessLadder, tree: Tree) -> None:
    ladder.max_value, ladder.max_density = tree["single"], tree["densest"]
    ladder.best.value, ladder.best.made_at, best = tree["best"]
    ladder.best.sieve.members = np.array(best, np.int64)
    ladder.guesses = {
        level: {
            name: Sieve(SieveRule(**dict(zip(_RULE, rule, strict=True))), np.array(members, np.int64))
            for name, rule, members in sieves
        }
        for level, sieves in tree["guesses"]
    }
