"""Telling which component of one model is which in another.

Components come in no fixed order or scale. Two profiles are compared by Tucker's congruence,
u'v / (|u| |v|), and the pairing with the greatest total is found as an assignment problem.
Profiles are columns throughout.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from survolike.errors import InputError

__all__ = ["Match", "assign", "congruence", "match"]


class Match(NamedTuple):
    """Column `order[k]` of the other model answers to column k of the reference, with `congruence[k]`."""

    order: np.ndarray
    congruence: np.ndarray


def congruence(A: ArrayLike, B: ArrayLike) -> np.ndarray:
    """The cosine between each column of A (rows of the answer) and each of B; 0 for a column of zeros."""
    A, B = _unit_columns(A), _unit_columns(B)
    if len(A) != len(B):
        raise InputError(f"profiles of {len(A)} and of {len(B)} points cannot be compared")
    return np.clip(A.T @ B, -1.0, 1.0)


def assign(scores: ArrayLike) -> Match:
    """A different column for each row of `scores`, such that the total score is greatest."""
    scores = np.asarray(scores, dtype=float)
    if len(scores) > scores.shape[1]:
        raise InputError(f"{len(scores)} components cannot each be matched among {scores.shape[1]}")
    order = scores.argmax(axis=1) if scores.size else np.arange(0)
    if len(set(order)) < len(order):  # rows compete; the solver takes longer to load than most fits to run
        from scipy.optimize import linear_sum_assignment

        order = linear_sum_assignment(scores, maximize=True)[1]
    return Match(order, scores[np.arange(len(order)), order])


def match(reference: ArrayLike, other: ArrayLike, *, signed: bool = True) -> Match:
    """Pair the columns, so that `other[:, order]` is like `reference`. `signed=False` ignores signs."""
    scores = congruence(reference, other)
    return assign(scores if signed else np.abs(scores))


def _unit_columns(values: ArrayLike) -> np.ndarray:
    A = np.asarray(values, dtype=float)
    A = A.reshape(len(A), -1)
    lengths = np.linalg.norm(A, axis=0)
    return A / np.where(lengths > 0, lengths, 1.0)
