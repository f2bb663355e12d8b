import numpy as np
import pytest
import statsmodels.api as sm

from survolike.errors import InputError
from survolike.matrix import Matrix
from survolike.methods import regression

# The certified values of NIST's Statistical Reference Datasets.
LONGLEY = [
    (-3482258.63459582, 890420.383607373),
    (15.0618722713733, 84.9149257747669),
    (-0.358191792925910e-01, 0.334910077722432e-01),
    (-2.02022980381683, 0.488399681651699),
    (-1.03322686717359, 0.214274163161675),
    (-0.511041056535807e-01, 0.226073200069370),
    (1829.15146461355, 455.478499142212),
]


def test_longley_to_twelve_digits():
    data = sm.datasets.longley.load()
    found = regression.fit(data.exog, data.endog)
    assert np.c_[found.coefficients, found.errors] == pytest.approx(np.array(LONGLEY), rel=1e-12, abs=0)


@pytest.mark.parametrize(("constant", "ones"), [(True, False), (False, False), (False, True)])
def test_agrees_with_statsmodels(constant, ones):
    rng = np.random.default_rng(0)
    X = rng.normal(3, [1, 10, 0.1], (40, 3))
    y = X @ [1, 0.1, 2] + rng.normal(size=40)
    X = sm.add_constant(X) if ones else X
    design = sm.add_constant(X) if constant else X
    peer, found = sm.OLS(y, design).fit(), regression.fit(X, y, constant=constant)
    influence = peer.get_influence()
    for ours, theirs in [
        (found.coefficients, peer.params),
        (found.t, peer.tvalues),
        (found.inverse, peer.normalized_cov_params),
        (found.fitted, peer.fittedvalues),
        (found.r_squared, peer.rsquared),
        (found.overall_test(), (peer.fvalue, peer.f_pvalue)),
        (found.durbin_watson, sm.stats.durbin_watson(peer.resid)),
        (found.leverage, influence.hat_matrix_diag),
        (found.studentised, influence.resid_studentized_external),
        (found.cook, np.sign(peer.resid) * np.sqrt(influence.cooks_distance[0])),
        (found.condition, np.linalg.cond(design / np.linalg.norm(design, axis=0))),
    ]:
        assert ours == pytest.approx(theirs, rel=1e-8)


def test_an_exact_fit_has_no_t_values():
    found = regression.fit([1, 2, 3, 4, np.nan], [0.3, 0.5, 0.7, 0.9, 5])
    assert found.coefficients == pytest.approx([0.1, 0.2])
    assert found.r_squared == 1 and np.isnan(found.t).all()


def test_dependent_regressors_are_named():
    a, b, c = np.random.default_rng(0).normal(1e6, 1, (3, 10))
    with pytest.raises(InputError, match="s is a linear function of a, c"):
        regression.fit(Matrix(np.c_[a, b, c, a + c], cols="abcs"), b)
    with pytest.raises(InputError, match="k has the same value"):
        regression.fit(Matrix(np.c_[a, np.full(10, 0.1)], cols="ak"), b)
    with pytest.raises(InputError, match="2 complete cases cannot determine 3"):
        regression.fit(np.eye(2), [1, 2])
