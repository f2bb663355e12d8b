"""Writing a Matrix or a Table so that the reader gives it back exactly, and a spreadsheet runs nothing.

Numbers get the shortest digits that identify them. A label that the reader would take for something else
(a number, a date to rewrite, a total), or a spreadsheet for a formula, gets a leading apostrophe, which is
the spreadsheets' own mark for plain text.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import PurePath

import numpy as np

from survolike.errors import InputError
from survolike.files import matlab, output
from survolike.files.output import Row
from survolike.files.table import cells, dates, words
from survolike.files.table.columns import NO_TITLE
from survolike.files.table.notes import is_summary
from survolike.matrix import Array, Matrix, Table, Value
from survolike.matrix.groups import label_columns

_SEPARATORS = {".csv": ",", ".txt": "\t", ".tsv": "\t", ".tab": "\t", ".dat": "\t"}
# Excel's calendar begins in 1900, and is wrong in that year.
_EXCEL_TIME = re.compile(r"(?!1900)(?:19|2\d)\d\d-\d\d-\d\d(?: \d\d:\d\d(?::\d\d)?)?")


def encode(value: Value, filename: str, *, decimal: str = ".") -> bytes:
    """The bytes of a file whose extension chooses the format. With a decimal comma, csv takes semicolons."""
    suffix = PurePath(filename).suffix.lower()
    if suffix in (".xlsx", ".mat") and decimal != ".":
        kind = "a workbook" if suffix == ".xlsx" else "a .mat file"
        raise InputError(f"{kind} has no decimal mark, so DECIMAL does not apply")
    if suffix == ".mat":
        return matlab.encode(value, filename)
    if suffix == ".xlsx":
        return output.workbook({"Data": rows_of(value)}, coded=False)
    if suffix not in _SEPARATORS:
        raise InputError(f"{filename}: the name must end in .csv, .txt, .tsv, .xlsx or .mat", at=filename)
    separator = ";" if (suffix, decimal) == (".csv", ",") else _SEPARATORS[suffix]
    rows = rows_of(value)
    # A lone column has no separator to show, so blanks in its cells might be taken for one.
    return output.delimited(rows, separator if len(rows[0]) > 1 else " ", decimal, coded=False)


def rows_of(value: Value) -> list[Row]:
    """The header, the units if there are any, and the rows."""
    if 0 in value.shape:
        raise InputError(f"{value.name} has no cells to write")
    if isinstance(value, Matrix):
        return _matrix_rows(value)
    return _table_rows(_unfolded(value), value.modes) if isinstance(value, Array) else _table_rows(value)


def _table_rows(table: Table, axes: Sequence[str] = ()) -> list[Row]:
    """The columns that `axes` names hold the labels of an array, and may be written as numbers."""
    header = _names(list(table.columns), numbers=False)
    dated = any(_are_iso(table.columns[title].tolist()) for title in table.text_columns)
    columns: list[list] = []
    for j, (title, column) in enumerate(table.columns.items()):
        if column.dtype == object:
            if title in axes and are_numerals(list(set(column))):
                columns.append(list(map(output.Numeral, column)))
                continue
            texts = _texts(column.tolist(), numbers=False)
            columns.append(_with_gaps(texts, column) if j > 0 and table.numeric_columns else texts)
            continue
        columns.append(_numbers(table, title, column))
        if (words.CLOCK.fullmatch(title) and dated) or (
            words.DAY.fullmatch(title) and (column > 20_000).any()
        ):
            header[j] = words.guarded(title)  # or its numbers would be taken for times
    if table.text_columns and table.numeric_columns:
        _guard_total(columns[0], np.column_stack([table.columns[title] for title in table.numeric_columns]))
    return _assembled(table, header, list(table.columns), columns)


def _unfolded(array: Array) -> Table:
    """One row for each cell, with a column for each mode."""
    places = np.indices(array.shape).reshape(len(array.shape), -1)
    labels = [np.array(labels, dtype=object)[place] for labels, place in zip(array.labels, places)]
    return Table({**dict(zip(array.modes, labels)), "value": array.values.reshape(-1)}, array.name)


def _matrix_rows(matrix: Matrix) -> list[Row]:
    others = label_columns(matrix)
    labels = _texts(matrix.rows, numbers=True)
    _guard_total(labels, matrix.values)
    names = _names([*others, *matrix.cols], numbers=True)
    header = [_corner(matrix, labels), *names[: len(others)], *_as_numerals(names[len(others) :])]
    # The first column of dates would become the row labels.
    columns = [
        _as_numerals(labels),
        *(
            _with_gaps(_texts(texts, numbers=False, dated=_are_iso(labels)), texts)
            for texts in others.values()
        ),
    ]
    columns += [_numbers(matrix, name, column) for name, column in zip(matrix.cols, matrix.values.T)]
    return _assembled(matrix, header, [NO_TITLE, *others, *matrix.cols], columns)


def are_numerals(labels: Sequence[str]) -> bool:
    """Whether all the labels are numbers that lose nothing when they are stored as numbers, unlike 007."""
    return all(
        cells.number_text(cells.classify(label)[1]) == label and label[-1].isdigit() for label in labels
    )


def _as_numerals(labels: list[str]) -> list[str]:
    return list(map(output.Numeral, labels)) if are_numerals(labels) else labels


def _corner(matrix: Matrix, labels: Sequence[str]) -> str:
    """The title of the rows, if the reader will still know both edges for labels; an empty corner
    tells it so whatever they look like."""
    title = str(matrix.meta.get("row_title", ""))
    names_show = (words.is_corner(title) and matrix.shape[1] > 1) or not any(map(cells.is_value, matrix.cols))
    labels_show = _are_iso(labels) or (words.AXIS.fullmatch(title) and _is_ordered(labels))
    labels_show = labels_show or not any(map(cells.is_value, labels))
    usable = title not in (*matrix.cols, *label_columns(matrix)) and title == _label(title, numbers=False)
    first = matrix.cols[0]
    misleading = (
        words.IDENTIFIER.fullmatch(first)
        or words.is_corner(labels[0])
        or words.CLOCK.fullmatch(first)
        or len(set(matrix.cols)) < len(matrix.cols)
        or any(words.DAY.fullmatch(name) or words.PLACE.fullmatch(name) for name in matrix.cols)
        or (words.date_parts(matrix.cols) and not _are_iso(labels))
    )
    return title if usable and names_show and labels_show and not misleading else ""


def _is_ordered(labels: Sequence[str]) -> bool:
    numbers = np.array([cells.classify(label)[1] for label in labels])
    steps = np.diff(numbers)
    return bool(np.isfinite(numbers).all() and ((steps > 0).all() or (steps < 0).all()))


def _guard_total(labels: list, values: np.ndarray) -> None:
    """Keep a last row that is called Total or Mean from being skipped."""
    *above, last = map(str, labels[:1] + labels[-2:])
    if words.TOTAL.fullmatch(last) and (
        is_summary(values) or cells.is_value(above[0]) or words.TOTAL.fullmatch(above[-1])
    ):
        labels[-1] = words.guarded(last)


def _assembled(value: Matrix | Table, header: list[str], names: list[str], columns: list[list]) -> list[Row]:
    rows: list[Row] = [header]
    units = value.meta.get("units", {})
    if isinstance(units, dict) and any(units.get(name) for name in names):
        rows.append([f"({units[name]})" if units.get(name) else "" for name in names])
        rows[1] = [
            rows[1][0] or ("unit" if names[0] not in getattr(value, "numeric_columns", ()) else ""),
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
    return written


def _are_iso(labels: Sequence[str]) -> bool:
    """Whether the labels are dates that the reader would write in just the same way."""
    if not re.match(r"\d{4}-", labels[0]):
        return False
    try:
        return dates.parse_dates(labels, None, str).labels() == list(labels) and all(labels)
    except InputError:
        return False


def _texts(labels: Sequence[str], *, numbers: bool, dated: bool = True) -> list[str]:
    """A column of labels. `numbers` tells whether the reader will keep numerals as labels, and `dated`
    whether it may take dates for dates."""
    if dated and _are_iso(labels):
        return list(map(output.Stamp if all(map(_EXCEL_TIME.fullmatch, labels)) else str, labels))
    written = {label: _label(label, numbers) for label in dict.fromkeys(labels)}
    return [written[label] for label in labels]


def _with_gaps(texts: list[str], labels: Iterable[str]) -> list[str]:
    """An empty label needs its mark only if no word shows that the column holds text."""
    is_text = any(text[:1].isalpha() for text in texts)
    return [text if label or not is_text else "" for text, label in zip(texts, labels)]


def _names(names: Sequence[str], *, numbers: bool) -> list[str]:
    """The apostrophe on each of several equal names keeps READ from numbering them."""
    times = Counter(names)
    written = [words.guarded(name) if times[name] > 1 else _label(name, numbers) for name in names]
    # In a cell, LOD or bd means a value below the limit. In a row of words, it is a heading.
    limits = {
        name
        for name in times
        if name.isalpha() and cells.classify(name)[0] == cells.BELOW and times[name] == 1
    }
    bare = [name if name in limits else text for name, text in zip(names, written)]
    return bare if all(name[:1].isalpha() for name in bare) and len(limits) < len(names) else written


def _label(label: str, numbers: bool) -> str:
    if numbers and cells.classify(label)[0] in (cells.INTEGER, cells.POINT, cells.POINT_OR_GROUP):
        return label
    return words.guarded(label) if label.startswith("'") or words.is_special(label) else label
