"""Each kind of layer, drawn with matplotlib on axes that run from 0 to 1 both ways."""

from __future__ import annotations

from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from survolike.plots import labelling, layers
from survolike.plots.axis import Axis
from survolike.plots.layers import Floats, Numbers
from survolike.plots.layout import Ink, curve, pixels, printable, shorten
from survolike.plots.paper.style import DPI, NEUTRAL, SMALL, colour, lap
from survolike.plots.polar import outlines
from survolike.plots.scale import Frame, Scale, broken
from survolike.plots.ticks import ticks

CROWD = 5000  # more marks than this go into a vector file as an image
_DASHES: dict[str, Any] = {"solid": "-", "dashed": (0, (4, 2)), "dotted": (0, (1, 1.3))}
_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "D",
    "cross": "x",
    "plus": "+",
    "star": "*",
}
_HATCHES = (None, "////", "....", "xxxx")


@dataclass(frozen=True)
class Pen:
    """Where a layer is drawn and in what colour. `inches` is the rough size of the panel."""

    axes: Axes
    frame: Frame
    ink: Ink
    inches: tuple[float, float]

    def turn(self, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
        """Places along x and y as places across and up the page."""
        return (y, x) if self.frame.panel.flip else (x, y)

    def plot(self, x: Numbers, y: Numbers, **style: Any) -> None:
        """A line or markers, in the pen's colour unless another is given."""
        style = {"color": colour(self.ink), "rasterized": np.size(x) > 4 * CROWD, **style}
        self.axes.add_line(Line2D(*self.turn(x, y), **style))

    def strokes(self, x0: Floats, y0: Floats, x1: Floats, y1: Floats, **style: Any) -> None:
        """Separate straight lines from (x0, y0) to (x1, y1)."""
        lift = np.full(len(x0), np.nan)
        x, y = np.column_stack([x0, x1, lift]), np.column_stack([y0, y1, lift])
        self.plot(x.ravel(), y.ravel(), solid_capstyle="butt", **style)

    def rectangles(self, x0: Floats, y0: Floats, x1: Floats, y1: Floats, **style: Any) -> None:
        """Filled rectangles between opposite corners."""
        corners = np.array(self.turn([x0, x1, x1, x0], [y0, y0, y1, y1])).T
        corners = corners[~np.isnan(corners).any(axis=(1, 2))]
        style = {**_fill(self.ink), "rasterized": len(corners) > CROWD, **style}
        self.axes.add_collection(PolyCollection(list(corners), **style), autolim=False)


def sample(layer: layers.Layer, ink: Ink) -> Artist:
    """What stands for the layer in the legend."""
    if isinstance(layer, layers.Points):
        return Line2D([], [], **{**_marker(layer, ink), "markersize": 4.5, "alpha": 1})
    if isinstance(layer, layers.Line | layers.Rule | layers.Whiskers):
        return Line2D([], [], color=colour(ink), linestyle=_dash(layer.dash, ink), linewidth=1.3)
    alpha = {layers.Band: 0.25, layers.Boxes: 0.6}.get(type(layer))
    return Patch(**_fill(ink), alpha=alpha)


def _fill(ink: Ink) -> dict[str, Any]:
    hatch = _HATCHES[lap(ink) % len(_HATCHES)]
    return {"facecolor": colour(ink), "edgecolor": "white", "linewidth": 0, "hatch": hatch}


def _dash(dash: str, ink: Ink) -> Any:
    return _DASHES[dash] if dash != "solid" else list(_DASHES.values())[lap(ink) % 3]


def _marker(points: layers.Points, ink: Ink) -> dict[str, Any]:
    count = len(points.x)
    outline = points.hollow or points.marker in ("cross", "plus")
    return {
        "linestyle": "none",
        "color": colour(ink),
        "marker": _MARKERS[points.marker],
        "markersize": points.size
        * ((4.0 if outline else 4.8) if count <= 100 else 2.6 if count <= 2000 else 1.5),
        "markerfacecolor": "white" if points.hollow else colour(ink),
        "markeredgecolor": colour(ink) if outline else "white",
        "markeredgewidth": 0.8 if outline else 0.4 if count <= 100 else 0,
        "alpha": 1 if count <= 100 else 0.6,
    }


@singledispatch
def draw(layer: layers.Layer, pen: Pen) -> None:
    """Draw one layer."""
    raise TypeError(f"cannot draw {type(layer).__name__}")


@draw.register
def _line(line: layers.Line, pen: Pen) -> None:
    x, y = curve(pen.frame, line, round(pen.turn(*pen.inches)[0] * DPI))
    width = 0.5 if line.thin else 1.3 if len(line.x) <= 250 else 0.8
    pen.plot(x, y, linewidth=width, linestyle=_dash(line.dash, pen.ink))
    known = np.r_[False, ~np.isnan(x), False]
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():
        pen.plot(x[alone], y[alone], linestyle="none", marker="o", markersize=2 * width, mew=0)


@draw.register
def _points(points: layers.Points, pen: Pen) -> None:
    x, y = pen.frame.x.place(points.x), pen.frame.y_of(points).place(points.y)
    inside = (np.abs(x - 0.5) <= 0.5 + 1e-9) & (np.abs(y - 0.5) <= 0.5 + 1e-9)
    style = _marker(points, pen.ink)
    pen.plot(
        x[inside], y[inside], clip_on=False, in_layout=False, zorder=3, rasterized=len(x) > CROWD, **style
    )


@draw.register
def _bars(bars: layers.Bars, pen: Pen) -> None:
    left, right = (pen.frame.x.place(bars.x + side * bars.width / 2, foot=True) for side in (-1, 1))
    base, top = (pen.frame.y_of(bars).place(y, foot=True) for y in (bars.base, bars.y))
    inches = np.abs(right - left) * pen.turn(*pen.inches)[0]
    if (inches > 0.03).all():
        pen.rectangles(left, base, right, top, linewidth=0.3)
    else:  # an outline in the bar's own colour keeps the thinnest from vanishing
        pen.rectangles(left, base, right, top, linewidth=0.3, edgecolor=colour(pen.ink))


@draw.register
def _whiskers(whiskers: layers.Whiskers, pen: Pen) -> None:
    x = pen.frame.x.place(whiskers.x)
    low, high = (pen.frame.y_of(whiskers).place(y, foot=True) for y in (whiskers.low, whiskers.high))
    pen.strokes(x, low, x, high, linewidth=0.8, linestyle=_DASHES[whiskers.dash])
    cap = "|" if pen.frame.panel.flip else "_"
    size = 3.5 if len(x) <= 60 else 1.5
    pen.plot(np.r_[x, x], np.r_[low, high], linestyle="none", marker=cap, markersize=size, mew=0.8)


@draw.register
def _band(band: layers.Band, pen: Pen) -> None:
    x, low, high = broken(pen.frame.x.axis, band.x, band.low, band.high)
    ends = (pen.frame.y_of(band).place(y, foot=True) for y in (low, high))
    fill: Any = pen.axes.fill_betweenx if pen.frame.panel.flip else pen.axes.fill_between
    fill(pen.frame.x.place(x), *ends, alpha=0.25, rasterized=len(x) > CROWD, **_fill(pen.ink))


@draw.register
def _boxes(boxes: layers.Boxes, pen: Pen) -> None:
    left, x, right = (pen.frame.x.place(boxes.x + side * boxes.width / 2) for side in (-1, 0, 1))
    scale = pen.frame.y_of(boxes)
    low, q1, median, q3, high = (scale.place(getattr(boxes, key), foot=True) for key in boxes.Y)
    pen.rectangles(left, q1, right, q3, alpha=0.6, edgecolor=colour(pen.ink), linewidth=0.6)
    pen.strokes(np.r_[x, x], np.r_[low, q3], np.r_[x, x], np.r_[q1, high], linewidth=0.8)
    pen.strokes(left, median, right, median, linewidth=1.0, color=NEUTRAL["black"])


@draw.register
def _text(text: layers.Text, pen: Pen) -> None:
    places = np.column_stack(pen.turn(pen.frame.x.place(text.x), pen.frame.y_of(text).place(text.y)))
    inside = np.flatnonzero(((places >= 0) & (places <= 1)).all(axis=1))
    names = [shorten(printable(text.texts[i]), 40) for i in inside.tolist()]
    sides = [(0, 0)] * len(names)
    if text.beside:
        room, sizes = 72 * np.array(pen.inches), SMALL * np.array([(0.58 * len(name), 1) for name in names])
        found = labelling.sides(
            places[inside] * room, sizes, tuple(room), (4, 3), leanings=text.leanings[inside]
        )
        sides = [side for side, _ in found]
    for place, name, (across, up) in zip(places[inside], names, sides, strict=True):
        pen.axes.annotate(
            name,
            tuple(place),
            (4 * across, 3 * up),
            textcoords="offset points",
            ha=("center", "left", "right")[across],
            va=("center", "bottom", "top")[up],
            size=SMALL,
            color=colour(pen.ink),
        )


@draw.register
def _rule(rule: layers.Rule, pen: Pen) -> None:
    x = [0, 1] if rule.x is None else pen.frame.x.place([rule.x] * 2)
    y = [0, 1] if rule.y is None else pen.frame.y_of(rule).place([rule.y] * 2)
    pen.plot(x, y, linewidth=0.7, linestyle=_DASHES[rule.dash], zorder=1.5)


@draw.register
def _heatmap(image: layers.Heatmap, pen: Pen) -> None:
    width, height = (max(2, round(side * DPI)) for side in pen.inches)
    shown = pen.axes.imshow(
        pixels(pen.frame, image, width, height),
        cmap="RdBu_r" if image.diverging else "viridis",
        vmin=0,
        vmax=1,
        extent=(0, 1, 0, 1),
        aspect="auto",
        interpolation="nearest",
    )
    if image.diverging:  # missing cells must not look like zeros
        pen.axes.set_facecolor(NEUTRAL["light"])
    key = pen.axes.inset_axes((1 + 0.08 / pen.inches[0], 0, 0.1 / pen.inches[0], 1))
    bar = pen.axes.figure.colorbar(shown, cax=key, label=printable(image.name))
    low, high = image.scale()
    marks = ticks(Scale(Axis(), low, high), pen.inches[1], lambda _: 0.3)
    bar.set_ticks([tick.place for tick in marks], labels=[tick.label for tick in marks])


@draw.register
def _pie(pie: layers.Pie, pen: Pen) -> None:
    shares = pie.values / pie.values.sum()
    fills = [_fill(k) for k in range(len(shares))]
    wedges = pen.axes.pie(shares, startangle=90, counterclock=False, radius=1.2)[0]
    for wedge, fill in zip(wedges, fills, strict=True):
        wedge.set(**{**fill, "linewidth": 0.8})
    labels = [
        f"{shorten(printable(label), 48)}: {100 * share:.1f} %"
        for label, share in zip(pie.labels, shares, strict=True)
    ]
    pen.axes.legend(wedges, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


@draw.register
def _wedges(wedges: layers.Wedges, pen: Pen) -> None:
    corners = [np.column_stack(outline) for outline in outlines(wedges, pen.frame)]
    pen.axes.add_collection(PolyCollection(corners, **{**_fill(pen.ink), "zorder": 2}), autolim=False)
