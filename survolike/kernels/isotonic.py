"""Exact monotone and unimodal least squares, with weights and with bounds on each point.

Both minimise sum w (y - x)^2. Adjacent points that are out of order are pooled, and a pool takes its
weighted mean, moved into the bounds that its points share. One pass from the left gives the cost of the
best rising fit to every prefix, and one from the right that of the best falling fit to every suffix.
The unimodal fit joins the cheapest pair, so it too takes O(n) (Bro and Sidiropoulos 1998).
"""

import numpy as np
from numpy.typing import ArrayLike

from survolike.kernels.jit import kernel

RISING, FALLING, UNIMODAL = 1, 2, 3


def unimodal(
    y: ArrayLike, weights: ArrayLike = 1.0, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
) -> np.ndarray:
    """The nearest vector that rises and then falls (its peak may be at an end); all NaN if none exists."""
    y = np.array(y, dtype=float)
    weights, lower, upper = (np.full(y.shape, other, dtype=float) for other in (weights, lower, upper))
    out = np.empty_like(y)
    if fit_shape(UNIMODAL, y, weights, lower, upper, out) < 0:
        out[:] = np.nan
    return out


@kernel
def fit_shape(
    shape: int, y: np.ndarray, weights: np.ndarray, lower: np.ndarray, upper: np.ndarray, out: np.ndarray
) -> int:
    """Write the fit into `out`. Returns the length of its rising part, or -1 if the bounds allow no fit."""
    n = len(y)
    costs = np.zeros((2, n + 1))
    split = n if shape == RISING else 0
    if shape == UNIMODAL:
        _rise(y, weights, lower, upper, 0, 1, n, out, costs[0])
        _rise(y, weights, lower, upper, n - 1, -1, n, out, costs[1])
        for place in range(n + 1):
            if costs[0, place] + costs[1, n - place] < costs[0, split] + costs[1, n - split]:
                split = place
    _rise(y, weights, lower, upper, 0, 1, split, out, costs[0])
    _rise(y, weights, lower, upper, n - 1, -1, n - split, out, costs[1])
    return split if costs[0, split] + costs[1, n - split] < np.inf else -1


@kernel
def _rise(
    y: np.ndarray,
    weights: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    first: int,
    stride: int,
    count: int,
    out: np.ndarray,
    costs: np.ndarray,
) -> None:
    """The rising fit to `count` points taken from `first` by `stride`; costs[i] is that of the first i."""
    heaviest = 0.0
    for weight in weights:
        heaviest = max(heaviest, weight)
    least = heaviest * 1e-14 if heaviest > 0 else 1.0  # a weightless point stays as near as it may
    pools = np.empty((6, count))
    mass, mean, scatter, floor, ceiling, level = pools[0], pools[1], pools[2], pools[3], pools[4], pools[5]
    begin = np.empty(count + 1, dtype=np.int64)
    top = -1
    for i in range(count):
        at = first + stride * i
        top += 1
        begin[top], mass[top], mean[top], scatter[top] = i, max(weights[at], least), y[at], 0.0
        floor[top], ceiling[top] = lower[at], upper[at]
        level[top] = min(max(y[at], lower[at]), upper[at])
        while top > 0 and level[top - 1] > level[top]:
            top -= 1
            share, gap = mass[top + 1] / (mass[top] + mass[top + 1]), mean[top + 1] - mean[top]
            scatter[top] += scatter[top + 1] + mass[top] * share * gap * gap
            mass[top] += mass[top + 1]
            mean[top] += share * gap
            floor[top], ceiling[top] = max(floor[top], floor[top + 1]), min(ceiling[top], ceiling[top + 1])
            level[top] = min(max(mean[top], floor[top]), ceiling[top])
        if floor[top] > ceiling[top]:
            costs[i + 1 :] = np.inf
            return
        costs[i + 1] = costs[begin[top]] + scatter[top] + mass[top] * (mean[top] - level[top]) ** 2
    begin[top + 1] = count
    for pool in range(top + 1):
        for i in range(begin[pool], begin[pool + 1]):
            out[first + stride * i] = level[pool]
