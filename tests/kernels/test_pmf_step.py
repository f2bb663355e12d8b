import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, minimize

from survolike.kernels.pmf_step import Region, step


@pytest.mark.parametrize("seed", range(12))
def test_minimum_and_push_agree_with_a_general_solver(seed):
    rng, size = np.random.default_rng(seed), 14
    root = rng.normal(size=(20, size))
    H, gradient, push = root.T @ root, rng.normal(0, 15, size), rng.normal(size=size)
    z, rows = rng.choice([0.0, 0.4, 1.0], size), rng.normal(size=(3, size))
    # An equation, a row that holds, and one that is broken at first.
    low, high = rows @ z + [0, -0.1, 0.2], rows @ z + [0, 0.1, np.inf]
    region = Region(rows, np.append(np.zeros(size), low), np.append(np.ones(size), high))
    rules = [LinearConstraint(rows[:1], low[0], high[0]), LinearConstraint(rows[1:], low[1:], high[1:])]

    def rise(x):
        return 2 * gradient @ (x - z) + (x - z) @ H @ (x - z)

    def least(objective, start, rules):
        return minimize(objective, start, method="SLSQP", bounds=Bounds(0, 1), constraints=rules, tol=1e-12)

    lowest = least(lambda x: rise(x) / 100, z, rules).x
    found = step(H, H.diagonal().copy(), 1e-12, gradient, z, region, 0 * push, 0.0)
    np.testing.assert_allclose(found.z, lowest, atol=1e-4)

    room = rise(lowest) + 20
    furthest = least(lambda x: -push @ x, lowest, [*rules, {"type": "ineq", "fun": lambda x: room - rise(x)}])
    found = step(H, H.diagonal().copy(), 1e-12, gradient, z, region, push, room)
    np.testing.assert_allclose(found.z, furthest.x, atol=1e-4)
    assert found.rise == pytest.approx(rise(found.z))
