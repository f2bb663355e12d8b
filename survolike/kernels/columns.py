"""Least squares under shape constraints, one stretch of one column at a time.

With the other columns held, the sum over rows of x'Gx / 2 - b'x is, but for a constant, a weighted distance
from column k to the target x_k + (b - Gx)_k / G_kk, with weights G_kk. So the nearest vector of the right
shape is the exact minimum, and a sweep over the columns never raises the sum.
"""

import numpy as np

from survolike.kernels.isotonic import fit_shape
from survolike.kernels.jit import kernel

ANY_SHAPE = 0


@kernel
def column_target(
    grams: np.ndarray, rhs: np.ndarray, X: np.ndarray, k: int, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """The unconstrained best values of X[start:stop, k], and their weights."""
    target, weights = np.empty(stop - start), np.empty(stop - start)
    for i in range(start, stop):
        g, pull = min(i, len(grams) - 1), rhs[i, k]
        for j in range(X.shape[1]):
            pull -= grams[g, k, j] * X[i, j]
        weight = grams[g, k, k]
        target[i - start], weights[i - start] = X[i, k] + (pull / weight if weight > 0 else 0.0), weight
    return target, weights


@kernel
def sweep_columns(
    grams: np.ndarray,
    rhs: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    stretches: np.ndarray,
    X: np.ndarray,
    sweeps: int,
) -> None:
    """Improve X in place, until a sweep gains next to nothing beside the first. The bounds are p x rows.

    A row of `stretches` is (column, first row, end row, shape, count). A count above 1 makes this and the
    following stretches multiples of one profile; those that follow have the count 0.
    """
    fitted, first_gain = np.empty(len(X)), 0.0
    for _ in range(sweeps):
        gain = 0.0
        for s in range(len(stretches)):
            k, start, stop, shape = stretches[s, 0], stretches[s, 1], stretches[s, 2], stretches[s, 3]
            if stretches[s, 4] > 1:
                gain += _fit_multiples(grams, rhs, lower[k], upper[k], stretches[s : s + stretches[s, 4]], X)
            elif stretches[s, 4] == 1:
                target, weights = column_target(grams, rhs, X, k, start, stop)
                _nearest(
                    shape, target, weights, lower[k, start:stop], upper[k, start:stop], fitted[start:stop]
                )
                for i in range(start, stop):
                    gain += weights[i - start] * (fitted[i] - X[i, k]) ** 2
                    X[i, k] = fitted[i]
        first_gain = max(first_gain, gain)
        if gain <= 1e-5 * first_gain:
            break


@kernel
def _nearest(
    shape: int, y: np.ndarray, weights: np.ndarray, lower: np.ndarray, upper: np.ndarray, out: np.ndarray
) -> None:
    if shape == ANY_SHAPE:
        for i in range(len(y)):
            out[i] = min(max(y[i], lower[i]), upper[i])
    else:
        fit_shape(shape, y, weights, lower, upper, out)


@kernel
def _fit_multiples(
    grams: np.ndarray, rhs: np.ndarray, lower: np.ndarray, upper: np.ndarray, runs: np.ndarray, X: np.ndarray
) -> float:
    """X[run, point] = size[run] * common[point]: one exact step for `common`, then one for the sizes.

    The bounds may only be 0 or infinite. A run that is bound to 0 throughout has size 0; a zero in any
    other run is a zero of the common profile.
    """
    k, n, shape = runs[0, 0], runs[0, 2] - runs[0, 1], runs[0, 3]
    equations = [column_target(grams, rhs, X, k, runs[r, 1], runs[r, 2]) for r in range(len(runs))]
    guide, largest = equations[0][0].copy(), 0.0  # the present profile, where it is largest
    for r in range(len(runs)):
        square = 0.0
        for i in range(n):
            square += X[runs[r, 1] + i, k] ** 2
        if square > largest:
            largest = square
            for i in range(n):
                guide[i] = X[runs[r, 1] + i, k]
    wanted, mass, common = np.zeros(n), np.zeros(n), np.empty(n)
    floor, ceiling, present = np.full(n, -np.inf), np.full(n, np.inf), np.zeros(len(runs), dtype=np.bool_)
    signed = shape == ANY_SHAPE
    for r in range(len(runs)):
        (target, weights), start, size = equations[r], runs[r, 1], 0.0
        for i in range(n):
            present[r] |= upper[start + i] > 0
            size += X[start + i, k] * guide[i] / largest if largest > 0 else 1 / n
        for i in range(n if present[r] else 0):
            wanted[i] += size * weights[i] * target[i]
            mass[i] += size * size * weights[i]
            floor[i], ceiling[i] = max(floor[i], lower[start + i]), min(ceiling[i], upper[start + i])
            signed &= lower[start + i] < 0 or upper[start + i] == 0
    for i in range(n):
        wanted[i] = wanted[i] / mass[i] if mass[i] > 0 else guide[i]
    _nearest(shape, wanted, mass, floor, ceiling, common)
    gain = 0.0
    for r in range(len(runs)):
        (target, weights), start, overlap, square = equations[r], runs[r, 1], 0.0, 0.0
        for i in range(n):
            overlap += weights[i] * common[i] * target[i]
            square += weights[i] * common[i] ** 2
        size = overlap / square if present[r] and square > 0 and (signed or overlap > 0) else 0.0
        for i in range(n):
            gain += weights[i] * (size * common[i] - X[start + i, k]) ** 2
            X[start + i, k] = size * common[i]
    return gain
