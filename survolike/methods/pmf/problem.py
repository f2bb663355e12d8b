"""What is to be fitted: the data, their uncertainties and the settings of the model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from survolike.errors import listing

if TYPE_CHECKING:
    from survolike.methods.pmf.constraints import Constraint

ALPHA = 4.0  # in robust mode, scaled residuals beyond this are outliers
WEAK_FACTOR = 3.0


@dataclass(frozen=True, eq=False)
class Problem:
    """X (samples x species, NaN where missing) is to be fitted by G F, with p factors.

    U is as given, before weak species are weighted down. `counts` says how often each sample counts, in
    the loss and in the mean of G; None means once. `rows` and `cols` are labels, where there are any.
    """

    X: np.ndarray
    U: np.ndarray
    p: int
    robust: bool = True
    g_min: float = -0.2
    weak: tuple[int, ...] = ()
    rows: tuple[str, ...] | None = None
    cols: tuple[str, ...] | None = None
    counts: np.ndarray | None = None
    constraints: tuple["Constraint", ...] = ()

    @property
    def strong(self) -> tuple[int, ...]:
        return tuple(j for j in range(self.X.shape[1]) if j not in self.weak)

    @property
    def uncertainty(self) -> np.ndarray:
        """The uncertainties that the fit uses."""
        if not self.weak:
            return self.U
        multiplier = np.ones(self.X.shape[1])
        multiplier[list(self.weak)] = WEAK_FACTOR
        return self.U * multiplier

    @property
    def weights(self) -> np.ndarray:
        """How often each sample counts; 0 for one in which nothing was measured."""
        return ~np.isnan(self.X).all(axis=1) * (1.0 if self.counts is None else self.counts)

    def samples_named(self, numbers: Iterable[int]) -> str:
        return listing([self.rows[i] if self.rows else f"row {i + 1}" for i in numbers])

    def species_named(self, numbers: Iterable[int]) -> str:
        return listing([self.cols[j] if self.cols else f"column {j + 1}" for j in numbers])
