"""A sheet of an .xlsx, .xlsm, .xlsb, .xls or .ods workbook as a grid."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from survolike.errors import Cancelled, InputError, did_you_mean, listing
from survolike.files import extent, output
from survolike.files.table import cells, percent
from survolike.files.table.grid import Cell, Grid, from_rows

_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_PERCENT_STYLE = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]*%')
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format; a % in here does not multiply by 100


def is_workbook(data: bytes) -> bool:
    return data.startswith((_OLD_EXCEL, _ZIP))


@contextmanager
def _opened(data: bytes) -> Iterator[Any]:
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            extent.require_modest(data)
        yield CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (InputError, Cancelled, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the library's Rust code is not an Exception
        raise InputError(
            "this workbook is cut off, damaged or locked by a password, or it is not a workbook",
            f"Open it in a spreadsheet and save it again. The cause: {str(error)[:200]}",
        ) from None


def sheet_names(data: bytes) -> list[str]:
    with _opened(data) as book:
        return book.sheet_names


def sheet_grid(data: bytes, sheet: str | int | None) -> Grid:
    """The sheet with this name or number (from 1); by default, the first that is visible and has numbers."""
    with _opened(data) as book:
        names, name, rows = _sheet(book, sheet)
    _round_times(rows)
    grid = from_rows([[_cell(cell) for cell in row] for row in rows], 1 + np.arange(len(rows)))
    others = [other for other in names if other != name]
    report = [f'sheet "{name}" (the file also has {listing(others, 3)})'] if others else []
    percents = _percents(data, name, grid)
    return replace(grid, unit="row", coded=not _is_untouched(data), report=report, percents=percents)


def _percents(data: bytes, name: str, grid: Grid) -> np.ndarray | None:
    """What the cells with a percent format show. Only a small .xlsx sheet, such as one of limits, is searched."""
    if not data.startswith(_ZIP) or grid.kinds.size > percent.MOST_CELLS:
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/styles.xml" not in archive.namelist() or not _PERCENT_STYLE.search(
            archive.read("xl/styles.xml")
        ):
            return None
    import openpyxl

    shown, (height, width) = np.full(grid.kinds.shape, np.nan), grid.kinds.shape
    try:
        with warnings.catch_warnings(action="ignore"):  # of features that the library does not keep
            sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[name]
            for i, row in enumerate(sheet.iter_rows(1, height, 1, width)):
                for j, cell in enumerate(row):
                    if grid.kinds[i, j] == cells.EXACT and "%" in _LITERAL.sub("", cell.number_format or ""):
                        shown[i, j] = float(f"{100 * grid.values[i, j]:.15g}")
    except Exception:  # the values are read already, and PMF PREPARE warns of errors that look like fractions
        return None
    return shown


def _is_untouched(data: bytes) -> bool:
    """Whether WRITE made this workbook, and no program has saved it since."""
    if not data.startswith(_ZIP):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return archive.comment == output.NO_CODES


def _sheet(book: Any, wanted: str | int | None) -> tuple[list[str], str, list[list[Any]]]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    found = None
    for name in visible if wanted is None else [_chosen(names, wanted)]:
        if (sheet := book.get_sheet_by_name(name)).height:
            rows = sheet.to_python(skip_empty_area=False)
            if any(cells.IS_NUMBER[_kind(cell)] for row in rows[1:] for cell in row):
                return names, name, rows
            found = found or (names, name, rows)
    if found:
        return found
    raise InputError("every sheet is empty" if wanted is None else f'the sheet "{name}" is empty')


def _kind(cell: Any) -> int:
    return cells.EXACT if isinstance(cell, int | float) else cells.classify(str(cell))[0]


def _chosen(names: list[str], wanted: str | int) -> str:
    text = str(wanted)
    if isinstance(wanted, str):
        for name in names:
            if name.strip().casefold() == text.strip().casefold():
                return name
    if text in map(str, range(1, len(names) + 1)):
        return names[int(text) - 1]
    hint = f"{did_you_mean(text, names)} It has: {listing(names, 20)}".strip()
    raise InputError(f'there is no sheet "{text}"', hint, at=text)


def _round_times(rows: list[list[Any]]) -> None:
    """Times that were filled down drift by milliseconds, which Excel hides. Finer steps than a second stay."""
    stamps = {cell for row in rows for cell in row if isinstance(cell, datetime.datetime)}
    half = datetime.timedelta(seconds=0.5)
    rounded = {t: (t + half).replace(microsecond=0) if t.year < 9999 else t for t in stamps}
    if any(t.microsecond for t in stamps) and len(set(rounded.values())) == len(stamps):
        rows[:] = [[rounded.get(cell, cell) for cell in row] for row in rows]


def _cell(cell: Any) -> Cell:
    """Numbers stay numbers; Excel's own dates and times become ISO text, to the nearest millisecond."""
    if isinstance(cell, str | float):
        return cell
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int):
        return float(cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(
            " ", "milliseconds" if cell.microsecond else "auto" if cell.second else "minutes"
        )
    return str(cell)
