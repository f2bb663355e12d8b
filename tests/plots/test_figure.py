import subprocess
import sys

import numpy as np
import pytest

from survolike.errors import InputError
from survolike.plots import Bars, Figure, Line, Panel, Pie, grouped, positions, stacked, storage


def test_a_stored_figure_draws_the_same(everything):
    figure = everything("Ω 硫 \n")
    loaded = Figure.from_bytes(figure.to_bytes())
    assert loaded.to_bytes() == figure.to_bytes()
    assert loaded.terminal(100, 60) == figure.terminal(100, 60)


def test_every_cut_off_copy_is_refused(everything):
    data = everything().to_bytes()
    for end in range(0, len(data), 7):
        with pytest.raises(InputError, match="damaged"):
            Figure.from_bytes(data[:end])


def test_a_newer_format_is_named(everything, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(storage, "VERSION", storage.VERSION + 1)
        data = everything().to_bytes()
    with pytest.raises(InputError, match="newer"):
        Figure.from_bytes(data)


def test_a_layer_keeps_its_own_numbers():
    y = np.array([1.0, 2.0])
    line = Line([0, 1], y)
    y[0] = 9
    assert line.y.tolist() == [1, 2] and not line.y.flags.writeable


@pytest.mark.parametrize(
    "build", [lambda: Line([1, 2], [1, 2, 3]), lambda: Pie([1, -1], "ab"), lambda: Figure([])]
)
def test_impossible_parts_are_refused(build):
    with pytest.raises(ValueError, match="needs"):
        build()


def test_labels_stand_as_times_numbers_or_categories():
    x, axis = positions(["1970-01-02", "1970-01-03 12:00"])
    assert (x.tolist(), axis.scale) == ([1, 2.5], "time")
    x, axis = positions(["4000", "3.5e3", "400"])
    assert (x.tolist(), axis.reverse) == ([4000, 3500, 400], True)
    for labels in (["Na", "nan"], ["inf", "1"], ["2020-13-45", "2020-01-01"]):
        x, axis = positions(labels)
        assert (x.tolist(), axis.categories) == ([0, 1], tuple(labels))


def test_negative_parts_of_a_stack_hang_below_zero():
    bars = stacked([0], [[2], [-1], [3], [-4]], "abcd")
    assert [(b.base[0], b.y[0]) for b in bars] == [(0, 2), (0, -1), (2, 5), (-1, -5)]


def test_grouped_bars_fill_their_width_without_overlap():
    first, second = grouped([0], [[1], [2]], "ab")
    assert isinstance(first, Bars)
    assert (first.x[0], second.x[0], first.width[0]) == pytest.approx((-0.2, 0.2, 0.4))


@pytest.mark.slow
def test_text_needs_no_matplotlib_and_files_no_pyplot():
    code = (
        "import sys; from survolike.plots import *; f = Figure([Panel([Line([1, 2], [3, 4])])]);"
        "Figure.from_bytes(f.to_bytes()).text(); assert 'matplotlib' not in sys.modules;"
        "svg = f.image('svg'); assert 'matplotlib.pyplot' not in sys.modules; sys.stdout.buffer.write(svg)"
    )
    other_process = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert other_process == Figure([Panel([Line([1, 2], [3, 4])])]).image("svg")
