"""Finding the row of names, and a row of units below it."""

import numpy as np

from survolike.files.table import cells, words
from survolike.files.table.cells import EMPTY, IS_NUMBER, WORD
from survolike.files.table.pattern import Pattern, sampled

_HEAD = 1000  # rows in which the header is sought
_DETAILS = 60  # rows of details, such as an instrument's settings, that may look like data


def find(table: Pattern, absent: bool) -> tuple[int | None, int]:
    """The row of the names, unless there is none or it is known to be `absent`, and where the rest starts."""
    head, lengths = table.rows[:_HEAD].tolist(), table.grid.lengths
    if table.framed or not len(table.typed):
        widest = 0 if table.framed else max(map(table.fill, head))
        top = next(row for row in head if 2 * table.fill(row) > widest)
        return (None, top) if absent else (top, top + 1)
    first = _first_data(table, head)
    above = [row for row in head if row < first]
    if not absent and (found := _names_row(table, first, above)) is not None:
        return found, found + 1
    while above and table.count(above[-1])[0] and lengths[above[-1]] == lengths[first]:
        first = above.pop()
    return None, first


def _first_data(table: Pattern, head: list[int]) -> int:
    """Details such as "Points,1024" look like data if the table is narrow, but a header follows them."""
    first = next((row for row in head if table.is_solid(row)), head[0])
    for before, row, after in zip(head, head[1:_DETAILS], head[2:]):
        if before >= first and table.fill(before) > 2:
            break
        apart = row > before + 1 or table.fill(row) > 2 or table.count(row)[1] > 1
        if row > first and apart and table.is_wordy(row) and table.is_solid(after):
            named = np.isin(table.grid.inspect(np.arange(first, row), table.corner), (WORD, EMPTY)).all()
            headed = first > 0 and table.is_wordy(first - 1)
            if named and (table.corner in table.typed or not headed):
                return after
    return first


def _names_row(table: Pattern, first: int, above: list[int]) -> int | None:
    """The last row of words above the data, or the one above that if it only gives units or methods."""
    wordy = [row for row in above if table.is_wordy(row)]
    if not wordy or wordy[-1] < first - 1:
        if _values_are_names(table, first, only_if_certain=bool(wordy)):
            return first
        if not wordy:
            last = above[-1:]
            return next(
                (row for row in last if _is_narrow(table, row) or _lacks_corner(table, row, first)), None
            )
    top = wordy.pop()
    lone = len(table.typed) == 1 < len(table.used)  # a row of words may be data with a mistyped cell
    for row in reversed(wordy):
        texts = list(filter(None, table.grid.texts(top, table.typed)))
        only_units = all(len(text) > 1 and words.UNIT.fullmatch(text) for text in texts)
        between = table.grid.kinds[row + 1 : top]
        if (len(between) and (between.any() or not only_units)) or table.fill(row) < table.fill(top):
            break
        upper, lower = table.label(row), table.label(top)
        if _is_title(table, lower) and lower != upper:
            break
        if not (lone or _is_title(table, upper) or is_units(table, top, row) or not (upper or lower)):
            break
        top = row
    return top


def _is_title(table: Pattern, label: str) -> bool:
    """Whether this is what people write above the first column, and not a format such as `date (d/m/y)`."""
    known = (words.DAY if table.dated else words.IDENTIFIER).fullmatch(label)
    return bool(known) and label != "#" and "yy" not in label.lower()


def with_row_above(table: Pattern, top: int, names: list[str]) -> tuple[list[str], list[str]] | None:
    """Names and units, where the row above the names has the units, or the species over `conc, unc`."""
    if not top or table.grid.lines[top - 1] != table.grid.lines[top] - 1 or len(table.typed) < 2:
        return None
    above, typed = table.grid.row(top - 1), [j for j in table.typed.tolist() if j != table.corner]
    given = [above[j] for j in typed if above[j]]
    if len(given) < 2:
        return None
    if all(words.UNIT.fullmatch(text) and len(text) > 1 for text in given):
        return names, above
    if 2 * len({names[j] for j in typed}) > len(typed) or not above[typed[0]]:
        return None
    joined, group = names.copy(), ""
    for j in typed:
        group = above[j] or group
        joined[j] = f"{group} {names[j]}".strip()
    return (joined, []) if len({joined[j] for j in typed}) == len(typed) else None


def _is_narrow(table: Pattern, row: int) -> bool:
    """Whether this is a header like `Date,44`, whose one number does not make it look like data."""
    numbered = IS_NUMBER[table.grid.inspect(row, table.used[1:])].all()
    return table.dated and bool(numbered) and _is_title(table, table.label(row))


def _lacks_corner(table: Pattern, row: int, first: int) -> bool:
    short = table.grid.lengths[row] == table.fill(row) == table.grid.lengths[first] - 1
    return bool(short) and row == first - 1 and table.corner not in table.typed


def _values_are_names(table: Pattern, row: int, only_if_certain: bool) -> bool:
    """Whether a row of values, such as wavelengths, years or dates, is the header."""
    grid, below, label = table.grid, sampled(table.rows[table.rows > row], 50), table.label(row)
    if not len(below):
        return False
    if not label:
        return bool(np.mean(grid.kinds[below, table.corner] != EMPTY) > 0.9)
    if words.is_corner(label):
        return True
    if only_if_certain:
        return False
    if any(text[:1].isalpha() and not cells.is_value(text) for text in grid.texts(row, table.typed)):
        return True
    kinds, under = grid.inspect(row, table.typed), grid.inspect(below, table.typed)
    if (kinds == cells.DATE).all() and not (under == cells.DATE).any():
        return True
    least = 8 if table.corner in table.typed else 3
    edge, *others = (_is_axis(grid.values[i, table.typed], least) for i in (row, *below))
    return edge and len(others) > 1 and not any(others)


def _is_axis(numbers: np.ndarray, least: int) -> bool:
    """Whether these are years in order, or at `least` so many numbers in nearly equal steps."""
    with np.errstate(all="ignore"):
        steps = np.diff(numbers)
        ratios = steps[1:] / steps[:-1]
    if len(numbers) > 1 and np.isin(numbers, np.arange(1900, 2100)).all() and (steps > 0).all():
        return True
    return len(numbers) >= least and bool(np.mean((ratios > 0.8) & (ratios < 1.25)) > 0.9)


def is_units(table: Pattern, row: int, top: int) -> bool:
    """Whether this row, below the names in `top`, gives their units."""
    grid, label, wordy = table.grid, table.label(row), table.count(row)[1]
    texts = [text for text in grid.texts(row, table.typed) if text]
    unlabelled = not label and bool(table.label(top))
    if IS_NUMBER[grid.kinds[row]].sum() >= wordy:
        dashes = unlabelled and set(texts) == {"-"} and table.label_kind(table.rows[-1]) > cells.EXACT
        return dashes and bool(grid.kinds[sampled(table.rows[table.rows > row]), table.corner].all())
    like_units = 2 * sum(bool(words.UNIT.fullmatch(text)) for text in texts) > len(texts)
    # Among dated rows, one without a digit is no sample.
    undated = table.dated and _is_title(table, table.label(top)) and not any(map(str.isdigit, label))
    return unlabelled or like_units or undated or bool(words.UNITS.fullmatch(label))
