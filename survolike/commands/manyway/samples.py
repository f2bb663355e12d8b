"""The sample table: a row for each sample, with columns such as blank, absorbance, dilution and DOC."""

import numpy as np

from survolike.commands import Context
from survolike.errors import InputError, listing
from survolike.matrix.labels import Labels
from survolike.methods.manyway.axes import places


def _column(context: Context, name: str, title: str, samples: Labels, advice: str) -> np.ndarray:
    columns = context.table(name).columns
    found = [cells for key, cells in columns.items() if key.casefold() == title.casefold()]
    if not found:
        raise InputError(
            f"{name} has no column {title}", f"Its columns are {listing(list(columns))}.", at=name
        )
    return found[0][places(_texts(next(iter(columns.values()))), samples, "sample", name, advice)]


def _texts(cells: np.ndarray) -> Labels:
    return tuple(cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells.tolist())


def assigned(
    context: Context, name: str, title: str, samples: Labels, have: Labels, owner: str, advice: str = ""
) -> np.ndarray:
    """For each sample, the place among `have` that the table's column names."""
    wanted = _texts(_column(context, name, title, samples, advice))
    if absent := [
        f"{label or 'none'} (for {sample})" for sample, label in zip(samples, wanted) if label not in have
    ]:
        raise InputError(f"{owner} has no {title} {listing(absent)}", f"It has {listing(have)}.", at=name)
    return places(have, wanted, title, owner)


def amounts(context: Context, name: str, title: str, samples: Labels, advice: str = "") -> np.ndarray:
    """Each sample's positive number in a column."""
    cells = _column(context, name, title, samples, advice)
    if wrong := [sample for sample, x in zip(samples, cells) if isinstance(x, str) or not 0 < x < np.inf]:
        raise InputError(f"the {title} in {name} must be a positive number for {listing(wrong)}", at=name)
    return cells
