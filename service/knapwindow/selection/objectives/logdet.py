"""The informative vector machine: sets whose vectors are far apart."""

from typing import Any, Literal, Self

from knapwindow.selection.objectives import bandwidth
from knapwindow.selection.objectives.cholesky import Cholesky, cholesky
from knapwindow.selection.objectives.vectors import BANDWIDTH, SCALE, Scale, check_scale, vectors_of
from knapwindow.selection.problem.arrays import Floats, Ints
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import Content, Objective, Option, Table, WindowStats


class LogDet(Objective):
    """Half the natural log-determinant of I + K / sigma^2, where K[i, j] = exp(-|vi - vj|^2 / h^2).

    Args:
        h: Vectors much further apart than this count as unrelated. If all are, every set is as good as
            any other, and a warning says so. `auto` is the typical distance between the window's vectors.
            Streaming algorithms then see each event under the bandwidth at its arrival, and their guarantees
            are about that fixed function. The value that is served is under the present one.
        sigma: Noise. Smaller values punish near-duplicates harder.
        scale: `unit` scales each vector to length 1, as Wang, Li and Tan do.
    """

    reads = "vector"
    options = (
        BANDWIDTH,
        Option("sigma", float, 1.0, "For logdet: the noise. Less punishes near-duplicates harder.", above=0),
        SCALE,
    )

    def __init__(
        self, *, h: float | Literal["auto"] = 0.75, sigma: float = 1.0, scale: Scale = "none"
    ) -> None:
        if h != "auto" and (isinstance(h, str) or not 1e-100 <= h <= 1e100):
            raise ValueError(f"h={h} must be a finite number above 0, or 'auto'")
        if not 1e-4 <= sigma <= 1e4:
            raise ValueError(f"sigma={sigma} must be between 0.0001 and 10000")
        self._auto, self._h = h == "auto", 1.0 if h == "auto" else float(h)
        self._sigma, self._scale = float(sigma), check_scale(scale)

    @property
    def drifts(self) -> bool:
        return self._auto

    @classmethod
    def from_settings(cls, settings: Any) -> Self:
        return cls(h=settings.bandwidth or 0.75, sigma=settings.sigma, scale=settings.scale)

    def arguments(self) -> dict[str, Any]:
        return {"h": "auto" if self._auto else self._h, "sigma": self._sigma, "scale": self._scale}

    def describe(self, batch: Batch) -> Content:
        vectors = vectors_of(batch, self._scale, "LogDet")
        return bandwidth.undivided(vectors) if self._auto else Content.of_vectors(vectors)

    def oracle(self, table: Table) -> Cholesky:
        return cholesky(table, -1 / self._h**2, 1 / self._sigma**2)

    def tracker(self) -> bandwidth.BandwidthTracker | None:
        return bandwidth.BandwidthTracker() if self._auto else None

    def reweigh(self, items: Items, window_stats: WindowStats) -> Items:
        if not (self._auto and len(window_stats.sample)):
            return items
        return bandwidth.divided(items, bandwidth.typical_distance(window_stats.sample))

    def unstamped_vectors(self, items: Items) -> Floats:
        return bandwidth.as_given(items) if self._auto else items.vectors

    def warning(self, items: Items, rows: Ints) -> str | None:
        if self._auto or not bandwidth.kernel_vanishes(items.vectors, rows, self._h):
            return None
        return (
            f"The vectors lie so far apart for the bandwidth {self._h:g} that the kernel is about 0 between "
            'them, and nearly any set is as good as any other. Try --bandwidth auto, or LogDet(h="auto").'
        )
