"""Matrix functions of linear algebra: inverses, determinants, rank and subspaces."""

from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.language.expression import Node
from survolike.language.mat.table import function
from survolike.limits import require_cells
from survolike.matrix import Matrix, algebra, checks, decompositions
from survolike.matrix.algebra import derived
from survolike.matrix.checks import title
from survolike.matrix.names import call


@function("INV")
def inverse(a: Matrix, det: Node | None = None, *, mat: Any) -> Matrix:
    """The inverse; row and column labels change places. INV(A,det) also writes det= after the command."""
    values = algebra.inverse_values(a)
    if det is not None:
        if det.kind != "name":
            raise InputError("the second argument of INV is a name for the determinant", at=det.text)
        mat.answers[det.word] = float(determinant(a).values[0, 0])
    return derived(values, a.cols, a.rows, call("INV", a.name))


@function("DINV")
def diagonal_inverse(a: Matrix, eps: float = 0.0) -> Matrix:
    """The inverse of a diagonal matrix; elements no larger in size than eps, or 0, give 0."""
    checks.require_square(a, "DINV")
    diagonal = np.diag(a.values)
    if np.count_nonzero(a.values) > np.count_nonzero(diagonal):
        monitor.warn(f"{title(a)} is not diagonal; DINV used its diagonal alone.")
    values = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=~(np.abs(diagonal) <= eps))
    return derived(np.diag(values), a.cols, a.rows, call("DINV", a.name))


@function("P")
def swept(a: Matrix, k: Node, *, mat: Any) -> Matrix:
    """Sweeps on the diagonal element k, or on a range k:l. Sweeping on all of them gives the inverse.

    The pivot d becomes 1/d, the rest of its row is divided by d, and the rest of its column by -d.
    """
    checks.require_complete(a, "P")
    values, diagonal = a.values.copy(), a.rows[: min(a.shape)]
    sizes = np.abs(values.diagonal())  # of the terms that each pivot is a sum of
    for i in range(len(diagonal))[mat.stretch(k, diagonal, "diagonal element", title(a))]:
        row, column, pivot = values[i].copy(), values[:, i].copy(), values[i, i]
        if abs(pivot) <= 1e-14 * sizes[i]:
            raise InputError(f'the pivot at row "{a.rows[i]}" of {title(a)} is zero')
        change = np.outer(column, row / pivot)
        values, sizes = values - change, sizes + np.abs(change.diagonal())
        values[i], values[:, i], values[i, i] = row / pivot, -column / pivot, 1 / pivot
    return derived(values, a.rows, a.cols, call("P", a.name))


def _split(
    a: Matrix, operation: str, mat: Any, full: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """U, the singular values, V, and the rank."""
    U, d, V = decompositions.singular_triplets(a, operation, full)
    return U, d, V, int((d > mat.tolerance(a) * d[0]).sum())


@function("MPINV")
def pseudoinverse(a: Matrix, *, mat: Any) -> Matrix:
    """The Moore-Penrose inverse. Singular values below EPS times the largest count as zero."""
    U, d, V, rank = _split(a, "MPINV", mat)
    return derived((V[:, :rank] / d[:rank]) @ U[:, :rank].T, a.cols, a.rows, call("MPINV", a.name))


@function("RANK")
def rank_of(a: Matrix, *, mat: Any) -> Matrix:
    """How many singular values exceed EPS times the largest."""
    return derived(float(_split(a, "RANK", mat)[3]), ("rank",), ("rank",), call("RANK", a.name))


@function("BASIS")
def column_space(a: Matrix, *, mat: Any) -> Matrix:
    """An orthonormal basis of the column space."""
    U, _, _, rank = _split(a, "BASIS", mat)
    if rank == 0:
        raise InputError(f"{title(a)} is all zeros, so its column space has no basis")
    return derived(U[:, :rank].copy(), a.rows, None, call("BASIS", a.name))


@function("NULL")
def null_space(a: Matrix, *, mat: Any) -> Matrix:
    """An orthonormal basis of the null space."""
    require_cells(a.shape[1], a.shape[1])
    _, _, V, rank = _split(a, "NULL", mat, full=a.shape[1] > a.shape[0])
    if rank == a.shape[1]:
        hint = "EPS sets how small a singular value must be to count as zero."
        raise InputError(
            f"{title(a)} has full column rank, so its null space holds only the zero vector", hint
        )
    return derived(V[:, rank:].copy(), a.cols, None, call("NULL", a.name))


def _log_determinant(a: Matrix, operation: str) -> tuple[float, float]:
    checks.require_square(a, operation)
    checks.require_complete(a, operation)
    sign, logarithm = np.linalg.slogdet(a.values)
    return float(sign), float(logarithm)


@function("DET")
def determinant(a: Matrix) -> Matrix:
    """The determinant."""
    from scipy.linalg import det

    sign, logarithm = _log_determinant(a, "DET")
    if sign and abs(logarithm) > 700:
        raise InputError(
            f"the determinant of {title(a)}, about 1e{logarithm / np.log(10):.0f}, is out of range",
            "Use LDET.",
        )
    value = det(a.values)  # the plain product of the pivots is the more exact, unless it overflows on the way
    return derived(
        value if 0 < abs(value) < np.inf else sign * np.exp(logarithm),
        ("det",),
        ("det",),
        call("DET", a.name),
    )


@function("LDET")
def log_determinant(a: Matrix) -> Matrix:
    """The natural logarithm of the determinant."""
    sign, logarithm = _log_determinant(a, "LDET")
    if sign <= 0:
        raise InputError(
            f"the determinant of {title(a)} is {'negative' if sign else '0'}, so it has no logarithm"
        )
    return derived(logarithm, ("det",), ("det",), call("LDET", a.name))


@function("TRACE")
def trace(a: Matrix) -> Matrix:
    """The sum of the diagonal."""
    checks.require_square(a, "TRACE")
    return derived(np.trace(a.values), ("trace",), ("trace",), call("TRACE", a.name))


@function("CHOL")
def cholesky(a: Matrix) -> Matrix:
    """The lower triangular L for which L*L' is the given positive definite matrix."""
    from scipy.linalg import lapack

    values, failed = lapack.dpotrf(checks.symmetric_values(a, "CHOL"), lower=True, clean=True)
    if failed:
        raise InputError(f'{title(a)} is not positive definite: CHOL fails at row "{a.rows[failed - 1]}"')
    return derived(values, a.rows, a.cols, call("CHOL", a.name))
