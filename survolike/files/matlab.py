"""MATLAB's .mat files: version 4 through SciPy, 5 to 7, and 7.3, which is HDF5, through h5py.

The fields of a structure are variables of their own, named as in MATLAB: `sample.data`.
"""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from survolike.errors import InputError
from survolike.files.matlab5 import Found, Parser
from survolike.files.reading import Reading, file_bytes
from survolike.files.variables import assemble, parsing
from survolike.limits import require_cells
from survolike.matrix import Array, Matrix


def read(path: Path, **options: Any) -> Reading[Matrix | Array]:
    content = file_bytes(path)
    with parsing("MATLAB"):
        variables = dict(_variables(content))
    return assemble(variables, path.stem, **options)


def _variables(content: bytes) -> Found:
    if content.startswith(b"# Created by Octave"):
        raise InputError("this is Octave's text format", "Save it again with save -v7.")
    if content[512:516] == b"\x89HDF":
        return _version_73(content)
    if 0 in content[:4]:
        return _version_4(content)
    if content[126:128] not in (b"IM", b"MI"):
        raise InputError("this is neither a MATLAB file nor one of Survo's matrices")
    return Parser(content).variables()


def _version_4(content: bytes) -> Found:
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _, shape, _ in whosmat(io.BytesIO(content)):
            require_cells(*shape, what="array")
        loaded = loadmat(io.BytesIO(content))
    return ((name, each.toarray() if hasattr(each, "toarray") else each) for name, each in loaded.items())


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
