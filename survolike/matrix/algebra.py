"""Sums, products, transposes and powers, with Survo's inheritance of labels and internal names."""

import operator
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.limits import require_cells
from survolike.matrix import checks, names, notes
from survolike.matrix.checks import describe, title
from survolike.matrix.groups import label_columns
from survolike.matrix.labels import Labels, are_plain_numbers
from survolike.matrix.pairing import TURNED, column_labels, row_labels
from survolike.matrix.values import Matrix, as_matrix, frozen

# Marks a product that begins with a 1 x 1 product used as a number, as in V'*V*A.
# Its name is true only from the left, so after a * it needs parentheses.
_SCALED = "scaled_by_product"


class Scalar(NamedTuple):
    """A number, and its spelling for internal names."""

    value: float
    name: str


Operand = Matrix | Scalar


def derived(values: Any, rows: Labels | None, cols: Labels | None, name: str, meta: Any = None) -> Matrix:
    """A matrix from a newly computed array."""
    return Matrix(frozen(np.asarray(values)), rows, cols, names.bounded(name), meta)


def promoted(a: Operand) -> Matrix:
    return Matrix(a.value, name=a.name) if isinstance(a, Scalar) else a


def transpose(a: Matrix) -> Matrix:
    turned = {TURNED: label_columns(a), "labels": a.meta.get(TURNED)}
    meta = {key: columns for key, columns in turned.items() if columns}
    return derived(a.values.T, a.cols, a.rows, names.transposed(a.name), meta)


def negate(a: Matrix) -> Matrix:
    return derived(0 - a.values, a.rows, a.cols, f"-{names.wrapped(a.name, 1)}", notes.of_rows(a))


def _more_informative_labels(left: Labels, right: Labels) -> Labels:
    return right if are_plain_numbers(left) and not are_plain_numbers(right) else left


def elementwise(a: Matrix, b: Matrix, operation: Any, name: str) -> Matrix:
    checks.require_same_shape(a, b)
    meta = (
        notes.of_rows(a)
        if operation in (np.add, np.subtract, operator.add, operator.sub)
        else notes.of_combined(a)
    )
    return derived(
        operation(a.values, b.values),
        _more_informative_labels(a.rows, b.rows),
        _more_informative_labels(a.cols, b.cols),
        name,
        notes.of_cases(b) | meta,
    )


def add(left: Operand, right: Operand) -> Matrix:
    return elementwise(promoted(left), promoted(right), np.add, names.plus(left.name, right.name))


def subtract(left: Operand, right: Operand) -> Matrix:
    return elementwise(promoted(left), promoted(right), np.subtract, names.minus(left.name, right.name))


def multiply(left: Operand, right: Operand) -> Matrix:
    """The matrix product. A number, or a 1 x 1 matrix that would not fit as one, scales the other side."""
    a, b = promoted(left), promoted(right)
    fits = isinstance(left, Matrix) and isinstance(right, Matrix) and a.shape[1] == b.shape[0]
    if fits or (1, 1) not in (a.shape, b.shape):
        result, scaled = product(a, b), bool(a.meta.get(_SCALED))
    elif isinstance(right, Scalar) or (b.shape == (1, 1) and not isinstance(left, Scalar)):
        result = derived(
            a.values * b.values, a.rows, a.cols, names.times(a.name, b.name, apart=True), notes.of_rows(a)
        )
        scaled = bool(a.meta.get(_SCALED))
    else:
        result = derived(
            a.values * b.values,
            b.rows,
            b.cols,
            names.times(a.name, b.name, apart=_SCALED in b.meta),
            notes.of_rows(b),
        )
        scaled = isinstance(left, Matrix) and names.level(a.name) == 1
    return result.replace(meta={**result.meta, _SCALED: True}) if scaled else result


def product(a: Matrix, b: Matrix) -> Matrix:
    if a.shape[1] != b.shape[0]:
        raise _product_shape_error(a, b)
    checks.warn_of_order(
        column_labels(a), row_labels(b), f"the columns of {title(a)} and the rows of {title(b)}"
    )
    require_cells(a.shape[0], b.shape[1])
    values = a.values @ b.values
    mirrored = a.shape == b.shape[::-1] and np.array_equal(a.values[0], b.values[:, 0])
    if mirrored and np.array_equal(a.values, b.values.T):  # rounding must not make X'*X unsymmetric
        values = np.tril(values) + np.tril(values, -1).T
    return derived(
        values, a.rows, b.cols, names.times(a.name, b.name, apart=_SCALED in b.meta), notes.of_rows(a)
    )


def _product_shape_error(a: Matrix, b: Matrix) -> InputError:
    tries = [
        (a.cols, b.cols, names.times(title(a), names.transposed(title(b)))),
        (a.rows, b.rows, names.times(names.transposed(title(a)), title(b))),
        (b.cols, a.rows, names.times(title(b), title(a))),
    ]
    fitting = sorted((t for t in tries if len(t[0]) == len(t[1])), key=lambda t: t[0] != t[1])
    advice = f" Did you mean {fitting[0][2]}?" if fitting and len(fitting[0][2]) < 60 else ""
    message = f"{title(a)} has {a.shape[1]} columns but {title(b)} has {b.shape[0]} rows"
    return InputError(message, f"{describe(a)}\n{describe(b)}{advice}")


def number_of(a: Operand, role: str) -> float:
    if isinstance(a, Scalar):
        return a.value
    if a.shape != (1, 1):
        raise InputError(f"{role} must be a number or a 1 x 1 matrix", describe(a))
    return float(a.values[0, 0])


def divide(left: Operand, right: Operand) -> Matrix:
    a, divisor = promoted(left), number_of(right, "a divisor")
    if divisor == 0:
        raise InputError(f"division by zero: {right.name} is 0")
    result = derived(a.values / divisor, a.rows, a.cols, names.over(a.name, right.name), notes.of_rows(a))
    return result.replace(meta={**result.meta, _SCALED: True}) if _SCALED in a.meta else result


def power(left: Operand, right: Operand) -> Matrix:
    """Of a vector, by element. Of a square matrix, by products, or if fractional through its eigenvalues."""
    a, k = promoted(left), number_of(right, "an exponent")
    name = names.raised(a.name, right.name)
    if 1 in a.shape:
        values = np.where(np.isnan(a.values), np.nan, a.values**k)
        if (bad := np.argwhere(~np.isfinite(values) & ~np.isnan(a.values))).size:
            i, j = bad[0]
            raise InputError(
                f'{name} has no real value at row "{a.rows[i]}", column "{a.cols[j]}", which is {a.values[i, j]:g}'
            )
        return derived(values, a.rows, a.cols, name, notes.of_cases(a))
    checks.require_square(a, "a power")
    if not np.isfinite(k):
        raise InputError(f"the exponent {right.name} is missing")
    if k != round(k):
        return derived(_fractional_power(a, k), a.rows, a.cols, name)
    if k < 0:  # Survo takes only a symmetric matrix here, and leaves its labels in place
        rows, cols = (a.rows, a.cols) if np.array_equal(a.values, a.values.T) else (a.cols, a.rows)
        return derived(np.linalg.matrix_power(inverse_values(a), int(-k)), rows, cols, name)
    return derived(np.linalg.matrix_power(a.values, int(k)), a.rows, a.cols, name)


def _fractional_power(a: Matrix, k: float) -> np.ndarray:
    roots, vectors = np.linalg.eigh(checks.symmetric_values(a, "a fractional power"))
    rounding = len(roots) * np.finfo(float).eps * np.abs(roots).max()
    if roots[0] < -10 * rounding or (k < 0 and roots[0] <= rounding):
        wanted = "positive definite" if k < 0 else "positive semidefinite"
        raise InputError(
            f"the power {k:g} needs a {wanted} matrix, but {title(a)} has the eigenvalue {roots[0]:.3g}"
        )
    values = (vectors * np.where(roots > rounding, roots, 0) ** k) @ vectors.T
    return (values + values.T) / 2


def inverse_values(a: Matrix) -> np.ndarray:
    """Singularity is judged after scaling rows and columns, so that the units of a variable do not matter."""
    from scipy.linalg import lapack

    checks.require_square(a, "INV")
    checks.require_complete(a, "INV")
    by_row, by_column, *_, info = lapack.dgeequb(a.values)
    condition = np.inf
    if info == 0:
        scaled = a.values * by_row[:, None] * by_column
        factors, pivots, info = lapack.dgetrf(scaled)
        reciprocal = lapack.dgecon(factors, np.abs(scaled).sum(axis=0).max())[0] if info == 0 else 0
        condition = 1 / reciprocal if reciprocal > 0 else np.inf
    judge_condition(condition, a)
    inverse = lapack.dgetri(factors, pivots, lwork=64 * len(pivots))[0] * by_column[:, None] * by_row
    return (inverse + inverse.T) / 2 if np.array_equal(a.values, a.values.T) else inverse


def judge_condition(condition: float, a: Matrix) -> None:
    if condition > 1e15:
        hint = (
            "Some row or column is a linear combination of the others. "
            "RANK gives the number of independent ones, and MPINV a generalised inverse."
        )
        raise InputError(f"{title(a)} is singular", hint)
    if condition > 1e10:
        digits = max(int(16 - np.log10(condition)), 1)
        monitor.warn(
            f"{title(a)} is ill-conditioned (condition number about {condition:.0e}); trust only about {digits} digits."
        )


def python_operator(symbol: str, left: Any, right: Any) -> Matrix:
    """Python's operators mean what they do in NumPy: @ is the matrix product, and * goes by element."""
    if symbol == "@":
        if not isinstance(left, Matrix) and np.ndim(left) == 1:
            left = np.asarray(left)[None]
        return product(as_matrix(left, "array"), as_matrix(right, "array"))
    operation = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}[symbol]
    if isinstance(left, Real) or isinstance(right, Real):
        a = right if isinstance(left, Real) else left
        texts = [f"{x:g}" if isinstance(x, Real) else x.name or "array" for x in (left, right)]
        spell: Any = {"+": names.plus, "-": names.minus, "*": names.times, "/": names.over}[symbol]
        name = spell(*texts) if symbol == "*" or (symbol == "/" and a is left) else ""
        return derived(operation(np.asarray(left), np.asarray(right)), a.rows, a.cols, name, notes.of_rows(a))
    a, b = as_matrix(left, "array"), as_matrix(right, "array")
    name = {
        "+": names.plus(a.name, b.name),
        "-": names.minus(a.name, b.name),
        "*": names.call("Hadamard", a.name, b.name),
    }.get(symbol, "")
    return elementwise(a, b, operation, name)
