"""MATLAB's .mat files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py.

The fields of a structure are variables of their own, named as in MATLAB: `sample.data`.
"""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from survolike.errors import InputError
from survolike.files.reading import Reading, file_bytes
from survolike.files.variables import assemble, parsing
from survolike.limits import require_cells
from survolike.matrix import Array, Matrix

Found = Iterator[tuple[str, np.ndarray]]
_DEEPEST = 8


def read(path: Path, **options: Any) -> Reading[Matrix | Array]:
    content = file_bytes(path)
    with parsing("MATLAB"):
        variables = dict(_version_73(content) if content[512:516] == b"\x89HDF" else _classic(content))
    del content
    return assemble(variables, path.stem, **options)


def _classic(content: bytes) -> Found:
    from scipy.io import loadmat, whosmat

    if content.startswith(b"# Created by Octave"):
        raise InputError("this is Octave's text format", "Save it again with save -v7.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _, shape, _ in whosmat(io.BytesIO(content)):
            require_cells(*shape, what="array")
        loaded = loadmat(io.BytesIO(content))
    for name, value in loaded.items():
        if not name.startswith("__"):
            yield from _unpacked(name, value)


def _unpacked(name: str, value: Any) -> Found:
    if hasattr(value, "toarray"):
        require_cells(*value.shape)
        value.tocsc().check_format(full_check=True)
        yield name, value.toarray()
    elif not isinstance(value, np.ndarray) or type(value).__name__ in ("MatlabOpaque", "MatlabFunction"):
        return
    elif value.dtype.names:
        for field in value.dtype.names if value.size == 1 and name.count(".") < _DEEPEST else ():
            yield from _unpacked(f"{name}.{field}", np.asarray(value).reshape(-1)[0][field])
    elif value.dtype != object:
        yield name, value
    elif all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" for cell in value.flat):
        yield name, np.array(["".join(cell.flat) for cell in value.flat])
    elif name.count("{") < _DEEPEST:
        for number, cell in enumerate(value.ravel(order="F"), 1):
            yield from _unpacked(f"{name}{{{number}}}", cell)


def _version_73(content: bytes) -> Found:
    try:
        import h5py
    except ImportError:
        hint = "Install it with pip install h5py, or save the file again with save -v7."
        raise InputError("a MATLAB 7.3 file needs the package h5py", hint) from None

    def characters(codes: np.ndarray) -> list[str]:
        return ["".join(map(chr, row)) for row in np.atleast_2d(codes.T)]

    def is_plain(item: Any) -> bool:
        """Whether a dataset has its numbers in this very file."""
        if (
            not isinstance(item, h5py.Dataset)
            or item.external
            or item.is_virtual
            or "MATLAB_empty" in item.attrs
        ):
            return False
        require_cells(*item.shape, what="array")
        return "MATLAB_object_decode" not in item.attrs

    def is_text(item: Any) -> bool:
        return item.attrs.get("MATLAB_class") in (b"char", "char")

    found: dict[str, np.ndarray] = {}

    def visit(place: str, item: Any) -> None:
        if place.startswith("#") or not is_plain(item) or "MATLAB_sparse" in item.parent.attrs:
            return
        name, values = place.replace("/", "."), np.asarray(item[()])
        if values.dtype == object:
            cells = [item.file[reference] for reference in values.flat]
            if all(is_plain(cell) and is_text(cell) for cell in cells):
                found[name] = np.array(["".join(characters(cell[()])) for cell in cells])
        elif values.dtype.names:
            found[name] = (values["real"] + 1j * values["imag"]).T
        else:
            found[name] = np.array(characters(values)) if is_text(item) else values.T

    with h5py.File(io.BytesIO(content), "r") as file:
        file.visititems(visit)
    yield from found.items()
