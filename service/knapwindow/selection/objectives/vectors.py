"""Checking and scaling the vectors of a batch."""

from typing import Any, Literal

import numpy as np

from knapwindow.selection.problem.arrays import Floats
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.objective import Option

Scale = Literal["none", "unit"]

BANDWIDTH = Option(
    "bandwidth",
    float | None,
    None,
    "h, the distance beyond which vectors are unrelated; auto is the typical distance in the window. "
    "Default: 0.75 for logdet, auto for facility.",
    above=0,
    word="auto",
)
SCALE = Option("scale", Scale, "none", "unit scales each vector to length 1.")


def check_scale(scale: Scale) -> Scale:
    if scale not in ("none", "unit"):
        raise ValueError(f"scale={scale!r} must be 'none' or 'unit'")
    return scale


def matrix_of(rows: Any) -> Floats:
    """A copy. A data frame's column of embeddings is an array of objects, each of them one row."""
    try:
        if not isinstance(rows, list) and (rows := np.asarray(rows)).dtype == object:
            rows = rows.tolist()
        return np.array(rows, np.float64, order="C")
    except ValueError as error:
        raise ValueError(f"vectors must be rows of numbers, all of one length: {error}") from None


def vectors_of(batch: Batch, scale: Scale, name: str) -> Floats:
    """`name` is the objective's, for errors."""
    if batch.vectors is None:
        raise ValueError(f"{name} needs vectors in the batch")
    vectors = matrix_of(batch.vectors)
    if vectors.ndim != 2 or not vectors.shape[1]:
        raise ValueError(f"vectors must have one row of numbers for each id, not the shape {vectors.shape}")
    if not np.isfinite(vectors).all():
        row = int(np.argwhere(~np.isfinite(vectors))[0, 0])
        raise ValueError(f"the vector of event {batch.ids[row]!r} holds NaN or infinity")
    if scale == "unit":
        with np.errstate(over="ignore"):
            norms = np.sqrt((vectors * vectors).sum(axis=1, keepdims=True))
        vectors /= np.where(norms > 0, norms, 1)
    return vectors
