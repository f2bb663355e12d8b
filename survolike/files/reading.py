"""What every reader returns, and how readers name the file in their errors."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from survolike import limits
from survolike.errors import InputError, did_you_mean, listing
from survolike.matrix import Array, Matrix, Table, Value, as_matrix
from survolike.matrix.groups import first_and_last, label_columns

Kind = TypeVar("Kind", bound=Value, covariant=True)


@dataclass(frozen=True)
class Reading(Generic[Kind]):
    """A value, with short phrases that say what the file was taken to be and what was skipped."""

    value: Kind
    report: Sequence[str] = ()

    def as_table(self) -> "Reading[Table]":
        """The same reading, with a matrix's row labels as the first column of a table."""
        if isinstance(self.value, Table):
            return Reading(self.value, self.report)
        matrix = as_matrix(self.value)
        labels = {matrix.meta.get("row_title") or "label": matrix.rows}
        columns = {**labels, **label_columns(matrix), **dict(zip(matrix.cols, matrix.values.T))}
        meta = {key: matrix.meta[key] for key in ("units", "below_limit") if key in matrix.meta}
        return Reading(Table(columns, matrix.name, meta), self.report)

    def summary(self, name: str) -> list[str]:
        """The size of the value and the report, in lines that are broken between phrases."""
        lines = [f"{name}: {_size(self.value)}"]
        for phrase in self.report:
            if len(lines[-1]) + len(phrase) < 108:
                lines[-1] += f"; {phrase}"
            else:
                lines.append(f"  {phrase}")
        return lines


def _size(value: Value) -> str:
    if isinstance(value, Array):
        return " x ".join(f"{size} {mode}" for size, mode in zip(value.shape, value.modes))
    rows, columns = counted(value.shape[0], "row"), counted(value.shape[1], "column")
    if isinstance(value, Table) or not _has_row_labels(value):
        return f"{rows} x {columns}"
    span = " to ".join(dict.fromkeys(map(shortened, first_and_last(value.rows) if len(value) else ())))
    return f"{rows} ({', '.join(filter(None, [value.meta.get('row_title'), span]))}) x {columns}"


def _has_row_labels(matrix: Matrix) -> bool:
    return bool(matrix.meta.get("row_title")) or matrix._own_rows is not None


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def shortened(text: str, most: int = 40) -> str:
    """A cell as it is quoted in a message: on one line, and not too long."""
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 3] + "..."


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the name of the file before the message of any InputError."""
    try:
        yield
    except InputError as error:
        if error.message.startswith(source):
            raise
        raise InputError(f"{source}: {error.message}", error.hint, at=error.at) from None


def file_bytes(path: Path) -> bytes:
    """The contents of a file, or an error that says why there are none."""
    try:
        if not path.is_file():
            raise _absent(path)
        if path.stat().st_size > limits.MAX_FILE_BYTES:
            raise InputError(f"the file is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes")
        data = path.read_bytes()
    except OSError as error:
        hint = "If it is open in Excel, close it there." if isinstance(error, PermissionError) else ""
        raise InputError(f"the file cannot be read: {error.strerror}", hint) from None
    if not data:
        raise InputError("the file is empty")
    return data


def _absent(path: Path) -> InputError:
    if path.exists():
        return InputError("this is a folder or a device, not a file")
    if not path.parent.is_dir():
        return InputError(f"there is no folder {path.parent.name}")
    names = sorted(other.name for other in path.parent.iterdir() if other.is_file())
    hint = did_you_mean(path.name, names) or (f"The folder has: {listing(names)}" if names else "")
    return InputError("there is no such file", hint)
