"""The notes in `meta` that speak of a matrix's rows or cells, and how they follow those into a new matrix."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import listing
from survolike.matrix import units
from survolike.matrix.groups import label_columns
from survolike.matrix.values import Matrix

CASE_KEYS = "case_keys"  # where labels do not tell cases apart: their variables, and a key for each case
LOST = (
    "lost"  # of a computed matrix: the kinds in _OF_CELLS that its source had and it lacks, which may be none
)
_OF_CELLS = "below_limit", "limits", "uncertainties"
_PAIRED = "below_limit", "percents"  # by column, pairs of a row and a number


def ventilation(matrix: Matrix) -> np.ndarray | None:
    """The ratio by which dispersion normalisation has multiplied each row, if it has."""
    ratios = matrix.meta.get("prepared", {}).get("ventilation")
    return np.array(ratios, dtype=float) if ratios else None


def lost(*sources: Matrix) -> dict[str, Any]:
    """The note for a result that keeps none of what the file said of these matrices' cells."""
    kinds = [
        kind
        for kind in _OF_CELLS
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
    """The notes for a part of the source: those of its rows, and its titles, units, limits and uncertainties."""
    notes = {
        key: source.meta[key] for key in ("row_title", "col_title", "title_units", LOST) if key in source.meta
    }
    given = source.meta.get("units", {})
    if kept := {name: given[name] for name in columns if name in given}:
        notes["units"] = kept
    for kind in _PAIRED:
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
    notes = {key: note for key, note in result.meta.items() if key != LOST}
    notes |= {key: source.meta[key] for key in (LOST,) if key in source.meta}
    if below := source.meta.get("below_limit"):
        notes.setdefault(LOST, [])
        notes["below_limit"] = {
            name: [[row, limit and scale(limit)] for row, limit in pairs] for name, pairs in below.items()
        }
    for kind in source.meta.keys() & {"uncertainties", "limits"}:
        notes[kind] = as_notes(source.cols, scale(noted(source, kind)))
    return result.replace(meta=notes)


def joined(result: Matrix, parts: Sequence[Matrix], *, down: bool) -> Matrix:
    """Matrices side by side, or one above another, with the units, limits and uncertainties of the parts."""
    names = parts[0].cols if down else tuple(name for part in parts for name in part.cols)
    if len(set(names)) < len(names) or (down and any(part.cols != names for part in parts)):
        return result.replace(meta={**result.meta, **lost(*parts)})
    notes = {key: note for key, note in result.meta.items() if key != LOST}
    if lost(*parts):
        notes[LOST] = [kind for kind in _OF_CELLS if any(kind in part.meta.get(LOST, ()) for part in parts)]
    start = 0
    for part in parts:
        for kind in _PAIRED:
            for name, pairs in part.meta.get(kind, {}).items():
                notes.setdefault(kind, {}).setdefault(name, []).extend([start + i, x] for i, x in pairs)
        start += len(part) if down else 0
    for kind in "uncertainties", "limits":
        if any(kind in part.meta for part in parts) and (down or len(set(map(len, parts))) == 1):
            values = np.concatenate([noted(part, kind) for part in parts], axis=0 if down else 1)
            notes[kind] = as_notes(names, values)
    return result.replace(meta=notes | _joined_units(parts, down))


def _joined_units(parts: Sequence[Matrix], down: bool) -> dict[str, Any]:
    titles = [part.meta.get("title_units") for part in parts]
    same_title = titles.count(titles[0]) == len(parts)
    given = [part.meta.get("units", {}) if same_title else units.of_columns(part) for part in parts]
    found = {name: unit for each in given for name, unit in each.items()}
    if down:
        kinds = {name: {units.parsed(each.get(name, "")) for each in given} - {None} for name in found}
        if mixed := [name for name in found if len(kinds[name]) > 1]:
            monitor.warn(
                f"The parts have different units for {listing(mixed)}, and nothing is converted. "
                "Bring them to one unit first, for example with CONVERT in PMF PREPARE."
            )
        found = {
            name: unit
            for name, unit in found.items()
            if name not in mixed and all(name in each for each in given)
        }
    notes = {"units": found, "title_units": same_title and titles[0]}
    return {key: note for key, note in notes.items() if note}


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
