"""The few operations on sparse matrices that stories need. SciPy's cost too much a call, and cannot keep
only the best of a product."""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline, kernel
from knapwindow.selection.problem.arrays import Floats, Ints, SmallInts, offsets


class Matrix(NamedTuple):
    """Compressed sparse rows. No value is negative."""

    indptr: Ints
    columns: SmallInts
    values: Floats

    @property
    def height(self) -> int:
        return len(self.indptr) - 1

    def row_of_entry(self) -> Ints:
        return np.repeat(np.arange(self.height), np.diff(self.indptr))

    def take(self, rows: Ints) -> "Matrix":
        lengths = self.indptr[rows + 1] - self.indptr[rows]
        indptr = offsets(lengths)
        entries = np.arange(indptr[-1]) + np.repeat(self.indptr[rows] - indptr[:-1], lengths)
        return Matrix(indptr, self.columns[entries], self.values[entries])


def unit_rows(matrix: Matrix, scale: Floats) -> Matrix:
    """Each column times its `scale`, and then each row at length 1."""
    values = np.empty(len(matrix.values))
    _unit_rows(matrix, scale, values)
    return matrix._replace(values=values)


def transposed(matrix: Matrix, width: int) -> Matrix:
    """Zeros are left out."""
    size = len(matrix.values)
    result = Matrix(np.zeros(width + 2, np.int64), np.empty(size, np.int32), np.empty(size))
    _transpose(matrix, result)
    size = result.indptr[width]
    return Matrix(result.indptr[: width + 1], result.columns[:size], result.values[:size])


def nearest(rows: Matrix, targets: Matrix, width: int, least: float) -> tuple[Ints, Floats]:
    """For each row, the target with the largest inner product, and that product; or -1 and 0, if it is
    under `least`, which is above 0."""
    best, products, highest = np.full(rows.height, -1), np.zeros(rows.height), np.zeros(width)
    np.maximum.at(highest, targets.columns, targets.values)
    _nearest(rows, transposed(targets, width), highest, least, _accumulator(targets.height), best, products)
    return best, products


def inner_products(matrix: Matrix, others: Matrix, width: int) -> Floats:
    """Of each row of `matrix` with each of `others`."""
    products = np.zeros((matrix.height, others.height))
    _inner_products(matrix, transposed(others, width), products)
    return products


def profiles(members: Matrix, vectors: Matrix, mean: Floats, most: int) -> Matrix:
    """For each row of `members`, which weighs rows of `vectors`: their weighted mean less `mean`, cut to
    its `most` largest values above 0, largest first, at length 1."""
    size = members.height * most
    result = Matrix(np.zeros(members.height + 1, np.int64), np.empty(size, np.int32), np.empty(size))
    _profiles(members, vectors, mean, most, _accumulator(len(mean)), result)
    size = result.indptr[-1]
    return unit_rows(Matrix(result.indptr, result.columns[:size], result.values[:size]), np.ones(len(mean)))


def cohesions(postings: Matrix, vectors: Matrix, weights: Floats, self_similarity: float) -> Floats:
    """For each column: the mean inner product, without that column, of two rows that have it.

    `postings` is `vectors` transposed. A row of weight w is w rows whose inner products with each other are
    `self_similarity` times that of the row with itself.
    """
    result = np.zeros(postings.height)
    _cohesions(postings, vectors, weights, self_similarity, _accumulator(postings.height), result)
    return result


class _Accumulator(NamedTuple):
    """A dense vector that is zero between uses, and room to list its places that are not."""

    sums: Floats
    touched: SmallInts


def _accumulator(width: int) -> _Accumulator:
    return _Accumulator(np.zeros(width), np.empty(width + 1, np.int32))


@inline
def _add_row(total: _Accumulator, count: int, matrix: Matrix, row: int, factor: float) -> int:
    """Returns the new `count` of touched places."""
    for entry in range(np.uint64(matrix.indptr[row]), np.uint64(matrix.indptr[row + 1])):
        column, step = np.uint32(matrix.columns[entry]), factor * matrix.values[entry]
        total.touched[np.uint64(count)] = column
        count += (total.sums[column] == 0) & (step > 0)
        total.sums[column] += step
    return count


@kernel
def _unit_rows(matrix: Matrix, scale: Floats, values: Floats) -> None:
    for row in range(len(matrix.indptr) - 1):
        start, stop, squares = np.uint64(matrix.indptr[row]), np.uint64(matrix.indptr[row + 1]), 0.0
        for entry in range(start, stop):
            values[entry] = matrix.values[entry] * scale[matrix.columns[entry]]
            squares += values[entry] * values[entry]
        factor = 1 / np.sqrt(squares) if squares > 0 else 0.0
        for entry in range(start, stop):
            values[entry] *= factor


@kernel
def _transpose(matrix: Matrix, result: Matrix) -> None:
    """A counting sort. While it fills, `starts[column + 1]` is where that column's next entry goes."""
    starts = result.indptr
    for entry in range(len(matrix.values)):
        starts[matrix.columns[entry] + 2] += matrix.values[entry] > 0
    for column in range(1, len(starts)):
        starts[column] += starts[column - 1]
    for row in range(len(matrix.indptr) - 1):
        for entry in range(np.uint64(matrix.indptr[row]), np.uint64(matrix.indptr[row + 1])):
            if matrix.values[entry] > 0:
                at = starts[matrix.columns[entry] + 1]
                result.columns[at], result.values[at] = row, matrix.values[entry]
                starts[matrix.columns[entry] + 1] = at + 1


@kernel
def _nearest(
    rows: Matrix,
    postings: Matrix,
    highest: Floats,
    least: float,
    total: _Accumulator,
    best: Ints,
    products: Floats,
) -> None:
    """`highest` is by column. It rules most rows out before any product is worked out."""
    for row in range(len(best)):
        bound = 0.0
        for entry in range(np.uint64(rows.indptr[row]), np.uint64(rows.indptr[row + 1])):
            bound += rows.values[entry] * highest[np.uint32(rows.columns[entry])]
        if bound < least:
            continue
        count = 0 * row
        for entry in range(np.uint64(rows.indptr[row]), np.uint64(rows.indptr[row + 1])):
            if rows.values[entry] > 0:
                count = _add_row(total, count, postings, rows.columns[entry], rows.values[entry])
        target, product = -1, 0.0
        for other in total.touched[:count]:
            if total.sums[other] > product or (total.sums[other] == product and other < target):
                target, product = other, total.sums[other]
            total.sums[other] = 0.0
        if product >= least:
            best[row], products[row] = target, product


@kernel
def _inner_products(matrix: Matrix, postings: Matrix, products: Floats) -> None:
    for row in range(len(products)):
        for entry in range(matrix.indptr[row], matrix.indptr[row + 1]):
            column = matrix.columns[entry]
            for other in range(postings.indptr[column], postings.indptr[column + 1]):
                products[row, postings.columns[other]] += matrix.values[entry] * postings.values[other]


@kernel
def _profiles(
    members: Matrix, vectors: Matrix, mean: Floats, most: int, total: _Accumulator, result: Matrix
) -> None:
    for group in range(len(members.indptr) - 1):
        count, weight = 0 * group, 0.0
        for entry in range(members.indptr[group], members.indptr[group + 1]):
            count = _add_row(total, count, vectors, members.columns[entry], members.values[entry])
            weight += members.values[entry]
        start = stop = result.indptr[group]
        for column in total.touched[:count]:
            value = total.sums[column] / weight - mean[column]
            total.sums[column] = 0.0
            if value <= (result.values[stop - 1] if stop - start == most else 0.0):
                continue
            stop += stop - start < most
            at = stop - 1
            while at > start and result.values[at - 1] < value:
                result.columns[at], result.values[at] = result.columns[at - 1], result.values[at - 1]
                at -= 1
            result.columns[at], result.values[at] = column, value
        result.indptr[group + 1] = stop


@kernel
def _cohesions(
    postings: Matrix,
    vectors: Matrix,
    weights: Floats,
    self_similarity: float,
    total: _Accumulator,
    result: Floats,
) -> None:
    """The inner products of all pairs add up to the square of the sum, less the rows' own squares."""
    for column in range(len(result)):
        start, stop = postings.indptr[column], postings.indptr[column + 1]
        if stop - start < 2 and (stop == start or weights[postings.columns[start]] <= 1):
            continue
        count, rows, pairs = 0 * column, 0.0, 0.0
        for entry in range(start, stop):
            row, rest = postings.columns[entry], 1 - postings.values[entry] ** 2
            count = _add_row(total, count, vectors, row, weights[row])
            rows += weights[row]
            pairs -= weights[row] * rest * (weights[row] - (weights[row] - 1) * self_similarity)
        total.sums[column] = 0.0
        for other in total.touched[:count]:
            pairs += total.sums[other] * total.sums[other]
            total.sums[other] = 0.0
        result[column] = max(pairs / (rows * (rows - 1)), 0.0)
