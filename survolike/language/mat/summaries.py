"""Matrix functions that work down the columns. A missing element makes its column's result missing."""

from typing import Any

import numpy as np

from survolike.errors import InputError
from survolike.language.mat.table import function
from survolike.matrix import Matrix, checks, scaling
from survolike.matrix.algebra import Scalar, derived
from survolike.matrix.names import call
from survolike.matrix.notes import of_cases


def _row(values: np.ndarray, label: str, a: Matrix, name: str) -> Matrix:
    return derived(values[None], (label,), a.cols, name)


@function("SUM")
def column_sums(a: Matrix, k: Scalar | None = None) -> Matrix:
    """The sum of each column; with k, of the k-th powers."""
    if k is None:
        return _row(a.values.sum(axis=0), "Sum", a, call("SUM", a.name))
    powers = np.where(np.isnan(a.values), np.nan, a.values**k.value)
    if (bad := np.argwhere(~np.isfinite(powers) & ~np.isnan(a.values))).size:
        i, j = bad[0]
        raise InputError(
            f'the element at row "{a.rows[i]}", column "{a.cols[j]}" has no real power {k.value:g}'
        )
    return _row(powers.sum(axis=0), f"Sum{k.value:g}", a, call("SUM", a.name, k.name))


@function("MAX")
def column_maxima(a: Matrix) -> Matrix:
    """The largest element of each column."""
    return _row(a.values.max(axis=0), "Max", a, call("MAX", a.name))


@function("MIN")
def column_minima(a: Matrix) -> Matrix:
    """The smallest element of each column."""
    return _row(a.values.min(axis=0), "Min", a, call("MIN", a.name))


@function("PROD")
def column_products(a: Matrix) -> Matrix:
    """The product of each column."""
    return _row(a.values.prod(axis=0), "Product", a, call("PROD", a.name))


def _element(a: Matrix, pick: Any, operation: str) -> Matrix:
    checks.require_complete(a, operation)
    i, j = np.unravel_index(pick(a.values), a.shape)
    return derived(a.values[i, j], (a.rows[i],), (a.cols[j],), call(operation, a.name))


@function("MAX_IJ")
def largest(a: Matrix) -> Matrix:
    """The largest element, with its own labels."""
    return _element(a, np.argmax, "MAX_IJ")


@function("MIN_IJ")
def smallest(a: Matrix) -> Matrix:
    """The smallest element, with its own labels."""
    return _element(a, np.argmin, "MIN_IJ")


@function("CUM")
def running_sums(a: Matrix) -> Matrix:
    """Running sums down the columns."""
    return derived(a.values.cumsum(axis=0), a.rows, a.cols, call("CUM", a.name))


@function("UNCUM")
def differences(a: Matrix) -> Matrix:
    """Differences down the columns, which undo CUM."""
    return derived(np.diff(a.values, axis=0, prepend=0), a.rows, a.cols, call("UNCUM", a.name))


@function("CENTER")
def centred(a: Matrix, *, mat: Any) -> Matrix:
    """Each column minus its mean. The means are stored as MEAN, unless you have a MEAN of your own."""
    means = a.values.mean(axis=0)
    mat.side_values["MEAN"] = _row(means, "Mean", a, call("MEAN", a.name))
    return derived(a.values - means, a.rows, a.cols, call("CENTER", a.name), of_cases(a))


@function("NRM")
def normalised(a: Matrix, *, mat: Any) -> Matrix:
    """Each column scaled to length 1. The lengths are stored as NORM, unless you have a NORM of your own."""
    largest = np.abs(a.values).max(axis=0)
    if (largest == 0).any():
        raise InputError(
            f'the column "{a.cols[np.argmax(largest == 0)]}" of {checks.title(a)} is all zeros, so it cannot '
            "be scaled to length 1"
        )
    lengths = scaling.lengths(a.values)
    mat.side_values["NORM"] = _row(lengths, "Norm", a, call("NORM", a.name))
    return derived(a.values / lengths, a.rows, a.cols, call("NRM", a.name), of_cases(a))
