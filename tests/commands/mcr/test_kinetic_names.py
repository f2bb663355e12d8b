"""Names, rate constants and pairs follow the species of a simulated reaction."""

import numpy as np
import pytest

import survolike as sv
from survolike.methods import mcr

T, X = np.linspace(0, 12, 25), np.arange(20.0)
TIMES, CHANNELS = [f"{t:g}" for t in T], [str(400 + 5 * j) for j in range(20)]
LEFT = np.exp(-0.4 * T)
C = np.c_[LEFT, 1 - LEFT]


def bands(*centres, width=3.0):
    return np.exp(-(((X - np.array(centres)[:, None]) / width) ** 2) / 2)


def noisy(D, size=0.002):
    return D + np.random.default_rng(0).normal(0, size, D.shape)


@pytest.fixture
def reaction(session):
    session["D"] = sv.Matrix(noisy(C @ bands(6, 13)), TIMES, CHANNELS)
    session["S"] = sv.Matrix(bands(6, 13), ["Ester", "Acid"], CHANNELS)
    session["BACK"] = sv.Matrix(bands(13, 6), ["Acid", "Ester"], CHANNELS)


@pytest.mark.parametrize(
    ("words", "reactant", "product"),
    [
        ("KINETICS=A->B NAMES=B,A", "A", "B"),
        ("KINETICS=A->B NAMES=Ester,Acid", "Ester", "Acid"),
        ("KINETICS=A->B START=S", "A", "B"),
        ("KINETICS=Ester->Acid START=BACK", "Ester", "Acid"),
        ("KINETICS=A->B START=S SNONNEG=A,B", "A", "B"),
    ],
)
def test_names_follow_the_species(reaction, session, run, words, reactant, product):
    assert "Warning" not in run(f"MCR D,2 / {words}")
    np.testing.assert_allclose(session["MCR.C"].to_pandas()[reactant], LEFT, atol=0.01)
    assert session["MCR.K"].rows == (words.split()[0].removeprefix("KINETICS="),)
    run(f"MCR NAME {reactant}=Old,{product}=New")
    assert session["MCR.K"].rows == ("Old->New",)


@pytest.mark.parametrize(
    ("rows", "centres"), [("Ester Acid Dye", (6, 13, 17)), ("A B Dye", (6, 13, 17)), ("Dye B A", (17, 13, 6))]
)
def test_the_scheme_names_and_orders_the_components_whatever_the_start(session, run, rows, centres):
    session["D"] = sv.Matrix(noisy(np.c_[C, np.sin(T) ** 2] @ bands(6, 13, 17)), TIMES, CHANNELS)
    session["S"] = sv.Matrix(bands(*centres), rows.split(), CHANNELS)
    run("MCR D,3 / KINETICS=A->B START=S MAXITER=20")
    assert session["MCR.C"].cols == ("A", "B", "C3")
    np.testing.assert_allclose(session["MCR.C"].values[:, 0], LEFT, atol=0.02)


@pytest.mark.parametrize("words", ["START=BACK RISING=2", "START=BACK SFIX=Acid", "CSTART=C0"])
def test_a_start_in_another_order_goes_to_the_species_that_it_names(reaction, session, run, words):
    session["C0"] = sv.Matrix(C[:, ::-1], TIMES, ["Acid", "Ester"])
    assert "Warning" not in run(f"MCR D,2 / KINETICS=Ester->Acid {words}")
    np.testing.assert_allclose(session["MCR.C"].values, C, atol=0.01)


def test_a_stored_model_keeps_its_species_in_place(reaction, session, run):
    run("MCR D,2 / KINETICS=A->B NAMES=B,A\nMCR DISP / POINTS=1")
    assert abs(session["MCR.C.UPPER"].values - C[:, ::-1]).max() < 0.02


@pytest.mark.parametrize(
    ("words", "told"),
    [("START=BACK NAMES=Acid,Ester", "Acid is most like its Ester"), ("NAMES=B,X", "A is B, B is X")],
)
def test_names_that_may_be_on_the_wrong_species_are_told(reaction, run, words, told):
    assert told in " ".join(run(f"MCR D,2 / KINETICS=A->B {words}").replace(">|", " ").split())


def test_python_places_the_species_by_name():
    fit = mcr.fit(C @ bands(6, 13), 2, names=["B", "A"], on_c=[mcr.Kinetics("A->B", T)])
    np.testing.assert_allclose(fit.C, C[:, ::-1], atol=1e-5)


@pytest.mark.filterwarnings("ignore:The rate constant")
@pytest.mark.parametrize(
    ("scheme", "rates", "rigid"),
    [("A->B", [0.4], True), ("A->B->C", [0.4, 0.4], True), ("A<->B", [0.3, 0.1], False)],
)
def test_only_a_scheme_with_hidden_constants_can_rotate(scheme, rates, rigid):
    p = 3 if "C" in scheme else 2
    D = noisy(np.c_[C, T * LEFT][:, :p] @ bands(6, 13, 9)[:p])
    fit = mcr.fit(D, p, on_c=[mcr.Kinetics(scheme, T, rates=rates)])
    assert fit.problem.reactions.rigid(fit.problem.regions[0], np.array(rates), fit.C) == rigid


def test_a_hard_model_has_no_part_by_rotation_at_any_rise():
    fit = mcr.fit(noisy(C @ bands(9, 11), 0.03), 2, on_c=[mcr.Kinetics("A->B", T)])
    found = mcr.disp(fit, rise=20, points=1)
    assert found.width["C"].min() > 5 and not np.any([*found.rotation.values()])


@pytest.fixture
def alike(session, run):
    """A model of two similar spectra, and another whose spectra are each a little nearer to the wrong one."""
    session["D"] = sv.Matrix(C @ bands(9.5, 10.5), TIMES, CHANNELS)
    session["OTHER.ST"] = sv.Matrix(bands(10.05, 9.95), ["Reactant", "Product"], CHANNELS)
    session["OTHER.C"] = sv.Matrix(C, TIMES, ["Reactant", "Product"])
    run("MCR D,2 / KINETICS=A->B")


def test_the_concentrations_decide_a_near_tie(alike, session, run):
    assert "in doubt" in run("MCR COMPARE MCR,OTHER")
    assert "in doubt" in run("MCR MATCH OTHER / RENAME=1")
    assert session["MCR.K"].rows == ("Reactant->Product",)


def test_a_near_tie_that_nothing_decides_is_told(alike, session, run):
    session["REFERENCE"] = sv.Matrix(bands(10.05, 9.95), ["x", "y"], CHANNELS)
    assert "nearly" in run("MCR MATCH REFERENCE")


def test_equal_spectra_are_a_sure_match_but_opposite_profiles_are_told(alike, session, run):
    session["OTHER.ST"] = sv.Matrix(bands(9.5, 10.5), ["Reactant", "Product"], CHANNELS)
    assert "Warning" not in run("MCR MATCH OTHER")
    session["OTHER.C"] = sv.Matrix(C[:, ::-1], TIMES, ["Reactant", "Product"])
    assert "-1.00)" in run("MCR MATCH OTHER / RENAME=1")
    assert session["MCR.C"].cols == ("Reactant", "Product")
