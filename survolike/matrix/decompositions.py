"""Decompositions and linear equations, with Survo's labels and names.

The sign of an eigenvector or singular vector is free. Here its largest element is positive,
so that a result is the same on every machine.
"""

import numpy as np

from survolike.errors import InputError
from survolike.limits import require_cells
from survolike.matrix import checks, scaling
from survolike.matrix.algebra import derived, judge_condition
from survolike.matrix.checks import describe, title
from survolike.matrix.labels import numbered
from survolike.matrix.names import call
from survolike.matrix.notes import of_cases
from survolike.matrix.pairing import row_labels
from survolike.matrix.values import Matrix


def _leading(vectors: np.ndarray) -> np.ndarray:
    """Of each column, the first element that is as large as any, but for rounding."""
    size = np.abs(vectors)
    return vectors[np.argmax(size >= size.max(axis=0) * (1 - 1e-9), axis=0), np.arange(vectors.shape[1])]


def spectral(a: Matrix) -> tuple[Matrix, Matrix]:
    """The eigenvectors and the falling eigenvalues of a symmetric matrix."""
    from scipy.linalg import eigh

    roots, vectors = eigh(checks.symmetric_values(a, "the spectral decomposition"), driver="evd")
    labels, vectors = numbered(len(roots), "ev"), vectors[:, ::-1]
    return (
        derived(vectors * np.sign(_leading(vectors)), a.rows, labels, call("S", a.name)),
        derived(roots[::-1].copy(), labels, ("eigenval",), call("L", a.name)),
    )


def singular_triplets(
    a: Matrix, operation: str, full: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from scipy.linalg import svd

    checks.require_complete(a, operation)
    U, d, Vt = svd(a.values, full_matrices=full, check_finite=False)
    signs = np.sign(_leading(Vt.T))
    return U[:, : len(d)] * signs[: len(d)], d, Vt.T * signs


def singular(a: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """The thin SVD: U, the falling singular values as a column, and V."""
    U, d, V = singular_triplets(a, "SVD")
    labels = numbered(len(d), "svd")
    return (
        derived(U, a.rows, labels, call("Usvd", a.name), of_cases(a)),
        derived(d, labels, ("sing.val",), call("Dsvd", a.name)),
        derived(V, a.cols, labels, call("Vsvd", a.name)),
    )


def _independent(a: Matrix, operation: str) -> tuple[np.ndarray, np.ndarray]:
    """The thin QR of a matrix whose columns must be linearly independent."""
    from scipy.linalg import lapack, qr

    checks.require_complete(a, operation)
    if a.shape[1] > a.shape[0]:
        raise InputError(
            f"{operation} needs at least as many rows as columns",
            f"{describe(a)} MPINV works for any matrix.",
        )
    Q, R = qr(a.values, mode="economic", check_finite=False)
    lengths = scaling.lengths(R)
    if (dependent := np.abs(np.diag(R)) <= max(a.shape) * np.finfo(float).eps * lengths).any():
        cause = f'its column "{a.cols[dependent.argmax()]}" is a linear combination of the columns before it'
        raise InputError(f"{title(a)} is singular: {cause}", "MPINV works for any matrix.")
    judge_condition(1 / max(lapack.dgecon(R / lengths, np.abs(R / lengths).sum(axis=0).max())[0], 1e-300), a)
    return Q, R


def gram_schmidt(a: Matrix) -> tuple[Matrix, Matrix]:
    Q, R = _independent(a, "the Gram-Schmidt decomposition")
    signs = np.sign(np.diag(R))
    return (
        derived(Q * signs, a.rows, a.cols, call("GS", a.name), of_cases(a)),
        derived(R * signs[:, None] + 0.0, a.cols, a.cols, call("GU", a.name)),
    )


def householder(a: Matrix) -> tuple[Matrix, Matrix]:
    from scipy.linalg import qr

    checks.require_complete(a, "QR")
    require_cells(a.shape[0], a.shape[0])
    Q, R = qr(a.values, check_finite=False)
    return derived(Q, a.rows, a.rows, call("Q", a.name)), derived(R, a.rows, a.cols, call("R", a.name))


def pivoted(a: Matrix, tolerance: float | None) -> tuple[Matrix, Matrix, np.ndarray, int]:
    """Q and R of the columns in the order of pivoting, that order from 0, and the rank."""
    from scipy.linalg import qr

    checks.require_complete(a, "QRP")
    require_cells(a.shape[0], a.shape[0])
    Q, R, order = qr(a.values, pivoting=True, check_finite=False)
    least = (max(a.shape) * np.finfo(float).eps if tolerance is None else tolerance) * abs(R[0, 0])
    return (
        derived(Q, a.rows, a.rows, call("Q", a.name)),
        derived(R, a.rows, tuple(a.cols[j] for j in order), call("R", a.name)),
        order,
        int((np.abs(R.diagonal()) > least).sum()),
    )


def solve(a: Matrix, b: Matrix, name: str) -> Matrix:
    """X from A*X=B: exact, or by least squares if A is tall."""
    from scipy.linalg import solve_triangular

    if a.shape[0] != b.shape[0]:
        raise InputError(
            f"{title(a)} has {a.shape[0]} rows but {title(b)} has {b.shape[0]}",
            f"{describe(a)}\n{describe(b)}",
        )
    checks.require_complete(b, "SOLVE")
    checks.warn_of_order(row_labels(a), row_labels(b), f"the rows of {title(a)} and of {title(b)}")
    rows = np.ones((a.shape[0], 1))
    if a.shape[0] == a.shape[1]:  # an exact solution does not depend on the scale of each equation
        rows = 2.0 ** -np.frexp(np.abs(a.values).max(axis=1, keepdims=True))[1]
    Q, R = _independent(a.replace(values=a.values * rows), "SOLVE")
    return derived(solve_triangular(R, Q.T @ (b.values * rows)), a.cols, b.cols, name)


def general_eigen(a: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Real D and R with A*R = R*D, by falling size of eigenvalue. A pair x±iy is the block (x y; -y x) of D."""
    from scipy.linalg import eig

    checks.require_square(a, "#EIGEN")
    checks.require_complete(a, "#EIGEN")
    roots, vectors = eig(a.values)
    leading = _leading(vectors)
    vectors = vectors * (np.abs(leading) / leading)
    D, R, at = np.zeros(a.shape), np.zeros(a.shape), 0
    for k in np.lexsort((-roots.real, -np.abs(roots).astype(np.float32))):
        x, y = roots[k].real, roots[k].imag
        if y == 0:
            D[at, at], R[:, at], at = x, vectors[:, k].real, at + 1
        elif y > 0:
            D[at : at + 2, at : at + 2] = [[x, y], [-y, x]]
            R[:, at], R[:, at + 1], at = vectors[:, k].real, vectors[:, k].imag, at + 2
    return D, R
