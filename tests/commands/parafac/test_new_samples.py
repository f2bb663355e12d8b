"""PREDICT on fewer cells, and MATCH across scalings and formats, for a simulation with known components."""

import numpy as np
import pytest

import survolike as sv
from survolike.methods.factors.coverage import error_growth

EM, EX = np.arange(280, 481, 5), np.arange(240, 331, 5)
AMOUNTS = np.array([[1, 0.3], [0.4, 2], [9, 3], [0.2, 3], [2, 2], [0.5, 0.1]])
B = np.exp(-(((EM[:, None] - [310, 400]) / 25) ** 2))
C = np.exp(-(((EX[:, None] - [255, 290]) / 20) ** 2))
CUBE = np.einsum("if,jf,kf->ijk", AMOUNTS, B, C)
LABELS = [[f"S{i}" for i in range(1, 7)], list(map(str, EM)), list(map(str, EX))]
MODES = ["sample", "emission", "excitation"]


@pytest.fixture
def model(session, run):
    session["X"] = sv.Array(CUBE, LABELS, MODES)
    run("PARAFAC X,2 / RUNS=2\nPARAFAC NAME blue,red")


def test_the_growth_is_that_of_simulated_least_squares():
    rng = np.random.default_rng(1)
    Z, weights, seen = rng.random((12, 3)), rng.uniform(0.2, 5, 12), np.arange(12) > 6
    root, noise = np.sqrt(weights)[:, None], rng.normal(size=(12, 20000))
    part, whole = (np.linalg.lstsq((root * Z)[cells], noise[cells])[0].std(axis=1) for cells in (seen, ...))
    np.testing.assert_allclose(error_growth(Z, weights, seen[None])[0], part / whole, rtol=0.03)


def test_absent_wavelengths_and_the_component_that_needs_them_are_named(model, run):
    text = run("SLICE X TO NEW / emission=350:480\nPARAFAC PREDICT NEW")
    assert "no data at emission 280 to 345" in text
    assert "blue in all samples" in text
    assert "red in" not in text


def test_missing_cells_count_as_absent_ones(model, session, run):
    values = CUBE.copy()
    values[2, EM < 350] = np.nan
    session["NEW"] = sv.Array(values, LABELS, MODES)
    assert "blue in sample S3 (" in run("PARAFAC PREDICT NEW")
    assert "blue in sample ONE (" in run("SLICE NEW TO ONE / sample=S3\nPARAFAC PREDICT ONE")


def test_scatter_removal_and_a_harmless_cut_draw_no_warning(model, run):
    assert "standard error" not in run("EEM SCATTER X TO S / RAYLEIGH=15 RAMAN=10\nPARAFAC PREDICT S")
    text = run("SLICE X TO NEW / emission=280:440\nPARAFAC PREDICT NEW")
    assert "no data at emission 445 to 480" in text
    assert "Warning" not in text


def test_cells_that_the_model_lacked_too_are_not_held_against_new_samples(session, run):
    values = CUBE.copy()
    values[:, EM < 340] = np.nan
    values[:, EM < 340, -1] = CUBE[:, EM < 340, -1]
    session["X"] = sv.Array(values, LABELS, MODES)
    assert "standard error" not in run("PARAFAC X,2 / RUNS=2\nPARAFAC PREDICT X")


@pytest.mark.parametrize("mode", ["sample", "emission"])
def test_a_model_of_normalised_data_matches_the_model_of_the_raw_data(model, session, run, mode):
    run(f"ARRAY NORMALIZE X TO N / MODE={mode}\nPARAFAC N,2 / RUNS=2 MODEL=NORM")
    for first, second in ("NORM", "PARAFAC"), ("PARAFAC", "NORM"):
        assert "was undone in NORM" in run(f"PARAFAC MATCH {first},{second}")
        np.testing.assert_allclose(session[f"{first}.MATCH"].values[:, 1:], 1, atol=1e-6)
    assert run("PARAFAC COMPARE PARAFAC,NORM").count("(1.000)") == 2


def test_a_scaling_that_cannot_be_undone_is_named(model, run):
    run("ARRAY SCALE X TO N / MODE=sample\nPARAFAC N,2 / RUNS=2 MODEL=SCALED")
    assert "of SCALED went through ARRAY SCALE" in " ".join(
        run("PARAFAC MATCH SCALED").replace(">|", "").split()
    )


def test_an_openfluor_model_that_was_read_matches_on_another_grid(model, session, run):
    session["COARSE"] = sv.Array(CUBE[:, 2::2], [LABELS[0], LABELS[1][2::2], LABELS[2]], MODES)
    run("PARAFAC COARSE,2 / RUNS=2 MODEL=C\nPARAFAC OPENFLUOR of.txt / MODEL=C\nREAD of.txt TO OF")
    run("PARAFAC MATCH of.txt")
    by_file = session["PARAFAC.MATCH"].values
    assert "interpolated" in run("PARAFAC MATCH OF")
    found = session["PARAFAC.MATCH"].values
    assert (found[:, -1] > 0.999).all()
    np.testing.assert_allclose(found[:, 1], by_file[:, 2:].max(axis=0))
