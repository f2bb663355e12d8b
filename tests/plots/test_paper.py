import io
import itertools
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

from survolike.plots import Axis, Bars, Figure, Line, Panel, Points
from survolike.plots.paper import compose
from survolike.plots.paper.style import PALETTE, styled


@pytest.mark.parametrize(("format", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_files_repeat_whatever_the_users_settings(everything, format, start):
    first = everything().image(format)
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "red", "text.usetex": True}):
        assert everything().image(format) == first
        assert matplotlib.rcParams["font.size"] == 30
    assert first.startswith(start) and b"Date" not in first


@pytest.mark.parametrize("text", ["$x_{ $a$", "_<script>&"])
def test_text_stays_as_typed(everything, text):
    root = ElementTree.fromstring(everything(text + "\x1b").image("svg"))
    shown = [element.text or "" for element in root.iter("{http://www.w3.org/2000/svg}text")]
    assert sum(line.startswith(text) for line in shown) == 13
    assert not list(root.iter("{http://www.w3.org/2000/svg}script"))


@pytest.mark.parametrize("flip", [False, True])
def test_forty_long_names_stay_whole_apart_and_on_the_page(flip):
    names = [f"{k}-Methyl-2,4-dinitrophenol (particle phase)" for k in range(40)]
    with styled(""):
        sheet = compose(Figure([Panel([Bars(range(40), 1)], x=Axis(categories=names), flip=flip)]))
        sheet.canvas.draw()
        labels = sheet.axes[0].get_yticklabels() if flip else sheet.axes[0].get_xticklabels()
        boxes = [label.get_window_extent() for label in labels]
    assert sorted(label.get_text() for label in labels) == sorted(names)
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
    assert all(sheet.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_bar_twice_as_high_takes_twice_the_pixels():
    figure = Figure([Panel([Bars([0], [1]), Bars([1], [2])])], size=(3, 2))
    picture = Image.open(io.BytesIO(figure.image())).convert("RGB")
    counts = {"#{:02X}{:02X}{:02X}".format(*rgb): count for count, rgb in picture.getcolors(10_000)}
    assert picture.size == (600, 400)
    assert counts[PALETTE[1]] / counts[PALETTE[0]] == pytest.approx(2, rel=0.03)


def test_a_crowd_of_points_does_not_swell_a_vector_file():
    x = np.random.default_rng(1).normal(size=50_000)
    assert len(Figure([Panel([Points(x, x)])]).image("svg")) < 300_000


def test_nothing_to_show_is_still_a_figure():
    figure = Figure([Panel([Line([], []), Bars([1], [np.nan]), Points([1], [-1])], y=Axis(scale="log"))])
    assert figure.image().startswith(b"\x89PNG") and figure.text()
