import json
import threading

import numpy as np
import pytest
from pmf_general import General, loss, small_data

from survolike import monitor
from survolike.errors import Cancelled, ResultWarning
from survolike.methods import pmf
from survolike.methods.pmf import search


@pytest.mark.parametrize("robust", [True, False])
@pytest.mark.parametrize("g_min", [-0.2, 0])
def test_a_general_solver_finds_nothing_lower(robust, g_min):
    X, U, G, F = small_data(1, outliers=True, missing=True)
    fit, general = pmf.fit(X, U, 2, robust=robust, g_min=g_min), General(X, U, 2, robust, g_min)
    assert fit.converged and general.allows(fit.G, fit.F)
    assert fit.loss == pytest.approx(general.loss(fit.G, fit.F), abs=1e-8)
    assert fit.loss == pytest.approx(general.least_loss(G, F), abs=1e-3)


def test_q_values_follow_their_definitions():
    X, U, *_ = small_data(2, samples=30, outliers=True, missing=True)
    fit = pmf.fit(X, U, 2, weak=[2], runs=3, search=False)
    r = (X - fit.G @ fit.F) / (U * [1, 1, 3, 1, 1])
    np.testing.assert_allclose(fit.residuals, r)
    assert np.nanmax(abs(r)) > 4
    assert fit.q_true == pytest.approx(np.nansum(r**2))
    assert fit.q_robust == pytest.approx(np.nansum(np.minimum(r**2, 4 * abs(r))))
    assert fit.q_expected == 30 * 4 - 2 - 2 * (30 + 5)


def test_a_missing_cell_is_one_without_weight():
    X, U, *_ = small_data(3, missing=True)
    gaps = np.isnan(X)
    missing = pmf.fit(X, np.where(gaps, -1, U), 2)
    weightless = pmf.fit(np.where(gaps, 1, X), np.where(gaps, 1e9, U), 2)
    assert missing.loss == pytest.approx(weightless.loss, abs=1e-4)


def test_an_empty_sample_takes_no_part():
    X, U, *_ = small_data(3)
    X[0] = np.nan
    with pytest.warns(ResultWarning, match="Nothing was measured in row 1"):
        fit = pmf.fit(X, U, 2)
    rest = pmf.fit(X[1:], U[1:], 2)
    assert np.isnan(fit.G[0]).all() and fit.q_expected == rest.q_expected
    np.testing.assert_allclose(fit.G[1:], rest.G, atol=1e-6)


@pytest.mark.parametrize("factors", [1, 3])
def test_exact_data_are_fitted_exactly(factors):
    _, U, G, F = small_data(4, samples=30, species=7, factors=factors)
    fit = pmf.fit(G @ F, U, factors, runs=3)
    assert fit.converged
    np.testing.assert_allclose(fit.G @ fit.F, G @ F, atol=1e-6)


def test_units_make_no_difference():
    X, U, *_ = small_data(5, samples=40, species=7, factors=3)
    units = 10.0 ** np.array([-12, 0, 9, -3, 15, 1, -7])
    plain, scaled = pmf.fit(X, U, 3, g_min=0), pmf.fit(X * units, U * units, 3, g_min=0)
    assert scaled.loss == pytest.approx(plain.loss, abs=1e-4)
    for factor in 1e-4, 1e5:
        other = pmf.fit(X, U * factor, 3, g_min=0, robust=False)
        assert other.loss * factor**2 == pytest.approx(plain.q_true, rel=1e-6)


def test_threads_make_no_difference():
    X, U, *_ = small_data(6, samples=40, species=8, factors=3)
    one, three = (pmf.fit(X, U, 4, seed=7, workers=workers) for workers in (1, 3))
    assert np.array_equal(one.G, three.G) and np.array_equal(one.F, three.F) and one.runs == three.runs


def test_distinct_solutions_are_kept_in_order_and_can_be_used():
    X, U, *_ = small_data(7, samples=40, species=12, factors=1)
    X[[3, 9, 20], [2, 5, 8]] *= [4, 5, 6]  # three spikes, and one spare factor that can take any of them
    fit = pmf.fit(X, U, 2, search=False)
    losses = [solution.loss for solution in fit.solutions]
    assert len(losses) > 1 and losses == sorted(losses) and losses[0] == fit.loss
    assert sum(solution.hits for solution in fit.solutions) == len(fit.runs) == 20
    second = fit.use(1)
    assert loss(X, U, second.G, second.F) == pytest.approx(losses[1], abs=0.01)
    for F in fit.F, second.F:
        assert (np.diff((F / F.sum(axis=0)).mean(axis=1)) < 1e-3).all()


@pytest.mark.parametrize("scale", [1, 1e-4, 1e3])
def test_a_start_keeps_its_order_in_any_scale(scale):
    X, U, _, F = small_data(8, samples=60, species=7, factors=3)
    fit = pmf.fit(X, U, 3, start=F[::-1] * scale, g_min=0)
    assert fit.F[:, :3].argmax(axis=0).tolist() == [2, 1, 0]
    assert fit.loss == pytest.approx(pmf.fit(X, U, 3, g_min=0).loss, abs=1e-3)


def test_counts_are_the_same_as_repeated_rows():
    X, U, *_ = small_data(9, samples=30, outliers=True)
    fit, counts = pmf.fit(X, U, 2), np.random.default_rng(0).multinomial(30, np.full(30, 1 / 30))
    weighted = pmf.refit(fit, counts)
    repeated = pmf.fit(X.repeat(counts, axis=0), U.repeat(counts, axis=0), 2, start=fit.F)
    assert weighted.loss == pytest.approx(repeated.loss, abs=2e-3)
    assert np.array_equal(np.isnan(weighted.G[:, 0]), counts == 0)


def test_a_fit_is_restored_from_its_matrices():
    X, U, *_ = small_data(10, outliers=True)
    fit = pmf.fit(X, U, 2, weak=[1], g_min=-0.1)
    settings = json.loads(json.dumps(fit.settings()))
    assert pmf.restore(X, U, fit.F, fit.G, **settings).loss == fit.loss
    np.testing.assert_allclose(pmf.restore(X, U, fit.F, **settings).G, fit.G, atol=1e-4)


def test_a_search_on_drawn_samples_finds_a_rare_source(monkeypatch):
    X, U, *_ = small_data(11, samples=1500, species=8, factors=2)
    X[[5, 900]] += 40 * np.array([0, 0, 1, 0, 0, 1, 0, 0])
    whole = pmf.fit(X, U, 3, runs=4, search=False)
    monkeypatch.setattr(search, "MOST_DRAWN", 100)
    monkeypatch.setattr(search, "FEWEST_DRAWN", 100)
    drawn = pmf.fit(X, U, 3, runs=4, search=False)
    assert drawn.loss == pytest.approx(whole.loss, abs=0.01)
    assert min(run.loss for run in drawn.runs) == pytest.approx(drawn.loss, abs=0.01)


def test_a_fit_that_stops_short_says_so(monkeypatch):
    X, U, *_ = small_data(12, samples=40, species=8, factors=3)
    monkeypatch.setattr("survolike.methods.pmf.engine.MOST_STEPS", 1)
    with pytest.warns(ResultWarning, match="did not converge"):
        assert not pmf.fit(X, U, 3, runs=1, search=False).converged


def test_it_can_be_cancelled():
    X, U, *_ = small_data(1)
    fit = pmf.fit(X, U, 2, runs=1, search=False)
    with monitor.watching(cancel=threading.Event()) as listener, pytest.raises(Cancelled):
        listener.cancel.set()
        pmf.refit(fit)
