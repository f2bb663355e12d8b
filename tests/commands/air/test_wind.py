import json

import numpy as np
import pytest

from survolike import FieldError, Matrix
from survolike.plots import Figure, Heatmap, Wedges
from survolike.plots.browser import scene
from survolike.plots.browser.pointing import Pointer, hit
from survolike.plots.polar import polar_panel
from survolike.plots.scale import frames


@pytest.fixture
def two_winds(session):
    table = np.column_stack([[10, 9, 1, 2, 3, 4, 5, 6], [90] * 4 + [270] * 4, [2.5, 2.5, 1.5, 1.5] * 2])
    session["D"] = Matrix(table, None, ["x", "wd", "ws"])


def test_cpf_counts_the_values_above_the_percentile(run, session, two_winds):
    assert "6.75" in run("CPF D x / SECTORS=4")
    np.testing.assert_array_equal(session["CPF.M"].values.ravel(), [np.nan, 0.5, np.nan, 0])
    run("CPF D x / SECTORS=4 CALM=2 LEAST=2 PERCENTILE=50,75")
    np.testing.assert_array_equal(session["CPF.M"].values.ravel(), [np.nan, 0, np.nan, 0])


def test_bins_by_speed(run, session, two_winds):
    run("CBPF D x / SECTORS=4 LEAST=1\nPOLAR D x / SECTORS=4 LEAST=1 SPEEDSTEP=2 WIDTH=1")
    assert session["CBPF.M"].values[1, 1:, 0].tolist() == [0, 1]
    assert session["POLAR.M"].values[[1, 3], :, 0].tolist() == [[1.5, 9.5], [5.5, 3.5]]


def test_roses_share_out_the_time(run, session, two_winds):
    run("ROSE D x / SECTORS=4 BREAKS=4")
    assert session["ROSE.M"].values.tolist() == [[0, 0], [25, 25], [0, 0], [25, 25]]
    run("ROSE D / SECTORS=4 CALM=2")
    assert session["ROSE.M"].values.sum() == 50


def test_the_limit_of_chance_is_binomial_for_independent_values(run, session):
    from scipy.stats import binom

    values = np.random.default_rng(0).random(1600)
    session["D"] = Matrix(np.column_stack([values, np.tile([0, 90, 180, 270], 400)]), None, ["x", "wd"])
    run("CPF D x / SECTORS=4 CALM=0 BLOCK=1")
    np.testing.assert_allclose(session["CPF.LIMIT"].values, binom.ppf(0.95, 400, 0.25) / 400, atol=0.006)


def test_daily_samples_find_their_source_in_hourly_winds(run, session):
    run("PMF SIMULATE SPECTRA TO X,U,MET / DAYS=200 MINUTES=120")
    run("AVERAGE TRUE.G TO G\nCPF G BBOA / WEATHER=MET SECTORS=8")
    assert (
        session["CPF.M"].values.argmax() == 1 and session["CPF.M"].values[1] > session["CPF.LIMIT"].values[1]
    )


def test_a_code_is_no_direction(run, session):
    session["D"] = Matrix([[1, 990, 2]], None, ["x", "wd", "ws"])
    with pytest.raises(FieldError, match="outside 0 to 360"):
        run("ROSE D")


def test_a_polar_panel_has_east_on_the_right_in_every_renderer():
    figure = Figure([polar_panel([Wedges([60], [120], 0, [1])], 1), polar_panel([Heatmap([[1, 2]] * 2)], 1)])
    figure = Figure.from_bytes(figure.to_bytes())
    middle = next(line for line in figure.text() if line.lstrip().startswith("W"))
    assert middle.index("█") > (middle.index("W") + middle.index("E")) / 2 - 1
    assert figure.image("png").startswith(b"\x89PNG") and json.dumps(scene(figure, frames(figure)))
    assert hit(frames(figure)[0], Pointer(0.8, 0.5, 200, 200)).label == "90°"
    assert hit(frames(figure)[0], Pointer(0.2, 0.5, 200, 200)) is None


@pytest.mark.parametrize(("step", "sectors"), [(10, 8), (10, 16), (22.5, 12), (45, 12)])
def test_rounded_directions_favour_no_sector(run, session, step, sectors):
    directions = np.arange(step, 361, step)
    session["D"] = Matrix(np.column_stack([directions, 0 * directions + 2]), None, ["wd", "ws"])
    run(f"ROSE D / SECTORS={sectors}")
    np.testing.assert_allclose(session["ROSE.M"].values.sum(axis=1), 100 / sectors)


@pytest.mark.parametrize("mark", ["<LOD", "<2.5"])
def test_cells_below_a_limit_are_low_values(run, session, two_winds, tmp_path, mark):
    rows = [f"{mark if x < 2.5 else x},{wd},{ws}" for x, wd, ws in session["D"].values]
    (tmp_path / "d.csv").write_text("x,wd,ws\n" + "\n".join(rows))
    run("READ d.csv TO C")
    for line in "CPF {} x / SECTORS=4", "CBPF {} x / SECTORS=4 LEAST=1", "ROSE {} x / SECTORS=4 BREAKS=4":
        run(line.format("D"))
        known = session[stored := line.split()[0] + ".M"].values
        assert "Warning" not in run(line.format("C"))
        np.testing.assert_array_equal(session[stored].values, known)
    assert "Warning" not in run("ROSE C x")
    assert "may be above the threshold" in run("CPF C x / SECTORS=4 PERCENTILE=10")
    text = run("POLAR C x / LEAST=1")
    assert "Used 6 of 8 samples" in text and "means may be too high: x 2 of 8" in text


def test_the_limit_of_chance_is_that_of_the_samples_with_wind(run, session):
    from scipy.stats import binom

    values = np.random.default_rng(0).random(3200) + np.repeat([1, 0], 1600)  # half of the first part is high
    directions = np.append(np.tile([0, 90, 180, 270], 400), np.full(1600, np.nan))
    session["D"] = Matrix(np.column_stack([values, directions, np.full(3200, 2)]), None, ["x", "wd", "ws"])
    run("CPF D x / SECTORS=4 BLOCK=1")
    np.testing.assert_allclose(session["CPF.LIMIT"].values, binom.ppf(0.95, 400, 0.5) / 400, atol=0.008)
    assert "0.50 for x" in run("CBPF D x").replace("\n>|", " ")
