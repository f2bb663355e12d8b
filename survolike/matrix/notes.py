"""The notes in `meta` that speak of a matrix's rows or cells, and how they follow those into a new matrix."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import numpy as np

from survolike import monitor
from survolike.matrix.groups import label_columns
from survolike.matrix.values import Matrix

CASE_KEYS = "case_keys"  # where labels do not tell cases apart: their variables, and a key for each case
# Of a computed matrix: the kinds in OF_CELLS that its source had and it lacks, which may be none.
LOST = "lost"
# Of a computed matrix: the steps that scaled its source, such as ARRAY NORMALIZE.
LOST_SCALING = "lost_scaling"
# Of a model's scores: for each column, the labels of the rows whose amounts the fit was given.
IMPOSED = "imposed"
OF_SCALING = "sizes", "sized_mode", "scalings", LOST_SCALING
OF_CELLS = "below_limit", "limits", "uncertainties"
PAIRED = "below_limit", "percents"  # by column, pairs of a row and a number


def ventilation(matrix: Matrix) -> np.ndarray | None:
    """The ratio by which dispersion normalisation has multiplied each row, if it has."""
    ratios = matrix.meta.get("prepared", {}).get("ventilation")
    return np.array(ratios, dtype=float) if ratios else None


def lost(*sources: Matrix) -> dict[str, Any]:
    """The note for a result that keeps nothing of what was noted of these matrices' cells and scaling."""
    return lost_of_cells(sources) | lost_scaling(sources)


def _scaling(source: Matrix) -> dict[str, Any]:
    return {key: source.meta[key] for key in OF_SCALING if key in source.meta}


def lost_scaling(sources: Sequence[Matrix]) -> dict[str, Any]:
    """The note for a result in which the scaling of these matrices can no longer be undone."""
    steps = [
        step
        for a in sources
        for step in (
            *a.meta.get("scalings", ()),
            *(["ARRAY NORMALIZE"] if "sizes" in a.meta else a.meta.get(LOST_SCALING, ())),
        )
    ]
    return {LOST_SCALING: list(dict.fromkeys(steps))} if steps else {}


def imposed(matrix: Matrix) -> np.ndarray:
    """Which cells hold amounts that were given to the fit, and were not found by it."""
    cells, note = np.zeros(matrix.shape, dtype=bool), matrix.meta.get(IMPOSED, ())
    if len(note) == matrix.shape[1]:
        for j, labels in enumerate(map(set, note)):
            cells[:, j] = [label in labels for label in matrix.rows]
    return cells


def of_imposed(cells: np.ndarray, rows: Sequence[str]) -> dict[str, Any]:
    """The note from which `imposed` gives these cells."""
    return {IMPOSED: [[*compress(rows, column)] for column in cells.T]} if cells.any() else {}


def lost_of_cells(sources: Sequence[Matrix]) -> dict[str, Any]:
    kinds = [
        kind
        for kind in OF_CELLS
        if any(any(a.meta.get(kind, {}).values()) or kind in a.meta.get(LOST, ()) for a in sources)
    ]
    return {LOST: kinds} if kinds else {}


def of_cases(source: Matrix) -> dict[str, Any]:
    """The keys of the cases alone, for a result that has the rows of the source."""
    return {key: source.meta[key] for key in source.meta.keys() & {CASE_KEYS}}


def of_rows(source: Matrix, rows: slice | np.ndarray = slice(None)) -> dict[str, Any]:
    """The label columns and the dispersion normalisation of these rows of the source, and what is `lost`."""
    return _of_rows(source, rows) | lost(source)


def _of_rows(source: Matrix, rows: slice | np.ndarray) -> dict[str, Any]:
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
    """The notes for a part of the source: those of its rows, titles, units, limits, uncertainties and scaling."""
    whole = "row_title", "col_title", "title_units", LOST
    notes = {key: source.meta[key] for key in whole if key in source.meta} | _scaling(source)
    if by_column := dict(zip(source.cols, source.meta.get(IMPOSED, ()))):
        notes[IMPOSED] = [by_column.get(name, []) for name in columns]
    given = source.meta.get("units", {})
    if kept := {name: given[name] for name in columns if name in given}:
        notes["units"] = kept
    for kind in PAIRED:
        pairs = source.meta.get(kind, {})
        if marked := {name: dict(pairs[name]) for name in columns if name in pairs}:
            places = range(len(source))[rows] if isinstance(rows, slice) else rows.tolist()
            notes[kind] = {
                name: [[new, numbers[old]] for new, old in enumerate(places) if old in numbers]
                for name, numbers in marked.items()
            }
    for kind in source.meta.keys() & {"uncertainties", "limits"}:
        entries = {name: source.meta[kind][name] for name in columns if name in source.meta[kind]}
        notes[kind] = {
            name: np.array(entry, dtype=object)[rows].tolist() if isinstance(entry, list) else entry
            for name, entry in entries.items()
        }
    return notes | _of_rows(source, rows)


def scaled(result: Matrix, source: Matrix, scale: Callable[[Any], Any]) -> Matrix:
    """The source times a positive number, with its limits and uncertainties scaled too. Its unit is unknown."""
    notes = {key: note for key, note in result.meta.items() if key not in (LOST, LOST_SCALING)}
    notes |= {key: source.meta[key] for key in (LOST, IMPOSED) if key in source.meta} | _scaling(source)
    if below := source.meta.get("below_limit"):
        notes.setdefault(LOST, [])
        notes["below_limit"] = {
            name: [[row, limit and scale(limit)] for row, limit in pairs] for name, pairs in below.items()
        }
    for kind in source.meta.keys() & {"uncertainties", "limits"}:
        notes[kind] = as_notes(source.cols, scale(noted(source, kind)))
    return result.replace(meta=notes)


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
