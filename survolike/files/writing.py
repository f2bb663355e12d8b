"""Writing a Matrix or a Table so that the reader gives it back exactly, and a spreadsheet runs nothing.

Numbers get the shortest digits that identify them. A label that the reader would take for something else
(a number, a date to rewrite, a total), or a spreadsheet for a formula, gets a leading apostrophe, which is
the spreadsheets' own mark for plain text.
"""

import math
import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.files import output
from survolike.files.output import Row
from survolike.files.table import cells, dates, words
from survolike.files.table.columns import NO_TITLE
from survolike.files.table.layout import is_summary
from survolike.files.table.options import DEFAULT_CODE
from survolike.matrix import Array, Matrix, Table, Value

_SEPARATORS = {".csv": ",", ".txt": "\t", ".tsv": "\t", ".tab": "\t", ".dat": "\t"}


def encode(value: Value, filename: str, *, decimal: str = ".") -> bytes:
    """The bytes of a file whose extension chooses the format. With a decimal comma, csv takes semicolons."""
    suffix = PurePath(filename).suffix.lower()
    if suffix == ".xlsx":
        if decimal != ".":
            raise InputError("a workbook stores numbers, not their spelling, so DECIMAL does not apply")
        return output.workbook({"Data": rows_of(value)})
    if suffix not in _SEPARATORS:
        raise InputError(f"{filename}: the name must end in .csv, .txt, .tsv or .xlsx", at=filename)
    separator = ";" if (suffix, decimal) == (".csv", ",") else _SEPARATORS[suffix]
    return output.delimited(rows_of(value), separator, decimal)


def rows_of(value: Value) -> list[Row]:
    """The header, the units if there are any, and the rows."""
    if isinstance(value, Array):
        return rows_of(_unfolded(value))
    if 0 in value.shape:
        raise InputError(f"{value.name} has no cells to write")
    if isinstance(value, Matrix):
        return _matrix_rows(value)
    columns = [
        _texts(column.tolist(), numbers=False) if column.dtype == object else _numbers(value, title, column)
        for title, column in value.columns.items()
    ]
    return _assembled(value, _names(list(value.columns), numbers=False), list(value.columns), columns)


def _unfolded(array: Array) -> Table:
    """One row for each cell, with a column for each mode."""
    places = np.indices(array.shape).reshape(len(array.shape), -1)
    labels = [np.array(labels, dtype=object)[place] for labels, place in zip(array.labels, places)]
    return Table({**dict(zip(array.modes, labels)), "value": array.values.reshape(-1)}, array.name)


def _matrix_rows(matrix: Matrix) -> list[Row]:
    others = {
        title: texts for title, texts in matrix.meta.get("labels", {}).items() if len(texts) == len(matrix)
    }
    labels = _texts(matrix.rows, numbers=True)
    if words.TOTAL.fullmatch(matrix.rows[-1]) and not _reads_as_data(matrix):
        labels[-1] = words.guarded(matrix.rows[-1])
    header = [_corner(matrix, labels), *_names([*others, *matrix.cols], numbers=True)]
    columns = [labels, *(_texts(texts, numbers=False) for texts in others.values())]
    columns += [_numbers(matrix, name, column) for name, column in zip(matrix.cols, matrix.values.T)]
    return _assembled(matrix, header, [NO_TITLE, *others, *matrix.cols], columns)


def _corner(matrix: Matrix, labels: Sequence[str]) -> str:
    """The title of the rows, if the reader will still know both edges for labels; an empty corner
    tells it so whatever they look like."""
    title = str(matrix.meta.get("row_title", ""))
    known = words.IDENTIFIER.fullmatch(title) or words.AXIS.fullmatch(title) or words.DAY.fullmatch(title)
    names_show = known or not any(map(cells.is_value, matrix.cols))
    labels_show = _are_iso(labels) or (words.AXIS.fullmatch(title) and _is_ordered(labels))
    labels_show = labels_show or not any(map(cells.is_value, labels))
    usable = title not in matrix.cols and not words.is_special(title) and not words.is_quoted(title)
    return title if usable and names_show and labels_show else ""


def _is_ordered(labels: Sequence[str]) -> bool:
    numbers = np.array([cells.classify(label)[1] for label in labels])
    steps = np.diff(numbers)
    return bool(np.isfinite(numbers).all() and ((steps > 0).all() or (steps < 0).all()))


def _reads_as_data(matrix: Matrix) -> bool:
    """Whether a last row called Total or Mean is safe from being skipped."""
    if len(matrix) > 1 and words.TOTAL.fullmatch(matrix.rows[-2]):
        return False
    return not is_summary(matrix.values) and not cells.is_value(matrix.rows[0])


def _assembled(value: Matrix | Table, header: list[str], names: list[str], columns: list[list]) -> list[Row]:
    rows: list[Row] = [header]
    units = value.meta.get("units", {})
    if isinstance(units, dict) and any(units.get(name) for name in names):
        rows.append([f"({units[name]})" if units.get(name) else "" for name in names])
        rows[1] = [
            rows[1][0] or "unit" * (names[0] not in getattr(value, "numeric_columns", ())),
            *rows[1][1:],
        ]
    return rows + list(zip(*columns))


def _numbers(value: Matrix | Table, name: str, column: np.ndarray) -> list:
    written: list = column.tolist()
    for row in np.flatnonzero(np.isnan(column)):
        written[row] = "NA"
    for row, limit in value.meta.get("below_limit", {}).get(name, ()):
        if row < len(column) and math.isnan(column[row]):
            written[row] = "<LOD" if limit is None else output.Limit(limit)
    if count := np.count_nonzero(column == DEFAULT_CODE):
        monitor.warn(
            f'"{name}" holds -999 in {count} of its cells; READ takes that as missing unless MISSING=NONE'
        )
    return written


def _are_iso(labels: Sequence[str]) -> bool:
    """Whether the labels are dates that the reader would write in just the same way."""
    if not re.match(r"\d{4}-", labels[0]):
        return False
    try:
        return dates.parse_dates(labels, None, str).labels() == list(labels) and all(labels)
    except InputError:
        return False


def _texts(labels: Sequence[str], *, numbers: bool) -> list[str]:
    """A column of labels. `numbers` tells whether the reader will keep numerals as labels."""
    if _are_iso(labels):
        return list(labels)
    written = {label: _label(label, numbers) for label in dict.fromkeys(labels)}
    return [written[label] for label in labels]


def _names(names: Sequence[str], *, numbers: bool) -> list[str]:
    if repeated := len(names) - len(set(names)):
        monitor.warn(f"{repeated} column labels are repeats; READ will number them to tell them apart")
    return [_label(name, numbers) for name in names]


def _label(label: str, numbers: bool) -> str:
    if numbers and cells.classify(label)[0] in (cells.INTEGER, cells.POINT, cells.POINT_OR_GROUP):
        return label
    if words.is_quoted(label) or (words.is_special(label) and not words.TOTAL.fullmatch(label)):
        return words.guarded(label)
    return label
