"""Variables against a variable: points, lines and steps, with a least-squares line."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike.commands import Word, option
from survolike.commands.data.lookup import subtable
from survolike.commands.plot.cases import column, numbers
from survolike.commands.plot.groups import ellipses, groups_in
from survolike.errors import InputError
from survolike.matrix import Table
from survolike.methods import regression
from survolike.plots import Axis, Figure, Layer, Line, Panel, Points, Text, positions
from survolike.plots.shapes import arrows

_STEPS: dict[int, Any] = {1: "", 2: "after", 3: "middle", 4: "before", 5: "middle"}
_MARKERS: tuple[tuple[Any, bool], ...] = (
    *(("circle", False), ("plus", False), ("star", False), ("circle", True), ("square", True)),
    *(("square", False), ("triangle", False), ("diamond", False), ("cross", False)),
)
_OF_GROUPS = 0, 6, 5, 7, 8, 1, 2  # the markers that are easiest to tell apart come first
MOST_TEXTS = 2000


@dataclass(frozen=True, kw_only=True)
class ScatterOptions:
    line: int | None = option(
        None,
        "0 draws no line, and 1 joins the points in order. 2, 3 and 4 join them by steps; 5 is the same as 3.",
        low=0,
        high=5,
    )
    point: tuple[str, ...] = option(
        (),
        "A marker (0 to 8) and its size (5 is usual), or a variable whose values are printed "
        "in place of markers.",
    )
    trend: tuple[float, ...] = option(
        (),
        "0 draws the least-squares line; "
        "other numbers add parallel lines at that many residual standard deviations from it.",
        low=0,
    )
    group: str | None = option(None, "A variable whose values get a colour and a marker each, with a legend.")
    ellipse: tuple[float, ...] = option(
        (),
        "Ellipses that hold these fractions of each group, assuming a normal distribution: 0.5,0.95.",
        low=0.001,
        high=0.9999,
    )
    meanellipse: tuple[float, ...] = option(
        (), "Confidence ellipses for the mean of each group, at these levels.", low=0.001, high=0.9999
    )
    arrows: bool = option(False, "Draw an arrow from the origin to each point.")


def scatter(
    table: Table, x_name: Word, y_names: list[Word], options: ScatterOptions
) -> tuple[Figure, list[str]]:
    """The figure, and lines that tell of left-out cases and fitted trends."""
    x, axis = _along(column(table, x_name), x_name)
    several, known = len(y_names) > 1, x[~np.isnan(x)]
    in_order = bool((np.diff(known) > 0).all() or (np.diff(known) < 0).all())
    joined = not options.point and (axis.scale == "time" or (several and in_order))
    line = int(joined and not options.arrows) if options.line is None else options.line
    groups, layers, notes = groups_in(table, options.group), list[Layer](), []
    if axis.categories and (
        needing := [n for n in ("trend", "ellipse", "meanellipse", "arrows") if getattr(options, n)]
    ):
        raise InputError(
            f"{needing[0].upper()} needs numbers or dates, but {x_name} holds names", at=needing[0].upper()
        )
    for place, label in enumerate(y_names):
        y = numbers(table, label)
        if not (both := np.isfinite(x + y)).any():
            raise InputError(f"no case has both {x_name} and {label}", at=label)
        if not both.all():
            notes.append(
                f"{label}: {np.count_nonzero(~both)} of {len(x)} cases lack a value and are not drawn"
            )
        for k, (group, rows) in enumerate(groups.rows.items(), place * len(groups.rows)):
            name = ", ".join(filter(None, [str(label) if several else "", groups.legend(group)]))
            if line:
                layers.append(Line(x[rows], y[rows], steps=_STEPS[line], color=k, name=name))
            if options.arrows:
                spans = np.ptp(np.r_[0, x[both]]), np.ptp(np.r_[0, y[both]])
                layers.append(arrows(x[rows], y[rows], spans, k, name))
            if options.point or not (line or options.arrows):
                layers.append(
                    _marks(subtable(table, rows) if group else table, x[rows], y[rows], options, k, name)
                )
            for shares, of_mean in (options.ellipse, False), (options.meanellipse, True):
                layers += ellipses(x[rows], y[rows], k, shares, of_mean) if shares else []
            if options.trend:
                used = rows[both[rows]]
                fitted, equation = _trend(x[used], y[used], options.trend, k if name else "black")
                layers += fitted
                equation = equation.replace("{x}", "days since 1970" if axis.scale == "time" else x_name)
                notes.append(f"{groups.legend(group)}: {label} = {equation}".removeprefix(": "))
    y_axis = Axis("" if several else y_names[0])
    return Figure([Panel(layers, x=axis, y=y_axis)]), notes


def _along(cells: np.ndarray, name: str) -> tuple[np.ndarray, Axis]:
    if cells.dtype != object:
        return cells, Axis(str(name))
    labels = [label for label in dict.fromkeys(cells) if label]
    places, axis = positions(labels, str(name))
    place = dict(zip(labels, places))
    return np.array([place.get(label, np.nan) for label in cells]), axis


def _marks(table: Table, x: np.ndarray, y: np.ndarray, options: ScatterOptions, k: int, name: str) -> Layer:
    point = options.point
    if options.group is not None and not point:
        point = (str(_OF_GROUPS[k % len(_OF_GROUPS)]),)
    if point and not re.fullmatch(r"[\d.]+", point[0]):
        if len(x) > MOST_TEXTS:
            raise InputError(f"{len(x)} cases are too many to label by name", at=point[0])
        texts = [cell if isinstance(cell, str) else f"{cell:g}" for cell in column(table, point[0])]
        return Text(x, y, texts, color=k, name=name, beside=options.arrows, outward=options.arrows)
    if not (found := re.fullmatch(r"([0-8])(?:,(\d{1,2}(?:\.\d+)?))?", ",".join(point) or str(k % 9))):
        raise InputError(
            "POINT must be a marker from 0 to 8 with an optional size, as in POINT=3,5, or a variable",
            at=point[0],
        )
    marker, hollow = _MARKERS[int(found[1])]
    size = float(found[2] or 5) / 5
    samples = next((table.columns[title].tolist() for title in table.text_columns), ())
    return Points(x, y, marker=marker, hollow=hollow, size=size, color=k, name=name, samples=samples)


def _trend(x: np.ndarray, y: np.ndarray, distances: tuple[float, ...], color: Any) -> tuple[list[Line], str]:
    if len(x) < 3 or np.ptp(x) == 0:
        raise InputError("TREND needs three cases or more, with different values of x", at="TREND")
    fit = regression.fit(x, y)
    slope, deviation = fit.coefficients[1], fit.deviation
    along = np.linspace(x.min(), x.max(), 100)  # it bends on a log axis
    middle = y.mean() + slope * (along - x.mean())
    lines = [
        Line(along, middle + shift * deviation, color=color, dash="dashed" if shift else "solid")
        for shift in sorted({0, *distances, *(-distance for distance in distances)})
    ]
    line = f"{y.mean() - slope * x.mean():.6g} {'-' if slope < 0 else '+'} {abs(slope):.6g} * {{x}}"
    return lines, f"{line}; residual SD {deviation:.4g}, {len(x)} cases"
