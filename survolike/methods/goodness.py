"""A distribution fitted to a sample, and Pearson's chi-square test of the fit.

Parameters come from the ungrouped values. The outermost classes are open, and neighbours are joined
until each expects at least five values. Each estimated parameter costs a degree of freedom; the ends
of a uniform distribution cost none, as they converge at the rate 1/n.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from survolike.errors import InputError
from survolike.methods.descriptive import classify

LEAST_EXPECTED = 5


@dataclass(frozen=True)
class Fitted:
    """`law` is a frozen distribution of SciPy, and `cost` the degrees of freedom that fitting took."""

    law: Any
    parameters: dict[str, float]
    cost: int
    discrete: bool = False


@dataclass(frozen=True)
class ChiSquare:
    """`expected` is by the classes as given; `p` is NaN where no degree of freedom is left."""

    expected: np.ndarray
    statistic: float
    df: int
    p: float


def fit(x: np.ndarray, family: str, *, trials: int | None = None) -> Fitted:
    """NORMAL, LOGNORMAL, UNIFORM, POISSON or BINOMIAL. `trials` is by default the largest value."""
    if len(x) < 2 or np.ptp(x) == 0:
        raise InputError("a distribution cannot be fitted to values that do not vary")
    if family == "NORMAL":
        return Fitted(stats.norm(x.mean(), x.std(ddof=1)), {"mean": x.mean(), "SD": x.std(ddof=1)}, 2)
    if family == "LOGNORMAL":
        if x.min() <= 0:
            raise InputError(f"a lognormal variable is positive, but one value is {x.min():g}")
        mean, sd = np.log(x).mean(), np.log(x).std(ddof=1)
        return Fitted(stats.lognorm(sd, scale=np.exp(mean)), {"mean of log": mean, "SD of log": sd}, 2)
    if family == "UNIFORM":
        return Fitted(stats.uniform(x.min(), np.ptp(x)), {"from": x.min(), "to": x.max()}, 0)
    if (odd := x[(x < 0) | (x != np.round(x))]).size:
        raise InputError(f"a {family.lower()} variable is a count, but one value is {odd[0]:g}")
    if family == "POISSON":
        return Fitted(stats.poisson(x.mean()), {"mean": x.mean()}, 1, discrete=True)
    n = int(x.max()) if trials is None else trials
    if x.max() > n:
        raise InputError(f"one value is {x.max():g}, which is more than the {n} trials")
    return Fitted(stats.binom(n, x.mean() / n), {"trials": n, "p": x.mean() / n}, 1, discrete=True)


def chi_square(x: np.ndarray, limits: np.ndarray, fitted: Fitted) -> ChiSquare:
    """The test on the classes between rising `limits`, each of which includes its upper limit."""
    classes = classify(np.clip(x, limits[0], limits[-1]), limits)
    observed = np.bincount(classes, minlength=len(limits) - 1)
    expected = len(x) * np.diff(np.r_[0, fitted.law.cdf(limits[1:-1]), 1])
    starts, gathered = [0], 0.0
    for k, (count, rest) in enumerate(zip(expected, len(x) - np.cumsum(expected))):
        gathered += count
        if min(gathered, rest) >= LEAST_EXPECTED:
            starts.append(k + 1)
            gathered = 0.0
    seen, due = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    statistic, df = float(((seen - due) ** 2 / due).sum()), len(starts) - 1 - fitted.cost
    return ChiSquare(expected, statistic, df, float(stats.chi2.sf(statistic, df)) if df > 0 else np.nan)
