"""Codes among wind speeds, compass points, and samples that lack weather."""

import numpy as np
import pytest

from survolike import FieldError, Matrix
from survolike.methods.air.observations import speed_codes

HOURS = [f"2021-01-{1 + h // 24:02} {h % 24:02}:00" for h in range(96)]


@pytest.fixture
def told(run):
    return lambda text: " ".join(run(text).replace(">|", " ").split())


@pytest.fixture
def station(run, tmp_path):
    """Reads hourly weather as MET."""

    def read(directions, speeds, title="wd"):
        rows = [f"{t},{d},{s},{i}" for i, (t, d, s) in enumerate(zip(HOURS, directions, speeds))]
        (tmp_path / "met.csv").write_text("\n".join([f"Date,{title},ws,NOx", *rows]))
        run("READ met.csv TO MET")

    return read


@pytest.mark.parametrize("code", [99.9, 999, 999.9, 9999, 6999, -9999, -1])
def test_a_code_is_not_averaged(told, session, station, code):
    station([90] * 5 + [270] + [90] * 18, [3] * 5 + [code] + [3] * 18)
    text = told("AVERAGE MET TO DAILY")
    assert f"ws in MET is {code} in 2021-01-01 05:00" in text and f"MISSING=-999,{code}" in text
    assert session["DAILY"].values[0, :2].tolist() == [90, 3]
    assert "code" not in told(f"READ met.csv TO MET / MISSING=-999,{code}\nAVERAGE MET TO DAILY")


@pytest.mark.parametrize("line", ["ROSE MET", "CPF MET NOx", "CBPF MET NOx", "POLAR MET NOx"])
def test_the_wind_commands_leave_a_code_out(told, station, line):
    station([90] * 24, [3] * 23 + [999.9])
    text = told(line)
    assert "MISSING=-999,999.9" in text and "Used 23 of 24 samples" in text


@pytest.mark.parametrize("scale", [1, 3.6, 10, 100])
def test_true_speeds_in_any_unit_are_no_codes(scale):
    speeds = (scale * 7 * np.random.default_rng(0).weibull(2, 8760)).round()
    assert not speed_codes(speeds).any() and not speed_codes(speeds - 7 * scale).any()


def test_samples_without_weather_are_counted(told, session, station):
    station([90] * 48, [3] * 48)
    days = [f"2021-01-{day:02}" for day in range(1, 11)]
    session["D"], session["E"] = Matrix(np.arange(10), days, ["x"]), Matrix(np.arange(3), days[:3], ["x"])
    text = told("CPF D / WEATHER=MET")
    assert "Used 2 of 10 samples" in text and "8 of the 10 samples of D have no wind data in MET" in text
    text = told("CPF E / WEATHER=MET")
    assert "Used 2 of 3 samples" in text and "describes only" not in text


@pytest.mark.parametrize("title", ["wd", "Wind"])
def test_compass_points_are_averaged_as_vectors(run, session, station, title):
    station(["NNW", "NNE", "CALM", "VRB"] * 6 + ["E", "South"] * 12, [2, 2, 0, 1] * 6 + [3] * 24, title)
    run("AVERAGE MET TO DAILY\nROSE DAILY")
    assert session["DAILY"].cols == ("ws", "NOx", title)
    assert session["DAILY"].values[:, 2].tolist() == [0, 135]


def test_compass_points_have_a_sector_each_and_calms_count_as_time(told, session, station):
    station(["NNE", "W", "CALM", "VRB"] * 6, [2, 2, "", 3] * 6)
    assert "(calm or variable) are left out: 50.0 %" in told("ROSE MET")
    shares = dict(zip(session["ROSE.M"].rows, session["ROSE.M"].values.sum(axis=1)))
    assert len(shares) == 16 and {k: x for k, x in shares.items() if x} == {"22.5": 25, "270": 25}
    session["D"] = Matrix([9, 1, 1, 1] * 6, HOURS[:24], ["x"])
    for line in "CPF D / WEATHER=MET DIRECTION=wd", "JOIN D,MET TO ALL\nCPF ALL x":
        told(line)
        assert session["CPF.M"].values[[1, 12], 0].tolist() == [1, 0]
    told("CBPF MET\nPOLAR MET")
    assert session["POLAR.M"].values[1, 2].tolist() == [10]


def test_points_of_another_language_are_not_guessed(told, session, station):
    station(["N", "NO"] * 12, [2] * 24)
    with pytest.raises(FieldError, match='"NO" in 2021-01-01 01:00'):
        told("ROSE MET")
    assert "that column is left out" in told("AVERAGE MET TO DAILY")
    assert session["DAILY"].cols == ("ws", "NOx")


def test_a_code_is_no_ventilation(told, session):
    days = [f"2021-01-{day:02}" for day in range(1, 5)]
    session["X"] = Matrix(np.ones((4, 1)), days, ["Fe"])
    session["V"] = Matrix(np.c_[[500] * 4, [1, 2, 999.9, 3]], days, ["mixing height", "wind speed"])
    with pytest.raises(FieldError, match="no positive coefficient for 2021-01-03"):
        told(line := "PMF PREPARE X TO X2,U2 / ERROR=10 VENTILATION=V")
    told(f"{line} EXCLUDE=2021-01-03")
    assert session["X2"].values.ravel() == pytest.approx([0.5, 1, 1.5])
