"""Axes, and the places on them of a matrix's labels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from survolike.matrix import groups
from survolike.plots.layers import Floats, as_floats

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Axis:
    """One axis of a panel. What is not given follows from the data.

    scale:       "log" leaves out values of 0 or below; "time" counts days since 1970.
    categories:  names for the places 0, 1, 2 ...
    limits:      the lower and the upper end; either may be None.
    ticks:       where the ticks stand, with `tick_labels` if they are not to show their values.
    reverse:     run from high to low, as wavenumbers do, or the rows of a matrix.
    """

    label: str = ""
    _: KW_ONLY
    scale: Literal["linear", "log", "time"] = "linear"
    categories: Sequence[str] = ()
    limits: tuple[float | None, float | None] = (None, None)
    ticks: Sequence[float] = ()
    tick_labels: Sequence[str] = ()
    reverse: bool = False
    grid: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "categories", tuple(map(str, self.categories)))
        object.__setattr__(self, "ticks", tuple(map(float, self.ticks)))
        object.__setattr__(self, "tick_labels", tuple(map(str, self.tick_labels)))
        if self.tick_labels and len(self.tick_labels) != len(self.ticks):
            raise ValueError(f"{len(self.ticks)} ticks but {len(self.tick_labels)} labels")


def positions(labels: Sequence[str], title: str = "") -> tuple[Floats, Axis]:
    """Where labels stand on an axis, and that axis.

    ISO dates stand at their true times and numbers at their values, on an axis that is
    reversed if they fall throughout. Any other labels are categories, in the order given.
    """
    days = times(labels)
    if days is not None:
        return days, Axis(title, scale="time")
    if len(labels) and all(_NUMBER.fullmatch(label) for label in labels):
        values = as_floats([float(label) for label in labels])
        steps = np.diff(values)
        if not np.isnan(values).any():
            return values, Axis(title, reverse=bool(steps.size and (steps < 0).all()))
    return as_floats(np.arange(len(labels))), Axis(title, categories=labels)


def times(labels: Sequence[str]) -> Floats | None:
    """The labels as days since 1970, if every one is an ISO date or time."""
    moments = groups.times(labels) if len(labels) else None
    return None if moments is None else as_floats(moments)
