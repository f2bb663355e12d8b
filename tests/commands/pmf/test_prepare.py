import re
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from survolike import FieldError
from survolike.matrix import Matrix

RAW = """Date,ID,Site,Fe,Cu
,,,ng/m3,ng/m3
2001-01-05,11,A,40,1
2001-01-06,12,A,<4,-999
2001-01-07,13,B,6,<LOD
2001-02-01,14,B,21,3
"""


@pytest.fixture
def read(tmp_path, run):
    (tmp_path / "raw.csv").write_text(RAW)
    (tmp_path / "limits.csv").write_text("Cu,Fe,Zn\n0.6,6,1\n20,10,5\n")
    run("READ raw.csv TO RAW\nREAD limits.csv TO L")


def test_from_raw_files_to_x_and_u(read, run, session):
    text = run("PMF PREPARE RAW TO X,U / LIMITS=L GAPS=MEDIAN\nPMF INPUT X,U")
    assert_allclose(session["X"].values, [[40, 1], [2, 1], [6, 0.3], [21, 3]])
    assert_allclose(session["U"].values[:3], [[5, np.hypot(0.2, 0.3)], [10 / 3, 4], [5, 0.5]])
    assert [line.split()[-1] for line in text.splitlines()[3:7]] == ["4", "1", "2", "1"]
    assert session["INPUT.M"].values[:, -1].tolist() == [75, 50]
    assert session["X"].meta["units"] == {"Fe": "ng/m3", "Cu": "ng/m3"}


@pytest.mark.parametrize(
    ("groups", "left"),
    [
        ("1,4", "12 13"),
        ('"12"', "11 13 14"),
        ("B", "11 12"),
        ("2001-01", "14"),
        ("2001-01-06..2001-01-07", "11 14"),
        ("WEEKENDS", "11 14"),
    ],
)
def test_excluding_samples(read, run, session, groups, left):
    run(f"PMF PREPARE RAW TO X,U / LIMITS=L EXCLUDE={groups}")
    assert session["X"].meta["labels"]["ID"] == left.split()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MAT K=L(*,2:3)\nPMF PREPARE RAW TO X,U / LIMITS=K", "limits lack Cu"),
        (
            "PMF PREPARE RAW TO X,U / ERROR=10",
            "Cu in 2001-01-07 is below a detection limit that is not known",
        ),
        ("PMF PREPARE RAW TO X,U / LIMITS=L EXCLUDE=C", 'no sample or group "C"'),
        ("PMF PREPARE RAW TO X,U / LIMITS=L ERROR=5", "ERROR does not apply"),
        ("PMF PREPARE RAW TO X,x / LIMITS=L", "different names"),
    ],
)
def test_bad_input(read, run, text, message):
    with pytest.raises(FieldError, match=message):
        run(text)


def test_signal_to_noise_is_that_before_extra_uncertainty(session, run):
    session["A"], session["B"] = Matrix([[21, 1.75, 1.25]], cols=["a", "b c", "d"]), np.ones((1, 3))
    assert 'Suggested: WEAK="b c" BAD=d' in run("PMF PREPARE A,B TO X,U / EXTRA=20\nPMF INPUT X,U")
    assert session["INPUT.M"].values[:, 0].tolist() == [10, 0.75, 0.25]


def test_baltimore_counts_organic_carbon_twice(shared, tmp_path, run):
    for kind in ("con", "unc"):
        shutil.copy(shared / f"data/pmf/Dataset-Baltimore_{kind}.txt", tmp_path / f"{kind}.txt")
    text = run("READ con.txt TO X\nREAD unc.txt TO U\nPMF INPUT X,U")
    assert text.count("Warning") == 1 and "Organic Carbon and OM are in the fixed ratio 1 : 1.4" in text


def test_masses_by_group_are_those_in_the_air(session, run):
    rng = np.random.default_rng(3)
    G = rng.lognormal(size=(48, 2)) * (rng.random((48, 2)) > 0.2) + 1e-3
    X = G @ [[8, 2, 0, 1], [4, 0, 3, 1]]
    times = np.datetime64("2001-02-28T00:00") + np.arange(48) * np.timedelta64(1, "h")  # Wednesday, Thursday
    session["A"] = Matrix(X, times, ["PM", "a", "b", "c"], meta={"labels": {"Site": ["N", "S"] * 24}})
    session["V"] = Matrix(rng.uniform(100, 900, 48), times)
    run(
        "PMF PREPARE A TO X,U / ERROR=5 VENTILATION=V\n"
        "PMF X,U,2 / TOTAL=PM RUNS=3 SEARCH=0\nPMF MASS / BY=SEASON,WEEKDAY,HOUR,site\nPMF DIAGNOSE"
    )
    assert_allclose(session["PMF.MASS"].values.sum(axis=1), X[:, 0], rtol=1e-3)
    for part, labels, means in (
        ("SEASON", ("DJF", "MAM"), X[:, 0].reshape(2, 24).mean(axis=1)),
        ("WEEKDAY", ("Wed", "Thu"), X[:, 0].reshape(2, 24).mean(axis=1)),
        ("HOUR", tuple(map(str, range(24))), X[:, 0].reshape(2, 24).mean(axis=0)),
        ("SITE", ("N", "S"), X[:, 0].reshape(24, 2).mean(axis=0)),
    ):
        assert session[f"PMF.MASS.{part}"].rows == labels
        assert_allclose(session[f"PMF.MASS.{part}"].values.sum(axis=1), means, rtol=1e-3)
    assert_allclose(session["PMF.PCT"].values.sum(axis=0), 100)
    assert_allclose(session["PMF.COMPARE"].values[..., 0], session["PMF.F"].values)


def test_limits_in_other_units_draw_a_warning(read, run, tmp_path):
    (tmp_path / "micro.csv").write_text("Fe,Cu\nµg/m³,ng m-3\n0.006,0.6\n10,20\n", encoding="utf-8")
    text = run("READ micro.csv TO M\nPMF PREPARE RAW TO X,U / LIMITS=M")
    assert "Fe is in ng/m3 in RAW, but in µg/m³ in M" in text


@pytest.mark.parametrize(
    "limits",
    [
        "Species,Unit,MDL,Error\nFe,µg/m³,0.006,10\nCu,ng/m3,0.6,20\n",
        "Unit,Species,MDL,LOQ,Error\nµg/m³,Fe,0.006,0.02,10\nng/m3,Cu,0.6,2,20\n",
        "Species,MDL (µg/m³),Error (%)\nFe,0.006,10\nCu,0.0006,20\n",
        "Species,MDL,Error\n,µg/m³,%\nFe,0.006,10\nCu,0.0006,20\n",
        "Species,Fe,Cu\nMDL (µg/m³),0.006,0.0006\nError,10,20\n",
        "Quantity,Unit,Fe,Cu\nMDL,µg/m³,0.006,0.0006\nError,%,10,20\n",
    ],
)
def test_the_unit_of_the_limits_is_found_in_any_layout(read, run, tmp_path, limits):
    (tmp_path / "micro.csv").write_text(limits, encoding="utf-8")
    text = run("READ micro.csv TO M\nPMF PREPARE RAW TO X,U / LIMITS=M")
    assert re.search("(Fe is|Fe, Cu are) in ng/m3 in RAW, but in µg/m³ in M", text)


def test_a_second_limit_is_never_taken_as_the_error(read, run, session, tmp_path):
    (tmp_path / "loq.csv").write_text("Species,LOQ,MDL\nFe,20,6\nCu,2,0.6\n")
    assert "not used: LOQ" in run("READ loq.csv TO M\nPMF PREPARE RAW TO X,U / LIMITS=M ERROR=20")
    assert_allclose(session["U"].values[0], np.hypot([8, 0.2], [3, 0.3]))
    (tmp_path / "two.csv").write_text("Species,MDL 2020,MDL 2021\nFe,6,5\nCu,0.6,2\n")
    with pytest.raises(FieldError, match="not clear which"):
        run("READ two.csv TO M\nPMF PREPARE RAW TO X,U / LIMITS=M")
    (tmp_path / "mean.csv").write_text("Species,MDL,Blank\nFe,6,5\nCu,0.6,2\n")
    assert '"Blank" in M was taken as the errors' in run(
        "READ mean.csv TO M\nPMF PREPARE RAW TO X,U / LIMITS=M"
    )


@pytest.mark.parametrize(
    "limits",
    [
        "Species,Fe,Cu\nLOD,6,0.6\nError,10,20\n",
        "Species,Fe,Cu\nError (%),10,20\nMDL,6,0.6\n",
        "Species;MDL;Error\nCu;0,6;20\nFe;6;10\n",
        "Species,Unit,Uncertainty %,LOD\nFe,ng/m3,10,6\nCu,ng/m3,20,0.6\n",
        "Species,MDL,LOQ,RSD\nFe,6,20,10\nCu,0.6,2,20\n",
        "Species,Fe,Cu\nMDL,6,0.6\nLOQ,20,2\nError,10,20\n",
        "unc\tFe\tCu\n2\t6\t0.6\n10\t10\t20\n",
    ],
)
def test_limits_in_any_layout(read, run, session, tmp_path, limits):
    (tmp_path / "other.csv").write_text(limits)
    run("READ other.csv TO M\nPMF PREPARE RAW TO X,U / LIMITS=M")
    assert_allclose(session["U"].values[0], [5, np.hypot(0.2, 0.3)])
