import numpy as np
import pytest

from survolike import plots as p


@pytest.fixture
def everything():
    """A figure with every kind of layer and axis, in which all text is the one given."""

    def build(text="a"):
        x = np.arange(6.0)
        days = np.array(["2020-01-01", "2020-01-02", "2020-01-03", "2020-03-01"], dtype="datetime64[D]")
        names = p.Axis(text, categories=[text, *"bcdef"])
        marks = [
            p.Bars(x, 10**x, name=text),
            p.Whiskers(x, 0, 2 * 10**x, dash="dotted"),
            p.Points(x, 20 * x, second=True, name="share"),
        ]
        curves = [p.Band(days, 0, [1, 2, 3, 4]), p.Line(days, [1, 2, 1, 3], steps="middle"), p.Rule(y=2)]
        panels = [
            p.Panel(marks, x=names, y=p.Axis(text, scale="log"), y2=p.Axis(text), title=text),
            p.Panel(curves, x=p.Axis(scale="time")),
            p.Panel([p.Boxes(x, 0, 1, 2, 3, 4), p.Text([1], [2], [text])], x=names, flip=True),
            p.Panel([p.Heatmap([[1, np.nan], [-2, 3]], diverging=True, name=text)], equal=True),
            p.Panel([p.Pie([1, 3], [text, "rest"])]),
        ]
        return p.Figure(panels, title=text, caption=text, columns=2)

    return build
