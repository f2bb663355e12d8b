import numpy as np
import pytest
from scipy.optimize import LinearConstraint, isotonic_regression, minimize

from survolike.kernels.isotonic import FALLING, RISING, fit_shape, unimodal


def isotonic(y, weights, increasing=True):
    y, weights, far = np.array(y, float), np.array(weights, float), np.full(len(y), np.inf)
    out = np.empty_like(y)
    fit_shape(RISING if increasing else FALLING, y, weights, -far, far, out)
    return out


@pytest.mark.parametrize(
    ("y", "expected"),
    [((1, 3, 2, 4, 1), (1, 2.5, 2.5, 4, 1)), ((5, 4, 3), (5, 4, 3)), ((3, 4, 5), (3, 4, 5)), ((7,), (7,))],
)
def test_unimodal_fit_of_small_cases(y, expected):
    assert unimodal(y) == pytest.approx(expected)


@pytest.mark.parametrize("increasing", [True, False])
def test_monotone_fit_agrees_with_scipy(increasing):
    rng = np.random.default_rng(1)
    y, w = rng.normal(size=60), rng.uniform(0.1, 3, 60)
    expected = isotonic_regression(y, weights=w, increasing=increasing).x
    assert isotonic(y, w, increasing=increasing) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
def test_bounded_unimodal_fit_is_the_best_over_all_peaks(seed):
    rng = np.random.default_rng(seed)
    n = 7
    y, w, lower, upper = rng.normal(0.5, 1, n), rng.uniform(0.2, 2, n), np.zeros(n), np.full(n, np.inf)
    lower[seed] = upper[seed] = 0.4
    costs = []
    for peak in range(n):
        slopes = np.diff(np.eye(n), axis=0) * np.where(np.arange(n - 1) < peak, 1, -1)[:, None]
        costs.append(
            minimize(
                lambda x: w @ (x - y) ** 2,
                np.full(n, 0.4),
                bounds=list(zip(lower, upper)),
                constraints=LinearConstraint(slopes, 0),
                method="SLSQP",
                tol=1e-12,
            ).fun
        )
    x = unimodal(y, w, lower=lower, upper=upper)
    assert x[seed] == 0.4 and x.min() >= 0
    assert w @ (x - y) ** 2 == pytest.approx(min(costs), abs=1e-7)


def test_bounds_that_force_two_peaks_give_nan():
    assert np.isnan(unimodal([1, 0, 1], lower=[1, 0, 1], upper=[1, 0, 1])).all()


def test_a_weightless_point_does_not_pull():
    assert isotonic([1, 100, 2, 3], [1, 0, 1, 1]) == pytest.approx([1, 2, 2, 3])
