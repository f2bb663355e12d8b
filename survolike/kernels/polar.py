"""The nearest matrices with orthonormal columns, for many tall and thin matrices at once.

One-sided Jacobi rotations make the columns of M V orthogonal. Scaled to length 1 they are U, and the answer is U V'.
"""

import numpy as np

from survolike.kernels.jit import kernel


@kernel
def polar_factors(M: np.ndarray, out: np.ndarray) -> bool:
    """M and `out` are matrices x rows x columns. False if a matrix has too low a rank for this method."""
    count, rows, rank = M.shape
    W, V, P = np.empty((rank, rows)), np.empty((rank, rank)), np.empty((rank, rows))
    for k in range(count):
        for f in range(rank):
            for i in range(rows):
                W[f, i] = M[k, i, f]
        if not _polar_rows(W, V, P):
            return False
        for f in range(rank):
            for i in range(rows):
                out[k, i, f] = P[f, i]
    return True


@kernel
def projections(X: np.ndarray, Ct: np.ndarray, A: np.ndarray, H: np.ndarray, out: np.ndarray) -> bool:
    """PARAFAC2's out[k] = P' X[k], where P is the polar factor of X[k] C diag(A[k]) H'. False as above.

    Ct is C'. Each X[k] is used twice while it is in the cache, and BLAS is slow with so few columns.
    """
    count, rows, columns = X.shape
    rank = len(H)
    W, V, P = np.empty((rank, rows)), np.empty((rank, rank)), np.empty((rank, rows))
    S = np.empty((rank, columns))
    for k in range(count):
        S[:] = 0.0
        for f in range(rank):
            for g in range(rank):
                weight = H[f, g] * A[k, g]
                for j in range(columns):
                    S[f, j] += weight * Ct[g, j]
        _products_of_rows(S, X[k], W)
        if not _polar_rows(W, V, P):
            return False
        _product(P, X[k], out[k])
    return True


@kernel
def _products_of_rows(S: np.ndarray, X: np.ndarray, out: np.ndarray) -> None:
    """out = S X', for four rows of X at a time."""
    last = len(X) - 1
    for i in range(0, len(X), 4):
        i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        for f in range(len(S)):
            a = b = c = d = 0.0
            for j in range(X.shape[1]):
                s = S[f, j]
                a, b, c, d = a + s * X[i, j], b + s * X[i1, j], c + s * X[i2, j], d + s * X[i3, j]
            out[f, i], out[f, i1], out[f, i2], out[f, i3] = a, b, c, d


@kernel
def _product(P: np.ndarray, X: np.ndarray, out: np.ndarray) -> None:
    """out = P X, for four rows of X at a time."""
    out[:] = 0.0
    whole = len(X) - len(X) % 4
    for f in range(len(P)):
        for i in range(0, whole, 4):
            a, b, c, d = P[f, i], P[f, i + 1], P[f, i + 2], P[f, i + 3]
            for j in range(X.shape[1]):
                out[f, j] += a * X[i, j] + b * X[i + 1, j] + c * X[i + 2, j] + d * X[i + 3, j]
        for i in range(whole, len(X)):
            for j in range(X.shape[1]):
                out[f, j] += P[f, i] * X[i, j]


@kernel
def _polar_rows(W: np.ndarray, V: np.ndarray, out: np.ndarray) -> bool:
    """The nearest matrix to W that has orthonormal rows. W and V are used up."""
    rank, length = W.shape
    for f in range(rank):
        for g in range(rank):
            V[f, g] = 1.0 if f == g else 0.0
    if not _orthogonalise(W, V):
        return False
    out[:] = 0.0
    for f in range(rank):
        square = 0.0
        for i in range(length):
            square += W[f, i] * W[f, i]
        if not square > 1e-200:
            return False
        for g in range(rank):
            weight = V[f, g] / np.sqrt(square)
            for i in range(length):
                out[g, i] += W[f, i] * weight
    return True


@kernel
def _orthogonalise(W: np.ndarray, V: np.ndarray) -> bool:
    """Turn pairs of rows of W, and those of V with them, until all are at right angles."""
    for _ in range(30):
        turned = False
        for f in range(len(W)):
            for g in range(f):
                a = b = c = 0.0
                for i in range(W.shape[1]):
                    a, b, c = a + W[f, i] * W[f, i], b + W[g, i] * W[g, i], c + W[f, i] * W[g, i]
                if c * c <= 1e-30 * a * b:
                    continue
                ratio = (b - a) / (2 * c)
                tangent = (1.0 if ratio >= 0 else -1.0) / (abs(ratio) + np.sqrt(1 + ratio * ratio))
                cosine, turned = 1 / np.sqrt(1 + tangent * tangent), True
                for X in (W, V):
                    for i in range(X.shape[1]):
                        one, other = X[f, i], X[g, i]
                        X[f, i], X[g, i] = cosine * (one - tangent * other), cosine * (tangent * one + other)
        if not turned:
            return True
    return False
