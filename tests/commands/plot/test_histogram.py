import re

import numpy as np
import pytest
from scipy import stats

import survolike as sv


def chi_square(text):
    statistic, df, p = re.search(r"Chi-square ([\d.]+), df=(\d+), P=([\d.]+)", text).groups()
    return float(statistic), int(df), float(p)


def test_a_class_includes_its_upper_limit_and_the_rest_are_counted(session, run, drawn):
    session["D"] = sv.Matrix([-1, 0, 0.1, 0.1 + 0.2, 0.31, 0.4, 7, 8, np.nan], cols=["x"])
    line = "HISTO D,x,CUR+1 / x=0(0.1)0.4"
    assert drawn(line).panels[0].layers[0].y.tolist() == [2, 0, 1, 2]
    assert "1 missing; 1 below the classes; 2 above the classes" in run(line)


@pytest.mark.parametrize(
    "values", [[3.7], [5, 5], [0.1, 0.7, 0.3], [-1e-9, 4e-9], [1e15, 1e15 + 2], range(1000)]
)
def test_the_usual_classes_hold_every_value(session, drawn, values):
    session["D"] = sv.Matrix(list(values), cols=["x"])
    assert drawn("GHISTO D,x").panels[0].layers[0].y.sum() == len(values)


def test_the_normal_fit_agrees_with_scipy(session, run, drawn):
    x = np.random.default_rng(1).normal(size=500)
    session["D"] = sv.Matrix(x, cols=["x"])
    edges = np.array([-np.inf, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, np.inf])
    expected = 500 * np.diff(stats.norm.cdf(edges, x.mean(), x.std(ddof=1)))
    statistic, p = stats.chisquare(np.histogram(x, edges)[0], expected, ddof=2)
    assert chi_square(run("HISTO D,x / x=-2(0.5)2 FIT=NORMAL")) == pytest.approx((statistic, 5, p), rel=1e-3)
    curve = drawn("HISTO D,x / x=-5(0.5)5 FIT=NORMAL").panels[0].layers[1]
    assert curve.y.sum() * (curve.x[1] - curve.x[0]) == pytest.approx(500 * 0.5, rel=1e-3)


def test_bortkiewiczs_horse_kicks_are_poisson(session, run):
    session["D"] = sv.Matrix(np.repeat(range(5), [109, 65, 22, 3, 1]), cols=["deaths"])
    text = run("HISTO D,deaths / FIT=POISSON")
    assert "mean 0.61" in text and all(expected in text for expected in ("108.7", "66.3", "20.2"))
    assert chi_square(text)[1] == 1 and chi_square(text)[2] > 0.5


@pytest.mark.parametrize(
    ("family", "sample"),
    [
        ("LOGNORMAL", lambda rng: rng.lognormal(0, 0.5, 2000)),
        ("UNIFORM", lambda rng: rng.uniform(3, 4, 2000)),
        ("BINOMIAL(8)", lambda rng: rng.binomial(8, 0.1, 2000)),
    ],
)
def test_the_true_family_fits_and_the_normal_does_not(session, run, family, sample):
    session["D"] = sv.Matrix(sample(np.random.default_rng(2)), cols=["x"])
    assert chi_square(run(f"HISTO D,x / FIT={family}"))[2] > 0.01
    assert chi_square(run("HISTO D,x / FIT=NORMAL"))[2] < 0.001


def test_values_that_a_family_cannot_have_are_refused(session, run):
    session["D"] = sv.Matrix([-1, 2.5], cols=["x"])
    for family in ("LOGNORMAL", "POISSON"):
        with pytest.raises(sv.FieldError, match="one value is -1"):
            run(f"HISTO D,x / FIT={family}")
