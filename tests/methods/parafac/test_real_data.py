import json

import numpy as np
import pytest
from scipy.io import loadmat

import survolike as sv
from survolike.methods import parafac
from survolike.methods.parafac import BSpline, Fourier
from survolike.methods.parafac.smoothing import Smoother

pytestmark = pytest.mark.usefixtures("warned")


def assert_three_amino_acids(fit, amounts):
    scores, emission, excitation = fit.loadings
    assert (250 + emission.argmax(axis=0)).tolist() == [358, 305, 286]
    assert (240 + excitation.argmax(axis=0)).tolist() == [276, 274, 256]
    assert min(np.corrcoef(scores[:, f], amounts[:, f])[0, 1] for f in range(3)) > 0.998


def test_amino(shared):
    amino = loadmat(shared / "data/parafac/amino/claus.mat")
    table = parafac.ranks(amino["X"], range(1, 6))
    assert [fit.explained for fit in table.fits[:3]] == pytest.approx([64.39, 86.7735, 99.93726], abs=1e-5)
    assert table.core_consistency[2] == pytest.approx(99.85, abs=0.005)
    assert table.suggested == 3
    assert_three_amino_acids(table.fits[2], amino["y"])
    pytest.importorskip("xarray")
    fit = parafac.fit(sv.read(shared / "data/parafac/amino/amino_scatter_cut.nc"), 3, nonnegative=True)
    assert fit.explained == pytest.approx(99.968742, abs=1e-6)
    assert_three_amino_acids(fit, amino["y"])


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))])
def test_sugar_reaches_every_best_fit(shared, seed):
    X = loadmat(shared / "data/parafac/sugar/sugar.mat")["X"]
    best = {(1, False): 94.985215, (2, False): 99.085573, (3, False): 99.67168, (4, False): 99.902402}
    best |= {(3, True): 99.51035, (4, True): 99.88245}
    for (rank, nonnegative), explained in best.items():
        assert parafac.fit(X, rank, nonnegative, seed=seed).explained > explained - 1e-6


def test_smoothers_equal_an_independent_implementation(shared):
    known = json.loads((shared / "data/parafac/air_quality/expected.json").read_text())["smoother_unit_check"]
    t, y, w = np.array(known["t"]), np.array(known["y"]), np.ones(12)
    for name, request, size, penalty in ("fourier", Fourier(), 11, 1.0), ("cubic_bspline", BSpline(), 5, 0.0):
        smoother = Smoother(request, t, w > 0, "t")
        B = smoother.root(w, size, penalty)
        np.testing.assert_allclose(B.T @ B @ y, known[name]["fitted"], atol=1e-6)
        assert smoother.size_curve(y, w, np.array([size]), penalty)[0, 2] == pytest.approx(known[name]["ocv"])
