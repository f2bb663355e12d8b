"""What the cells that new samples lack do to their scores.

With the profiles Z (cells x components) held, a sample's scores have the covariance (Z' W Z)^-1. W has each
cell's mean weight in the model's own samples, in which a gap counts as 0. The growth of a score is its standard
error with W set to 0 in the cells that the new sample lacks, over that with the whole of W. It does not depend
on the noise. It is large if the component's signal lies in the lacking cells, or if only those cells tell it
from another component.
"""

from collections.abc import Sequence

import numpy as np

from survolike import monitor
from survolike.errors import listing

WIDENED = 3.0  # a larger growth draws a warning
_RIDGE = 1e-12  # keeps the matrices regular
_CHUNK = 2**20  # numbers held at a time


def error_growth(profiles: np.ndarray, weights: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Samples x components. `weights` is the diagonal of W, and `seen`, samples x cells, marks the observed cells."""
    Z = profiles * np.sqrt(weights)[:, None]
    lengths = np.linalg.norm(Z, axis=0)
    Z = Z / np.where(lengths > 0, lengths, 1.0)
    rank, usual = Z.shape[1], _errors(Z.T @ Z)
    growth, step = np.ones((len(seen), rank)), max(1, _CHUNK // max(len(Z), rank**2))
    lacking = np.flatnonzero(~seen.all(axis=1, where=weights > 0))
    for first in range(0, len(lacking), step):
        monitor.check()
        rows = lacking[first : first + step]
        cells = seen[rows].astype(float)
        growth[rows] = _errors(np.stack([cells @ (Z * z[:, None]) for z in Z.T], axis=1)) / usual
    return growth


def _errors(information: np.ndarray) -> np.ndarray:
    covariance = np.linalg.inv(information + _RIDGE * np.eye(information.shape[-1]))
    return np.sqrt(np.abs(np.einsum("...ff->...f", covariance)))


def warn_of_growth(growth: np.ndarray, names: Sequence[str], samples: Sequence[str]) -> None:
    """Name each component whose scores the observed cells hardly determine, the worst first."""
    told = []
    for f in np.argsort(-growth.max(axis=0, initial=1), kind="stable"):
        if len(rows := np.flatnonzero(growth[:, f] > WIDENED)):
            named = f"sample{'s' if len(rows) > 1 else ''} {listing([samples[i] for i in rows.tolist()])}"
            where = "all samples" if len(rows) == len(samples) > 1 else named
            low, high = (_times(x) for x in (growth[rows, f].min(), growth[rows, f].max()))
            told.append(f"{names[f]} in {where} ({low if low == high else f'{low} to {high}'} times)")
    if told:
        monitor.warn(
            "The new data lack cells that the model needs. These scores have a much larger standard error than "
            f"with the cells of the model's own samples: {'; '.join(told)}. They can be far off even if the lack "
            "of fit is small. Measure the model's whole range, or do not use these scores."
        )


def _times(growth: float) -> str:
    return "over 1000" if growth > 1000 else f"{growth:.0f}" if growth >= 10 else f"{growth:.1f}"


def spans(labels: Sequence[str], marked: np.ndarray) -> str:
    """The marked labels, with three or more neighbours given as a range."""
    edges = np.flatnonzero(np.diff(np.r_[0, marked, 0])).reshape(-1, 2)
    parts = (labels[a:b] if b - a < 3 else [f"{labels[a]} to {labels[b - 1]}"] for a, b in edges)
    return listing([text for part in parts for text in part])
