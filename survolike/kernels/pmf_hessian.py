"""The Gauss-Newton matrix of PMF's loss in the profiles, with G eliminated.

Let sample i have contributions g, curvatures w, and K the inverse of F diag(w) F' on its free factors.
It adds g[k] g[c] (w[j] [j = l] - w[j] w[l] F[:, j]' K F[:, l]) in the place of f[k, j] and f[c, l]. That is
symmetric in (k, c) and in (j, l) separately, so a quarter of the matrix is summed, by matrix products
over blocks of samples that fit in the cache. The links add a term of low rank.
"""

import numpy as np

from survolike.kernels.bounded_rows import FREE, at, pair_products
from survolike.kernels.jit import kernel
from survolike.kernels.pmf_projection import Links, Point, profiles

BLOCK = 192


@kernel
def _columns(M: np.ndarray, first: int, size: int) -> np.ndarray:
    part = np.empty((len(M), size))
    for k in range(len(M)):
        row = M[k, first:]
        for i in range(size):
            part[k, i] = row[i]
    return part


@kernel
def _add_block(links: Links, point: Point, first: int, size: int, sums: np.ndarray, J: np.ndarray) -> None:
    """Add some samples to the packed sums, to the diagonal blocks after them, and to the links' slopes."""
    G, W = _columns(point.G, first, size), _columns(point.solved_with, first, size)
    weights, K = _columns(links.weights, first, size), _columns(point.tableaux, first, size)
    p, m, count = len(G), len(W), len(links.factor)
    F, Ft = profiles(point.z, p, m), np.empty((m, p))
    for k in range(p):
        for j in range(m):
            Ft[j, k] = F[k, j]
        for c in range(k + 1):
            kc, one, other = at(k, c), point.state[k, first:], point.state[c, first:]
            for i in range(size):
                K[kc, i] *= (one[i] == FREE) & (other[i] == FREE)
    GG = pair_products(G).T.copy()
    Gt = G.T.copy()
    V, P, linked = np.empty((p, size)), np.empty((m, size)), np.zeros((count, size))
    part, slopes = np.empty((m, len(K))), np.empty((count, p))
    for j in range(m):
        for k in range(p):
            for i in range(size):
                V[k, i] = 0.0
            for c in range(p):
                kc, f = at(k, c), F[c, j]
                if f != 0:
                    for i in range(size):
                        V[k, i] += f * K[kc, i]
            for i in range(size):
                V[k, i] *= W[j, i]
        np.dot(Ft[: j + 1], V, P[: j + 1])
        for l in range(j + 1):
            for i in range(size):
                P[l, i] *= W[l, i]
        np.dot(P[: j + 1], GG, part[: j + 1])
        _accumulate(sums[at(j, 0) :], part[: j + 1])
        for q in range(count):
            k = links.factor[q]
            if k >= 0:
                for i in range(size):
                    linked[q, i] = weights[q, i] * V[k, i]
        np.dot(linked, Gt, slopes)
        for q in range(count):
            for k in range(p):
                J[q, k * m + j] += slopes[q, k]
    np.dot(W, GG, part)
    _accumulate(sums[at(m, 0) :], part)


@kernel
def _accumulate(total: np.ndarray, part: np.ndarray) -> None:
    for a in range(part.shape[0]):
        for b in range(part.shape[1]):
            total[a, b] += part[a, b]


@kernel
def hessian(links: Links, point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The matrix (of half the loss), and the diagonal that it would have if G stood still."""
    (p, n), m, size = point.G.shape, len(point.curvature), len(point.z)
    pairs, count = m * (m + 1) // 2, len(links.factor)
    sums, J = np.zeros((pairs + m, len(point.tableaux))), links.coefficients.copy()
    blocks = (n + BLOCK - 1) // BLOCK
    width = ((n + blocks - 1) // blocks + 31) // 32 * 32
    for first in range(0, n, width):
        _add_block(links, point, first, min(width, n - first), sums, J)
    inverse = np.empty((count, count))
    for q in range(count):
        for r in range(count):
            inverse[q, r] = -point.link_inverse[at(q, r), 0]
    H, stiffness = np.dot(J.T, np.dot(inverse, J)), np.empty(size)
    for e in range(size):
        stiffness[e] = H[e, e] if e >= p * m else 0.0
    for k in range(p):
        for j in range(m):
            e = k * m + j
            for c in range(p):
                kc = at(k, c)
                for l in range(m):
                    H[e, c * m + l] += sums[at(j, l), kc]
                H[e, c * m + j] += sums[pairs + j, kc]
            stiffness[e] = sums[pairs + j, at(k, k)]
    return H, stiffness
