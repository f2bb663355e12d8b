"""Amounts from normalised samples are those that went into the simulation."""

import numpy as np
import pandas as pd
import pytest

import survolike as sv

SAMPLES = [f"S{i}" for i in range(1, 9)]
AMOUNTS = np.array([[1, 0.3], [0.4, 2], [3, 1], [0.2, 3], [2, 2], [0.5, 0.1], [2.5, 0.4], [1, 2.8]])
B = np.array([[3, 2, 1, 0.5, 0, 0], [0, 0, 1, 2, 3, 1]]).T
C = np.array([[4, 2, 1, 0, 0], [0, 0, 1, 3, 2]]).T
CUBE = np.einsum("if,jf,kf->ijk", AMOUNTS, B, C)


@pytest.fixture(autouse=True)
def arrays(session, run):
    labels = [SAMPLES, [str(300 + 10 * j) for j in range(6)], [str(240 + 5 * k) for k in range(5)]]
    session["X"] = sv.Array(CUBE, labels, ["sample", "emission", "excitation"])
    session["STD"] = sv.Matrix(AMOUNTS[:5], SAMPLES[:5], ["a", "b"])
    run("ARRAY NORMALIZE X TO N")


@pytest.mark.parametrize(
    ("method", "data", "step", "signals"),
    [
        ("PARAFAC", "N", "", "PARAFAC.A"),
        ("PARAFAC", "N", "PARAFAC FMAX", "PARAFAC.FMAX"),
        ("PARAFAC", "N", "PARAFAC PREDICT N TO S", "S"),
        ("PARAFAC", "X", "PARAFAC PREDICT N TO S", "S"),
        ("PARAFAC", "N", "PARAFAC PREDICT X TO S", "S"),
        ("PARAFAC", "N", "PARAFAC PREDICT N TO S / FMAX=1", "S"),
        ("PARAFAC", "N", "PARAFAC COPY TO K", "K.A"),
        ("PARAFAC2", "N", "", "PARAFAC2.A"),
        ("PARAFAC2", "N", "PARAFAC2 AREAS", "PARAFAC2.AREAS"),
        ("MCR", "N", "MCR AREAS", "MCR.AREAS"),
    ],
)
def test_calibration_undoes_the_scaling_once(session, run, method, data, step, signals):
    text = run(f"{method} {data},2 / RUNS=2\n{method} NAME 240=a,255=b")
    assert ("normalised samples" in text) == (data == "N")
    assert "Warning" not in run(f"{step}\nCALIBRATE {signals},STD TO CONC")
    np.testing.assert_allclose(session["CONC"].values, AMOUNTS, atol=2e-3)


@pytest.mark.parametrize("method", ["MCR", "PARAFAC2"])
def test_runs_that_were_sliced_out_keep_their_scale(session, run, method):
    run("\n".join(f"SLICE N TO R{i} / sample=S{i}" for i in (1, 2, 3)))
    run(f"{method} R1,R2,R3,2 / RUNS=2\n{method} NAME 240=a,255=b\n{method} AREAS")
    areas = session[f"{method}.AREAS"].to_pandas()
    np.testing.assert_allclose(areas["a"] / areas["a"].iloc[0], AMOUNTS[:3, 0], atol=2e-3)


def test_a_normalised_spectral_mode_leaves_the_scores_alone(session, run):
    run("ARRAY NORMALIZE X TO E / MODE=emission\nPARAFAC E,2\nPARAFAC NAME 240=a,255=b")
    assert "Warning" not in run("CALIBRATE PARAFAC.A,STD TO CONC")
    np.testing.assert_allclose(session["CONC"].values, AMOUNTS, atol=2e-3)


def test_a_scaling_that_is_not_kept_is_told(run):
    run("ARRAY SCALE X TO Y\nPARAFAC Y,2\nPARAFAC NAME 240=a,255=b")
    assert "ARRAY SCALE, which cannot be undone" in run("CALIBRATE PARAFAC.A,STD TO CONC")


def test_one_sliced_sample_has_its_true_fmax(session, run):
    run("PARAFAC N,2\nPARAFAC NAME 240=a,255=b\nSLICE N TO ONE / sample=S5\nPARAFAC PREDICT ONE / FMAX=1")
    found = session["PARAFAC.NEW"].to_pandas()[["a", "b"]].to_numpy()[0]
    np.testing.assert_allclose(found, AMOUNTS[4] * B.max(axis=0) * C.max(axis=0), rtol=1e-4)


def test_the_export_has_the_original_scale(run, tmp_path):
    run("PARAFAC N,2\nPARAFAC NAME 240=a,255=b")
    assert "normalised samples" in run("PARAFAC EXPORT out / FORMAT=CSV")
    scores = pd.read_csv(tmp_path / "out_A_original_scale.csv")["a"]
    np.testing.assert_allclose(scores / scores[0], AMOUNTS[:, 0], atol=1e-4)


@pytest.mark.parametrize(
    "formula",
    [
        "[PARAFAC.A(1:5,*);S(6:8,*)]",
        "[S(1:7,*);PARAFAC.A(8,*)]",
        "[PARAFAC.A(*,1),PARAFAC.A(*,2)]",
        "1000*PARAFAC.A",
    ],
)
def test_the_divisors_follow_selections_and_joins(session, run, formula):
    run(f"PARAFAC N,2 / RUNS=2\nPARAFAC NAME 240=a,255=b\nPARAFAC PREDICT X TO S\nMAT ALL={formula}")
    assert "Warning" not in run("CALIBRATE ALL,STD TO CONC")
    np.testing.assert_allclose(session["CONC"].values, AMOUNTS, atol=2e-3)


@pytest.mark.parametrize(
    "formula", ["PARAFAC.A+S", "S+PARAFAC.A", "[PARAFAC.A(*,1),S(*,2)]", "(PARAFAC.A')'", "-(-PARAFAC.A)"]
)
def test_calibration_warns_of_lost_divisors(run, formula):
    run(f"PARAFAC N,2 / RUNS=2\nPARAFAC NAME 240=a,255=b\nPARAFAC PREDICT X TO S\nMAT ALL={formula}")
    assert "that scaling is not undone" in run("CALIBRATE ALL,STD TO CONC")


@pytest.mark.parametrize(("formula", "warns"), [("E(*,2:5)", False), ("E+E", True)])
def test_the_scores_of_computed_data_are_restored_or_warn(session, run, formula, warns):
    run(f"SLICE N TO E / emission=320\nMAT P={formula}\nMCR P,2 / NAMES=a,b")
    assert ("cannot be undone" in run("CALIBRATE MCR.C,STD TO CONC")) == warns
    assert ("sizes" in session["MCR.C"].meta) != warns


def test_a_function_of_normalised_scores_cannot_be_calibrated_unnoticed(run):
    run("PARAFAC N,2\nPARAFAC NAME 240=a,255=b")
    assert "ARRAY NORMALIZE" in run("MAT S=NRM(PARAFAC.A)\nCALIBRATE S,STD TO CONC")


@pytest.mark.parametrize("change", ["MODES=emission,excitation,sample", "RELABEL=*,*,8:1"])
def test_the_divisors_follow_new_titles_and_labels(session, run, change):
    session["X"] = sv.Array(np.moveaxis(CUBE, 0, -1))
    run(f"ARRAY NORMALIZE X TO N / MODE=3\nARRAY N TO N / {change}\nPARAFAC N,2 / RUNS=2")
    names = ["a", "b"] if session["PARAFAC.A"].values[0].argmax() == 0 else ["b", "a"]
    session["STD"] = sv.Matrix(AMOUNTS, session["PARAFAC.C"].rows, ["a", "b"])
    run(f"PARAFAC NAME C1={names[0]},C2={names[1]}\nCALIBRATE PARAFAC.C,STD TO CONC")
    np.testing.assert_allclose(session["CONC"].values, AMOUNTS, atol=2e-3)


def test_numbered_samples_do_not_take_the_divisors_of_an_unfolded_mode(session, run):
    session["X"] = sv.Array(CUBE[:5])
    run("ARRAY NORMALIZE X TO N / MODE=2\nUNFOLD N TO M\nMCR M,2")
    assert "sizes" not in session["MCR.C"].meta


def test_numbered_samples_do_not_take_the_divisors_of_a_numbered_spectral_mode(session, run):
    session["Y"] = sv.Array(CUBE[:5], modes=["sample", "emission", "excitation"])
    with pytest.raises(sv.FieldError, match="scale factor"):
        run("ARRAY NORMALIZE Y TO E / MODE=emission\nPARAFAC E,2\nPARAFAC FMAX")
