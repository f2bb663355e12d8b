"""PMF stated afresh for a general solver, SciPy's SLSQP, on all of G and F; and small data for it."""

import numpy as np
from scipy.optimize import minimize


def small_data(seed, *, samples=12, species=5, factors=2, outliers=False, missing=False):
    """X, U and the true G and F."""
    rng = np.random.default_rng(seed)
    G = rng.lognormal(0, 0.8, (samples, factors))
    G[rng.permutation(samples)[:factors], range(factors)] = 0
    G /= G.mean(axis=0)
    F = rng.uniform(0.3, 2, (factors, species))
    F[:, :factors] *= np.eye(factors) + 0.05
    U = 0.05 + 0.08 * G @ F
    X = G @ F + U * rng.standard_normal(U.shape)
    if outliers:
        X[[1, 7], [3, 4]] += [12, -9] * U[[1, 7], [3, 4]]
    if missing:
        X[[0, 4, 9], [2, 0, 3]] = np.nan
    return X, U, G, F


def loss(X, U, G, F, robust=True):
    size = np.abs((X - G @ F) / U)
    return np.nansum(np.where((size > 4) & robust, 8 * size - 16, size**2))


class General:
    """`penalty`, `equal` (= 0) and `above` (>= 0) are functions of G and F."""

    def __init__(self, X, U, p, robust=True, g_min=-0.2, penalty=None, equal=(), above=()):
        self.X, self.U, self.p, self.robust = X, U, p, robust
        self.penalty = penalty or (lambda G, F: 0.0)
        self.equal, self.above = [lambda G, F: G.mean(axis=0) - 1, *equal], list(above)
        self.bounds = [(g_min, None)] * (len(X) * p) + [(0, None)] * (p * X.shape[1])
        self.g_min = g_min

    def loss(self, G, F):
        return loss(self.X, self.U, G, F, self.robust) + self.penalty(G, F)

    def allows(self, G, F, slack=1e-7):
        return (
            G.min() >= self.g_min
            and F.min() >= 0
            and all(np.abs(rule(G, F)).max() < slack for rule in self.equal)
            and all(np.min(rule(G, F)) > -slack for rule in self.above)
        )

    def least_loss(self, G, F):
        return 100 * self._least(lambda G, F: self.loss(G, F) / 100, G, F, self.above)

    def interval(self, quantity, fit, level):
        above = [*self.above, lambda G, F: (fit.loss + level - self.loss(G, F)) / 10]
        lower = self._least(lambda G, F: 0.1 * quantity(G, F), fit.G, fit.F, above)
        upper = self._least(lambda G, F: -0.1 * quantity(G, F), fit.G, fit.F, above)
        return 10 * lower, -10 * upper

    def _least(self, objective, G, F, above):
        def flat(function):
            return lambda x: function(x[: G.size].reshape(G.shape), x[G.size :].reshape(F.shape))

        rules = [{"type": "eq", "fun": flat(rule)} for rule in self.equal]
        rules += [{"type": "ineq", "fun": flat(rule)} for rule in above]
        options = {"maxiter": 1000, "ftol": 1e-9}
        start = np.append(G, F)
        answer = minimize(
            flat(objective), start, method="SLSQP", bounds=self.bounds, constraints=rules, options=options
        )
        assert answer.success, answer.message
        return answer.fun


def assert_same_interval(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=0.003 * (theirs[1] - theirs[0]) + 1e-5)
