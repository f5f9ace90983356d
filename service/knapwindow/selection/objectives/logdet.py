"""The informative vector machine: sets whose vectors are far apart."""

from typing import Any, Self

from knapwindow.selection.objectives.cholesky import Cholesky, cholesky
from knapwindow.selection.objectives.vectors import BANDWIDTH, SCALE, Scale, check_scale, vectors_of
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.objective import Content, Objective, Option, Table


class LogDet(Objective):
    """Half the natural log-determinant of I + K / sigma^2, where K[i, j] = exp(-|vi - vj|^2 / h^2).

    Args:
        h: Vectors much further apart than this count as unrelated. If all are, every set is as good as
            any other, so scale them or raise it.
        sigma: Noise. Smaller values punish near-duplicates harder.
        scale: `unit` scales each vector to length 1, as Wang, Li and Tan do.
    """

    reads = "vector"
    options = (
        BANDWIDTH,
        Option("sigma", float, 1.0, "For logdet: the noise. Less punishes near-duplicates harder.", above=0),
        SCALE,
    )

    def __init__(self, *, h: float = 0.75, sigma: float = 1.0, scale: Scale = "none") -> None:
        if not 1e-100 <= h <= 1e100:
            raise ValueError(f"h={h} must be a finite number above 0")
        if not 1e-4 <= sigma <= 1e4:
            raise ValueError(f"sigma={sigma} must be between 0.0001 and 10000")
        self._h, self._sigma, self._scale = float(h), float(sigma), check_scale(scale)

    @classmethod
    def from_settings(cls, settings: Any) -> Self:
        return cls(h=settings.bandwidth or 0.75, sigma=settings.sigma, scale=settings.scale)

    def describe(self, batch: Batch) -> Content:
        return Content.of_vectors(vectors_of(batch, self._scale, "LogDet"))

    def oracle(self, table: Table) -> Cholesky:
        return cholesky(table, -1 / self._h**2, 1 / self._sigma**2)
