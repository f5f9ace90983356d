"""The libraries that we compare with, at their best settings. They get their terms ready-made, and only
the budget of items, since neither takes two."""

import functools
import gc
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from knapwindow.text import Tokenizer


class Run(NamedTuple):
    seconds: float
    value: float


def term_matrix(texts: Sequence[str]) -> csr_matrix:
    terms = Tokenizer().terms(texts)
    _, columns = np.unique(terms.hashes, return_inverse=True)
    matrix = csr_matrix((np.ones(len(columns)), columns.astype(np.int32), terms.indptr.astype(np.int32)))
    matrix.sum_duplicates()
    return matrix


def apricot_sieve(matrix: csr_matrix, items: int, batch: int, epsilon: float = 0.1) -> Run:
    """`batch` events a call. Its own default epsilon, 0.01, is slower."""
    from apricot import MaxCoverageSelection

    _compile_apricot_once()
    selection = MaxCoverageSelection(items, optimizer_kwds={"epsilon": epsilon})
    parts = [matrix[at : at + batch] for at in range(0, matrix.shape[0], batch)]
    start = time.process_time()
    for part in parts:
        selection.partial_fit(part)
    return Run(time.process_time() - start, len(np.unique(matrix[selection.ranking].indices)))


@functools.cache
def _compile_apricot_once() -> None:
    """It compiles anew in every call, and for threads, which cost CPU time. Keep one serial build."""
    from apricot.functions import maxCoverage

    for name in ("calculate_gains_sparse", "calculate_gains_sieve_sparse"):
        build = functools.cache(getattr(maxCoverage, name))
        setattr(maxCoverage, name, lambda dtypes, _, *flags, build=build: build(dtypes, False, *flags))


def submodlib_greedy(matrix: csr_matrix, items: int) -> Run:
    """Building the function and lazy greedy. Making its input sets is not timed."""
    from submodlib import SetCoverFunction

    sets = [set(row.tolist()) for row in np.split(matrix.indices, matrix.indptr[1:-1])]
    gc.freeze()
    start = time.process_time()
    function = SetCoverFunction(n=len(sets), cover_set=sets, num_concepts=matrix.shape[1])
    picks = function.maximize(budget=items, optimizer="LazyGreedy", show_progress=False)
    return Run(time.process_time() - start, sum(gain for _, gain in picks))


def numpy_logdet_greedy(vectors: NDArray[np.float64], items: int, h: float = 0.75) -> Run:
    """Greedy with an incremental Cholesky factor: two matrix-vector products a step."""
    start = time.process_time()
    norms = (vectors * vectors).sum(axis=1)
    factor, residuals, value = np.empty((items, len(vectors))), np.full(len(vectors), 2.0), 0.0
    for step in range(items):
        best = int(residuals.argmax())
        value += np.log(residuals[best]) / 2
        kernel = np.exp((2 * (vectors @ vectors[best]) - norms - norms[best]) / h**2)
        factor[step] = (kernel - factor[:step, best] @ factor[:step]) / np.sqrt(residuals[best])
        residuals -= factor[step] ** 2
        residuals[best] = 0
    return Run(time.process_time() - start, value)


def numpy_facility_greedy(vectors: NDArray[np.float64], items: int, references: int = 256) -> Run:
    """Lazy greedy against a sample of the size that we use. apricot and submodlib need all pairs."""
    start = time.process_time()
    single = vectors.astype(np.float32)
    similar = np.maximum(single @ single[:: len(single) // references][:references].T, 0)
    best, bounds = np.zeros(references, np.float32), similar.sum(axis=1)
    for _ in range(items):
        while True:
            top = np.argpartition(bounds, -256)[-256:]
            bounds[top] = np.maximum(similar[top] - best, 0).sum(axis=1)
            if (chosen := int(bounds.argmax())) in top:
                break
        best = np.maximum(best, similar[chosen])
    return Run(time.process_time() - start, float(best.mean()))
