"""Series with times of their own beside the samples, and what the reports say of times and costs."""

import numpy as np
import pandas as pd
import pytest

from survolike import Matrix

DAYS = 40
HOURS = pd.date_range("2021-01-01 09:00", periods=24 * DAYS, freq="h")
FIT = "PMF X,U,2 / RUNS=2 SEARCH=0"


def stamped(times):
    return list(times.strftime("%Y-%m-%d %H:%M"))


@pytest.fixture
def filters(session):
    """Filters from 09:00 to 09:00. Returns an hourly series, days x hours, whose daily mean is a source."""
    rng = np.random.default_rng(0)
    hourly = rng.lognormal(size=(DAYS, 1)) * rng.lognormal(size=(DAYS, 24))
    G = np.column_stack([hourly.mean(axis=1), rng.lognormal(size=DAYS)])
    X = G @ [[5, 3, 1, 0.1, 2], [0.1, 1, 4, 6, 2]] * rng.normal(1, 0.05, (DAYS, 5))
    session["X"], session["U"] = (Matrix(M, stamped(HOURS[::24]), "abcde") for M in (X, 0.05 * X))
    session["H"] = Matrix(hourly.ravel(), stamped(HOURS), ["VC"])
    return hourly


@pytest.mark.parametrize("hours", [None, 24, 8])
def test_ventilation_is_the_mean_also_if_a_filter_starts_on_the_hour(filters, session, run, hours):
    if hours:
        ends = stamped(HOURS[::24] + pd.Timedelta(hours=hours))
        session["X"] = session["X"].replace(meta={"labels": {"End": ends}})
    run("PMF PREPARE X,U TO X2,U2 / VENTILATION=H")
    means = filters[:, :hours].mean(axis=1)
    np.testing.assert_allclose(session["X2"].values[:, 0] / session["X"].values[:, 0], means / means.mean())


def test_weekly_filters_take_a_coefficient_of_their_own(session, run):
    weeks = stamped(HOURS[::168])
    session["X"] = Matrix(np.ones(3), weeks[:3], ["a"], meta={"labels": {"End": weeks[1:4]}})
    session["V"] = Matrix([1, 2, 3], weeks[:3], ["VC"])
    run("PMF PREPARE X TO X2,U2 / ERROR=10 VENTILATION=V")
    assert session["X2"].values.ravel().tolist() == [0.5, 1, 1.5]


def test_an_hourly_anchor_is_averaged_and_counted(filters, session, told):
    session["H"] = Matrix(filters[:30].ravel(), stamped(HOURS[: 24 * 30]), ["NOx"])
    assert "30 of 40 samples are anchored" in told(f"{FIT}\nPMF NAME a=A\nPMF ANCHOR A TO SERIES H / A=0")
    means = filters[:30].mean(axis=1)
    G = session["PMF.G"]
    np.testing.assert_allclose(G.values[:30, G.col_index("A")], means / means.mean(), atol=1e-6)


def test_a_group_is_judged_by_the_whole_period(filters, session, told):
    flags = np.zeros((DAYS, 24))
    flags[0, 0] = flags[1, 1:] = 1
    session["FIRE"] = Matrix(flags.ravel(), stamped(HOURS))
    assert "both 0 and 1 during 2 samples" in told("PMF PREPARE X,U TO X2,U2 / EXCLUDE=FIRE")
    assert set(session["X"].rows) - set(session["X2"].rows) == {"2021-01-02 09:00"}


def test_a_group_that_lists_some_samples_holds_only_those(filters, session, run):
    session["SPIKES"] = Matrix([1, 1], stamped(HOURS[[5, 300]]))
    run("PMF PREPARE H TO X2,U2 / ERROR=10 EXCLUDE=SPIKES")
    assert len(session["X2"]) == len(HOURS) - 2


def test_a_tracer_below_its_limit_is_warned_of(filters, session, told):
    values = np.append(np.nan, filters.mean(axis=1)[1:])
    session["T"] = Matrix(values, session["X"].rows, ["V"], meta={"below_limit": {"V": [[0, None]]}})
    told(f"{FIT}\nPMF ENSEMBLE / RUNS=2")
    for line in "PMF TRACERS T", "PMF ACCEPT corr(1,V)>-1 / TRACERS=T", "PMF ANCHOR 1 TO SERIES T / A=1":
        assert "V 1 of 40" in told(line)


def test_half_limits_are_no_fixed_ratio_after_dispersion_normalisation(filters, session, told):
    X = np.array(session["X"].values)
    X[3:, :2], X[:, 3] = [0.0013, 0.0075], 3 * X[:, 2]
    session["X"] = session["X"].replace(values=X)
    text = told("PMF PREPARE X,U TO X2,U2 / VENTILATION=H\nPMF INPUT X2,U2")
    assert text.count("fixed ratio") == text.count("c and d are in the fixed ratio 1 : 3") == 2


def test_a_table_in_the_order_of_its_sites_is_told_in_the_order_of_time(filters, session, told):
    days = np.append(np.arange(36), [100, 101, 102, 103])
    order = np.append(np.arange(1, DAYS, 2), np.arange(0, DAYS, 2))
    rows = [str(np.datetime64("2021-01-01") + day) for day in days[order]]
    for name in "XU":
        session[name] = session[name].replace(rows=rows)
    assert "2021-01-01 to 2021-04-14)" in told("WRITE X TO x.csv\nREAD x.csv TO Y")
    assert "(2021-01-01 to 2021-04-14)" in told(f"{FIT}\nPMF BS / RESAMPLES=2\nPMF PAPER p.tex")
    text = told("PMF ROLLING / WINDOW=40 SHIFT=40 REPEATS=2")
    assert "missing: 2021-04-11 to 2021-04-14. Not fitted: 2 of 3 windows" in text and "longer WINDOW" in text


def test_the_paper_has_the_rise_of_the_solution_that_it_reports(filters, session, told, monkeypatch):
    from survolike.methods import pmf

    told(FIT)
    base = session["PMF.F"].meta["q_robust"]
    told("PMF PULL F(1,c) UP / DQ=5\nPMF DISP")
    F = session["PMF.F"]
    session["PMF.DISP.BETTER"] = Matrix(F.values * [1, 1, 1, 1, 1.02], meta={"part": "DISP.BETTER"})
    with monkeypatch.context() as patch:  # these data have one minimum, so another point stands for a second
        patch.setattr(pmf, "refit", lambda fit: fit)
        text = told("PMF USE DISP")
    rise = session["PMF.F"].meta["q_robust"] - base
    assert abs(rise - F.meta["q_robust"] + base) > 0.5
    assert f"Q(robust) is {rise:.2f}" in text
    text = told("PMF BS / RESAMPLES=2\nPMF PAPER p.tex")
    assert f"was {rise:.1f} above that of the base solution" in text and "actual dQ" not in text


def test_a_list_of_moments_that_is_stretched_over_many_samples_is_told(filters, session, told):
    session["SPIKES"] = Matrix([1, 1], stamped(HOURS[[5, 300]] + pd.Timedelta(minutes=10)))
    assert "last 24 h. That selects 48 samples" in told("PMF PREPARE H TO X2,U2 / ERROR=10 EXCLUDE=SPIKES")
    session["FIRES"] = Matrix([1, 1], ["2021-01-03", "2021-01-09"])
    assert "That selects" not in told("PMF PREPARE H TO X2,U2 / ERROR=10 EXCLUDE=FIRES")


def test_a_tracer_keeps_its_small_negative_values(filters, session, told):
    """WS stands for water-soluble as well as for wind speed."""
    session["T"] = Matrix(np.append(-0.01, filters.mean(axis=1)[1:]), session["X"].rows, ["WS-K"])
    assert "wind speed" not in told(f"{FIT}\nPMF TRACERS T")


def test_an_anchor_must_be_dispersion_normalised_like_the_model(filters, session, told):
    session["T"] = Matrix(filters.mean(axis=1), session["X"].rows, ["NOx"])
    told("PMF PREPARE X,U TO X2,U2 / VENTILATION=H\nPMF PREPARE T TO T2,UT / ERROR=10 VENTILATION=H")
    told("PMF X2,U2,2 / RUNS=2 SEARCH=0\nPMF NAME a=A")
    assert "taken as it is" not in told("PMF ANCHOR A TO SERIES T2 / A=1")
    assert "dispersion-normalised, but T is taken as it is" in told(
        "PMF RELEASE\nPMF ANCHOR A TO SERIES T / A=1"
    )
