import numpy as np
import pytest
from pmf_general import General, assert_same_interval, small_data

from survolike.errors import InputError
from survolike.methods import pmf

EARLY, LATE = slice(5), slice(5, 12)


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4))])
def test_ends_agree_with_a_general_solver(seed):
    X, U, *_ = small_data(seed, outliers=True, missing=True)
    fit, general = pmf.fit(X, U, 2), General(X, U, 2)
    day = int(fit.G[:, 0].argmin())
    groups = {"early": range(5), "late": np.arange(12) >= 5, "day": [day]}
    c = pmf.contribution_intervals(fit, groups, total=4, ratios=[("early", "late")])
    cases = [
        (c.normalised, "early", 1, lambda G, F: G[EARLY, 1].mean()),
        (c.normalised, "day", 0, lambda G, F: G[day, 0]),
        (c.mass, "late", 0, lambda G, F: G[LATE, 0].mean() * F[0, 4]),
        (c.mass, "day", 0, lambda G, F: G[day, 0] * F[0, 4]),
        (c.ratios, "early/late", 1, lambda G, F: G[EARLY, 1].mean() / G[LATE, 1].mean()),
    ]
    for table, name, k, quantity in cases:
        cell = table.names.index(name), k
        ends = table.lower[4][cell], table.upper[4][cell]
        assert table.converged[4][cell] and table.base[cell] == pytest.approx(quantity(fit.G, fit.F))
        assert_same_interval(ends, general.interval(quantity, fit, 4))
        for side, end in zip(("lower", "upper"), ends):
            G, F = table.witness(name, k, side, 4)
            assert general.allows(G, F) and general.loss(G, F) <= fit.loss + 4
            assert quantity(G, F) == pytest.approx(end, abs=1e-7)


@pytest.fixture(scope="module")
def fit():
    return pmf.fit(*small_data(5, samples=30)[:2], 2)


def test_the_mean_of_all_samples_is_one_and_its_mass_is_disp(fit):
    c, d = pmf.contribution_intervals(fit, {"all": range(30)}, total=3, levels=(4, 8)), pmf.disp(fit)
    np.testing.assert_allclose([c.normalised.lower[8], c.normalised.upper[8]], 1, atol=1e-6)
    assert c.normalised.converged[8].all() and c.mass.converged[8].all() and c.ratios is None
    for k in range(2):
        assert_same_interval(
            (c.mass.lower[8][0, k], c.mass.upper[8][0, k]), (d.lower[8][k, 3], d.upper[8][k, 3])
        )


def test_a_denominator_that_can_vanish_gives_infinite_ends(fit):
    groups = {"all": range(30), "clean": [fit.G[:, 0].argmin()]}
    ratios = pmf.contribution_intervals(fit, groups, ratios=[("all", "clean")], factors=[0]).ratios
    assert ratios.upper[4][0, 0] == np.inf
    with pytest.raises(InputError, match="denominator can reach 0"):
        ratios.witness("all/clean", 0, "upper", 4)


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        ({"winter": []}, {}, '"winter" holds no sample'),
        ({"winter": [30]}, {}, "no sample number 30"),
        ({"winter": [True, False]}, {}, "30, not 2"),
        ({"winter": [1]}, {"ratios": [("winter", "wintr")]}, "Did you mean winter"),
        ({}, {}, "At least one group"),
    ],
)
def test_bad_groups_are_named(fit, groups, options, message):
    with pytest.raises(InputError, match=message):
        pmf.contribution_intervals(fit, groups, **options)
