"""The cells of a file as a rectangle, each with its kind and number, before any is given a meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from survolike import limits, monitor
from survolike.errors import InputError
from survolike.files.table import cells

Cell = str | float  # a float is a number that a workbook stores as such


@dataclass(frozen=True)
class Grid:
    """`fetch` gives the texts at paired row and column places. Large files leave odd cells UNSEEN until
    `inspect` is asked for them, so that a column of labels is never tried as numbers cell by cell."""

    kinds: np.ndarray
    values: np.ndarray
    fetch: Callable[[np.ndarray, np.ndarray], list[str]]
    lines: np.ndarray  # where each row starts in the file, from 1
    lengths: np.ndarray  # cells in each row, empty ones included
    separator: str = ""  # none in a workbook
    unit: str = "line"  # what `lines` counts
    ended: bool = True  # whether the last line has its line end
    coded: bool = True  # whether -999 may stand for a missing value
    report: list[str] = field(default_factory=list)
    percents: np.ndarray | None = None  # 10 for a cell that shows 10 %, and NaN for other cells

    def texts(self, rows: ArrayLike, columns: ArrayLike) -> list[str]:
        return self.fetch(*np.broadcast_arrays(np.atleast_1d(rows), np.atleast_1d(columns)))

    def text(self, row: int, column: int) -> str:
        return self.texts(row, column)[0]

    def row(self, row: int) -> list[str]:
        return self.texts(row, np.arange(self.kinds.shape[1]))

    def where(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def inspect(self, rows: ArrayLike, columns: ArrayLike | None = None) -> np.ndarray:
        """The kinds of the cells in these rows and columns, none of them UNSEEN."""
        rows = np.atleast_1d(rows)
        columns = np.arange(self.kinds.shape[1]) if columns is None else np.atleast_1d(columns)
        kinds = block(self.kinds, rows, columns)
        unseen = kinds == cells.UNSEEN
        if unseen.any():
            i, j = np.nonzero(unseen)
            found = _classified(self.fetch(rows[i], columns[j]))
            kinds[i, j] = self.kinds[rows[i], columns[j]] = found[:, 0]
            self.values[rows[i], columns[j]] = found[:, 1]
        return kinds

    def take_values(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The numbers in these rows and columns, moved together in place: the grid has no others afterwards."""
        width, step = len(columns), 1 + 100_000 // self.values.shape[1]
        for start in range(0, len(rows), step):
            part = block(self.values, rows[start : start + step], columns)
            self.values.ravel()[start * width : start * width + part.size] = part.ravel()
        self.values.resize((len(rows), width), refcheck=False)
        return self.values

    def transposed(self, rows: np.ndarray) -> "Grid":
        """These rows as columns."""
        width = self.kinds.shape[1]
        return replace(
            self,
            kinds=self.kinds[rows].T.copy(),
            values=self.values[rows].T.copy(),
            fetch=lambda i, j: self.fetch(rows[j], i),
            lines=np.arange(1, width + 1),
            lengths=np.full(width, len(rows)),
            unit="column",
            ended=True,
            percents=None if self.percents is None else self.percents[rows].T,
        )


def block(array: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A copy of these rows and columns, which are in rising order. Unbroken runs are copied fastest."""

    def run(places: np.ndarray) -> slice | np.ndarray:
        unbroken = len(places) > 0 and places[-1] - places[0] == len(places) - 1
        return slice(places[0], places[-1] + 1) if unbroken else places

    return np.array(array[run(rows)][:, run(columns)], order="C")


def filled_columns(kinds: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Which columns have a cell in these rows. The first rows mostly settle it."""
    filled = kinds[rows[:1000]].any(axis=0)
    filled[~filled] = block(kinds, rows, np.flatnonzero(~filled)).any(axis=0)
    return filled


def require_room(rows: int, width: int, size: int) -> None:
    """Refuse a rectangle that is out of all proportion to the `size` bytes that describe it."""
    if rows * width > limits.FREE_BYTES + limits.MAX_SPREAD * size:
        raise InputError(
            f"its cells are spread over {rows:,} rows and {width:,} columns, nearly all of them empty",
            "Delete the cells that lie far from the table, and save the file again.",
        )
    limits.require_cells(rows, width, what="table")


def from_rows(rows: Sequence[Sequence[Cell]], lines: ArrayLike, separator: str = "") -> Grid:
    """A grid of cells that have already been split."""
    lengths = np.array([len(row) for row in rows], dtype=np.int64)
    width = int(lengths.max(initial=0))
    require_room(len(rows), width, int(lengths.sum()))
    flat = [cells.tidy(cell) if isinstance(cell, str) else cell for row in rows for cell in row]
    found, present = _classified(flat), np.arange(width) < lengths[:, None]
    kinds, values = np.zeros(present.shape, np.uint8), np.full(present.shape, np.nan)
    kinds[present], values[present] = found[:, 0], found[:, 1]
    starts = np.cumsum(lengths) - lengths
    flat.append("")

    def fetch(i: np.ndarray, j: np.ndarray) -> list[str]:
        chosen = (flat[k] for k in np.where(j < lengths[i], starts[i] + j, -1).tolist())
        return [cell if isinstance(cell, str) else cells.number_text(cell) for cell in chosen]

    return Grid(kinds, values, fetch, np.asarray(lines), lengths, separator)


def _classified(given: Sequence[Cell]) -> np.ndarray:
    """Kind and number of each cell, in two columns."""
    classify = lru_cache(maxsize=4096)(cells.classify)
    found = np.empty((len(given), 2))
    for start in range(0, len(given), 100_000):
        monitor.check()
        part = given[start : start + 100_000]
        found[start : start + len(part)] = [
            classify(cell) if isinstance(cell, str) else (cells.EXACT, cell) for cell in part
        ]
    return found
