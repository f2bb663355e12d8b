"""A long table, with a row for each cell of a many-way array."""

from pathlib import Path
from typing import Any

from survolike.files.reading import Reading, counted
from survolike.files.sources import table_file
from survolike.matrix import Array
from survolike.methods.manyway.reshape import fold_long


def read(path: Path, **options: Any) -> Reading[Array]:
    """The option `long` names the columns of three or more modes, and last the column of values."""
    *modes, value = options.pop("long")
    table = table_file(path, **options)
    X = fold_long(table.value.columns, modes, value)
    report = [*table.report, f"{counted(table.value.shape[0], 'row')} of {value}"]
    return Reading(X.replace(name=path.stem), report)
