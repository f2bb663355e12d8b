"""Errors that are typed with a sign, as in `15 %` or `±10%`, in a table of detection limits.

In any other table such cells are text.
"""

import re
from dataclasses import replace

import numpy as np

from survolike.files.table import cells
from survolike.files.table.grid import Grid

MOST_CELLS = 20_000  # of a table of limits
TYPED = re.compile(r"(?:±|\+/?-)? ?(\d[\d.,]*|[.,]\d+) ?[%％]")
_ERROR = re.compile(r"(?i)err|unc|%|rsd|precision|fraction|fehler|unsicher|incert")
_LIMIT = re.compile(r"(?i)(?<![a-z])(?:[mi]?dls?|lods?|nwg)(?![a-z])|limit|detect|grenze")


def with_typed_errors(grid: Grid) -> Grid:
    """The grid in which those errors are numbers."""
    if not 0 < grid.kinds.size <= MOST_CELLS:
        return grid
    kinds = grid.inspect(np.arange(len(grid.kinds)))
    i, j = np.nonzero(np.isin(kinds, (cells.WORD, cells.BELOW)))  # the title LOD is of the kind BELOW
    words = dict(zip(zip(i.tolist(), j.tolist()), grid.texts(i, j)))
    typed = {place: found[1] for place, text in words.items() if (found := TYPED.fullmatch(text))}
    if not typed:
        return grid
    limits = [place for place, text in words.items() if _LIMIT.search(text)]
    errors = [place for place, text in words.items() if place not in typed and _ERROR.search(text)]
    chosen = np.zeros(grid.kinds.shape, bool)
    for row, column in errors:
        chosen[row:, column] |= any(row == r and column != c for r, c in limits)
        chosen[row, column:] |= any(column == c and row != r for r, c in limits)
    chosen[_untitled_errors(grid, {row for row, _ in typed})] = True
    percents = np.full(grid.kinds.shape, np.nan) if grid.percents is None else grid.percents
    for place, text in typed.items():
        kind, value = cells.classify(text)
        if chosen[place] and cells.IS_NUMBER[kind]:
            grid.kinds[place], grid.values[place], percents[place] = cells.EXACT, value, value
    return replace(grid, percents=percents)


def _untitled_errors(grid: Grid, typed: set[int]) -> list[int]:
    """The last row of EPA's layout, which has only the names, a row of limits and a row of errors."""
    rows = sorted(typed.union(np.flatnonzero(cells.IS_NUMBER[grid.kinds].any(axis=1)).tolist()))
    return rows[1:] if len(rows) == 2 and typed == {rows[1]} else []
