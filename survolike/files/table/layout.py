"""Finding the table among a file's rows: titles, header, units, data and notes.

Whatever is left out is counted in the report.
"""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.files.reading import counted, shortened
from survolike.files.table import cells, header, notes
from survolike.files.table.cells import EMPTY, IS_NUMBER, IS_VALUE, WORD
from survolike.files.table.grid import Grid
from survolike.files.table.pattern import Pattern, sampled
from survolike.matrix import units


@dataclass
class Layout:
    """`names` and `units` have an entry for each column of the grid; there are no names without a header."""

    body: np.ndarray
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    report: list[str] = field(default_factory=list)
    title_units: list[str] = field(default_factory=list)  # those that the titles and notes mention


def filled_rows(grid: Grid) -> np.ndarray:
    narrow = 0 < grid.kinds.shape[1] < 16  # NumPy is slow along short rows
    fullest = reduce(np.maximum, grid.kinds.T) if narrow else grid.kinds.max(axis=1, initial=0)
    rows = np.flatnonzero(fullest)
    # A row of odd padding, such as no-break spaces, shows itself to be empty only when it is looked at.
    doubtful = rows[fullest[rows] == cells.UNSEEN]
    rows = _without(rows, doubtful[~grid.inspect(doubtful).any(axis=1)])
    if not len(rows):
        raise InputError("there is no table: every cell is empty")
    return rows


def _without(rows: np.ndarray, some: np.ndarray) -> np.ndarray:
    return np.delete(rows, np.searchsorted(rows, some)) if len(some) else rows


def upright(grid: Grid, line: int | None) -> Grid:
    """The grid of a table that is stored on its side, less the titles and notes around it."""
    rows = filled_rows(grid)
    fill = np.count_nonzero(grid.kinds[rows], axis=1)
    wide = rows[(fill > fill.max() / 2) | (IS_VALUE[grid.inspect(rows)].sum(axis=1) > 1)]
    inside = (rows >= (wide[0] if not line else _row_at(grid, rows, line))) & (rows <= wide[-1])
    grid.report.append("transposed")
    if not inside.all():
        grid.report.append(f"skipped {_lines(grid, rows[~inside])}")
    return grid.transposed(rows[inside])


def find(grid: Grid, line: int | None) -> Layout:
    """`line` is that of the names, 0 if there is none, or None to find out."""
    rows = filled_rows(grid)
    table = Pattern(grid, rows if line else rows[_details(grid, rows) :])
    top, start = (row := _row_at(grid, rows, line), row + 1) if line else header.find(table, absent=line == 0)
    layout = Layout(rows[rows >= start])
    if top is not None:
        layout.names = grid.row(top)
        if len(layout.body) and header.is_units(table, layout.body[0], top):
            layout.units, layout.body = grid.row(layout.body[0]), layout.body[1:]
    remarks = notes.find(table, layout.body, layout.names)
    layout.body = _without(layout.body, remarks)
    notes.check_second_table(table, layout.body, remarks, layout.names)
    first = start if top is None else top
    if top is not None and (both := header.with_row_above(table, top, layout.names)):
        layout.names, layout.units, first = both[0], layout.units or both[1], top - 1
    if not len(layout.body):
        raise InputError(f"there are no rows of data below {grid.where(max(start - 1, 0))}")
    totals = notes.totals(table, layout.body)
    layout.body = layout.body[: len(layout.body) - len(totals)]
    notes.warn_of_limits(table, layout.body)
    layout.names[:1] = [name.removeprefix("# ") for name in layout.names[:1]]
    _check_quotes(grid, layout.body)
    _check_lengths(grid, layout, top)
    if top is None:
        layout.report.append("no header")
    if layout.units:
        layout.report.append("units read from the header")
    around = [*rows[rows < first][:20], *remarks[-20:]]
    layout.title_units = units.mentioned("\n".join(text for row in around for text in grid.row(row) if text))
    layout.report += _skipped(grid, rows, first, remarks, totals)
    return layout


def _details(grid: Grid, rows: np.ndarray) -> int:
    """How many rows like `Site: | Harbour` open the file, with an empty row between them and the table."""
    count = 1 + int(np.argmax(np.append(np.diff(rows[:60]) > 1, True)))
    labels, alone = grid.texts(rows[:count], 0), np.count_nonzero(grid.kinds[rows[:count]], axis=1) == 1
    named = np.array([label.endswith((":", "=")) for label in labels])
    below = rows[count : count + 60]
    ended = len(below) > 1 and below[0] > rows[count - 1] + 1 and IS_NUMBER[grid.inspect(below)].any()
    return count if ended and named.any() and (named | alone).all() else 0


def _skipped(grid: Grid, rows: np.ndarray, start: int, remarks: np.ndarray, totals: np.ndarray) -> list[str]:
    """Blank lines at the very end are not worth a mention, but rows of bare separators are."""
    above, end = rows[rows < start], rows[-1] + 1
    empty = int(np.count_nonzero(grid.lengths[end:] > 1) + end - start - (len(rows) - len(above)))
    skipped = [
        f"{_lines(grid, above)} above the table" if len(above) else "",
        counted(empty, "empty row") if empty else "",
        f"notes in {_lines(grid, remarks)}" if len(remarks) else "",
        f"totals in {_lines(grid, totals)}" if len(totals) else "",
    ]
    return [f"skipped {', '.join(filter(None, skipped))}"] if any(skipped) else []


def _lines(grid: Grid, rows: np.ndarray) -> str:
    numbers = grid.lines[rows].tolist()
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{grid.unit}s {numbers[0]}-{numbers[-1]}"
    return f"{grid.unit}{'s' if len(numbers) > 1 else ''} {listing(list(map(str, numbers)), 5)}"


def _row_at(grid: Grid, rows: np.ndarray, line: int) -> int:
    found = rows[grid.lines[rows] == line]
    if not len(found):
        raise InputError(
            f"HEADLINE={line}, but {grid.unit} {line} is empty or beyond the end",
            f"Give the number of the {grid.unit} that holds the names, or 0 if there are no names.",
            at="HEADLINE",
        )
    return int(found[0])


def _check_quotes(grid: Grid, body: np.ndarray) -> None:
    """Refuse a cell that has swallowed whole rows between two stray quotes."""
    if grid.lines[-1] - grid.lines[0] < len(grid.lines):
        return
    spanning = np.flatnonzero(np.diff(grid.lines) > 1)
    for row in body[np.isin(body, spanning, kind="table")].tolist() if grid.separator.strip(" ") else ():
        for text in grid.row(row):
            if text.count(grid.separator) >= max(2, grid.lengths[row] - 1):
                raise InputError(
                    f'{grid.where(row)}: a quotation mark (") makes one cell of this row and the next rows',
                    "Close the quotation mark in the same row, or remove it.",
                )


def _check_lengths(grid: Grid, layout: Layout, top: int | None) -> None:
    """Refuse rows that are longer than the header, and short ones whose cells cannot be placed."""
    body, lengths = layout.body, grid.lengths[layout.body]
    width = int(np.bincount(lengths).argmax() if top is None else grid.lengths[top])
    if top is not None and _labels_have_no_name(grid, body, width):
        layout.names, layout.units = ["", *layout.names[:-1]], _shifted(layout.units, width)
        width += 1
    named = max((j + 1 for j, name in enumerate(layout.names) if name), default=width)
    if named < grid.kinds.shape[1] and (beyond := grid.kinds[body, named:] != EMPTY).any():
        numbers = IS_NUMBER[grid.inspect(body, np.arange(named, grid.kinds.shape[1]))]
        stray = beyond[:, width - named :].any(axis=1)
        stray |= numbers[:, 2 * numbers.sum(axis=0) <= len(body)].any(axis=1)
        if stray.any():
            raise _too_long(grid, int(body[np.argmax(stray)]), named, top)
    short = body[lengths < named]
    if len(short):
        problem = (
            f"{grid.where(short[0])} has {counted(grid.lengths[short[0]], 'cell')}, but the table has "
            f"{counted(named, 'column')}"
        )
        if grid.separator == " ":
            raise InputError(problem, "Write - for a missing value, and put a name with spaces in quotes.")
        if short[-1] == len(grid.lines) - 1 and not grid.ended and len(short) == 1:
            raise InputError(
                f"{problem}: the file seems to be cut off",
                "Copy or download the file again, or remove its last line.",
            )
        others = f" ({counted(len(short), 'short row')} in all)" if len(short) > 1 else ""
        monitor.warn(f"{problem}{others}; the last cells are taken as missing")


def _shifted(units: list[str], width: int) -> list[str]:
    return ["", *units[:-1]] if units and not units[width] else units


def _labels_have_no_name(grid: Grid, body: np.ndarray, width: int) -> bool:
    """Whether the header starts above the second column, as R writes it."""
    if (
        grid.kinds.shape[1] <= width
        or (grid.lengths[body] != width + 1).any()
        or not grid.kinds[body, width].any()
    ):
        return False
    kinds = grid.inspect(sampled(body), 0)
    counting = (kinds == cells.INTEGER).all() and (np.diff(grid.values[body, 0]) == 1).all() and len(body) > 1
    return bool(counting or np.isin(kinds, (WORD, cells.DATE)).all())


def _too_long(grid: Grid, row: int, width: int, top: int | None) -> InputError:
    last = int(np.flatnonzero(grid.kinds[row])[-1])
    other = "the other rows have" if top is None else f"the header in {grid.where(top)} has"
    hints = {
        ",": "A decimal comma, or a comma in a name, needs quotes around its cell.",
        " ": "Put a name with spaces in quotes.",
    }
    return InputError(
        f"{grid.where(row)} has {last + 1} cells, but {other} {width}",
        f'The last cell is "{shortened(grid.text(row, last))}". {hints.get(grid.separator, "")}'.strip(),
    )
