"""Scores and names that the data do not settle are pointed out."""

import numpy as np
import pytest

import survolike as sv

RANDOM = np.random.default_rng(0)
PROFILES = np.array([[5, 4, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 4, 5]])
EXACT = RANDOM.lognormal(size=(40, 2)) @ PROFILES
X = EXACT + (U := 0.1 + 0.05 * EXACT) * RANDOM.standard_normal(EXACT.shape)


@pytest.mark.parametrize(
    ("fit", "new"), [("PMF X,U,2 / RUNS=2", "PMF PREDICT N,V"), ("MCR X,2", "MCR PREDICT N")]
)
@pytest.mark.parametrize(("gaps", "is_harmful"), [([0, 1, 5, 6], True), ([3], False)])
def test_new_samples_that_lack_what_tells_the_components_apart(session, run, fit, new, gaps, is_harmful):
    N = X[:3].copy()
    N[1, gaps] = np.nan
    session["X"], session["U"], session["N"], session["V"] = X, U, N, U[:3]
    run(fit)
    assert ("do not use" in run(new).lower()) == is_harmful


def test_a_wavelength_that_both_modes_have(session, run):
    emission, excitation = np.array([[3, 1, 0, 0], [0, 1, 3, 2]]), np.array([[4, 1, 0], [0, 1, 3]])
    cube = np.einsum("if,fj,fk->ijk", RANDOM.random((6, 2)), emission, excitation)
    labels = [list("abcdef"), ["280", "300", "320", "340"], ["240", "260", "280"]]
    session["A"] = sv.Array(cube, labels, ["sample", "emission", "excitation"])
    assert "Warning" not in run("PARAFAC A,2\nPARAFAC NAME 340=Trp")
    text = run("PARAFAC NAME 280=Tyr")
    assert "along emission" in text and "along excitation" in text
