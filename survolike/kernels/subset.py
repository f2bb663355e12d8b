"""Inner loops of the heuristic searches for a principal submatrix of large determinant.

The determinant of a set of vectors is the product of their residuals: each one's squared distance from
the span of those before it. Determinants are handled as logarithms, since 100 residuals can underflow.
"""

import numpy as np

from survolike.kernels.jit import kernel

TIE = 1e-11  # determinants closer than this, relatively, are equal, and the earlier set wins
NOISE = 1e-13  # a residual below this share of its diagonal element is rounding error
MOST_PASSES = 200  # exchanges end by themselves, unless rounding makes them go round in a circle


@kernel
def grow(C: np.ndarray, subset: np.ndarray, given: int, L: np.ndarray, residual: np.ndarray) -> float:
    """Keep the first `given` members of `subset`, and fill it up with the largest residual at each step.

    This is a pivoted Cholesky factorisation in the work space L (r x n). It returns the logarithm of the
    determinant, or -inf if the set is dependent.
    """
    n = len(C)
    for j in range(n):
        residual[j] = C[j, j]
    value = 0.0
    for step in range(len(subset)):
        if step >= given:
            largest, subset[step] = 0.0, subset[0]
            for j in range(n):
                if residual[j] > largest * (1 + TIE) and residual[j] > NOISE * C[j, j]:
                    largest, subset[step] = residual[j], j
        pivot = subset[step]
        if residual[pivot] <= NOISE * C[pivot, pivot]:
            return -np.inf
        value += np.log(residual[pivot])
        scale = 1 / np.sqrt(residual[pivot])
        for j in range(n):
            L[step, j] = C[pivot, j]
        for earlier in range(step):
            weight = L[earlier, pivot]
            for j in range(n):
                L[step, j] -= weight * L[earlier, j]
        for j in range(n):
            L[step, j] *= scale
            residual[j] -= L[step, j] ** 2
        residual[pivot] = 0.0
    return value


@kernel
def _pivot(B: np.ndarray, G: np.ndarray, weights: np.ndarray, scale: float) -> None:
    """The rank-one change of B and G when a member comes or goes; B[-1] holds B's part."""
    for i in range(len(G)):
        for j in range(B.shape[1]):
            B[i, j] -= weights[i] * B[-1, j]
        for j in range(len(G)):
            G[i, j] += scale * weights[i] * weights[j]


@kernel
def _admit(
    C: np.ndarray, subset: np.ndarray, place: int, B: np.ndarray, G: np.ndarray, d: np.ndarray, w: np.ndarray
) -> None:
    """Bring subset[place] into the tableau of `exchange`, where its place is empty."""
    new, n = subset[place], len(C)
    scale = 1 / d[new]
    for j in range(n):
        B[-1, j] = C[new, j]
    for i in range(len(subset)):
        w[i] = B[i, new]
        weight = C[new, subset[i]]
        for j in range(n):
            B[-1, j] -= weight * B[i, j]
    for j in range(n):
        d[j] -= scale * B[-1, j] ** 2
        B[-1, j] *= scale
    w[place] = -1.0
    _pivot(B, G, w, scale)


@kernel
def _dismiss(place: int, B: np.ndarray, G: np.ndarray, d: np.ndarray, w: np.ndarray) -> None:
    """Empty a place in the tableau of `exchange`."""
    scale = 1 / G[place, place]
    for j in range(len(d)):
        B[-1, j] = scale * B[place, j]
        d[j] += scale * B[place, j] ** 2
    for i in range(len(G)):
        w[i] = G[i, place]
    _pivot(B, G, w, -scale)
    B[place, :] = 0.0
    G[place, :] = 0.0
    G[:, place] = 0.0


@kernel
def exchange(C: np.ndarray, subset: np.ndarray) -> None:
    """Improve an independent set by exchanging one member at a time, until no exchange helps.

    With G the inverse of the set's submatrix, B the coefficients of every vector on the set and d the
    residuals, putting vector h in place i multiplies the determinant by B[i,h]^2 + G[i,i] d[h].
    """
    r, n = len(subset), len(C)
    B, G, d, w = np.zeros((r + 1, n)), np.zeros((r, r)), np.zeros(n), np.zeros(r)
    inside = np.zeros(n, np.bool_)
    for j in range(n):
        d[j] = C[j, j]
    for place in range(r):
        _admit(C, subset, place, B, G, d, w)
        inside[subset[place]] = True
    quiet = 0
    for turn in range(MOST_PASSES * r):
        place = turn % r
        quiet += 1
        for h in range(n):
            if B[place, h] ** 2 + G[place, place] * d[h] > 1 + TIE and not inside[h]:
                _dismiss(place, B, G, d, w)
                inside[subset[place]], inside[h] = False, True
                subset[place], quiet = h, 0
                _admit(C, subset, place, B, G, d, w)
                break
        if quiet == r:
            return


@kernel
def search(C: np.ndarray, subsets: np.ndarray, given: int, improve: bool) -> np.ndarray:
    """Complete each row of `subsets` in place, perhaps improve it, and return the log determinants."""
    count, r = subsets.shape
    L, residual, values = np.zeros((r, len(C))), np.zeros(len(C)), np.zeros(count)
    for k in range(count):
        values[k] = grow(C, subsets[k], given, L, residual)
        if improve and values[k] > -np.inf:
            trial = subsets[k].copy()
            exchange(C, trial)
            value = grow(C, trial, r, L, residual)  # afresh, free of the exchanges' rounding
            if value > values[k]:
                values[k] = value
                for i in range(r):
                    subsets[k, i] = trial[i]
    return values
