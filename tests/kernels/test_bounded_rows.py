import numpy as np
import pytest
from scipy.optimize import lsq_linear

from survolike.kernels.bounded_rows import factorise, pair_products, solve


@pytest.mark.parametrize("p", [1, 3, 7])
def test_agrees_with_scipy_from_any_free_set(p):
    rng, m, n = np.random.default_rng(p), 12, 40
    F, W, X = rng.random((p, m)), rng.random((m, n)), rng.normal(1, 2, (m, n))
    lower, upper = rng.uniform(-1, 0, (p, n)), rng.choice([0.5, np.inf], (p, n))
    state, G = -rng.integers(2, size=(p, n)).astype(np.int8), np.empty((p, n))
    T = pair_products(F) @ W
    factorise(T, state)
    solve(T, F @ (W * X), lower, upper, state, G)
    for i, root in enumerate(np.sqrt(W.T)):
        expected = lsq_linear((F * root).T, X[:, i] * root, (lower[:, i], upper[:, i]), method="bvls")
        np.testing.assert_allclose(G[:, i], expected.x, atol=1e-8)
    assert solve(T, F @ (W * X), lower, upper, state, G) == 0
