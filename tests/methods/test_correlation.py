import numpy as np
import pytest
from scipy import stats

from survolike.errors import InputError
from survolike.matrix.streams import stream
from survolike.methods import correlation, descriptive


def test_moments_of_complete_cases_agree_with_numpy():
    X = np.random.default_rng(0).normal(1e8, 1, (30, 3))
    found = correlation.moments(np.vstack([X, [1, np.nan, 1]]))
    assert found.count == 30
    assert found.correlations == pytest.approx(np.corrcoef(X.T))
    assert found.deviations == pytest.approx(X.std(axis=0, ddof=1))


def test_a_constant_has_no_correlations():
    assert np.isnan(correlation.moments([[0.1, 1], [0.1, 2], [0.1, 4]]).correlations[0]).all()


def test_normal_numbers_follow_the_polar_method():
    source, expected = stream("rand", 7), []
    while len(expected) < 101:
        v1, v2 = 2 * source.take(2) - 1
        if (s := v1 * v1 + v2 * v2) < 1:
            expected += [v * np.sqrt(-2 * np.log(s) / s) for v in (v2, v1)]
    assert correlation.normal_numbers(stream("rand", 7), 101) == pytest.approx(expected[:101])


@pytest.mark.parametrize("C", [[[4, 1, 0], [1, 1, -0.5], [0, -0.5, 2]], np.eye(3), np.ones((3, 3))])
def test_a_sample_has_the_moments_asked_for(C):
    X = correlation.simulate(C, 50_000, means=[1, 2, 3], source=stream("rand", 1))
    assert np.cov(X.T) == pytest.approx(np.array(C), abs=0.06)
    assert X.mean(axis=0) == pytest.approx([1, 2, 3], abs=0.03)
    assert stats.normaltest(X[:, 0]).pvalue > 0.01


def test_a_sample_does_not_hang_on_rounding_when_eigenvalues_repeat():
    C = np.full((5, 5), 0.2) + 0.8 * np.eye(5)
    noise = np.random.default_rng(0).normal(0, 1e-15, (5, 5))
    first, second = (correlation.simulate(M, 9, source=stream("rand", 1)) for M in (C, C + noise + noise.T))
    assert first == pytest.approx(second, abs=1e-10)


def test_impossible_correlations_give_no_sample():
    with pytest.raises(InputError, match="not positive definite"):
        correlation.simulate([[1, 1.2], [1.2, 1]], 5, source=stream("rand", 1))


def test_summary_has_survos_moments():
    found = descriptive.summary([31.2, 28.4, 35.9, 25.1, 33.3, 29.8, 38, 27.5, np.nan])
    assert (found.count, found.missing, found.median) == (8, 1, 30.5)
    assert (found.deviation, found.skewness, found.kurtosis) == pytest.approx(
        (4.365776, 0.249278, -1.305181), abs=1e-6
    )


def test_ranks_and_independence_agree_with_scipy():
    x = np.array([3, 1, np.nan, 3, 2, 3.0])
    assert descriptive.ranks(x) == pytest.approx(stats.rankdata(x, nan_policy="omit"), nan_ok=True)
    counts = np.array([[10, 20, 5], [12, 7, 9]])
    peer = stats.chi2_contingency(counts)
    assert descriptive.independence(counts)[:3] == pytest.approx((peer.statistic, peer.dof, peer.pvalue))


def test_a_class_includes_its_upper_limit():
    x = np.array([-1, 0, 0.1 + 0.2, 0.31, 1, 1.1, np.nan])
    assert descriptive.classify(x, np.array([0, 0.3, 1])).tolist() == [-1, 0, 0, 1, 1, -1, -1]


def test_small_variances_survive_beside_huge_ones():
    R, deviations = np.full((4, 4), 0.5) + 0.5 * np.eye(4), np.array([1e-9, 1e9, 1, 1e-6])
    X = correlation.simulate(R * np.outer(deviations, deviations), 20_000, source=stream("rand", 1))
    assert np.cov((X / deviations).T) == pytest.approx(R, abs=0.04)
