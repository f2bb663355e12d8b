"""Changes made to a factor after its regression, in the order of the list: pyMCR's constraints.

They have pyMCR's names, less the prefix Constraint, and its arguments (Camp 2019). Each is called with C
(m x p) or ST (p x n) and returns a new array. Unlike the exact constraints they are no part of the least
squares, so the error may rise, and a later one may undo an earlier one. Any function of one array, or an
object with a `transform` method, can stand beside them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from survolike.errors import InputError
from survolike.methods.mcr.axes import Places, chosen
from survolike.methods.mcr.shapes import fit_band

__all__ = [
    "CompressAbove",
    "CompressBelow",
    "CumsumNonneg",
    "CutAbove",
    "CutBelow",
    "FitPeak",
    "Nonneg",
    "Norm",
    "Planarize",
    "ReplaceZeros",
    "ZeroCumSumEndPoints",
    "ZeroEndPoints",
    "standardize",
]


def _axis(axis: int) -> int:
    if axis not in (0, 1, -1):
        raise InputError(f"the axis must be 0, 1 or -1, not {axis}")
    return axis


class _AlongAxis:
    """A transform of each vector along `axis`; `along` finds those vectors in the rows of its own copy."""

    axis: int

    def __call__(self, A: np.ndarray) -> np.ndarray:
        A = np.array(A, dtype=float)
        self.along(A.T if _axis(self.axis) == 0 else A)
        return A

    def along(self, A: np.ndarray) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Nonneg:
    """Negative values become 0."""

    def __call__(self, A: np.ndarray) -> np.ndarray:
        return np.maximum(A, 0.0)


@dataclass(frozen=True)
class CompressBelow:
    """Values below `value` become `value`."""

    value: float = 0.0

    def __call__(self, A: np.ndarray) -> np.ndarray:
        return np.maximum(A, float(self.value))


@dataclass(frozen=True)
class CompressAbove:
    """Values above `value` become `value`."""

    value: float = 0.0

    def __call__(self, A: np.ndarray) -> np.ndarray:
        return np.minimum(A, float(self.value))


@dataclass(frozen=True)
class CumsumNonneg(_AlongAxis):
    """A value becomes 0 where the running sum of the input is not positive."""

    axis: int = -1

    def along(self, A: np.ndarray) -> None:
        A[A.cumsum(axis=1) <= 0] = 0.0


@dataclass(frozen=True)
class ZeroEndPoints(_AlongAxis):
    """Subtract the line through the means of the first and of the last `span` points."""

    axis: int = -1
    span: int = 1

    def along(self, A: np.ndarray) -> None:
        n, span = A.shape[1], self.span
        if not 1 <= span < n:
            raise InputError(f"the span of ZeroEndPoints must be from 1 to {n - 1}, not {span}")
        first, last = A[:, :span].mean(axis=1, keepdims=True), A[:, -span:].mean(axis=1, keepdims=True)
        A -= first + (last - first) * (np.arange(n) - (span - 1) / 2) / (n - span)


@dataclass(frozen=True)
class ZeroCumSumEndPoints(_AlongAxis):
    """Subtract the mean; with `nodes`, that of each stretch from one node up to the next."""

    nodes: Sequence[int] | None = None
    axis: int = -1

    def along(self, A: np.ndarray) -> None:
        n = A.shape[1]
        nodes = [] if self.nodes is None else chosen(self.nodes, n + 1, "node")
        for start, stop in pairwise(sorted({0, n, *nodes})):
            A[:, start:stop] -= A[:, start:stop].mean(axis=1, keepdims=True)


@dataclass(frozen=True)
class Norm(_AlongAxis):
    """Divide by the sum; a vector of zeros is shared out evenly.

    The components in `fix` stay, and the others, unless all 0, are scaled to make up the rest of 1.
    """

    axis: int = -1
    fix: Places = None

    def along(self, A: np.ndarray) -> None:
        free = np.ones(A.shape[1])
        if self.fix is None:
            A[A @ free == 0] += 1 / A.shape[1]
            A /= (A @ free)[:, None]
            return
        free[chosen(self.fix, len(free), "component")] = 0.0
        sums = A @ free
        A[:, free > 0] *= ((1 - A @ (1 - free)) / np.where(sums == 0, np.inf, sums))[:, None]


@dataclass(frozen=True)
class ReplaceZeros(_AlongAxis):
    """In a vector that sums to 0, the components in `feature` share `fval` equally."""

    axis: int = -1
    feature: Places = None
    fval: float = 1.0

    def along(self, A: np.ndarray) -> None:
        if self.feature is not None:
            features = chosen(self.feature, A.shape[1], "feature")
            A[np.ix_(A.sum(axis=1) == 0, features)] = self.fval / len(features)


@dataclass(frozen=True)
class _Cut:
    value: float = 0.0
    axis_sumnz: int | None = None
    exclude: Places = None
    exclude_axis: int = -1

    def _zeroed(self, A: np.ndarray, cut: np.ndarray) -> np.ndarray:
        if self.axis_sumnz is not None:
            cut &= ~cut.all(axis=_axis(self.axis_sumnz), keepdims=True)
        if self.exclude is not None:
            lines = cut if _axis(self.exclude_axis) == 0 else cut.T
            lines[chosen(self.exclude, len(lines), "place")] = False
        return np.where(cut, 0.0, A)


class CutBelow(_Cut):
    """Values below `value` become 0; not at `exclude`, nor where a whole vector along `axis_sumnz` would."""

    def __call__(self, A: np.ndarray) -> np.ndarray:
        return self._zeroed(A, np.less(A, self.value))


class CutAbove(_Cut):
    """Values above `value` become 0, with the exceptions of `CutBelow`."""

    def __call__(self, A: np.ndarray) -> np.ndarray:
        return self._zeroed(A, np.greater(A, self.value))


@dataclass(frozen=True)
class Planarize:
    """Replace each `target` column of C, as an image of `shape`, by its least-squares plane.

    Only pixels strictly between the two limits are fitted. With `lims_to_plane` the plane is clipped to them.
    """

    target: Places
    shape: tuple[int, int]
    use_vals_above: float | None = None
    use_vals_below: float | None = None
    lims_to_plane: bool = True

    def __call__(self, A: np.ndarray) -> np.ndarray:
        A = np.array(A, dtype=float)
        if len(self.shape) != 2 or self.shape[0] * self.shape[1] != len(A):
            raise InputError(f"Planarize cannot fold {len(A)} rows into the shape {self.shape}")
        low = -np.inf if self.use_vals_above is None else self.use_vals_above
        high = np.inf if self.use_vals_below is None else self.use_vals_below
        design = np.column_stack([np.ones(len(A)), *np.indices(self.shape).reshape(2, -1)])
        for k in chosen(self.target, A.shape[1], "component"):
            used = (A[:, k] > low) & (A[:, k] < high)
            if used.any():
                plane = design @ np.linalg.lstsq(design[used], A[used, k])[0]
                A[:, k] = np.clip(plane, low, high) if self.lims_to_plane else plane
        return A


@dataclass(frozen=True)
class FitPeak(_AlongAxis):
    """Replace each vector by its fitted band, on a constant no lower than its minimum: the paper's Gauss."""

    axis: int = -1
    shape: Literal["gaussian", "lorentzian"] = "gaussian"

    def along(self, A: np.ndarray) -> None:
        for row in A:
            row[:] = fit_band(np.arange(len(row), dtype=float), row, np.ones(len(row)), self.shape, row.min())


def standardize(X: np.ndarray, mean_ctr: bool = True, with_std: bool = True, axis: int = -1) -> np.ndarray:
    """Centre along an axis, and divide by the standard deviation (divisor n) where that is not 0."""
    X = np.asarray(X, dtype=float)
    spread = X.std(axis=axis, keepdims=True) if with_std else 1.0
    return (X - (X.mean(axis=axis, keepdims=True) if mean_ctr else 0.0)) / np.where(spread, spread, 1.0)
