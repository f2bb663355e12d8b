"""Which reader takes which file. A reader's module is imported when it is first needed."""

import importlib
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from survolike.errors import InputError
from survolike.files.reading import Reading, naming
from survolike.files.table.options import TableOptions
from survolike.matrix import Array, Matrix, Table, Value


@dataclass(frozen=True)
class Format:
    """`reader` is "module:function" in this package; it takes a Path and `options`, and gives a Reading."""

    reader: str
    options: tuple[str, ...] = ()


FOLDER = "/"
_SPECIFICATIONS = {"header": "HEADLINE"}  # HEADER is the title of a plot
_TABLE_OPTIONS = tuple(option.name for option in fields(TableOptions))
_MATRIX, _TABLE = Format("sources:matrix_file", _TABLE_OPTIONS), Format("sources:table_file", _TABLE_OPTIONS)
_ARRAY_OPTIONS = ("variable", "axes", "labels", "transpose", "missing")
_LONG_ARRAY = Format("long_array:read", _TABLE_OPTIONS)

# By the first bytes, then by the extension in lower case. Anything else is text or a workbook.
SIGNATURES = {
    b"MATRIX84": Format("survo:read_mat"),
    b"SURVO 84C DATA": Format("survo:read_svo"),
    b"MUSTE DATA": Format("survo:read_svo"),
}
FORMATS = {
    ".svo": Format("survo:read_svo"),
    **dict.fromkeys((".nc", ".nc4", ".netcdf"), Format("netcdf:read", ("variable",))),
    ".mat": Format("matlab:read", _ARRAY_OPTIONS),
    **dict.fromkeys((".npy", ".npz"), Format("npy:read", _ARRAY_OPTIONS)),
    FOLDER: Format("sample_folder:read", (*_TABLE_OPTIONS, "axes")),
}

Source = str | os.PathLike[str]


def load(path: Source, **options: Any) -> Reading[Value]:
    """The value in a file of any known format, with the report of what was understood."""
    many_way = isinstance(options.get("long"), list | tuple) and len(options["long"]) > 2
    return _load(Path(path), _LONG_ARRAY if many_way else _MATRIX, options)


def read(path: Source, **options: Any) -> Matrix | Array:
    """The numbers in a file as a Matrix, or as an Array if they have more than two modes.

    The options are READ's specifications in lower case (`header` is HEADLINE):
    `sheet`, `separator`, `decimal`, `dates`, `header`,
    `labels`, `missing`, `encoding`, `transpose` and `long`.
    """
    value = load(path, **options).value
    return value.to_matrix() if isinstance(value, Table) else value


def read_table(path: Source, **options: Any) -> Reading[Table]:
    """A file as a Table, in which text and dates are columns like the others."""
    return _load(Path(path), _TABLE, options).as_table()


def _load(path: Path, default: Format, options: dict[str, Any]) -> Reading[Value]:
    with naming(path.name):
        chosen = _format_of(path) or default
        given = {name: value for name, value in options.items() if value is not None}
        for name in sorted(given.keys() - chosen.options):
            unfit, *known = (
                _SPECIFICATIONS.get(option, option.upper()) for option in (name, *chosen.options)
            )
            raise InputError(
                f"{unfit} does not apply to this file", f"It takes: {', '.join(known) or 'none'}.", at=unfit
            )
        module, _, function = chosen.reader.partition(":")
        return getattr(importlib.import_module(f"survolike.files.{module}"), function)(path, **given)


def _format_of(path: Path) -> Format | None:
    start = b""
    try:
        if path.is_dir():
            return FORMATS.get(FOLDER)
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(64)
    except OSError:
        pass  # the reader says why
    known = (chosen for signature, chosen in SIGNATURES.items() if start.startswith(signature))
    return next(known, FORMATS.get(path.suffix.lower()))
