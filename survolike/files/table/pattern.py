"""The pattern of a table's data rows, against which titles, headers and notes stand out."""

import re

import numpy as np

from survolike.files.table import cells
from survolike.files.table.cells import EMPTY, IS_VALUE, WORD
from survolike.files.table.grid import Grid


def sampled(rows: np.ndarray, most: int = 300) -> np.ndarray:
    """Rows evenly spread over these."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


class Pattern:
    """The rows richest in values show which columns are `used`, and which are `typed`: numbers or dates.

    `corner` is the first used column, and `dated` tells whether it holds dates. A `framed` table has labels
    along both edges and an empty corner, as pandas, R and WRITE make it.
    """

    def __init__(self, grid: Grid, rows: np.ndarray) -> None:
        self.grid, self.rows = grid, rows
        kinds = grid.inspect(sampled(rows))
        counts = IS_VALUE[kinds].sum(axis=1)
        ordered = np.sort(counts)
        usual = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
        core = kinds[2 * counts >= usual] if usual else kinds
        values, filled = IS_VALUE[core].sum(axis=0), np.count_nonzero(core, axis=0)
        self.used = np.flatnonzero(filled)
        self.typed = np.flatnonzero((values > 0) & (2 * values >= filled) & (4 * filled >= filled.max()))
        self.corner = int(self.used[0])
        self.dated = bool(2 * np.sum(core[:, self.corner] == cells.DATE) >= filled[self.corner])
        self.framed = self._is_framed()
        if self.framed:
            self.typed = self.typed[self.typed != self.corner]

    @property
    def labelled(self) -> bool:
        return self.dated or self.corner not in self.typed

    def _is_framed(self) -> bool:
        filled, below = self.grid.kinds[self.rows[0], self.used] != EMPTY, sampled(self.rows[1:])
        if (
            filled[0]
            or not filled[1:].all()
            or not len(below)
            or not self.grid.kinds[below, self.corner].all()
        ):
            return False
        return bool(
            IS_VALUE[self.grid.inspect(below[0], self.used[1:])].any() or self.label(below[0]) == "unit"
        )

    def label(self, row: int) -> str:
        return self.grid.text(row, self.corner)

    def label_kind(self, row: int) -> int:
        return int(self.grid.inspect(row, self.corner)[0, 0])

    def fill(self, row: int) -> int:
        return int(np.count_nonzero(self.grid.kinds[row]))

    def count(self, row: int) -> tuple[int, int]:
        """The values and the words that a row has in typed columns."""
        kinds = self.grid.inspect(row, self.typed)
        wordy = int((kinds == WORD).sum())
        named = wordy and np.isin(kinds, (EMPTY, WORD, cells.MISSING)).all()  # NA beside NO is a name too
        return (0, int(np.count_nonzero(kinds))) if named else (int(IS_VALUE[kinds].sum()), wordy)

    def is_solid(self, row: int) -> bool:
        """Whether the row is clearly data."""
        values, wordy = self.count(row)
        if wordy and self.label(row).startswith("#"):
            return False
        return values >= max(wordy, 1) and (2 * values > len(self.typed) or self.fill(row) > 2)

    def is_rule(self, row: int) -> bool:
        """Whether the row only underlines the header."""
        return all(re.fullmatch(r":?[-=]{3,}:?", text) for text in self.grid.row(row) if text)

    def is_wordy(self, row: int) -> bool:
        """Whether the row could be a header."""
        if self.corner in self.typed and self.label_kind(row) == cells.DATE:
            return False
        values, wordy = self.count(row)
        return wordy > values and 2 * (wordy + values) > len(self.typed) and not self.is_rule(row)
