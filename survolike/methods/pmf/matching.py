"""Which factor of one solution is which factor of another."""

import numpy as np
from scipy.optimize import linear_sum_assignment

UNMAPPED = -1


def correlations(
    A: np.ndarray, B: np.ndarray, *, centred: bool = False, weights: np.ndarray | None = None
) -> np.ndarray:
    """Correlations of the columns of A (rows of the result) with those of B.

    Uncentred, this is a'b / sqrt(a'a b'b). Each pair uses the rows that both have; a pair without
    variation gets 0.
    """
    weights = np.ones(len(A)) if weights is None else weights
    in_a, in_b = ~np.isnan(A) * weights[:, None], ~np.isnan(B) * 1.0
    A, B = np.nan_to_num(A), np.nan_to_num(B)
    ab, aa, bb = (A * in_a).T @ B, (A * A * in_a).T @ in_b, in_a.T @ (B * B)
    noise = 1e-12 * np.sqrt(aa * bb)
    if centred:
        a, b, count = (A * in_a).T @ in_b, in_a.T @ B, np.maximum(in_a.T @ in_b, 1e-300)
        flat = (aa - a * a / count <= 1e-12 * aa) | (bb - b * b / count <= 1e-12 * bb)
        ab, aa, bb = ab - a * b / count, (aa - a * a / count) * ~flat, bb - b * b / count
    size = np.sqrt(np.abs(aa * bb))
    return np.divide(ab, size, out=np.zeros_like(ab), where=size > noise)


def assign(similarity: np.ndarray, threshold: float = -np.inf, *, one_to_one: bool = True) -> np.ndarray:
    """For each row, the column that it maps to, or UNMAPPED if none reaches the threshold.

    One to one, the pairs that reach the threshold are chosen for the greatest total similarity.
    """
    allowed = similarity >= threshold
    if not one_to_one:
        return np.where(allowed.any(axis=1), similarity.argmax(axis=1), UNMAPPED)
    rows, columns = linear_sum_assignment(np.where(allowed, 1 + similarity, 0), maximize=True)
    targets = np.full(len(similarity), UNMAPPED)
    targets[rows] = np.where(allowed[rows, columns], columns, UNMAPPED)
    return targets


def identity_distance(a: np.ndarray, b: np.ndarray) -> float:
    """The standardised identity distance of two profiles, after each is scaled to sum 1.

    This is sqrt(2) times the mean over species of |a - b| / (a + b): 0 for equal profiles, and sqrt(2)
    for profiles with no species in common.
    """
    if not (a.any() and b.any()):
        return np.nan
    a, b, either = a / a.sum(), b / b.sum(), a + b > 0
    return float(np.sqrt(2) * np.mean(np.abs(a - b)[either] / (a + b)[either]))
