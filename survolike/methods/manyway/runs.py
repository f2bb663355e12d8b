"""Runs: several matrices of times x channels that share their channels, and the areas of their peaks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from survolike.errors import InputError
from survolike.matrix import Array, Matrix, as_matrix, frozen, numbered
from survolike.matrix.labels import Labels, unless_numbered
from survolike.methods.manyway.axes import axis_values, places


@dataclass(frozen=True)
class Runs:
    """The matrices, with the labels of the runs, of each run's times, and of the channels."""

    values: Sequence[np.ndarray]
    names: Labels
    times: Sequence[Labels]
    channels: Labels
    titles: Labels = ("run", "time", "channel")

    @property
    def lengths(self) -> tuple[int, ...]:
        return tuple(map(len, self.values))

    @property
    def row_labels(self) -> list[str]:
        return [f"{name}/{time}" for name, times in zip(self.names, self.times) for time in times]


def as_runs(source: Any) -> Runs:
    """Runs from a list of matrices, one matrix, or an array. A time without any data is no part of its run."""
    if isinstance(source, Runs):
        return source
    titles = Runs.titles
    if isinstance(source, Array) and len(source.shape) == 3:
        titles = source.modes if source.modes != numbered(3, "mode") else titles
        matrices = [
            Matrix(X, source.labels[1], source.labels[2], name)
            for name, X in zip(source.labels[0], source.values)
        ]
    elif len(shape := getattr(source, "shape", (0, 0, 0))) not in (2, 3):
        raise InputError(f"runs need three modes (run, time and channel), but these data have {len(shape)}")
    else:
        matrices = [as_matrix(each) for each in ([source] if len(shape) == 2 else source)]
        if not matrices:
            raise InputError("there are no runs")
        down, across = (matrices[0].meta.get(f"{side}_title") for side in ("row", "col"))
        titles = ("run", down or "time", across or "channel")
    names = tuple(each.name for each in matrices)
    names = names if all(names) and len(set(names)) == len(names) else numbered(len(names))
    channels, values, times = matrices[0].cols, [], []
    for name, M in zip(names, matrices):
        if M.shape[1] != len(channels):
            hint = "CROP or SPECTRA REGRID gives them the same channels."
            raise InputError(
                f"the run {name} has {M.shape[1]} channels, but {names[0]} has {len(channels)}", hint
            )
        labelled = unless_numbered(M.cols) and unless_numbered(channels)
        X = M.values[:, places(M.cols, channels, titles[2], f"the run {name}")] if labelled else M.values
        kept = np.flatnonzero(~np.isnan(X).all(axis=1))
        values.append(frozen(X if len(kept) == len(M) else X[kept]))
        times.append(M.rows if len(kept) == len(M) else tuple(M.rows[i] for i in kept))
    return Runs(values, names, times, channels, titles)


def split_labels(labels: Labels, lengths: Sequence[int]) -> tuple[Labels, list[Labels]]:
    """The names of stacked runs and their times, from labels such as run/time. Other runs are numbered."""
    parts = [labels[first:stop] for first, stop in pairwise([0, *accumulate(lengths)])]
    heads = [{label.rpartition("/")[0] for label in part} for part in parts]
    names = tuple(min(each, default="") for each in heads)
    if all(names) and len(set(names)) == len(names) and all(len(each) == 1 for each in heads):
        return names, [tuple(label.rpartition("/")[2] for label in part) for part in parts]
    return numbered(len(parts)), parts if unless_numbered(labels) else [numbered(n) for n in lengths]


def areas(profiles: Sequence[np.ndarray], times: Sequence[Labels]) -> tuple[np.ndarray, bool]:
    """The integral of each column in each run by the trapezoid rule, and whether the labels served as times.

    Examples
    --------
    >>> areas([np.array([[0.0], [4.0], [0.0]])], [("1", "1.5", "2")])[0].tolist()
    [[2.0]]
    """
    axes: list[Any] = [axis_values(labels) for labels in times]
    timed = all(x is not None and (np.diff(x) > 0).all() for x in axes)
    return np.array([np.trapezoid(B, x if timed else None, axis=0) for B, x in zip(profiles, axes)]), timed
