"""The spectra of a published fluorescence model, brought to the wavelengths of a fitted one."""

import re
from typing import TYPE_CHECKING

import numpy as np

from survolike.errors import InputError
from survolike.matrix import Matrix
from survolike.methods.manyway.fluorescence import resampled, spectral_modes, wavelengths

if TYPE_CHECKING:
    from survolike.methods.factors import FactorModel

COVERED = 0.5  # the least share of the model's wavelengths that another model must cover


def interpolated(own: Matrix, other: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Which of the model's wavelengths the other spectra cover, and their values there."""
    x, theirs = wavelengths(own.rows, "the model"), wavelengths(other.rows, "its spectra")
    inside = (x >= theirs.min()) & (x <= theirs.max())
    if inside.sum() < max(3, COVERED * len(x)):
        raise InputError("it covers under half of the model's wavelengths")
    return inside, resampled(other.values.T, theirs, x[inside], "").T


def as_model(stacked: Matrix, like: "FactorModel", name: str) -> "FactorModel | None":
    """An OpenFluor model as READ stores it, with rows such as Ex250 and Em300, in the modes of `like`.

    None if the matrix is of another kind. The modes of samples get one place, which matches no sample.
    """
    from survolike.methods.factors import FactorModel

    sides = {row[:2] if re.fullmatch(r"E[xm]\d+(\.\d+)?", row) else "" for row in stacked.rows}
    if sides != {"Ex", "Em"} or any(set(a.rows) & set(stacked.rows) for a in like.loadings):
        return None
    loadings = [Matrix(np.zeros((1, stacked.shape[1])), ["(none)"], stacked.cols)] * len(like.modes)
    try:
        for side, m in zip(("Em", "Ex"), spectral_modes(like.modes)):
            rows = [i for i, row in enumerate(stacked.rows) if row.startswith(side)]
            given = Matrix(stacked.values[rows], [stacked.rows[i][2:] for i in rows])
            inside, values = interpolated(like.loadings[m], given)
            labels = [like.loadings[m].rows[i] for i in np.flatnonzero(inside)]
            loadings[m] = Matrix(values, labels, stacked.cols)
    except InputError as error:
        hint = "The model needs modes with the titles emission and excitation, labelled by like wavelengths."
        raise InputError(
            f"the OpenFluor model in {name} cannot be compared: {error.message}", hint, at=name
        ) from None
    return FactorModel(tuple(loadings), like.modes)
