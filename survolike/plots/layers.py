"""What a panel can hold. Each layer is data in the units of the panel's axes.

Coordinates are given as anything that `numpy.asarray` takes and kept as read-only float64.
NaN is left out of the drawing. On a category axis the k-th category stands at k (from 0);
on a time axis the unit is days since 1970-01-01, and `datetime64` values are converted.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Numbers = Any  # array-like when given, `Floats` when read back
Color = int | Literal["black", "grey", "light"] | None
Dash = Literal["solid", "dashed", "dotted"]
Marker = Literal["circle", "square", "triangle", "diamond", "cross", "plus", "star"]

LARGEST = 1e300  # beyond this a value counts as infinite, as sums and ranges would overflow


def as_floats(values: Numbers) -> Floats:
    """A read-only float64 copy; times become days since 1970, and infinities NaN."""
    array = np.asarray(values)
    if array.dtype.kind == "M":
        array = (array - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    floats = np.array(array, dtype=np.float64, ndmin=1, order="C")
    floats[np.abs(floats) > LARGEST] = np.nan
    floats.flags.writeable = False
    return floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer:
    """What all layers share.

    name:   the entry in the legend; layers without a name have none.
    color:  a position in the palette (give factor k the colour k in every figure), or "black",
            "grey" or "light". None takes the panel's next colour.
    second: measure y on the panel's second axis.
    """

    name: str = ""
    color: Color = None
    second: bool = False

    X: ClassVar[tuple[str, ...]] = ("x",)  # the fields that are measured along x
    Y: ClassVar[tuple[str, ...]] = ("y",)  # and along y

    def __post_init__(self) -> None:
        given = {key: as_floats(getattr(self, key)) for key in self.X + self.Y}
        sizes = {array.shape for array in given.values()} - {(1,)}
        if len(sizes) > 1 or any(len(size) != 1 for size in sizes):
            shapes = ", ".join(f"{key} {array.shape}" for key, array in given.items())
            raise ValueError(f"{type(self).__name__} needs vectors of one length, not {shapes}")
        for key, array in zip(given, np.broadcast_arrays(*given.values()), strict=True):
            object.__setattr__(self, key, as_floats(array))


@dataclass(frozen=True, eq=False)
class Line(Layer):
    """Points joined in the order given. It breaks at NaN and, on a time axis, at gaps.

    steps: "before", "middle" or "after" says where between two points the level changes.
    """

    x: Numbers
    y: Numbers
    _: KW_ONLY
    dash: Dash = "solid"
    thin: bool = False
    steps: Literal["", "before", "middle", "after"] = ""


@dataclass(frozen=True, eq=False)
class Points(Layer):
    """A marker at each point. `size` is relative to the usual one, which shrinks in a crowd.

    samples: the label of each point's sample, which the browser shows when the user points at it.
    """

    x: Numbers
    y: Numbers
    _: KW_ONLY
    marker: Marker = "circle"
    hollow: bool = False
    size: float = 1.0
    samples: Sequence[str] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "samples", tuple(map(str, self.samples)))


@dataclass(frozen=True, eq=False)
class Bars(Layer):
    """Bars of the given width, centred on x, that reach from `base` to y.

    On a log axis a base of 0 is the foot of the axis. See also `stacked` and `grouped`.
    """

    x: Numbers
    y: Numbers
    _: KW_ONLY
    base: Numbers = 0.0
    width: Numbers = 0.8

    X = ("x", "width")
    Y = ("y", "base")


@dataclass(frozen=True, eq=False)
class Whiskers(Layer):
    """An interval from `low` to `high` at each x."""

    x: Numbers
    low: Numbers
    high: Numbers
    _: KW_ONLY
    dash: Dash = "solid"

    Y = ("low", "high")


@dataclass(frozen=True, eq=False)
class Band(Layer):
    """The shaded area between two curves. It breaks where a `Line` would."""

    x: Numbers
    low: Numbers
    high: Numbers

    Y = ("low", "high")


@dataclass(frozen=True, eq=False)
class Boxes(Layer):
    """Box plots from five numbers each: whisker, quartile, median, quartile, whisker."""

    x: Numbers
    low: Numbers
    q1: Numbers
    median: Numbers
    q3: Numbers
    high: Numbers
    _: KW_ONLY
    width: float = 0.6

    Y = ("low", "q1", "median", "q3", "high")


@dataclass(frozen=True, eq=False)
class Text(Layer):
    """A short text at each point: centred on it, or `beside` it to leave room for a marker.

    `outward` keeps a text that is beside its point on the far side from x = 0, clear of an arrow from there.
    """

    x: Numbers
    y: Numbers
    texts: Sequence[str]
    _: KW_ONLY
    beside: bool = False
    outward: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "texts", tuple(map(str, self.texts)))
        if len(self.texts) != len(self.x):
            raise ValueError(f"Text has {len(self.x)} points but {len(self.texts)} texts")

    @property
    def leanings(self) -> np.ndarray:
        """For each text, -1 or 1 if it belongs on the left or the right of its point, and else 0."""
        return (
            np.where(as_floats(self.x) < 0, -1, 1) if self.outward else np.zeros(len(self.texts), dtype=int)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(Layer):
    """A reference line across the whole panel: `Rule(y=0)` or `Rule(x=3)`."""

    x: float | None = None
    y: float | None = None
    dash: Dash = "dashed"

    X = Y = ()

    def __post_init__(self) -> None:
        if (self.x is None) == (self.y is None):
            raise ValueError("a Rule needs either x or y")


@dataclass(frozen=True, eq=False)
class Heatmap(Layer):
    """A matrix or an image in colour: `values[i, j]` is drawn at (x[j], y[i]).

    x and y default to 0, 1, 2 ... and need not be evenly spaced. Give the y axis
    `reverse=True` to have the first row at the top. `name` labels the colour bar.

    diverging: two hues around zero, for residuals and correlations.
    limits:    the values at the ends of the colour scale; by default those of the data.
    """

    values: Numbers
    x: Numbers = None
    y: Numbers = None
    _: KW_ONLY
    diverging: bool = False
    limits: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        values = as_floats(self.values)
        if values.ndim != 2 or not values.size:
            raise ValueError(f"Heatmap needs a matrix, not the shape {values.shape}")
        object.__setattr__(self, "values", values)
        for key, size in zip("yx", values.shape, strict=True):
            given = getattr(self, key)
            centres = as_floats(np.arange(size) if given is None else given)
            if centres.shape != (size,) or np.isnan(centres).any():
                raise ValueError(f"Heatmap needs {size} numbers for {key}")
            object.__setattr__(self, key, centres)

    def scale(self) -> tuple[float, float]:
        """The values at the two ends of the colour scale."""
        if self.limits is not None:
            return self.limits
        known = self.values[~np.isnan(self.values)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
        if self.diverging or low == high:
            reach = max(-low, high) or 1.0
            return (-reach, reach) if self.diverging or low < 0 else (0.0, reach)
        return low, high


@dataclass(frozen=True, eq=False)
class Pie(Layer):
    """Shares of a whole, in the colours 0, 1, 2 ... It stands alone in its panel."""

    values: Numbers
    labels: Sequence[str]

    X = ()
    Y = ("values",)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "labels", tuple(map(str, self.labels)))
        if len(self.labels) != len(self.values):
            raise ValueError(f"Pie has {len(self.values)} values but {len(self.labels)} labels")
        if not (self.values >= 0).all() or not self.values.sum() > 0:
            raise ValueError("Pie needs values of 0 or more, with a positive sum")


@dataclass(frozen=True, eq=False)
class Wedges(Layer):
    """Parts of rings in a polar panel: between two bearings in degrees, and between two distances."""

    start: Numbers
    end: Numbers
    inner: Numbers
    outer: Numbers

    X = ("start", "end")
    Y = ("inner", "outer")


def stacked(x: Numbers, heights: Numbers, names: Sequence[str], width: float = 0.8) -> list[Bars]:
    """One layer for each row of `heights`, piled up from zero; negative parts hang below."""
    parts = np.nan_to_num(as_floats(heights))
    above = np.cumsum(np.maximum(parts, 0), axis=0)
    below = np.cumsum(np.minimum(parts, 0), axis=0)
    tops = np.where(parts >= 0, above, below)
    return [
        Bars(x, top, base=top - part, width=width, name=name, color=k)
        for k, (name, top, part) in enumerate(zip(names, tops, parts, strict=True))
    ]


def grouped(x: Numbers, heights: Numbers, names: Sequence[str], width: float = 0.8) -> list[Bars]:
    """One layer for each row of `heights`, side by side within `width` around each x."""
    each = width / len(names)
    return [
        Bars(as_floats(x) + (k + 0.5) * each - width / 2, row, width=each, name=name, color=k)
        for k, (name, row) in enumerate(zip(names, as_floats(heights), strict=True))
    ]
