import numpy as np
import pytest
from pmf_general import small_data

from survolike.methods import pmf
from survolike.methods.pmf.engine import Engine


@pytest.mark.parametrize(("samples", "species", "factors"), [(15, 5, 2), (700, 9, 5)])
def test_is_the_true_curvature_where_the_fit_is_exact(samples, species, factors):
    _, U, G, F = small_data(1, samples=samples, species=species, factors=factors)
    engine = Engine(pmf.restore(G @ F, U, F).problem)
    H = engine.walk_from(engine.at(F), prepared=True).H
    for d in np.random.default_rng(0).normal(0, 1e-5, (3, F.size)):
        slopes = [engine.at(F.ravel() + sign * d).gradient for sign in (1, -1)]
        np.testing.assert_allclose((slopes[0] - slopes[1]) / 2, H @ d, atol=1e-3 * np.abs(H @ d).max())
