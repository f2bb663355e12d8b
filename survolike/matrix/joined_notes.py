"""The notes of a matrix that is joined from parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import listing
from survolike.matrix import units
from survolike.matrix.labels import unless_numbered
from survolike.matrix.notes import (
    IMPOSED,
    LOST,
    LOST_SCALING,
    OF_CELLS,
    OF_SCALING,
    PAIRED,
    as_notes,
    imposed,
    lost_of_cells,
    lost_scaling,
    noted,
    of_imposed,
)
from survolike.matrix.values import Matrix


def with_notes_of_parts(result: Matrix, parts: Sequence[Matrix], *, down: bool) -> Matrix:
    """Matrices side by side, or one above another, with the units, limits, uncertainties and scaling of the parts."""
    kept = {key: note for key, note in result.meta.items() if key not in (IMPOSED, *OF_SCALING)}
    result = result.replace(
        meta=kept | _joined_scaling(result, parts, down) | _joined_imposed(result, parts, down)
    )
    names = parts[0].cols if down else tuple(name for part in parts for name in part.cols)
    renamed = any(part.cols != names if down else _is_renumbered(part, result) for part in parts)
    if renamed or len(set(names)) < len(names):
        return result.replace(meta={**result.meta, **lost_of_cells(parts)})
    notes = {key: note for key, note in result.meta.items() if key != LOST}
    if lost_of_cells(parts):
        notes[LOST] = [kind for kind in OF_CELLS if any(kind in part.meta.get(LOST, ()) for part in parts)]
    start = 0
    for part in parts:
        for kind in PAIRED:
            for name, pairs in part.meta.get(kind, {}).items():
                notes.setdefault(kind, {}).setdefault(name, []).extend([start + i, x] for i, x in pairs)
        start += len(part) if down else 0
    for kind in "uncertainties", "limits":
        if any(kind in part.meta for part in parts) and (down or len(set(map(len, parts))) == 1):
            values = np.concatenate([noted(part, kind) for part in parts], axis=0 if down else 1)
            notes[kind] = as_notes(names, values)
    return result.replace(meta=notes | _joined_units(parts, down))


def _is_renumbered(part: Matrix, result: Matrix) -> bool:
    """Columns 1, 2, 3 are numbered anew beside others, and their notes would go to the wrong columns."""
    has_notes = any(part.meta.get(kind) for kind in (*OF_CELLS, *PAIRED, "units"))
    return has_notes and not unless_numbered(part.cols) and part.cols != result.cols


def _joined_imposed(result: Matrix, parts: Sequence[Matrix], down: bool) -> dict[str, Any]:
    if not any(IMPOSED in part.meta for part in parts):
        return {}
    cells = np.concatenate([imposed(part) for part in parts], axis=0 if down else 1)
    return of_imposed(cells, result.rows) if cells.shape == result.shape else {}


def _row_divisors(part: Matrix) -> list[float] | None:
    """What ARRAY NORMALIZE divided each row by. None if that is not known."""
    if not (sizes := part.meta.get("sizes")):
        return None if LOST_SCALING in part.meta else [1.0] * len(part)
    if len(sizes) == 1:
        return [*sizes.values()] * len(part)
    title = part.meta.get("sized_mode")
    of_columns = title and title == part.meta.get("col_title")
    return None if of_columns or not set(part.rows) <= sizes.keys() else [sizes[label] for label in part.rows]


def _joined_scaling(result: Matrix, parts: Sequence[Matrix], down: bool) -> dict[str, Any]:
    """The divisors of the joined rows, or the note that they are lost if a label would need two."""
    if not any(part.meta.keys() & OF_SCALING for part in parts):
        return {}
    each = [_row_divisors(part) for part in parts]
    divisors = [size for sizes in each for size in sizes or ()]
    labels = result.rows * (1 if down else len(parts))
    sizes = dict(zip(labels, divisors))
    if None in each or [sizes.get(label) for label in labels] != divisors:
        return lost_scaling(parts)
    steps = list(dict.fromkeys(step for part in parts for step in part.meta.get("scalings", ())))
    notes = {"scalings": steps, "sizes": any("sizes" in part.meta for part in parts) and sizes}
    return {key: note for key, note in notes.items() if note}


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
