"""The notes in `meta` that speak of a matrix's rows or cells, and how they follow those into a new matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from survolike import monitor
from survolike.matrix.groups import label_columns
from survolike.matrix.values import Matrix

CASE_KEYS = "case_keys"  # of scores whose rows are numbered: the variables analysed, and a key for each case


def ventilation(matrix: Matrix) -> np.ndarray | None:
    """The ratio by which dispersion normalisation has multiplied each row, if it has."""
    ratios = matrix.meta.get("prepared", {}).get("ventilation")
    return np.array(ratios, dtype=float) if ratios else None


def of_rows(source: Matrix, rows: slice | np.ndarray = slice(None)) -> dict[str, Any]:
    """The label columns and the dispersion normalisation of these rows of the source."""

    def taken(cells: Sequence[Any]) -> list[Any]:
        return list(cells[rows]) if isinstance(rows, slice) else [cells[i] for i in rows]

    notes: dict[str, Any] = {}
    if columns := label_columns(source):
        notes["labels"] = {title: taken(texts) for title, texts in columns.items()}
    if ratios := source.meta.get("prepared", {}).get("ventilation"):
        notes["prepared"] = {"ventilation": taken(ratios)}
    if (cases := source.meta.get(CASE_KEYS)) and len(cases["keys"]) == len(source):
        notes[CASE_KEYS] = {**cases, "keys": taken(cases["keys"])}
    if notes and "row_title" in source.meta:
        notes["row_title"] = source.meta["row_title"]
    return notes


def of_part(source: Matrix, rows: slice | np.ndarray, columns: Sequence[str]) -> dict[str, Any]:
    """The notes for a part of the source: those of its rows, and its titles, units, limits and uncertainties."""
    notes = {key: source.meta[key] for key in ("row_title", "col_title") if key in source.meta}
    units, below = source.meta.get("units", {}), source.meta.get("below_limit", {})
    if kept := {name: units[name] for name in columns if name in units}:
        notes["units"] = kept
    if censored := {name: dict(below[name]) for name in columns if name in below}:
        places = range(len(source))[rows] if isinstance(rows, slice) else rows.tolist()
        notes["below_limit"] = {
            name: [[new, limits[old]] for new, old in enumerate(places) if old in limits]
            for name, limits in censored.items()
        }
    for kind in source.meta.keys() & {"uncertainties", "limits"}:
        entries = {name: source.meta[kind][name] for name in columns if name in source.meta[kind]}
        notes[kind] = {
            name: np.array(entry, dtype=object)[rows].tolist() if isinstance(entry, list) else entry
            for name, entry in entries.items()
        }
    return notes | of_rows(source, rows)


def of_combined(source: Matrix) -> dict[str, Any]:
    """The notes that still hold when the cells are multiplied or otherwise combined with another matrix's."""
    notes = of_rows(source)
    if notes.pop("prepared", None):
        monitor.warn(
            f"{source.name} is dispersion-normalised, but the result loses that mark, so PMF will treat it "
            "as ordinary concentrations. Do this step before PMF PREPARE."
        )
    return notes


def as_notes(cols: Sequence[str], values: np.ndarray) -> dict[str, Any]:
    """The note `uncertainties` or `limits` for an array of the matrix's shape, in which NaN is a gap.
    It has an entry for each column that has any: one number, or a list with None for the gaps."""
    notes: dict[str, Any] = {}
    for name, column in zip(cols, values.T):
        if (column == column[0]).all():
            notes[name] = float(column[0])
        elif not (gaps := np.isnan(column)).all():
            notes[name] = np.where(gaps, np.array(None), column).tolist()
    return notes


def noted(matrix: Matrix, kind: str) -> np.ndarray:
    """The `uncertainties` or `limits` that the file gave for each cell, with NaN where it gave none."""
    values, notes = np.full(matrix.shape, np.nan), matrix.meta.get(kind, {})
    for j, name in enumerate(matrix.cols):
        entry = notes.get(name)
        if not isinstance(entry, list) or len(entry) == len(matrix):
            values[:, j] = np.array(entry, dtype=float)
    return values
