"""Each kind of layer in characters.

Curves and clouds use Braille patterns, which give 2 x 4 dots to a cell; bars end in eighths
of a block. Where there is no colour, series differ by their symbols and fills.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from survolike.plots import labelling, layers
from survolike.plots.layers import Floats, Numbers
from survolike.plots.layout import Ink, curve, pixels
from survolike.plots.polar import wedge_at
from survolike.plots.scale import Frame, broken
from survolike.plots.terminal.canvas import Canvas, columns, fit, style_of

_BRAILLE = 0x2800
_DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_EIGHTHS = {True: " ▏▎▍▌▋▊▉█", False: " ▁▂▃▄▅▆▇█"}  # lying and standing bars
_FILLS = "█░▓▒#=+:%~@/"
_SYMBOLS = "●○▲□◆x+*▼◇■△"
_TAGS = "123456789abcdefghijklmnopqrstuvwxyz"
_MARKERS = {"square": "■□", "triangle": "▲△", "diamond": "◆◇", "cross": "xx", "plus": "++", "star": "**"}
_SHADES = {False: "·░▒▓█", True: "≡=-·+*#"}  # from low to high: one hue, and around zero
_RAMPS = {
    False: (53, 54, 60, 24, 30, 36, 71, 77, 113, 149, 184, 226),
    True: (18, 25, 32, 74, 153, 255, 223, 216, 167, 124, 88),
}
CROWD = 60  # more points than this are drawn as dots


@dataclass(frozen=True)
class Pen:
    """Where a layer is drawn, and how it is told from the others.

    rank:  its position among the named series of its kind, if symbols must tell them apart.
    lanes: the offsets from a category at which marks stand, if each gets a row of its own.
    """

    canvas: Canvas
    frame: Frame
    ink: Ink
    coloured: bool
    rank: int | None = None
    lanes: tuple[float, ...] = ()

    @property
    def flip(self) -> bool:
        """Whether x runs down the page."""
        return self.frame.panel.flip

    @property
    def cells(self) -> tuple[int, int]:
        """The number of cells along x and along y."""
        width, height = self.canvas.width, self.canvas.height
        return (height, width) if self.flip else (width, height)

    def x(self, values: Floats) -> Floats:
        """Values of x in cells."""
        if self.lanes:
            nearest = np.floor(values + 0.5)
            lane = np.abs((values - nearest)[:, None] - self.lanes).argmin(axis=1)
            values = nearest + (lane + 0.5) / len(self.lanes) - 0.5
        return self.frame.x.place(values) * self.cells[0]

    def y(self, layer: layers.Layer, values: Numbers, *, foot: bool = False) -> Floats:
        """Values of y in cells."""
        return self.frame.y_of(layer).place(values, foot=foot) * self.cells[1]

    def put(self, x: float, y: float, chars: str) -> None:
        """Set the cell at (x, y). Of two characters the second serves a flipped panel."""
        if -1e-6 <= x <= self.cells[0] + 1e-6 and -1e-6 <= y <= self.cells[1] + 1e-6:
            self.canvas.put(*self.cell(x, y), chars[-1 if self.flip else 0], style_of(self.ink))

    def cell(self, x: float, y: float) -> tuple[int, int]:
        """The row and column of a place given in cells."""
        across, up = (y, x) if self.flip else (x, y)
        width, height = self.canvas.width, self.canvas.height
        return height - 1 - min(int(up + 1e-6), height - 1), min(int(across + 1e-6), width - 1)

    def stroke(self, x: float, start: float, end: float, chars: str) -> None:
        """Set the cells at x from one y to another."""
        if not math.isnan(start + end):
            low, high = sorted((start, end))
            for y in range(max(0, math.floor(low)), min(self.cells[1], math.floor(high) + 1)):
                self.put(x, y + 0.5, chars)

    def dots(self, x: Floats, y: Floats) -> None:
        """Add Braille dots at places given in cells."""
        across, up = (y, x) if self.flip else (x, y)
        width, height = self.canvas.width, self.canvas.height
        inside = (np.abs(across / width - 0.5) < 0.5001) & (np.abs(up / height - 0.5) < 0.5001)
        column = np.clip(across[inside] * 2 + 1e-6, 0, 2 * width - 1).astype(int)
        row = 4 * height - 1 - np.clip(up[inside] * 4 + 1e-6, 0, 4 * height - 1).astype(int)
        bits = np.zeros((height, width), dtype=int)
        np.bitwise_or.at(bits, (row // 4, column // 2), _DOT_BITS[row % 4, column % 2])
        for i, j in zip(*np.nonzero(bits), strict=True):
            before = ord(self.canvas.rows[i][j][0][:1] or " ") - _BRAILLE
            pattern = bits[i, j] | (before if 0 <= before < 256 else 0)
            self.canvas.put(i, j, chr(_BRAILLE + pattern), style_of(self.ink))


def symbol(layer: layers.Layer, rank: int | None) -> str:
    """The character that stands for a layer, in the legend and mostly in the panel too."""
    if isinstance(layer, layers.Points):
        if layer.marker in _MARKERS:
            return _MARKERS[layer.marker][layer.hollow]
        return "○" if layer.hollow else _SYMBOLS[(rank or 0) % len(_SYMBOLS)]
    if isinstance(layer, layers.Bars | layers.Wedges):
        return _FILLS[(rank or 0) % len(_FILLS)]
    if isinstance(layer, layers.Line):
        return "⠒" if rank is None else _TAGS[rank % len(_TAGS)]
    if isinstance(layer, layers.Whiskers):
        return "─═━"[(rank or 0) % 3] if layer.dash == "solid" else "┄"
    return {layers.Band: "░", layers.Boxes: "▒", layers.Rule: "╌"}.get(type(layer), " ")


def shades(image: layers.Heatmap, coloured: bool) -> list[tuple[str, str]]:
    """The characters and styles of a heat map's levels, from low to high."""
    if coloured:
        return [("█", f"38;5;{code}") for code in _RAMPS[image.diverging]]
    return [(char, "") for char in _SHADES[image.diverging]]


@singledispatch
def draw(layer: layers.Layer, pen: Pen) -> None:
    """Draw one layer."""
    raise TypeError(f"cannot draw {type(layer).__name__}")


def _trace(x: Floats, y: Floats, limit: int) -> tuple[Floats, Floats]:
    """Points along a polyline given in cells, close enough to leave no dot out."""
    if len(x) < 2:
        return x, y
    lengths = np.nan_to_num(np.maximum(np.abs(np.diff(x)), np.abs(np.diff(y))))
    counts = np.ceil(4 * np.minimum(lengths, 20 * limit)).astype(int)
    start = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(start)) - (np.cumsum(counts) - counts)[start]) / counts[start]
    between = [values[start] + share * (values[start + 1] - values[start]) for values in (x, y)]
    return np.r_[x, between[0]], np.r_[y, between[1]]


def _traced(line: layers.Line, pen: Pen) -> tuple[Floats, Floats]:
    x, y = curve(pen.frame, line, 2 * pen.cells[0])
    return _trace(x * pen.cells[0], y * pen.cells[1], max(pen.cells))


@draw.register
def _line(line: layers.Line, pen: Pen) -> None:
    x, y = _traced(line, pen)
    keep = np.full(len(x), True) if line.dash == "solid" else np.floor(2 * x) % 3 == 0
    pen.dots(x[keep], y[keep])


def tag(line: layers.Line, pen: Pen) -> None:
    """Put a line's number on it, at its highest point that no other number has taken."""
    x, y = _traced(line, pen)
    inside = np.flatnonzero((x >= 0) & (x <= pen.cells[0]) & (y >= 0) & (y <= pen.cells[1]))
    for k in inside[np.argsort(-np.round(y[inside], 6), kind="stable")]:
        row, column = pen.cell(x[k], y[k])
        if pen.canvas.rows[row][column][0] not in _TAGS:
            pen.put(x[k], y[k], symbol(line, pen.rank))
            return


@draw.register
def _points(points: layers.Points, pen: Pen) -> None:
    x, y = pen.x(points.x), pen.y(points, points.y)
    if len(x) > CROWD and pen.rank is None and not pen.lanes:
        pen.dots(x, y)
        return
    for place in np.unique(np.round(np.column_stack([x, y]), 6), axis=0):
        pen.put(place[0], place[1], symbol(points, pen.rank))


@draw.register
def _bars(bars: layers.Bars, pen: Pen) -> None:
    piled = any(isinstance(other, layers.Bars) and other.base.any() for other in pen.frame.panel.layers)
    middles = pen.x(bars.x)
    sides = [pen.frame.x.place(bars.x + side * bars.width / 2, foot=True) for side in (-1, 1)]
    lefts, rights = np.sort(sides, axis=0) * pen.cells[0]
    bases, tops = (np.clip(pen.y(bars, y, foot=True), 0, pen.cells[1]) for y in (bars.base, bars.y))
    known = np.flatnonzero(~np.isnan(middles + lefts + rights + bases + tops))
    for k in known[np.argsort(np.abs(tops - bases)[known], kind="stable")]:
        first, last = (math.floor(edge + 0.5 + 1e-6) for edge in (lefts[k], rights[k]))
        wide = range(max(0, first), min(last, pen.cells[0]))
        for x in [middles[k]] if pen.lanes or last <= first else [cell + 0.5 for cell in wide]:
            _bar(pen, x, bases[k], tops[k], symbol(bars, pen.rank), piled)


def _bar(pen: Pen, x: float, base: float, top: float, fill: str, piled: bool) -> None:
    start, end = (math.floor(edge + 0.5 + 1e-6) for edge in sorted((base, top)))
    if fill == "█" and top > base and not piled:
        end, eighths = divmod(math.floor(8 * top + 0.5 + 1e-6), 8)
        if eighths and end >= start:
            pen.put(x, end + 0.5, _EIGHTHS[pen.flip][eighths])
    for y in range(start, end):
        pen.put(x, y + 0.5, fill)


@draw.register
def _whiskers(whiskers: layers.Whiskers, pen: Pen) -> None:
    lying = symbol(whiskers, pen.rank)
    chars = {"─": "│", "═": "║", "━": "┃", "┄": "┆"}[lying] + lying
    lows, highs = (pen.y(whiskers, y, foot=True) for y in (whiskers.low, whiskers.high))
    for x, low, high in zip(pen.x(whiskers.x), lows, highs, strict=True):
        pen.stroke(x, low, high, chars)


@draw.register
def _band(band: layers.Band, pen: Pen) -> None:
    x, low, high = broken(pen.frame.x.axis, band.x, band.low, band.high)
    bounds = np.full((2, pen.cells[0]), np.nan)
    for edge in (low, high):
        along, level = _trace(pen.x(x), pen.y(band, edge, foot=True), max(pen.cells))
        inside = (along >= 0) & (along < pen.cells[0])
        np.fmin.at(bounds[0], along[inside].astype(int), level[inside])
        np.fmax.at(bounds[1], along[inside].astype(int), level[inside])
    for cell, (start, end) in enumerate(bounds.T):
        pen.stroke(cell + 0.5, start, end, "░")


@draw.register
def _boxes(boxes: layers.Boxes, pen: Pen) -> None:
    numbers = (pen.y(boxes, getattr(boxes, key), foot=True) for key in boxes.Y)
    for x, low, q1, median, q3, high in zip(pen.x(boxes.x), *numbers, strict=True):
        pen.stroke(x, low, high, "│─")
        pen.stroke(x, q1, q3, "▒")
        pen.put(x, median, "█")


@draw.register
def _text(text: layers.Text, pen: Pen) -> None:
    """A name beside a point is left out if it finds no room, since two names in one place make a false one."""
    x, y = pen.x(text.x), pen.y(text, text.y)
    inside = np.flatnonzero((x >= 0) & (x <= pen.cells[0]) & (y >= 0) & (y <= pen.cells[1]))
    names = [(*pen.cell(x[i], y[i]), fit(text.texts[i], min(20, pen.canvas.width))) for i in inside.tolist()]
    sides = [((0, 0), True)] * len(names)
    if text.beside and names:
        points = np.array([(column + 0.5, row + 0.5) for row, column, _ in names])
        sizes = np.array([(columns(name) + 1, 1) for _, _, name in names])
        sides = labelling.sides(
            points,
            sizes,
            (pen.canvas.width, pen.canvas.height),
            (0.5, 0.5),
            [(1, 0), (-1, 0)],
            text.leanings[inside],
        )
    for (row, column, name), ((across, _), clear) in zip(names, sides, strict=True):
        size = columns(name)
        start = min(column + (-(size // 2), 1, -size)[across], pen.canvas.width - size)
        if clear:
            pen.canvas.write(row, max(0, start), name, style_of(pen.ink))


@draw.register
def _rule(rule: layers.Rule, pen: Pen) -> None:
    if rule.x is not None:
        pen.stroke(float(pen.frame.x.place(rule.x)) * pen.cells[0], 0, pen.cells[1], "╎╌")
    else:
        level = float(pen.y(rule, rule.y))
        for cell in range(pen.cells[0]):
            pen.put(cell + 0.5, level, "╌╎")


@draw.register
def _heatmap(image: layers.Heatmap, pen: Pen) -> None:
    levels = shades(image, pen.coloured)
    values = pixels(pen.frame, image, pen.canvas.width, pen.canvas.height)
    for row, column in zip(*np.nonzero(~np.isnan(values)), strict=True):
        level = min(int(values[row, column] * len(levels) + 1e-6), len(levels) - 1)
        pen.canvas.put(row, column, *levels[level])


@draw.register
def _wedges(wedges: layers.Wedges, pen: Pen) -> None:
    across, up = np.meshgrid(*(np.arange(count) + 0.5 for count in pen.cells))
    x, y = pen.frame.x.value(across / pen.cells[0]), pen.frame.y.value(up / pen.cells[1])
    inside = wedge_at(wedges, x, y) >= 0
    for place in zip(across[inside], up[inside], strict=True):
        pen.put(*place, symbol(wedges, pen.rank))
