"""Units, percent signs and expanded uncertainties. The right values are those of the same data in one unit."""

import re

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from survolike import FieldError
from survolike.matrix import Matrix, units

RAW = (
    "Date,PM,Fe,Pb\n,µg/m³,ng/m3,ng m-3\n2001-01-05,20,400,4.3\n2001-01-06,10,<6,<LOD\n2001-01-07,30,200,9\n"
)
X = [[20, 0.4, 0.0043], [10, 0.003, 0.00215], [30, 0.2, 0.009]]
U = np.hypot(np.multiply(X, [0.1, 0.15, 0.2]), [0.5, 0.003, 0.00215])
U[1, 1], U[:2, 2] = 5 / 6 * 0.006, 5 / 6 * 0.0043
OWN = np.array([1, 1000, 1000])
PREPARE = "PMF PREPARE RAW TO X,U / LIMITS=L"


@pytest.fixture
def read(tmp_path, told):
    def read(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return told("\n".join(f"READ {name}.csv TO {name}" for name in texts))

    read(RAW=RAW)
    return read


@pytest.mark.parametrize(
    ("unit", "power"),
    [
        *(
            (unit, 0)
            for unit in ("ug/m3", "μg m⁻³", "ugm-3", "UG/M^3", "ug/m3 LC", "µgC/m3", "ug N/m3", "ng/L")
        ),
        ("Micrograms/cubic meter (LC)", 0),
        ("[ng/Nm3]", -3),
        ("pg.m-3", -6),
        ("mg/m³", 3),
        *((unit, None) for unit in ("ppb", "ng/cm2", "ng", "mg/kg", "XRF", "", "ug/s")),
    ],
)
def test_spellings(unit, power):
    assert units.shift(unit, "µg/m³") == power


@pytest.mark.parametrize(
    "limits",
    [
        "PM,Fe,Pb\n1,6,4.3\n10,15,20\n",
        "Species,MDL (ng/m3),Error\nPM,1000,10\nFe,6,15\nPb,4.3,20\n",
        "Species,MDL ug/m3,Error\nPM,1,10\nFe,0.006,15\nPb,0.0043,20\n",
        "Detection limits of 2019 in ng/m³\n\nSpecies,MDL,Error\nPM,1000,10\nFe,6,15\nPb,4.3,20\n",
        "All limits in µg/m3\nPM,Fe,Pb\n1,0.006,0.0043\n10,15,20\n",
        "Species,Unit,MDL,Error\nPM,mg/m3,0.001,10\nFe,ng/m3,6,15\nPb,pg/m3,4300,20\n",
    ],
)
def test_convert_brings_data_limits_and_marks_to_one_unit(read, told, session, limits):
    read(L=limits)
    assert "Warning" not in told(f"{PREPARE} CONVERT=µg/m³")
    assert_allclose(session["X"].values, X)
    assert_allclose(session["U"].values, U)
    assert set(session["X"].meta["units"].values()) == {"µg/m³"}


def test_limits_in_other_units_are_all_named_and_left(read, told, session):
    read(L="Detection limits (µg/m³)\nSpecies,MDL,Error\nPM,1,10\nFe,0.006,15\nPb,0.0043,20\n")
    text = told(PREPARE)
    assert "Fe is in ng/m3" in text and "Pb is in ng m-3" in text and "CONVERT=ng/m3" in text
    assert session["X"].values[1, 2] == 0.00215


def test_units_in_names_and_in_u(read, told, session):
    read(A="PM (ug/m3),Fe (ng/m3),CO (ppb)\n20,400,90\n", B="PM (ug/m3),Fe (ng/m3),CO (ppb)\n2,40,9\n")
    assert "CO (ppb) (ppb)" not in (text := told("PMF PREPARE A,B TO X,U / CONVERT=ug/m3"))
    assert "cannot be converted" in text
    assert session["U"].cols == ("PM (ug/m3)", "Fe (ug/m3)", "CO (ppb)")
    assert_allclose(session["U"].values, [[2, 0.04, 9]])
    with pytest.raises(FieldError, match="not a unit"):
        told("PMF PREPARE A,B TO X,U / CONVERT=furlong")


def test_a_fit_of_mixed_units_warns_until_they_are_converted(session, told):
    G = np.random.default_rng(1).lognormal(size=(30, 2))
    values = G @ [[8, 2, 0, 100], [4, 0, 300, 100]] + 0.01
    given = dict(zip(["PM", "S", "Fe", "Zn"], ["ug/m3", "µg/m³", "ng/m3", "ng/m3"]))
    session["A"] = Matrix(values, cols=given, meta={"units": given})
    told("PMF PREPARE A TO X,U / ERROR=5")
    for line in (
        "PMF X,U,2 / RUNS=2 SEARCH=0",
        "PMF MASS",
        "PLOT PMF / TYPE=PIE",
        "PMF X,U,2 / RUNS=2 TOTAL=PM",
    ):
        assert told(line).count("PM, S in ug/m3; Fe, Zn in ng/m3") == 1
    text = told("PMF PREPARE A TO X,U / ERROR=5 CONVERT=ug/m3\nPMF X,U,2 / RUNS=2 SEARCH=0\nPMF MASS")
    assert "different units" not in text
    assert_allclose(session["PMF.MASS"].values.sum(axis=1), values @ [1, 1, 1e-3, 1e-3], rtol=0.01)


@pytest.mark.parametrize(
    "formula",
    ["RAW/1000", "0.001*RAW", "[RAW(*,1),RAW(*,2:3)]/1000", "[RAW(1,*)/1000;RAW(2:3,*)*0.001]"],
)
def test_marks_follow_scaling_and_joining(read, told, session, formula):
    read(L="PM,Fe,Pb\n0.001,0.006,0.0043\n10,15,20\n")
    assert "Warning" not in told(f"MAT R2={formula}\nPMF PREPARE R2 TO X,U / LIMITS=L")
    assert_allclose(session["X"].values, np.multiply(X, [0.001, 1, 1]))


def test_uncertainties_and_units_follow_too(session, told):
    meta = {"uncertainties": {"a": [1.0, 2.0]}, "limits": {"a": 4.0}, "units": {"a": "ng/m3"}}
    session["A"] = Matrix([10, 20], cols=["a"], meta=meta)
    session["B"] = Matrix([10, 20], cols=["a"], meta={"units": {"a": "ug/m3"}})
    told("MAT C=[A;A]\nMAT D=C/10\nPMF PREPARE D TO X,U")
    assert session["C"].meta["units"] == {"a": "ng/m3"} and session["D"].meta["limits"] == {"a": 0.4}
    assert_allclose(session["U"].values.ravel(), [0.1, 0.2, 0.1, 0.2])
    assert "different units for a" in told("MAT C=[A;B]")


@pytest.mark.parametrize(
    "step",
    [
        "MAT R=RAW+RAW",
        "MAT R=RAW\nMAT TRANSFORM R BY X#/1000",
        "MAT R=(RAW')'",
        "MAT R=RAW\nVAR Pb=Pb/1000 TO R",
    ],
)
def test_lost_marks_are_told_when_they_matter(read, told, step):
    assert "Warning" not in told(step)
    assert "lost the marks such as <LOD" in told("PMF PREPARE R TO X,U / ERROR=10")
    assert "lost" not in told("PMF INPUT X,U")


@pytest.mark.parametrize(
    "limits",
    [
        "Species,MDL,Error\nPM,1,±10%\nFe,6,15 %\nPb,4.3,20%\n",
        "Species;LOD;Uncertainty\nPM;1;10\nFe;6;15,0 %\nPb;4,3;20\n",
        "Species,PM,Fe,Pb\nMDL,1,6,4.3\nError,10 %,+/-15%,20%\n",
        "PM,Fe,Pb\n1,6,4.3\n10%,15 %,± 20 %\n",
    ],
)
def test_errors_typed_with_signs(read, told, session, limits):
    assert "Warning" not in read(L=limits) + told(PREPARE)
    assert_allclose(session["U"].values, U * OWN)
    assert "ERROR is used in place" in told(f"{PREPARE} ERROR=5")


@pytest.mark.parametrize("turned", [False, True])
def test_cells_with_a_percent_format(read, told, session, tmp_path, turned):
    rows = [["Species", "MDL", "Error"], ["PM", 1, 0.1], ["Fe", 6, 15], ["Pb", 4.3, 0.2]]
    book = openpyxl.Workbook()
    for i, row in enumerate(zip(*rows) if turned else rows):
        for j, value in enumerate(row):
            cell = book.active.cell(i + 3, j + 2, value)
            cell.number_format = {0.1: "0%", 0.2: "0.0 %", 15: '0"%"'}.get(value, "General")
    book.save(tmp_path / "L.xlsx")
    for specification in "", " / TRANSPOSE=1":
        assert "Warning" not in told(f"READ L.xlsx TO L{specification}\n{PREPARE}")
        assert_allclose(session["U"].values, U * OWN)
        assert 0.1 in session["L"].values


def test_any_error_that_looks_like_a_fraction_is_named(read, told):
    read(L="Species,MDL,Error\nPM,1,0.5 %\nFe,6,15\nPb,4.3,0.2\nZn,1,0.1\n")
    assert "The errors of Pb (0.2) in L are below 1" in told(PREPARE)


@pytest.mark.parametrize(
    "limits",
    [
        "Species,MDL,Expanded uncertainty (k=2)\nPM,1,20\nFe,6,30\nPb,4.3,40\n",
        "Species,PM,Fe,Pb\nMDL,1,6,4.3\nUncertainty k = 3,30,45,60\n",
    ],
)
def test_the_advice_on_an_expanded_uncertainty_works(read, told, session, limits):
    read(L=limits)
    lines = re.search(r"expanded uncertainty, .* run (MAT .*\]) and (MAT \S+),", told(PREPARE)).groups()
    assert "Warning" not in told("\n".join([*lines, f"{PREPARE}2"]))
    assert_allclose(session["U"].values, U * OWN)


def test_the_advice_on_several_candidates_works(read, told, session):
    read(L="In ng/m3\nSpecies,MDL,Expanded unc.,Standard unc.\nPM,1000,20,10\nFe,6,30,15\nPb,4.3,40,20\n")
    with pytest.raises(FieldError, match="not clear which") as caught:
        told(PREPARE)
    line = re.search(r"MAT L2=.*\]", str(caught.value))[0]
    assert "Warning" not in told(f"{line}\n{PREPARE}2 CONVERT=ug/m3")
    assert_allclose(session["U"].values, U)


@pytest.mark.parametrize("step", ["MAT R=B/1000", "MAT R=[B;B]"])
def test_a_mark_without_a_limit_counts_as_missing_after_arithmetic(read, told, session, step):
    read(B="Date,Fe,Pb\n2001-01-05,400,4.3\n2001-01-06,100,<LOD\n2001-01-07,200,9\n")
    assert "count as missing" in told(f"{step}\nPMF PREPARE R TO X,U / ERROR=10")
    assert np.isnan(session["X"].values[1, 1])
