"""Groups of a matrix's rows: by the calendar, or by one of the label columns that READ kept, such as Site."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from survolike.errors import InputError, did_you_mean
from survolike.matrix.values import Matrix

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

# The unit in which times are counted from Thursday 1 January 1970, the group of a count, and its name.
CALENDAR: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray], Callable[[int], str]]] = {
    "SEASON": ("M", lambda n: (n + 1) % 12 // 3, ("DJF", "MAM", "JJA", "SON").__getitem__),
    "MONTH": ("M", lambda n: n % 12, _MONTHS.__getitem__),
    "WEEKDAY": ("D", lambda n: (n + 3) % 7, _DAYS.__getitem__),
    "WEEKEND": ("D", lambda n: (n + 3) % 7 // 5, ("weekday", "weekend").__getitem__),
    "HOUR": ("h", lambda n: n % 24, str),
    "YEAR": ("Y", lambda n: n + 1970, str),
}


def times(labels: Sequence[str]) -> np.ndarray | None:
    """The labels as datetime64, if all of them are dates in ISO form."""
    try:
        return np.array(labels, dtype="datetime64[us]") if all(map(_ISO.fullmatch, labels)) else None
    except ValueError:
        return None


def first_and_last(labels: Sequence[str]) -> tuple[str, str]:
    """The earliest and the latest of labels that are dates; otherwise the first and the last."""
    found = times(labels)
    first, last = (0, -1) if found is None else (int(found.argmin()), int(found.argmax()))
    return labels[first], labels[last]


def label_columns(matrix: Matrix) -> dict[str, Sequence[str]]:
    """The columns of labels beside the row labels, by title."""
    return {
        title: texts for title, texts in matrix.meta.get("labels", {}).items() if len(texts) == len(matrix)
    }


def row_groups(matrix: Matrix, by: str) -> dict[str, np.ndarray]:
    """The row numbers of each group that has any. `by` is a word of CALENDAR or a title, in any letter case.

    Two of them with & between give the crossed groups, named as in 8&DJF.
    """
    columns = label_columns(matrix)
    if "&" in by and by.casefold() not in map(str.casefold, columns):
        first, second = (row_groups(matrix, part) for part in by.split("&", 1))
        crossed = {f"{a}&{b}": np.intersect1d(first[a], second[b]) for b in second for a in first}
        return {name: rows for name, rows in crossed.items() if len(rows)}
    for title, texts in columns.items():
        if title.casefold() == by.casefold():
            cells = np.array(texts, dtype=object)
            return {name: np.flatnonzero(cells == name) for name in dict.fromkeys(texts) if name}
    known = [*CALENDAR, *columns]
    if by.upper() not in CALENDAR:
        hint = f"{did_you_mean(by, known)} The choices are {', '.join(known)}.".strip()
        raise InputError(f"the samples cannot be grouped by {by}", hint, at=by)
    if (stamps := times(matrix.rows)) is None:
        raise InputError(f"grouping by {by.lower()} needs a date for every sample", at=by)
    unit, group, name = CALENDAR[by.upper()]
    codes = group(stamps.astype(f"datetime64[{unit}]").astype(np.int64))
    return {name(code): np.flatnonzero(codes == code) for code in np.unique(codes).tolist()}
