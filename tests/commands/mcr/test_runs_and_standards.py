"""Tables go to the runs that they name, new runs are told apart, and given amounts prove nothing."""

import numpy as np
import pytest

import survolike as sv
from survolike.commands.mcr.pairing import Layout

RUNS = ["S1", "S2", "S3", "S4", "S5"]
AMOUNTS = np.array([[1, 0], [2, 3], [3, 1], [4, 2], [2.5, 1.5]])
TIMES = np.arange(12.0)
PEAKS = np.exp(-((TIMES[:, None] - [4, 7]) ** 2) / 3)
PEAKS /= PEAKS.sum(axis=0)
SPECTRA = np.array([[3, 2, 1, 0.5, 0, 0], [0, 0, 1, 2, 3, 1]])
CUBE = np.einsum("if,jf,fk->ijk", AMOUNTS, PEAKS, SPECTRA)
MIXED = [3, 0, 4, 2, 1]


def table(values, rows=MIXED):
    """The rows in another order, and the components backwards."""
    return sv.Matrix(np.asarray(values, dtype=float)[rows, ::-1], [RUNS[i] for i in rows], ["b", "a"])


@pytest.fixture(autouse=True)
def data(session):
    session["X"] = sv.Array(CUBE, [RUNS, [f"{t:g}" for t in TIMES], list("uvwxyz")], ["run", "time", "nm"])
    session["M"] = sv.Matrix(CUBE.reshape(-1, 6))
    session["P"] = sv.Matrix(SPECTRA, ["a", "b"])
    session["K"] = table(np.r_[AMOUNTS[:4], [[np.nan, np.nan]]])
    session["STD"] = table(AMOUNTS, [0, 1, 2, 3])
    for name, values in zip(RUNS, CUBE):
        session[name] = sv.Matrix(values)


@pytest.mark.parametrize("source", ["X", ",".join(RUNS)])
def test_present_goes_by_the_names_of_the_runs(session, run, source):
    session["PR"] = table(AMOUNTS > 0)
    text = run(f"MCR {source},2 / START=P PRESENT=PR\nMCR RESIDUALS")
    assert "b in block 1" in text
    assert "Warning" not in text


def test_other_names_draw_a_warning(session, run):
    session["PR"] = sv.Matrix(np.ones((5, 2)), list("vwxyz"), ["b", "c"])
    text = run("MCR X,2 / START=P PRESENT=PR")
    assert "but the runs are S1" in text
    assert "b as a" in text


def test_a_model_that_was_paired_by_position_is_restored_so(session, run, monkeypatch):
    from survolike.commands.mcr.method import MCR, restored
    from survolike.commands.models import Stored

    session["PR"] = table(AMOUNTS > 0)
    with monkeypatch.context() as patch:
        patch.setattr(Layout, "arranged", lambda self, word, table: table)
        run("MCR X,2 / START=P PRESENT=PR")
    parts = {f"MCR.{part}": session[f"MCR.{part}"] for part in ("C", "ST", "D", "FIT", "PRESENT")}
    upper = restored(Stored(MCR, "MCR", parts.get)).problem.regions[0].upper
    assert np.flatnonzero(upper[:, 1] == 0).tolist() == list(range(12, 24))


def test_correlate_goes_by_the_names_and_shows_the_amounts(session, run):
    assert "Warning" not in run("MCR X,2 / START=P CORRELATE=K\nMCR PREDICT X")
    assert session["MCR.AMOUNTS"].rows == tuple(RUNS)
    np.testing.assert_allclose(session["MCR.AMOUNTS"].values, AMOUNTS, atol=1e-4)
    np.testing.assert_allclose(session["MCR.NEW"].values.reshape(5, 12, 2).sum(axis=1), AMOUNTS, atol=1e-4)


def test_initial_amounts_go_by_run_and_species(session, run):
    left = np.exp(-0.3 * TIMES)
    for name, (a, b) in zip(RUNS, AMOUNTS):
        session[name] = sv.Matrix(np.c_[a * left, b + a * (1 - left)] @ SPECTRA, [f"{t:g}" for t in TIMES])
    session["C0"] = table(AMOUNTS)
    run(f"MCR {','.join(RUNS)},2 / START=P KINETICS=a->b INITIAL=C0")
    np.testing.assert_allclose(session["MCR.ST"].values, SPECTRA, atol=1e-4)


def test_sample_numbers_in_another_order_are_labels(session, run):
    session["D"] = sv.Matrix((AMOUNTS @ SPECTRA)[MIXED], [str(i + 1) for i in MIXED])
    session["T"] = sv.Matrix(AMOUNTS.sum(axis=1), meta={"row_title": "sample"})
    run("MCR D,2 / START=P CLOSURE=T")
    np.testing.assert_allclose(session["MCR.C"].values.sum(axis=1), AMOUNTS.sum(axis=1)[MIXED])


@pytest.mark.parametrize("signals", ["MCR.AREAS", "MCR.AMOUNTS", "[MCR.AREAS(1:2,*);2*MCR.AREAS(3:5,*)/2]"])
def test_standards_that_constrained_the_fit_give_no_errors(session, run, signals):
    session["K"] = sv.Matrix([1, 2, 3, 4, np.nan], RUNS, ["a"])
    session["STD"] = session["STD"].replace(cols=["b", "dye"])
    session["TRUE"] = sv.Matrix([[2.6]], ["S5"], ["dye"])
    run(f"MCR X,2 / START=P CORRELATE=K\nMCR AREAS\nMCR NAME a=dye\nMAT Y={signals}")
    if signals == "MCR.AMOUNTS":
        session["STD"] = sv.Matrix([1, 2, 3, 4], RUNS[:4], ["dye"])
    assert "given the amounts of dye in" in run("CALIBRATE Y,STD TO CONC / CHECK=TRUE")
    assert session["CONC"].values[4, -1] == pytest.approx(2.5, abs=1e-3)
    lines, errors = session["CONC.LINES"].values, session["CONC.SE"].values
    assert np.isnan(np.r_[lines[-1, 2:7], errors[:, -1]]).all()
    assert np.isfinite(lines[:-1, :7]).all()
    assert lines[-1, 7] == pytest.approx(0.1, abs=1e-3)


def test_known_values_are_circular_but_absences_are_not(session, run):
    session["D"] = sv.Matrix(AMOUNTS @ SPECTRA, RUNS)
    assert "forces them" in run("MCR D,2 / START=P CKNOWN=K\nCALIBRATE MCR.C,STD TO CONC")
    assert "Warning" not in run("MCR X,2 / START=P ABSENT=2@1\nMCR AREAS\nCALIBRATE MCR.AREAS,STD TO CONC")


def test_predict_takes_stacked_runs(session, run):
    run("MCR M,2 / START=P BLOCKS=12 UNIMODAL=ALL\nMAT TWO=M(1:24,*)")
    assert "taken as 5 runs of 12 rows" in run("MCR PREDICT M")
    np.testing.assert_allclose(session["MCR.NEW"].values, session["MCR.C"].values, atol=1e-6)
    assert "as in BLOCKS=12" in run("MCR PREDICT TWO")
    assert "Warning" not in run("MCR PREDICT TWO / BLOCKS=12")
    np.testing.assert_allclose(session["MCR.NEW"].values, session["MCR.C"].values[:24], atol=1e-6)
    assert "Warning" not in run("BLOCKS=12,12,12,12,12\nMCR PREDICT S2")


@pytest.mark.parametrize("label", ["{run}/{time:g}", "{time:g}"])
def test_predict_finds_the_runs_in_the_labels(session, run, label):
    rows = [label.format(run=name, time=t) for name in "AB" for t in TIMES]
    session["TWO"] = sv.Matrix(CUBE[1:3].reshape(-1, 6), rows)
    assert "taken as 2 runs" in run("MCR X,2 / START=P UNIMODAL=ALL\nMCR PREDICT TWO")
    np.testing.assert_allclose(session["MCR.NEW"].values, session["MCR.C"].values[12:36], atol=1e-6)


def test_correlate_warns_of_normalised_samples(run):
    text = run("ARRAY NORMALIZE X TO N\nMCR N,2 / START=P CORRELATE=K MAXITER=20")
    assert "CORRELATE does not undo ARRAY NORMALIZE" in text
