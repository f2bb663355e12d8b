"""netCDF 3 and 4, through xarray: one variable, labelled by its coordinates."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from survolike.errors import InputError, did_you_mean, listing
from survolike.files.reading import Reading, file_bytes
from survolike.limits import require_cells
from survolike.matrix import Array, Matrix
from survolike.methods.manyway.reshape import simplest

_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}


def read(path: Path, *, variable: str | None = None) -> Reading[Array | Matrix]:
    """Without `variable`, the one with the most modes. Fill values become missing, and packing is undone."""
    content = file_bytes(path)
    if content[:4] not in _ENGINES:
        raise InputError("this is not a netCDF file in the classic, 64-bit offset or netCDF-4 format")
    try:
        import xarray

        with xarray.open_dataset(
            io.BytesIO(content), engine=_ENGINES[content[:4]], decode_timedelta=False
        ) as file:
            found = file[_chosen(file, variable)]
            require_cells(*found.shape, what="array")
            labels = [_labels(found[mode].values) if mode in found.coords else None for mode in found.dims]
            X = Array(found.values, labels, map(str, found.dims))
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"a package for netCDF is missing: {str(error).partition(chr(10))[0][:200]}",
            "Install them all with: pip install xarray h5netcdf h5py cftime",
        ) from None
    except Exception as error:  # the parsers raise anything at all on a damaged file
        raise InputError(
            f"the netCDF file cannot be read: {str(error).partition(chr(10))[0][:200]}"
        ) from None
    report = [f"variable {found.name}" + (f" in {found.attrs['units']}" if found.attrs.get("units") else "")]
    return Reading(simplest(X).replace(name=path.stem), report)


def _chosen(file: Any, wanted: str | None) -> str:
    modes = {str(name): each.ndim for name, each in file.variables.items() if each.dtype.kind in "fiub"}
    data = [name for name in modes if name not in file.coords]
    if wanted is not None:
        if wanted not in modes:
            hint = f"{did_you_mean(wanted, modes)} It has: {listing(data)}".strip()
            raise InputError(f"there is no numeric variable {wanted}", hint, at=wanted)
        return str(wanted)
    largest = [name for name in data if modes[name] == max(map(modes.__getitem__, data))]
    if not largest:
        raise InputError("the file has no numeric variable")
    if len(largest) > 1:
        raise InputError(f"the file has several variables: {listing(largest)}", "Name one with VARIABLE.")
    return largest[0]


def _labels(values: np.ndarray) -> list[Any]:
    """Numbers in their shortest form, which keeps 250.1 in single precision from becoming 250.100006."""
    if values.dtype.kind == "f":
        return [f"{float(str(value)):.15g}" for value in values]
    if values.dtype.kind == "M":
        return list(values)
    return [
        value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        for value in values.tolist()
    ]
