import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wcwidth import wcswidth

from survolike.plots import Axis, Bars, Figure, Line, Panel, Points, stacked

COLOUR = re.compile(r"\x1b\[[\d;]*m")


@pytest.mark.parametrize("text", ["a", "硫酸盐" * 30, "e\u0301\x1b[2J\r\n\u2028" * 9])
@pytest.mark.parametrize(("width", "height"), [(1, 1), (9, 4), (40, 12), (78, 30), (200, 70)])
def test_any_text_stays_within_any_size(everything, text, width, height):
    figure = everything(text)
    pane = COLOUR.sub("", figure.terminal(width, height)).split("\n")
    assert len(pane) <= height
    assert all(0 <= wcswidth(line) <= width and line.isprintable() for line in pane + figure.text(width))


@given(st.lists(st.integers(0, 95), min_size=1, max_size=9))
def test_lying_bars_are_as_long_as_their_values(values):
    names = Axis(categories=[f"s{k}" for k in range(len(values))])
    lines = Figure([Panel([Bars(range(len(values)), values)], x=names, y=Axis(limits=(0, 100)))]).text(54)
    for k, (line, value) in enumerate(zip(lines, values, strict=True)):
        name, bar, written = re.fullmatch(r"(s\d) │(\D*)(\d+)", line).groups()
        eighths = sum(" ▏▎▍▌▋▊▉█".index(char) for char in bar)
        assert (name, int(written), eighths) == (f"s{k}", value, value * 4)


def test_a_point_stands_in_the_row_and_column_of_its_ticks():
    axis = Axis(limits=(0, 10), ticks=[0, 3, 10])
    lines = Figure([Panel([Points([3], [3])], x=axis, y=axis)]).text()
    (row,) = (line for line in lines if "●" in line)
    assert row.startswith(" 3┤") and row.index("●") == lines[-1].index("3")


def test_series_differ_without_colour():
    x = np.linspace(0, 1, 50)
    lines = Figure([Panel([Line(x, x, name="up"), Line(x, 1 - x, name="down")])]).text()
    assert lines[-1] == "1 up   2 down"
    assert re.search("2.{60,}1", lines[0])
    piles = Figure([Panel(stacked([0], [[1], [3]], "ab"), x=Axis(categories=["s"]))]).text()
    assert piles[0].count("░") / piles[0].count("█") == pytest.approx(3, rel=0.05)


def test_a_gap_in_time_stays_empty():
    days = np.r_[0:30, 70:100]
    lines = Figure([Panel([Line(days, np.sin(days))], x=Axis(scale="time"))]).text()
    assert not "".join(line[30:54] for line in lines[:-2]).strip()


def test_what_does_not_fit_is_announced():
    many = Figure([Panel([Points([1], [1])], title=str(k)) for k in range(60)])
    assert re.fullmatch(r"\d+ of 60 panels are shown.", many.text()[-1])
    for height in range(12, 20):
        assert "panels are shown" in many.terminal(80, height)
    tall = Figure([Panel([Bars(range(40), 1)], x=Axis(categories=range(40)))])
    assert "31 more lines" in tall.terminal(80, 10)
