"""What ARRAY NORMALIZE has divided by, and how that note follows the samples into slices and scores.

The note `sizes` has the divisor of each label of the normalised mode, and `sized_mode` has that mode's title.
A part that has lost the mode, such as one sample's matrix, has its own divisor as the only entry of `sizes`.
"""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from survolike import monitor
from survolike.matrix import Array, Matrix, numbered
from survolike.matrix.labels import Labels
from survolike.matrix.notes import LOST_SCALING


def _labels(X: Array | Matrix) -> tuple[Labels, ...]:
    return X.labels if isinstance(X, Array) else (X.rows, X.cols)


def normalised_mode(X: Array | Matrix) -> int | None:
    """The mode whose places have divisors, if there is one."""
    known, title = X.meta.get("sizes", {}), X.meta.get("sized_mode")
    titles = X.modes if isinstance(X, Array) else (X.meta.get("row_title"), X.meta.get("col_title"))
    if title and title not in titles and set(known) == set(numbered(len(known))):
        return None  # the mode is gone, and the numbers 1, 2, 3 could be those of any other
    modes = [titles.index(title)] if title and title in titles else range(len(titles))
    return next((m for m in modes if known and set(_labels(X)[m]) <= known.keys()), None)


def relabelled(X: Array, new: Array) -> Array:
    """`new`, which is X with other titles or labels, with each divisor still at its own place."""
    if (m := normalised_mode(X)) is None:
        return new
    meta = {key: note for key, note in new.meta.items() if key not in ("sizes", "sized_mode")}
    sizes = {label: X.meta["sizes"][old] for old, label in zip(X.labels[m], new.labels[m])}
    if len(sizes) < X.shape[m]:
        return new.replace(meta=meta | {"scalings": [*meta.get("scalings", ()), "ARRAY NORMALIZE"]})
    return new.replace(meta=meta | {"sizes": sizes, "sized_mode": new.modes[m]})


def divisors(X: Array | Matrix) -> np.ndarray:
    """What the cells were divided by, in a shape that broadcasts to X. NaN if that is no longer known."""
    known, shape = X.meta.get("sizes") or {"": 1.0}, [1] * len(X.shape)
    if len(known) == 1:
        return np.full(shape, *known.values())
    if (m := normalised_mode(X)) is None:
        return np.full(shape, np.nan)
    shape[m] = -1
    return np.reshape([known[label] for label in _labels(X)[m]], shape)


def notes_for_scores(data: Sequence[Array | Matrix], labels: Labels, mode: int = 0) -> dict[str, Any]:
    """The notes on scaling for scores with these labels, fitted to one array or to several runs.

    The scores are those of a mode's places, of whole runs, or of each spectrum in the data.
    """
    noted = (X.meta.get(key, ()) for X in data for key in ("scalings", LOST_SCALING))
    steps = list(dict.fromkeys(step for each in noted for step in each))
    notes: dict[str, Any] = {"scalings": steps} if steps else {}
    if not any("sizes" in X.meta for X in data):
        return notes
    first, each = data[0], [divisors(X) for X in data]
    spectra = [prod(X.shape[:-1]) for X in data]
    found: Any = np.full(len(labels), np.nan)
    if len(data) == 1 and each[0].size == 1:
        found[:] = each[0].item()
    elif len(data) == 1 and normalised_mode(first) == mode and set(labels) <= set(_labels(first)[mode]):
        found = [first.meta["sizes"][label] for label in labels]
    elif len(data) == len(labels) and all(sizes.size == 1 for sizes in each):
        found = [sizes.item() for sizes in each]
    elif not mode and sum(spectra) == len(labels) and all(sizes.shape[-1] == 1 for sizes in each):
        found = np.concatenate([np.broadcast_to(d[..., 0], X.shape[:-1]).ravel() for d, X in zip(each, data)])
    elif not any(np.isnan(sizes).any() for sizes in each):
        return notes  # another mode was normalised, which treats all these samples alike
    sizes = dict(zip(labels, map(float, found)))
    if np.isnan(found).any() or any(sizes[label] != size for label, size in zip(labels, found)):
        return notes | {"scalings": [*steps, "ARRAY NORMALIZE"]}
    return notes | {"sizes": sizes}


def original_scale(signals: Matrix) -> np.ndarray:
    """Scores or signals with ARRAY NORMALIZE undone. A warning names any scaling that cannot be undone."""
    sizes = divisors(signals)
    steps = [step for step in signals.meta.get("scalings", ()) if step != "ARRAY CENTER"]
    if np.isnan(sizes).any():
        sizes, steps = np.ones(1), [*steps, "ARRAY NORMALIZE"]
    if steps:
        monitor.warn(
            f"The data went through {' and '.join(dict.fromkeys(steps))}, which cannot be undone here. "
            "If each sample was scaled on its own, these results are not proportional to the amounts. "
            "Scale the samples only with ARRAY NORMALIZE, and keep their labels."
        )
    lost = [step for step in signals.meta.get(LOST_SCALING, ()) if step != "ARRAY CENTER"]
    if lost and not steps and "sizes" not in signals.meta:
        monitor.warn(
            f"{signals.name} was computed from values that went through {' and '.join(lost)}, and that scaling "
            "is not undone here. These results may not be proportional to the amounts. Use the scores as they "
            "are, or only select from them and join them, with a different label for each sample."
        )
    return signals.values * sizes
