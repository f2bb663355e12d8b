"""Each kind of layer as the shapes that the page can draw. browser/src/figure/shapes.ts draws them.

path: a line through x, y, broken at NaN.   area: the same, closed and filled.   markers, texts: at x, y.
rectangles, strokes: between the corners or ends x, y and x1, y1.   image: a picture that fills the panel.
"""

import base64
import io
from collections.abc import Iterator
from functools import singledispatch
from typing import Any

import numpy as np

from survolike.plots import layers
from survolike.plots.layers import Floats, Numbers
from survolike.plots.layout import curve, pixels
from survolike.plots.polar import outlines
from survolike.plots.scale import Frame, broken

Shape = dict[str, Any]
Shapes = Iterator[Shape]

_MOST_CORNERS = 250_000  # columns to which a line is thinned; only one of over a million points is
_PIXELS = 500, 2000  # the least and the most along a side of a heat map
PIE_RADIUS = 0.48


def shape(kind: str, x: Numbers, y: Numbers, x1: Numbers = (), y1: Numbers = (), **style: Any) -> Shape:
    """Places travel as float32 in base64, which is a fifth of their size as text."""
    arrays = {"x": x, "y": y, "x1": x1, "y1": y1}
    packed = {key: base64.b64encode(np.asarray(at, "<f4").tobytes()).decode() for key, at in arrays.items()}
    return {"shape": kind, **packed, **style}


def sign(layer: layers.Layer) -> dict[str, Any]:
    """What stands for the layer in the legend."""
    if isinstance(layer, layers.Points):
        return {"shape": "markers", "marker": layer.marker, "hollow": layer.hollow}
    if isinstance(layer, layers.Line | layers.Rule | layers.Whiskers):
        return {"shape": "path", "dash": layer.dash}
    return {"shape": "rectangles", "alpha": {layers.Band: 0.25, layers.Boxes: 0.6}.get(type(layer), 1)}


@singledispatch
def shapes(layer: layers.Layer, frame: Frame) -> Shapes:
    """The shapes of one layer. They take the layer's colour, unless they give an `ink`."""
    raise TypeError(f"cannot draw {type(layer).__name__}")


@shapes.register
def _line(line: layers.Line, frame: Frame) -> Shapes:
    width = 0.8 if line.thin else 1.8 if len(line.x) <= 250 else 1.0
    yield shape("path", *curve(frame, line, _MOST_CORNERS), width=width, dash=line.dash)


@shapes.register
def _points(points: layers.Points, frame: Frame) -> Shapes:
    count = len(points.x)
    yield shape(
        "markers",
        frame.x.place(points.x),
        frame.y_of(points).place(points.y),
        marker=points.marker,
        hollow=points.hollow,
        size=points.size * (3.2 if count <= 100 else 2.2 if count <= 2000 else 1.2),
        alpha=1 if count <= 100 else 0.6,
    )


@shapes.register
def _bars(bars: layers.Bars, frame: Frame) -> Shapes:
    left, right = (frame.x.place(bars.x + side * bars.width / 2, foot=True) for side in (-1, 1))
    base, top = (frame.y_of(bars).place(y, foot=True) for y in (bars.base, bars.y))
    yield shape("rectangles", left, base, right, top)


@shapes.register
def _whiskers(whiskers: layers.Whiskers, frame: Frame) -> Shapes:
    x = frame.x.place(whiskers.x)
    low, high = (frame.y_of(whiskers).place(y, foot=True) for y in (whiskers.low, whiskers.high))
    yield shape("strokes", x, low, x, high, width=1.2, dash=whiskers.dash, caps=3 if len(x) <= 60 else 1)


@shapes.register
def _band(band: layers.Band, frame: Frame) -> Shapes:
    x, low, high = broken(frame.x.axis, band.x, band.low, band.high)
    x, (low, high) = frame.x.place(x), (frame.y_of(band).place(y, foot=True) for y in (low, high))
    edges = np.flatnonzero(np.diff(np.r_[False, ~np.isnan(x + low + high), False]))
    runs = [slice(start, stop) for start, stop in edges.reshape(-1, 2)]
    if runs:
        across = np.concatenate([np.r_[x[run], x[run][::-1], np.nan] for run in runs])
        up = np.concatenate([np.r_[low[run], high[run][::-1], np.nan] for run in runs])
        yield shape("area", across, up, alpha=0.25)


@shapes.register
def _boxes(boxes: layers.Boxes, frame: Frame) -> Shapes:
    left, x, right = (frame.x.place(boxes.x + side * boxes.width / 2) for side in (-1, 0, 1))
    low, q1, median, q3, high = (frame.y_of(boxes).place(getattr(boxes, key), foot=True) for key in boxes.Y)
    yield shape("rectangles", left, q1, right, q3, alpha=0.6)
    yield shape("strokes", np.r_[x, x], np.r_[low, q3], np.r_[x, x], np.r_[q1, high], width=1.2)
    yield shape("strokes", left, median, right, median, width=1.5, ink="black")


@shapes.register
def _text(text: layers.Text, frame: Frame) -> Shapes:
    x, y = frame.x.place(text.x), frame.y_of(text).place(text.y)
    yield shape("texts", x, y, texts=text.texts, beside=text.beside, leanings=text.leanings.tolist())


@shapes.register
def _rule(rule: layers.Rule, frame: Frame) -> Shapes:
    x = [0, 1] if rule.x is None else frame.x.place([rule.x] * 2)
    y = [0, 1] if rule.y is None else frame.y_of(rule).place([rule.y] * 2)
    yield shape("path", x, y, width=1, dash=rule.dash)


@shapes.register
def _heatmap(image: layers.Heatmap, frame: Frame) -> Shapes:
    least, most = _PIXELS
    up, across = (min(most, count * -(-least // count)) for count in image.values.shape)
    size = (up, across) if frame.panel.flip else (across, up)
    yield shape("image", (), (), source=_picture(pixels(frame, image, *size), image.diverging))


def colour_bar(image: layers.Heatmap) -> str:
    return _picture(np.linspace(1, 0, 128)[:, None], image.diverging)


def _picture(levels: Floats, diverging: bool) -> str:
    """A PNG as a data address. Missing cells are clear, or grey where white means zero."""
    from matplotlib import colormaps
    from matplotlib.image import imsave

    colours = colormaps["RdBu_r"].with_extremes(bad="#C8C8C8") if diverging else colormaps["viridis"]
    file = io.BytesIO()
    imsave(file, colours(levels, bytes=True), format="png", pil_kwargs={"compress_level": 1})
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def pie_angles(pie: layers.Pie) -> Floats:
    """Where the wedges begin and end, clockwise from the top."""
    return np.r_[0, 2 * np.pi * np.cumsum(pie.values) / pie.values.sum()]


@shapes.register
def _pie(pie: layers.Pie, frame: Frame) -> Shapes:
    angles = pie_angles(pie)
    for k in range(len(pie.values)):
        arc = np.linspace(angles[k], angles[k + 1], 2 + int(40 * (angles[k + 1] - angles[k])))
        x, y = (np.r_[0.5, 0.5 + PIE_RADIUS * along(arc)] for along in (np.sin, np.cos))
        yield shape("area", x, y, ink=k, edged=True)


@shapes.register
def _wedges(wedges: layers.Wedges, frame: Frame) -> Shapes:
    for x, y in outlines(wedges, frame):
        yield shape("area", x, y, edged=True)
