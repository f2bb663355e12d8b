"""What to know about each species before fitting: EPA PMF's input statistics, and two common traps.

The signal-to-noise ratio of a species is the mean over its samples of (x - u)/u, each term kept within 0 and
10. Percentiles interpolate at position (n + 1) q, as EPA's do.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from survolike.methods.pmf.resampling import percentile

BAD_BELOW, WEAK_UP_TO = 0.5, 1.0

# Names under which one substance is measured twice.
_SAME = [
    (r"s|sul(f|ph)ur", r"so4.{0,3}|sul(f|ph)ate( ion)?"),
    (r"oc|organic carbon", r"om|organic (matter|mass)"),
    (r"ec|elemental carbon", r"e?bc|black carbon"),
    (r"na|sodium", r"na\+|(na|sodium)[ _]ion"),
    (r"k|potassium", r"k\+|(k|potassium)[ _]ion"),
    (r"ca|calcium", r"ca(2\+|\+\+)|(ca|calcium)[ _]ion"),
    (r"mg|magnesium", r"mg(2\+|\+\+)|(mg|magnesium)[ _]ion"),
    (r"cl|chlorine", r"cl-|chloride( ion)?"),
]


def signal_to_noise(X: np.ndarray, U: np.ndarray) -> np.ndarray:
    """For each species; missing cells are left out."""
    with np.errstate(all="ignore"):
        terms = np.clip((X - U) / U, 0, 10)
        return np.nansum(terms, axis=0) / (~np.isnan(terms)).sum(axis=0)


def quartiles(values: np.ndarray) -> np.ndarray:
    """Minimum, 25th, 50th and 75th percentile and maximum along the first axis, which they replace."""
    return np.array([percentile(values, q) for q in (0, 25, 50, 75, 100)])


def suggested_category(ratio: float) -> str:
    return "strong" if ratio > WEAK_UP_TO else "weak" if ratio >= BAD_BELOW else "bad"


def proportional_pairs(X: np.ndarray) -> Iterator[tuple[int, int, float]]:
    """Columns a < b where b is a fixed multiple of a in most samples, with that multiple."""
    with np.errstate(all="ignore"):
        logs = np.where(X > 0, np.log(X), np.nan).round(9)
    sample = logs[:: 1 + len(X) // 60]
    for a in range(X.shape[1] - 1):
        # A first look at a few samples spares most pairs the full comparison.
        steps = np.abs(np.diff(sample[:, a + 1 :] - sample[:, a, None], axis=0))
        for b in a + 1 + np.flatnonzero(2 * (steps < 0.01).sum(axis=0) > (steps >= 0).sum(axis=0)):
            # Repeats of one pair of values, such as two half limits, show nothing.
            pairs = np.unique(logs[:, [a, int(b)]][~np.isnan(logs[:, a] + logs[:, b])], axis=0)
            ratios = pairs[:, 1] - pairs[:, 0]
            if len(ratios) >= 8 and np.mean(np.abs(ratios - np.median(ratios)) < 0.005) > 0.8:
                yield a, int(b), float(np.exp(np.median(ratios)))


def synonymous_pairs(species: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Species whose names say that they are one substance, such as sulphur and sulphate."""
    for patterns in _SAME:
        first, second = ([j for j, s in enumerate(species) if re.fullmatch(p, s, re.I)] for p in patterns)
        if first and second:
            yield min(first[0], second[0]), max(first[0], second[0])


def dominant_cells(X: np.ndarray, U: np.ndarray) -> Iterator[tuple[int, int, float]]:
    """Row, column and share of each cell that holds over half of its species' weight, the sum of 1/u^2."""
    with np.errstate(all="ignore"):
        weights = np.nan_to_num(np.where(np.isnan(X), 0, np.fmin.reduce(U, axis=0) / U) ** 2)
        shares = weights.max(axis=0) / weights.sum(axis=0)
    for j in np.flatnonzero((shares > 0.5) & (np.count_nonzero(weights, axis=0) >= 10)):
        yield int(weights[:, j].argmax()), int(j), float(shares[j])
