"""Products of a large matrix with a thin one, each in a single pass over the large one.

BLAS first copies its operands into packed panels, which for three or four components costs more than the
arithmetic. Here four rows at a time stay in the first-level cache while every component visits them.
"""

import numpy as np

from survolike.kernels.jit import kernel


@kernel
def times_rows(D: np.ndarray, ST: np.ndarray) -> np.ndarray:
    """D ST', for D of m x n and ST of p x n."""
    m, n = D.shape
    out = np.empty((m, len(ST)))
    for i in range(0, m, 4):
        i1, i2, i3 = min(i + 1, m - 1), min(i + 2, m - 1), min(i + 3, m - 1)
        for k in range(len(ST)):
            a = b = c = d = 0.0
            for j in range(n):
                s = ST[k, j]
                a += D[i, j] * s
                b += D[i1, j] * s
                c += D[i2, j] * s
                d += D[i3, j] * s
            out[i, k], out[i1, k], out[i2, k], out[i3, k] = a, b, c, d
    return out


@kernel
def times_columns(D: np.ndarray, C: np.ndarray) -> np.ndarray:
    """C' D, for D of m x n and C of m x p."""
    m, n = D.shape
    out = np.zeros((C.shape[1], n))
    for i in range(0, m - 3, 4):
        for k in range(C.shape[1]):
            a, b, c, d = C[i, k], C[i + 1, k], C[i + 2, k], C[i + 3, k]
            for j in range(n):
                out[k, j] += a * D[i, j] + b * D[i + 1, j] + c * D[i + 2, j] + d * D[i + 3, j]
    for i in range(m - m % 4, m):
        for k in range(C.shape[1]):
            for j in range(n):
                out[k, j] += C[i, k] * D[i, j]
    return out


@kernel
def squared_residuals(D: np.ndarray, C: np.ndarray, ST: np.ndarray) -> np.ndarray:
    """Each row's sum of squares in D - C ST."""
    m, n = D.shape
    out, row = np.empty(m), np.empty(n)
    for i in range(m):
        for j in range(n):
            row[j] = D[i, j]
        for k in range(len(ST)):
            c = C[i, k]
            for j in range(n):
                row[j] -= c * ST[k, j]
        total = 0.0
        for j in range(n):
            total += row[j] * row[j]
        out[i] = total
    return out
