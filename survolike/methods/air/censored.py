"""Cells that a file gave only as below a detection limit, such as <0.01 or <LOD. They hold NaN."""

import numpy as np

from survolike import monitor
from survolike.errors import listing
from survolike.matrix import Matrix, notes


def ceilings(matrix: Matrix) -> np.ndarray:
    """The value that each such cell lies below, and NaN for the other cells.

    Where the file gave no limit, the lowest positive value of the column stands for it, or else infinity.

    Examples
    --------
    >>> X = Matrix([np.nan, np.nan, 3], None, ["V"], meta={"below_limit": {"V": [[0, 0.5], [1, None]]}})
    >>> ceilings(X).ravel().tolist()
    [0.5, 3.0, nan]
    """
    found, limits = np.full(matrix.shape, np.nan), notes.noted(matrix, "limits")
    for j, (name, values) in enumerate(zip(matrix.cols, matrix.values.T)):
        lowest = values[values > 0].min(initial=np.inf)
        for i, limit in matrix.meta.get("below_limit", {}).get(name, ()):
            if i < len(values) and np.isnan(values[i]):
                found[i, j] = limit or (limits[i, j] if limits[i, j] > 0 else lowest)
    return found


def as_lowest(values: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
    """A column whose cells below a limit rank under its positive values. It is good for ranks, not for means."""
    below = np.isfinite(ceiling)
    lowest = min(values[values > 0].min(initial=np.inf), ceiling[below].min(initial=np.inf))
    return np.where(below, lowest / 2, values)


def warn_if_left_out(matrix: Matrix, effect: str = "the means may be too high") -> None:
    """Warn that the cells below a limit count as missing, and say what that does to the result."""
    below = ~np.isnan(ceilings(matrix))
    counts, analysed = below.sum(axis=0), (below | ~np.isnan(matrix.values)).sum(axis=0)
    if parts := [f"{name} {n} of {whole}" for name, n, whole in zip(matrix.cols, counts, analysed) if n]:
        monitor.warn(
            f"{counts.sum()} values below a detection limit count as missing, so {effect}: {listing(parts)}. "
            "PMF PREPARE replaces such values by half the limit."
        )
