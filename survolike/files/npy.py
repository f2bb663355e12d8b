"""NumPy's .npy and .npz files. Pickled objects are never loaded."""

import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format

from survolike.errors import InputError
from survolike.files.reading import Reading, file_bytes
from survolike.files.variables import assemble, parsing
from survolike.limits import require_cells
from survolike.matrix import Array, Matrix, frozen


def read(path: Path, **options: Any) -> Reading[Matrix | Array]:
    with parsing("NumPy"):
        if not path.is_file() or not path.stat().st_size:
            file_bytes(path)  # says what is wrong
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                variables = {"": _array(file)}
            else:
                with zipfile.ZipFile(file) as archive:
                    names = [name for name in archive.namelist() if name.endswith(".npy")]
                    variables = {name.removesuffix(".npy"): _array(archive.open(name)) for name in names}
    return assemble(variables, path.stem, **options)


def _array(file: IO[bytes]) -> np.ndarray:
    """The header is checked before any memory is taken for the values."""
    file.seek(0)
    header = (
        format.read_array_header_1_0 if format.read_magic(file) == (1, 0) else format.read_array_header_2_0
    )
    shape, _, kind = header(file)
    if kind.hasobject:
        raise InputError("it holds Python objects, which are not safe to load", "Save an array of numbers.")
    require_cells(*shape, max(1, kind.itemsize // 8), what="array")
    file.seek(0)
    values = format.read_array(file, allow_pickle=False)
    if isinstance(values.base, np.ndarray):
        frozen(values.base)
    return frozen(values)
