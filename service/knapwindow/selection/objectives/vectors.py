"""Checking and scaling the vectors of a batch."""

from typing import Literal

import numpy as np

from knapwindow.selection.problem.arrays import Floats
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.objective import Option

Scale = Literal["none", "unit"]

BANDWIDTH = Option(
    "bandwidth",
    float | None,
    None,
    "h, the distance beyond which vectors are unrelated. Default: 0.75 for logdet; for facility, the "
    "typical distance between vectors.",
    above=0,
)
SCALE = Option("scale", Scale, "none", "unit scales each vector to length 1.")


def check_scale(scale: Scale) -> Scale:
    if scale not in ("none", "unit"):
        raise ValueError(f"scale={scale!r} must be 'none' or 'unit'")
    return scale


def vectors_of(batch: Batch, scale: Scale, name: str) -> Floats:
    """`name` is the objective's, for errors."""
    if batch.vectors is None:
        raise ValueError(f"{name} needs vectors in the batch")
    try:
        vectors = np.array(batch.vectors, np.float64, order="C")
    except ValueError as error:
        raise ValueError(f"vectors must be rows of numbers, all of one length: {error}") from None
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
