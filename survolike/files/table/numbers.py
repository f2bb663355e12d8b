"""The numeric columns of a table: one decimal mark for all, codes of missing values, detection limits."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.files.reading import counted, shortened
from survolike.files.table import cells, percent
from survolike.files.table.grid import Grid
from survolike.files.table.options import TRUE_CODE, TableOptions

# For each decimal mark: the kinds that show it, and the kind in which it might mark thousands instead.
_SHOWN_BY = {".": (cells.POINT, cells.GROUPED_POINT), ",": (cells.COMMA, cells.GROUPED_COMMA)}
_DOUBTFUL = {".": cells.POINT_OR_GROUP, ",": cells.COMMA_OR_GROUP}
_OTHER = {".": ",", ",": "."}
_NAME = {".": "point", ",": "comma"}
_CODE = re.compile(r"-([6-9])\1+(?:\.\1+)?|9{4,}(?:\.9+)?|999\.9+")
_ASK = "Give DECIMAL=POINT or DECIMAL=COMMA to say which is the decimal mark."


@dataclass
class Numbers:
    """`below` holds the row, the column and the limit (NaN if it is not given) of cells below a limit."""

    values: np.ndarray
    below: np.ndarray
    decimal: str
    report: list[str]


class _Cells:
    """The kinds of the numeric cells, and errors that name one of them."""

    def __init__(self, grid: Grid, rows: np.ndarray, columns: np.ndarray, place: Callable[[int, int], str]):
        self.grid, self.rows, self.columns, self.place = grid, rows, columns, place
        self.kinds = grid.inspect(rows, columns)
        self.recount()

    def recount(self) -> None:
        self.counts = [np.count_nonzero(self.kinds == kind) for kind in range(cells.WORD + 1)]

    def count(self, *kinds: int) -> int:
        return int(sum(self.counts[kind] for kind in kinds))

    def texts(self, where: np.ndarray) -> list[str]:
        i, j = np.nonzero(where)
        return self.grid.texts(self.rows[i], self.columns[j])

    def first(self, where: np.ndarray) -> str:
        i, j = np.unravel_index(np.argmax(where), where.shape)
        row, column = int(self.rows[i]), int(self.columns[j])
        return f'{self.place(row, column)}: "{shortened(self.grid.text(row, column))}"'


def read(
    grid: Grid, rows: np.ndarray, columns: np.ndarray, options: TableOptions, place: Callable[[int, int], str]
) -> Numbers:
    """The numbers in these rows and columns. `place` names a cell of the grid."""
    found = _Cells(grid, rows, columns, place)
    values = grid.take_values(rows, columns)
    codes, code_words = options.missing_codes()
    _refuse_words(found, code_words)
    decimal = options.decimal or _decimal_mark(found)
    report = ["decimal commas"] if decimal == "," else []
    if not options.decimal:
        report += _own_marks(found, decimal)
    report += _apply_mark(found, values, decimal, stated=options.decimal is not None)
    below = _take_limits(found, values, decimal, stated=options.decimal is not None)
    report += _take_missing(found, values, codes, options.codes_stated)
    if len(below):
        report.append(f"{counted(len(below), 'cell')} below a detection limit, missing until PMF PREPARE")
    if found.count(cells.FAULT):
        where = found.first(found.kinds == cells.FAULT)
        monitor.warn(
            f"{where} is an error code of a spreadsheet, and is taken as missing "
            f"({found.count(cells.FAULT)} in all)"
        )
    if found.count(cells.EXACT) and np.isinf(values).any():
        monitor.warn(f"{found.first(np.isinf(values))} is infinite")
    return Numbers(values, below, decimal, report)


def _refuse_words(found: _Cells, code_words: set[str]) -> None:
    if not found.count(cells.WORD, cells.DATE, cells.TIME):
        return
    odd = found.kinds >= cells.DATE
    odd[odd.copy()] = [text not in code_words for text in found.texts(odd)]
    if odd.any():
        text = shortened(found.texts(odd & (odd.cumsum().reshape(odd.shape) == 1))[0], 20)
        more = f" ({odd.sum()} such cells in all)" if odd.sum() > 1 else ""
        hint = f'Correct the cell, or give MISSING="{text}" if it means a missing value.'
        if percent.TYPED.fullmatch(text):
            hint = (
                "Type only the number, and put % in the title. "
                "A table of limits may keep the % signs, if it has the titles MDL and Error."
            )
        elif odd[0].any() or odd[odd.any(axis=1).argmax()].all():
            hint += " If this row holds the names, give its number as HEADLINE."
        if odd[:, 0].any() and found.columns[0] == 0:
            hint += " If this column holds labels, give LABELS=1."
        raise InputError(f"{found.first(odd)} is not a number{more}", hint)


def _decimal_mark(found: _Cells) -> str:
    points, commas = (found.count(*_SHOWN_BY[mark]) for mark in ".,")
    if points or commas:
        return "," if commas > points else "."
    # Only cells like 1.234 are left. Semicolons go with decimal commas, other separators with points.
    usual = "," if found.grid.separator == ";" else "."
    unusual = _DOUBTFUL[_OTHER[usual]]
    if found.count(unusual):
        raise InputError(
            f"{found.first(found.kinds == unusual)} is ambiguous: its mark could be a decimal mark or a "
            "thousands separator",
            _ASK,
        )
    return usual if found.count(_DOUBTFUL[usual]) else "."


def _own_marks(found: _Cells, decimal: str) -> list[str]:
    """Let a column keep the other decimal mark if it surely has it throughout, as pasted columns can."""
    other = _OTHER[decimal]
    if not found.count(_SHOWN_BY[other][0]):
        return []
    usual = np.isin(found.kinds, (*_SHOWN_BY[decimal], _DOUBTFUL[decimal])).any(axis=0)
    own = ((found.kinds == _SHOWN_BY[other][0]).sum(axis=0) > 1) & ~usual
    settled = own & np.isin(found.kinds, (*_SHOWN_BY[other], _DOUBTFUL[other]))
    found.kinds[settled] = cells.EXACT
    found.recount()
    return [f"decimal {_NAME[other]}s in {counted(int(own.sum()), 'column')}"] if own.any() else []


def _apply_mark(found: _Cells, values: np.ndarray, decimal: str, stated: bool) -> list[str]:
    """Refuse numbers with the other decimal mark, and read that mark as thousands where it can be."""
    other = _OTHER[decimal]
    if found.count(*_SHOWN_BY[other]):
        odd = np.isin(found.kinds, _SHOWN_BY[other])
        # A code of a missing value is often typed in another style than the numbers: -999.0 among 2,5.
        odd &= ~((values <= -99) & (values == np.rint(values)) & (found.kinds == _SHOWN_BY[other][0]))
        if odd.any():
            usual = "DECIMAL says" if stated else "the other numbers have"
            raise InputError(
                f"{found.first(odd)} has a decimal {_NAME[other]}, but {usual} a {_NAME[decimal]}",
                "Use the same decimal mark in all numbers.",
            )
    grouped = found.count(_SHOWN_BY[decimal][1])
    if found.count(_DOUBTFUL[other]):
        doubtful = found.kinds == _DOUBTFUL[other]
        if not stated:
            # Among numbers with decimals, and with no sure thousands mark beside it, it may be a slip.
            with_decimals = np.isin(found.kinds, (_SHOWN_BY[decimal][0], _DOUBTFUL[decimal])).any(axis=0)
            unsure = doubtful & with_decimals & ~(found.kinds == _SHOWN_BY[decimal][1]).any(axis=0)
            if unsure.any():
                raise InputError(
                    f"{found.first(unsure)} is ambiguous: its mark could be a decimal mark or a "
                    "thousands separator",
                    _ASK,
                )
            if other == "." and not grouped:
                _warn_of_thousands(found, doubtful)
        values[doubtful] = np.rint(values[doubtful] * 1000)
        grouped += 1
    return [f"{_NAME[other]}s separate thousands"] if grouped else []


def _warn_of_thousands(found: _Cells, doubtful: np.ndarray) -> None:
    """A column of nothing but 1.234 may have been pasted from a program that writes decimal points."""
    alone = doubtful & ~(found.kinds == cells.INTEGER).any(axis=0)
    if alone.any():
        monitor.warn(
            f"{found.first(alone)} is read with the point as a thousands separator. "
            "If that is right, give DECIMAL=COMMA. If not, correct the file."
        )


def _take_limits(found: _Cells, values: np.ndarray, decimal: str, stated: bool) -> np.ndarray:
    if not found.count(cells.BELOW):
        return np.empty((0, 3))
    places = np.flatnonzero(found.kinds == cells.BELOW)
    (i, j), limits = np.divmod(places, values.shape[1]), values.ravel()[places]
    values.ravel()[places] = np.nan
    # Only a limit from 1 to 999 can have been written like <1.500. One cell speaks for all with that limit.
    wide = np.flatnonzero((limits >= 1) & (limits < 1000))
    distinct, firsts = np.unique(limits[wide], return_index=True)
    texts = found.grid.texts(found.rows[i[wide[firsts]]], found.columns[j[wide[firsts]]])
    doubtful = [cells.classify(text.lstrip("<≤= "))[0] == _DOUBTFUL[_OTHER[decimal]] for text in texts]
    thousands = np.isin(limits, distinct[np.array(doubtful, dtype=bool)])
    if thousands.any() and not stated:
        where = np.zeros(values.shape, bool)
        where.ravel()[places[thousands]] = True
        raise InputError(
            f"{found.first(where)} is ambiguous: its mark could be a decimal mark or a thousands separator",
            _ASK,
        )
    limits[thousands] = np.rint(limits[thousands] * 1000)
    return np.column_stack([i, j, limits])


def _take_missing(found: _Cells, values: np.ndarray, codes: list[float], stated: bool) -> list[str]:
    marked = found.count(cells.EMPTY, cells.MISSING, cells.FAULT, cells.WORD, cells.DATE, cells.TIME)
    report = [f"{counted(marked, 'cell')} missing"] if marked else []
    for code in codes:
        coded = values == code
        if not stated and coded.any() and _are_real_values(found, coded):
            return [
                *report,
                f"{cells.number_text(code)} kept as a number, because the file marks it as a real value",
            ]
        if count := np.count_nonzero(coded):
            values[coded] = np.nan
            report.append(f"{counted(int(count), 'cell')} of {cells.number_text(code)} taken as missing")
    _warn_of_code(values)
    return report


def _are_real_values(found: _Cells, coded: np.ndarray) -> bool:
    """Whether WRITE put these cells of -999 there. It has another mark for a missing value."""
    i, j = divmod(int(coded.argmax()), coded.shape[1])
    spelt = found.grid.text(found.rows[i], found.columns[j]) == TRUE_CODE
    return not found.grid.coded or (spelt and set(found.texts(coded)) == {TRUE_CODE})


def _warn_of_code(values: np.ndarray) -> None:
    """A number far beyond the others is probably a code if it is like 9999, or negative, whole and common."""
    for sign, side, farthest in ((-1, "below", np.fmin), (1, "above", np.fmax)):
        edge = float(farthest.reduce(values, axis=None, initial=0.0))
        if not 99 <= sign * edge < np.inf:
            continue
        code = cells.number_text(edge)
        typical = _CODE.fullmatch(code)
        if not typical and (sign > 0 or edge != round(edge)):
            continue
        count, near = np.count_nonzero(values == edge), np.unique(values[sign * values > sign * edge / 5])
        if (typical or count > 2) and all(x == edge or _CODE.fullmatch(f"{x:g}") for x in near.tolist()):
            codes = ",".join(map(cells.number_text, near.tolist()))
            monitor.warn(
                f"{code} occurs in {counted(int(count), 'cell')}, far {side} all other values, and was read "
                f"as a number; if it means missing, give MISSING={codes}"
            )
