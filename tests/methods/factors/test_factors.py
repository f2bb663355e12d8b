"""The shared functions on the fits of all three methods."""

import dataclasses

import numpy as np
import pytest
from scipy.optimize import minimize

import survolike as sv
from survolike.methods import factors, mcr, parafac, parafac2, pmf

RANDOM = np.random.default_rng(5)
A = RANDOM.uniform(0.2, 1, (18, 2)) * np.tile([[3, 0], [0, 1], [3, 1]], (6, 1))
B, C = np.array([[4, 3, 2, 1, 0, 0], [0, 0, 1, 2, 3, 2]]).T, np.array([[1, 2, 3], [3, 1, 1]]).T
X = A @ B.T + RANDOM.normal(0, 0.01, (18, 6))
T = np.einsum("if,jf,kf->ijk", A, B, C) + RANDOM.normal(0, 0.01, (18, 6, 3))
CASES = {
    "pmf": (pmf, (X, np.full(X.shape, 0.01)), {"g_min": 0, "runs": 3}),
    "mcr": (mcr, (X,), {}),
    "parafac": (parafac, (T,), {"nonnegative": True, "runs": 3}),
}
every_method = pytest.mark.parametrize(("method", "data", "options"), CASES.values(), ids=CASES)


@every_method
def test_a_fit_has_every_shared_function(method, data, options):
    fit = method.fit(*data, 2, **options)
    model = factors.model(fit)
    np.testing.assert_allclose(model.fitted(), data[0], atol=0.06)
    assert method.match(fit, B).score > 0.999 and method.match(fit, fit).second.tolist() == [0, 1]
    np.testing.assert_allclose(method.predict(fit, *data).scores, model.values[0], atol=0.02)
    assert method.influence(fit).leverage.sum() == pytest.approx(2)
    assert method.split_half(fit, runs=1).valid
    assert method.bootstrap(fit, 4, block=1).mapped_percent.tolist() == [100, 100]
    scan = method.scan(*data, [1, 2], **options)
    np.testing.assert_array_equal(scan.table.values, method.compare(scan.fits[1], fit).values)


@every_method
def test_results_cannot_be_written_to(method, data, options):
    fit = method.fit(*data, 2, **options)
    arrays = [getattr(fit, name) for name in ("G", "F", "C", "ST") if hasattr(fit, name)] or fit.loadings
    assert not any(a.flags.writeable for a in [*arrays, *factors.model(fit).values])


def arrays_in(value):
    if isinstance(value, np.ndarray):
        return [value]
    if dataclasses.is_dataclass(value):
        value = {name: each for name, each in vars(value).items() if name not in ("problem", "_search")}
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
    return [array for part in parts for array in arrays_in(part)]


@pytest.mark.filterwarnings("ignore::survolike.monitor.ResultWarning")
@pytest.mark.parametrize(
    "result",
    [
        lambda: mcr.fit(X, 2, on_c=[mcr.Kinetics("A->B", np.arange(len(X)))]),
        lambda: mcr.disp(mcr.fit(X, 2), points=1),
        lambda: parafac.fit(T, 2, runs=2),
        lambda: parafac2.fit(list(T[:4]), 1, runs=1),
    ],
)
def test_no_array_of_a_model_can_be_written_to(result):
    arrays = arrays_in(result())
    assert arrays and not any(array.flags.writeable for array in arrays)


@every_method
@pytest.mark.parametrize("wrong", [{"runs": 2.5}, {"seed": -1}])
def test_counts_must_be_whole(method, data, options, wrong):
    with pytest.raises(sv.InputError, match="whole number"):
        method.fit(*data, 2, **options | wrong)


@every_method
def test_the_workers_do_not_change_the_result(method, data, options):
    one, two = (method.fit(*data, 2, workers=n, **options | {"runs": 3}) for n in (1, 2))
    np.testing.assert_array_equal(factors.model(one).values[1], factors.model(two).values[1])


def test_new_pmf_contributions_minimise_hubers_loss():
    U, new = np.full(X.shape, 0.01), X[:3].copy()
    fit = pmf.fit(X, U, 2, runs=3)
    new[0, 2] += 1
    new[1, 3] = np.nan

    def loss(g, x):
        size = np.abs(x - g @ fit.F) / 0.01
        return np.nansum(np.where(size < 4, size**2, 8 * size - 16))

    for g, x in zip(pmf.predict(fit, new, U[:3]).scores, new):
        best = minimize(loss, [1, 1], args=x, method="Nelder-Mead", bounds=[(-0.2, None)] * 2, tol=1e-12)
        assert loss(g, x) == pytest.approx(best.fun, abs=1e-4) and g.min() >= -0.2


def test_bootstrap_intervals_are_as_wide_as_the_spread_over_new_data():
    def spectrum(seed):
        D = np.outer(A[:, 0] + 1, [3, 4, 1, 2]) + np.random.default_rng(seed).normal(0, 0.1, (18, 4))
        return mcr.fit(D, 1)

    spread = np.std([spectrum(seed).ST[0] for seed in range(60)], axis=0).mean()
    boot = mcr.bootstrap(spectrum(99), 60)
    assert (boot.percentile(95) - boot.percentile(5)).mean() / 3.29 == pytest.approx(spread, rel=0.35)


def test_twins_fail_the_split_even_if_the_halves_repeat_them():
    shares = RANDOM.random((18, 1))
    start = [np.c_[A[:, :1] * shares, A[:, :1] * (1 - shares), A[:, 1]], B[:, [0, 0, 1]], C[:, [0, 0, 1]]]
    with pytest.warns(sv.ResultWarning, match="are duplicates"):
        fit = parafac.fit(np.einsum("if,jf,kf->ijk", A, B, C), 3, nonnegative=True, start=start)
    found = parafac.split_half(fit, runs=2)
    assert len(found.twins) == 1 and not found.valid and "duplicate components" in fit.faults


def test_the_rows_of_a_kinetic_fit_are_not_resampled():
    left = np.exp(-0.3 * np.arange(12.0))
    fit = mcr.fit(np.c_[left, 1 - left] @ B.T, 2, on_c=[mcr.Kinetics("A->B", np.arange(12.0))])
    for check in mcr.bootstrap, mcr.split_half:
        with pytest.raises(sv.InputError, match="kinetic model applies to particular rows"):
            check(fit)


def test_spectra_answer_to_one_mode_of_a_landscape_though_the_axes_overlap():
    emission, excitation = np.arange(300, 360, 10), [300, 310, 320]
    model = factors.FactorModel.of([A, B, C], [None, emission.tolist(), excitation])
    pairs = factors.match(model, sv.Matrix(B.T[::-1], cols=emission.astype(float)))
    assert pairs.second.tolist() == [1, 0] and pairs.score == pytest.approx(1)


def test_a_mode_may_have_a_matrix_for_each_run():
    runs = [RANDOM.random((length, 2)) for length in (4, 5)]
    model = factors.FactorModel.of([A[:2], runs, B])
    assert [len(part) for part in model.by_run(1)] == [4, 5]
    np.testing.assert_allclose(model.fitted()[1], runs[1] * A[1] @ B.T)
    assert [overlap.mode for overlap in factors.match(model, model).overlaps] == [0, 2]
