"""Finding the table among a file's rows: titles, header, units, data and notes.

The rows richest in values show which columns are *typed* (numbers or dates). The header is the last row
above the data that has words in those columns. Whatever is left out is counted in the report, and a row
that might be data is never left out: it stays, and an error then names its odd cell.
"""

from dataclasses import dataclass, field

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.files.reading import counted, shortened
from survolike.files.table import cells, words
from survolike.files.table.cells import EMPTY, IS_NUMBER, IS_VALUE, WORD
from survolike.files.table.grid import Grid

_HEAD = 1000  # rows in which the header is sought


@dataclass
class Layout:
    """`names` and `units` have an entry for each column of the grid; there are no names without a header."""

    body: np.ndarray
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    report: list[str] = field(default_factory=list)


def sampled(rows: np.ndarray, most: int = 300) -> np.ndarray:
    """Rows evenly spread over these."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def filled_rows(grid: Grid) -> np.ndarray:
    rows = np.flatnonzero(grid.kinds.any(axis=1))
    if not len(rows):
        raise InputError("there is no table: every cell is empty")
    return rows


def upright(grid: Grid, header: int | None) -> Grid:
    """The grid of a table that is stored on its side, less the titles and notes around it."""
    rows = filled_rows(grid)
    fill = np.count_nonzero(grid.kinds[rows], axis=1)
    wide = rows[(fill > fill.max() / 2) | (IS_VALUE[grid.inspect(rows)].sum(axis=1) > 1)]
    inside = (rows >= (wide[0] if not header else _row_at(grid, rows, header))) & (rows <= wide[-1])
    grid.report.append("turned from its side")
    if not inside.all():
        grid.report.append(f"skipped {_lines(grid, rows[~inside])}")
    return grid.transposed(rows[inside])


def find(grid: Grid, header: int | None) -> Layout:
    """`header` is the line of the names, 0 if there is none, or None to find out."""
    rows = filled_rows(grid)
    finder = _Finder(grid, rows)
    top, start = finder.top(header)
    layout = Layout(rows[rows >= start])
    if top is not None:
        layout.names = grid.row(top)
        layout.names[0] = layout.names[0].removeprefix("# ")
        if len(layout.body) and finder.is_units(layout.body[0], top):
            layout.units, layout.body = grid.row(layout.body[0]), layout.body[1:]
    above = rows[rows < (start if top is None else top)]
    notes = finder.notes(layout.body, top)
    layout.body = np.delete(layout.body, np.searchsorted(layout.body, notes))
    if not len(layout.body):
        raise InputError(f"there are no rows of data below {grid.where(start - 1 if start else 0)}")
    totals = _totals(grid, layout.body, finder.typed)
    layout.body = layout.body[: len(layout.body) - len(totals)]
    _check_quotes(grid, layout.body)
    _check_lengths(grid, layout, top)
    empty = int(
        np.count_nonzero(grid.lengths[rows[-1] + 1 :] > 1) + rows[-1] + 1 - start - (rows >= start).sum()
    )
    skipped = [
        f"{_lines(grid, above)} above the table" * bool(len(above)),
        counted(empty, "empty row") * bool(empty),
        f"notes in {_lines(grid, notes)}" * bool(len(notes)),
        f"totals in {_lines(grid, totals)}" * bool(len(totals)),
    ]
    layout.report += ["no header"] * (top is None) + ["a row of units"] * bool(layout.units)
    layout.report += [f"skipped {', '.join(filter(None, skipped))}"] * any(skipped)
    return layout


def _lines(grid: Grid, rows: np.ndarray) -> str:
    numbers = grid.lines[rows].tolist()
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{grid.unit}s {numbers[0]}-{numbers[-1]}"
    return f"{grid.unit}{'s' * (len(numbers) > 1)} {listing(list(map(str, numbers)), 5)}"


def _row_at(grid: Grid, rows: np.ndarray, line: int) -> int:
    found = rows[grid.lines[rows] == line]
    if not len(found):
        raise InputError(f"HEADER={line}, but {grid.unit} {line} is empty or beyond the end", at="HEADER")
    return int(found[0])


class _Finder:
    """Judges rows by how they fill the typed columns."""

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
        self.framed = self._is_framed()
        if self.framed:
            self.typed = self.typed[self.typed != self.corner]

    def _is_framed(self) -> bool:
        """Whether labels run along both edges from an empty corner, as pandas, R and WRITE put them."""
        first, below = self.rows[0], sampled(self.rows[1:])
        filled = self.grid.kinds[first, self.used] != EMPTY
        if (
            filled[0]
            or not filled[1:].all()
            or not len(below)
            or not self.grid.kinds[below, self.corner].all()
        ):
            return False
        second = self.grid.inspect(below[0], self.used[1:])
        return bool(IS_VALUE[second].any() or words.UNITS.fullmatch(self.grid.text(below[0], self.corner)))

    def count(self, row: int) -> tuple[int, int]:
        """The values and the words that a row has in typed columns."""
        kinds = self.grid.inspect(row, self.typed)
        wordy = int((kinds == WORD).sum())
        named = wordy and np.isin(kinds, (EMPTY, WORD, cells.MISSING)).all()  # NA beside NO is a name too
        return (0, int(np.count_nonzero(kinds))) if named else (int(IS_VALUE[kinds].sum()), wordy)

    def fill(self, row: int) -> int:
        return int(np.count_nonzero(self.grid.kinds[row]))

    def is_solid(self, row: int) -> bool:
        values, wordy = self.count(row)
        if self.grid.text(row, self.corner).startswith("#") and wordy:
            return False
        return values >= max(wordy, 1) and (2 * values > len(self.typed) or self.fill(row) > 2)

    def is_wordy(self, row: int) -> bool:
        kinds = self.grid.inspect(row)[0]
        if self.corner in self.typed and kinds[self.corner] == cells.DATE:
            return False
        values, wordy = self.count(row)
        return wordy > values and 2 * (wordy + values) > len(self.typed)

    def top(self, header: int | None) -> tuple[int | None, int]:
        """The row of the names, if there is one, and the row at which the rest starts."""
        if header:
            top = _row_at(self.grid, self.rows, header)
            return top, top + 1
        head = self.rows[:_HEAD].tolist()
        if self.framed and header is None:
            return head[0], head[0] + 1
        if not len(self.typed):
            top = next(row for row in head if 2 * self.fill(row) > max(map(self.fill, head)))
            return (None, top) if header == 0 else (top, top + 1)
        first = self._first_data(head)
        above = [row for row in head if row < first]
        found = None if header == 0 else self._header(first, above)
        if found is not None:
            return found, found + 1
        while above and self.count(above[-1])[0] and self.grid.lengths[above[-1]] == self.grid.lengths[first]:
            first = above.pop()
        return None, first

    def _first_data(self, head: list[int]) -> int:
        first = next((row for row in head if self.is_solid(row)), head[0])
        # Details such as "Points,1024" look like data if the table is narrow, but a header follows them.
        for before, row, after in zip(head, head[1:60], head[2:]):
            if before >= first and self.fill(before) > 2:
                break
            apart = row > before + 1 or self.fill(row) > 2 or self.count(row)[1] > 1
            if row > first and apart and self.is_wordy(row) and self.is_solid(after):
                above = [earlier for earlier in head if earlier < first]
                if not (above and self.grid.row(above[-1]) == self.grid.row(row)) and self._details(
                    first, row
                ):
                    return after
        return first

    def _details(self, first: int, stop: int) -> bool:
        """Whether the rows from `first` are named details, and no more than the rows after them."""
        named = np.isin(self.grid.inspect(np.arange(first, stop), self.corner), (WORD, EMPTY)).all()
        return bool(named) and (self.corner in self.typed or stop - first <= 1 + np.sum(self.rows > stop))

    def _header(self, first: int, above: list[int]) -> int | None:
        wordy = [row for row in above if self.is_wordy(row)]
        if not wordy or wordy[-1] < first - 1:
            if self._numbers_name(first, certain=bool(wordy)):
                return first
            if not wordy and above and self._lacks_corner(above[-1], first):
                return above[-1]
        if len(wordy) > 1 and wordy[-2] == wordy[-1] - 1 and self.fill(wordy[-2]) >= self.fill(wordy[-1]):
            lone = len(self.typed) == 1 < len(self.used)  # the lower row may be data with a mistyped cell
            if lone or self.is_units(wordy[-1], wordy[-2]):
                return wordy[-2]
        return wordy[-1] if wordy else None

    def _lacks_corner(self, row: int, first: int) -> bool:
        short = self.grid.lengths[row] == self.fill(row) == self.grid.lengths[first] - 1
        return bool(short) and row == first - 1 and self.corner not in self.typed

    def _numbers_name(self, row: int, certain: bool) -> bool:
        """Whether a row of values, such as wavelengths, years or dates, is the header."""
        grid, below = self.grid, sampled(self.rows[self.rows > row], 50)
        if not len(below):
            return False
        kinds, corner = grid.inspect(row)[0], grid.text(row, self.corner)
        if kinds[self.corner] == EMPTY:
            return bool(np.mean(grid.kinds[below, self.corner] != EMPTY) > 0.9)
        known = (words.IDENTIFIER, words.AXIS, words.SPECIES, words.DAY)
        if any(pattern.fullmatch(corner) for pattern in known) or "\\" in corner:
            return True
        if certain:
            return False
        if any(text[:1].isalpha() and not cells.is_value(text) for text in grid.texts(row, self.typed)):
            return True
        under = grid.inspect(below, self.typed)
        if (kinds[self.typed] == cells.DATE).all() and not (under == cells.DATE).any():
            return True
        if self.corner in self.typed or len(self.typed) < 3 or not _is_axis(grid.values[row, self.typed]):
            return False
        return sum(_is_axis(grid.values[other, self.typed]) for other in below) == 0 < len(below) - 1

    def is_units(self, row: int, top: int) -> bool:
        corner = self.grid.text(row, self.corner)
        wordy = self.count(row)[1]
        if words.UNITS.fullmatch(corner) and IS_NUMBER[self.grid.kinds[row]].sum() < wordy:
            return True
        texts = [text for text in self.grid.texts(row, self.typed) if text]
        numbers = IS_NUMBER[self.grid.kinds[row]].sum()
        unlabelled = not corner and self.grid.kinds[top, self.corner] != EMPTY
        if unlabelled and set(texts) == {"-"} and self.grid.inspect(self.rows[-1], self.corner) > cells.EXACT:
            return bool(self.grid.kinds[sampled(self.rows[self.rows > row]), self.corner].all())
        if numbers >= wordy:
            return False
        return unlabelled or 2 * sum(bool(words.UNIT.fullmatch(text)) for text in texts) > len(texts)

    def notes(self, body: np.ndarray, top: int | None) -> np.ndarray:
        """Remarks below the data, comments and repeated headers within it."""
        grid, found = self.grid, []
        if not len(self.typed) or not len(body):
            return body[:0]
        numbers = IS_NUMBER[grid.kinds[:, self.typed[-1]]] | IS_NUMBER[grid.kinds[:, self.typed[0]]]
        doubtful = body[~numbers[body] & np.isin(grid.kinds[body, self.corner], (WORD, cells.UNSEEN))]
        valued = IS_VALUE[grid.kinds[doubtful]].any(axis=1)
        tail = self._tail(body)
        names = None if top is None else grid.row(top)
        for row in doubtful[~valued & (doubtful < tail)].tolist():
            corner = grid.text(row, self.corner)
            comment = corner.startswith(("# ", "//")) and not self.count(row)[0]
            if comment or (names and corner == names[self.corner] and grid.row(row) == names):
                found.append(row)
        return np.concatenate([np.array(found, dtype=int), body[body >= tail]])

    def _tail(self, body: np.ndarray) -> int:
        """The row at which the notes below the table start."""
        last, start = body[-200:].tolist(), int(body[-1]) + 1
        for before, row in zip(last[-2::-1], last[::-1]):
            values, wordy = self.count(row)
            if values and not (row > before + 1 and self._is_remark(row) and not self.is_solid(row)):
                if self.is_solid(row) or not self._is_remark(row):
                    break
            elif row > before + 1 or self._is_remark(row) or wordy > 1:
                start = row
        return start

    def _is_remark(self, row: int) -> bool:
        grid = self.grid
        if grid.inspect(row, self.corner)[0, 0] != WORD:
            return False
        corner = grid.text(row, self.corner)
        alone = self.fill(row) == 1 < len(self.used) and not corner[0].isdigit()
        if self.corner in self.typed:
            return alone or (bool(words.NOTE.match(corner)) and not corner[0].isdigit())
        short = grid.lengths[row] <= self.used[-1]
        return (alone and short) or (bool(words.NOTE.match(corner)) and (short or not self.count(row)[0]))


def _is_axis(numbers: np.ndarray) -> bool:
    """Whether the numbers rise or fall in nearly equal steps."""
    with np.errstate(all="ignore"):
        steps = np.diff(numbers)
        ratios = steps[1:] / steps[:-1]
    return bool(np.mean((ratios > 0.8) & (ratios < 1.25)) > 0.9)


def is_summary(values: np.ndarray) -> bool:
    """Whether the last row is the sum or the mean of the rows above it, to the digits that people keep."""
    with np.errstate(all="ignore"):
        last, sums = values[-1], np.nansum(values[:-1], axis=0)
        means = sums / np.isfinite(values[:-1]).sum(axis=0)
        agree = np.isclose(last, sums, rtol=0.005) | np.isclose(last, means, rtol=0.005)
    return len(values) > 2 and 2 * agree.sum() > np.isfinite(last).sum()


def _totals(grid: Grid, body: np.ndarray, typed: np.ndarray) -> np.ndarray:
    """The last rows, where they are called Total or the like and cannot be samples."""
    corner, count = int(np.argmax(grid.kinds[body[-1]] != EMPTY)), 0
    while count < min(len(body) - 1, 10) and words.TOTAL.fullmatch(grid.text(body[-1 - count], corner)):
        count += 1
    rest = len(body) - count
    if count and (
        IS_VALUE[grid.inspect(sampled(body[:rest]), corner)].all()
        or is_summary(grid.values[body[: rest + 1]][:, typed])
    ):
        return body[rest:]
    return body[:0]


def _check_quotes(grid: Grid, body: np.ndarray) -> None:
    """Refuse a cell that has swallowed whole rows between two stray quotes."""
    spanning = np.flatnonzero(np.diff(grid.lines) > 1)
    for row in body[np.isin(body, spanning, kind="table")].tolist() if grid.separator.strip(" ") else ():
        for text in grid.row(row):
            if text.count(grid.separator) >= max(2, grid.lengths[row] - 1):
                raise InputError(f'{grid.where(row)}: a quote (") opens a cell that swallows the next rows')


def _check_lengths(grid: Grid, layout: Layout, top: int | None) -> None:
    """Refuse rows that are longer than the header, and short ones whose cells cannot be placed."""
    body, lengths = layout.body, grid.lengths[layout.body]
    width = int(np.bincount(lengths).argmax() if top is None else grid.lengths[top])
    if top is not None and _labels_have_no_name(grid, body, width):
        layout.names, layout.units = ["", *layout.names[:-1]], _shifted(layout.units, width)
        width += 1
    named = max((j + 1 for j, name in enumerate(layout.names) if name), default=width)
    beyond = grid.kinds[body, named:] != EMPTY
    stray = beyond[:, width - named :].any(axis=1)
    if beyond.any():
        numbers = IS_NUMBER[grid.inspect(body, np.arange(named, grid.kinds.shape[1]))]
        stray |= numbers[:, 2 * numbers.sum(axis=0) <= len(body)].any(axis=1)
    if stray.any():
        raise _too_long(grid, int(body[np.argmax(stray)]), named, top)
    short = body[lengths < named]
    if len(short):
        problem = f"{grid.where(short[0])} has {counted(grid.lengths[short[0]], 'cell')}, not {named}"
        if grid.separator == " ":
            raise InputError(problem, "Write - for a missing value, and put a name with blanks in quotes.")
        if short[-1] == len(grid.lines) - 1 and not grid.ended and len(short) == 1:
            raise InputError(f"{problem}: the file seems to be cut off")
        others = f" ({counted(len(short), 'short row')} in all)" if len(short) > 1 else ""
        monitor.warn(f"{problem}{others}; the last cells are taken as missing")


def _shifted(units: list[str], width: int) -> list[str]:
    return ["", *units[:-1]] if units and not units[width] else units


def _labels_have_no_name(grid: Grid, body: np.ndarray, width: int) -> bool:
    """Whether the header starts above the second column, as R writes it."""
    if (grid.lengths[body] != width + 1).any() or not grid.kinds[body, width].any():
        return False
    kinds = grid.inspect(sampled(body), 0)
    counting = (kinds == cells.INTEGER).all() and (np.diff(grid.values[body, 0]) == 1).all() and len(body) > 1
    return bool(counting or np.isin(kinds, (WORD, cells.DATE)).all())


def _too_long(grid: Grid, row: int, width: int, top: int | None) -> InputError:
    last = int(np.flatnonzero(grid.kinds[row])[-1])
    other = "the other rows have" if top is None else f"the header in {grid.where(top)} has"
    hints = {
        ",": "A decimal comma, or a comma in a name, needs quotes around its cell.",
        " ": "Put a name with blanks in quotes.",
    }
    return InputError(
        f"{grid.where(row)} has {last + 1} cells, but {other} {width}",
        f'The last is "{shortened(grid.text(row, last))}". {hints.get(grid.separator, "")}'.strip(),
    )
