"""Contributions that missing cells leave undetermined.

With the profiles F held, the contributions of sample i solve a weighted least squares problem, and have the
covariance (F W F')^-1, where W holds 1 / u^2 for the measured species and 0 for the missing ones. If a factor's
marker is missing, its standard error grows, and the fit can use the factor to absorb noise in the other species.
"""

import numpy as np

from survolike.methods.pmf.result import Fit
from survolike.methods.pmf.terms import Terms
from survolike.tasks import single_blas

WIDENED = 3.0  # the gaps must make the standard error this many times larger
LARGE = 1.0  # and larger than this, where the factor's mean is 1
_VAGUE = 1e-8  # a precision that keeps the matrices regular


def undetermined(fit: Fit) -> np.ndarray:
    """Samples x factors: whether the sample's gaps leave the contribution unknown, on the scale of the factor's mean.

    The standard error is compared with the one that the sample would have if its missing species had been
    measured with their median uncertainty. A fit that is worse than its uncertainties say has larger errors.
    A contribution that the measured species or a constraint keep small counts as known. A large one does not,
    even at many standard errors: one outlier in a minor species can give it.
    """
    problem, found = fit.problem, np.zeros(fit.G.shape, bool)
    missing = np.isnan(problem.X)
    rows = np.flatnonzero(missing.any(axis=1) & (problem.weights > 0))
    if not len(rows):
        return found
    U = np.where(missing, np.nan, problem.uncertainty)
    terms = Terms.of(problem)
    lower, upper = terms.g_lower[rows], terms.g_upper[rows]
    held = np.maximum((upper - lower) / 2, 1e-4) ** -2.0 + _VAGUE  # limits that the user has set
    complete = np.where(missing[rows], np.nanmedian(U, axis=0), U[rows]) ** -2.0
    with single_blas():
        errors, usual = (_errors(fit.F, W, held) for W in (complete * ~missing[rows], complete))
        ceilings = _ceilings(fit.F, problem.X[rows] + 2 * U[rows], lower)
    room = np.minimum(upper, np.maximum(ceilings, fit.G[rows])) - lower
    misfit = np.sqrt(max(1.0, fit.q_robust / fit.q_expected)) if fit.q_expected > 0 else 1.0
    found[rows] = (errors > WIDENED * usual) & (misfit * errors > LARGE) & (room > 2 * LARGE)
    return found


def _errors(F: np.ndarray, weights: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The standard errors of each row's contributions."""
    p = len(F)
    information = (weights @ (F[:, None] * F).reshape(p * p, -1).T).reshape(-1, p, p)
    own = np.arange(p)
    information[:, own, own] = information[:, own, own] * (1 + 1e-12) + held
    return np.sqrt(np.abs(np.linalg.inv(information)[:, own, own]))


def _ceilings(F: np.ndarray, highest: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """The contributions at which some measured species would pass `highest`, with the other factors at `lower`."""
    spare = np.where(np.isnan(highest), np.inf, highest - lower @ F)
    return lower + np.column_stack([(spare[:, f > 0] / f[f > 0]).min(axis=1, initial=np.inf) for f in F])
