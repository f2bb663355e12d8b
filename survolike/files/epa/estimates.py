"""The blocks of EPA's files of bootstrap runs and error estimates, laid out as pyPMF expects them."""

from collections.abc import Mapping

import numpy as np

from survolike.files.epa.study import Interval, Study
from survolike.files.output import Row

_TITLES = {
    "concentration": "Concentrations",
    "species": "Percent of Species Sum",
    "total": "Percent of Factor Total",
}
_PARTS = {
    "BS": ("5th", "25th", "50th", "75th", "95th"),
    "BS-DISP": ("5th", "Average", "95th"),
    "DISP": ("Min", "Average", "Max"),
}


def _mapping(study: Study, counts: np.ndarray) -> list[Row]:
    rows: list[Row] = [[None, *(f"Base {name}" for name in study.factors), "Unmapped"]]
    for name, row in zip(study.factors, counts.astype(int).tolist()):
        rows.append([f"Boot {name}", *row])
    return rows


def bootstrap(study: Study, counts: np.ndarray, interval: Interval, resamples: np.ndarray) -> list[Row]:
    """The mapping table, and for each species a row for each factor; resamples start in column N."""
    parts = interval.scalings["concentration"]
    known = np.ma.masked_invalid(resamples)
    summary = [
        study.scalings["concentration"],
        known.mean(axis=0),
        known.std(axis=0, ddof=1),
        known.min(axis=0),
    ]
    summary += [*(parts[part] for part in _PARTS["BS"]), known.max(axis=0)]
    table = np.stack([np.ma.filled(part, np.nan) for part in summary], axis=-1)
    columns = (
        "species, factor, base value, mean, SD, min, 5th, 25th, 50th, 75th, 95th, max, blank, each resample"
    )
    rows: list[Row] = [
        ["Mapping of bootstrap factors to base factors:"],
        *_mapping(study, counts),
        [],
        [f"Columns are: {columns}"],
    ]
    for j, name in enumerate(study.species):
        rows += [
            [name, factor, *table[k, j].tolist(), None, *resamples[:, k, j].tolist()]
            for k, factor in enumerate(study.factors)
        ]
        rows.append([])
    return rows


def summary(study: Study, counts: np.ndarray | None, intervals: Mapping[str, Interval]) -> list[Row]:
    """What each method found, and then its intervals in the three scalings. Absent methods leave gaps."""
    rows: list[Row] = [[f"Error Estimation Summary {study.origin}"]]
    for method in ("BS-DISP", "DISP"):
        if method in intervals:
            rows += [[], *_diagnostics(method, intervals[method])]
    if counts is not None:
        rows += [[], ["BS Mapping:"], *_mapping(study, counts)]
    for scaling, title in _TITLES.items():
        for k, factor in enumerate(study.factors):
            rows += [[], [f"{title} for {factor}"], *_intervals(study, intervals, scaling, k)]
    return rows


def _diagnostics(method: str, interval: Interval) -> list[Row]:
    swaps = np.asarray(interval.swaps, dtype=int).tolist()
    return [
        [f"{method} Displaced Species:"],
        *([name] for name in interval.active),  # not side by side: pyPMF counts the sheet's columns
        [],
        [f"{method} Diagnostics:"],
        *([None, f"{name}:", value] for name, value in interval.notes.items()),
        # pyPMF takes the one row that has the word Swaps in column B for those of DISP at its lowest level.
        [None, "Swaps by Factor:" if method == "DISP" else "Factor swaps:", *swaps[0]],
        *([None, f"At dQmax {level:g}:", *counts] for level, counts in zip(interval.levels[1:], swaps[1:])),
    ]


def _intervals(study: Study, intervals: Mapping[str, Interval], scaling: str, k: int) -> list[Row]:
    header: list[str | None] = ["Species", "Constrained Value" if study.constrained else "Base Value"]
    columns, blank = [study.scalings[scaling][k].tolist()], [None] * len(study.species)
    for method, parts in _PARTS.items():
        found = intervals[method].scalings.get(scaling, {}) if method in intervals else {}
        for part in parts[::2] if study.constrained and method == "BS" else parts:
            header.append(f"{method} {part}")
            columns.append(found[part][k].tolist() if part in found else blank)
        header.append(None)
        columns.append(blank)
    return [header[:-1], *zip(study.species, *columns[:-1])]


def raw_results(heading: Row, swaps: np.ndarray, cases: np.ndarray) -> list[Row]:
    """A DISPres or BSDISPres file. `cases` is case x (min, max, min %, max %) x factor x species."""
    rows: list[Row] = [[], heading, *swaps.astype(int).tolist()]
    for block in cases.reshape(-1, *cases.shape[-2:]):
        rows += [[], *block.T.tolist()]
    return rows
