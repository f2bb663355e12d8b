"""Labels as the points of an axis, and putting two labelled things on the same grid."""

import re
from collections.abc import Collection, Iterable, Sequence
from numbers import Integral

import numpy as np

from survolike.errors import InputError, did_you_mean, listing
from survolike.matrix import Array, numbered
from survolike.matrix.pairing import ABSENT, joint, locate

_PERIODS = {"minute": 60, "hour": 24, "month": 12}
_STAMP = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?", re.ASCII)


def mode_number(titles: Collection[str], name: int | str) -> int:
    """The place of a mode that is given by its number from 0 (negative from the end) or by its title."""
    if isinstance(name, Integral) and not isinstance(name, bool) and -len(titles) <= int(name) < len(titles):
        return int(name) % len(titles)
    if name not in titles:
        hint = f"{did_you_mean(str(name), titles)} The modes are {listing(list(titles))}.".strip()
        raise InputError(f"the array has no mode {name}", hint)
    return list(titles).index(str(name))


def axis_times(labels: Sequence[str]) -> np.ndarray | None:
    """The labels as times, if they all are ISO dates or time stamps."""
    try:
        return np.array(labels, dtype="datetime64[ms]") if all(map(_STAMP.fullmatch, labels)) else None
    except ValueError:
        return None


def points(labels: Sequence[str]) -> np.ndarray:
    """Where the labels lie: numbers at their values, times in their usual steps, others at 0, 1 ..."""
    if (values := axis_values(labels)) is not None:
        return values
    if (times := axis_times(labels)) is None or len(times) < 2:
        return np.arange(len(labels), dtype=float)
    elapsed = (times - times[0]).astype(float)
    return elapsed / (np.median(np.abs(np.diff(elapsed))) or 1.0)


def natural_period(title: str, labels: Sequence[str]) -> float | None:
    """24 for a mode of the hours of the day, and likewise for minutes and months."""
    period, values = _PERIODS.get(title.casefold().removesuffix("s")), axis_values(labels)
    return period if period and values is not None and 0 <= values.min() <= values.max() <= period else None


def axis_values(labels: Sequence[str]) -> np.ndarray | None:
    """The labels as numbers, if they all are numbers."""
    try:
        values = np.array([float(label) for label in labels])
    except ValueError:
        return None
    return values if np.isfinite(values).all() and not any("_" in label for label in labels) else None


def places(
    have: Sequence[str], wanted: Sequence[str], title: str, owner: str, advice: str = ""
) -> np.ndarray:
    """Where each of the `wanted` labels of the mode `title` stands among those that `owner` has.

    `advice` is added to the error if a name is absent.
    """
    asked, own = joint(tuple(wanted), have if isinstance(have, tuple) else tuple(have))
    found = locate(own, asked)
    if found is None:
        raise InputError(f"the labels of {title} repeat in {owner}, so they cannot be matched")
    if absent := [label for label, place in zip(wanted, found) if place == ABSENT]:
        if axis_values(wanted) is None:
            hint = f"It has {listing(have)}. {advice}".strip()
            raise InputError(f"{title} {listing(absent)} is not in {owner}", hint)
        hint = f"It has {listing(have)}. The wavelengths or other axis values must match: they are not interpolated."
        raise InputError(f"the grids differ: {title} {listing(absent)} is not in {owner}", hint)
    return found


def aligned(other: Array, like: Array, modes: Iterable[int]) -> np.ndarray:
    """The values of `other` with the given modes on the grid of `like`.

    A mode of length 1, or one that is merely numbered, has nothing to be matched by and stays as it is.
    """
    values, owner = other.values, other.name or "the other array"
    if values.ndim != len(like.shape):
        raise InputError(
            f"{owner} has {values.ndim} modes, but {like.name or 'the array'} has {len(like.shape)}"
        )
    if other.modes != like.modes and sorted(other.modes) == sorted(like.modes):
        raise InputError(
            f"{owner} has its modes in the order {listing(other.modes)}, not {listing(like.modes)}"
        )
    for m in modes:
        unlabelled = other.labels[m] == numbered(other.shape[m]) and other.shape[m] == like.shape[m]
        if other.labels[m] != like.labels[m] and other.shape[m] > 1 and not unlabelled:
            values = values.take(places(other.labels[m], like.labels[m], like.modes[m], owner), m)
    return values
