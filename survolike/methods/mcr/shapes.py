"""Profiles that are one band of a given shape, whose height, centre, width and offset are fitted."""

from dataclasses import dataclass

import numpy as np

from survolike.errors import InputError


@dataclass(frozen=True, eq=False)
class PeakModel:
    """A band in one run of one component, over the coordinates `x`."""

    component: int
    run: slice
    x: np.ndarray
    shape: str
    offset: bool

    def nearest(
        self, target: np.ndarray, weights: np.ndarray, floor: float, present: np.ndarray | None
    ) -> np.ndarray:
        """The band nearest to the target that can be found, and never a worse one than the present."""
        band = fit_band(self.x, target, weights, self.shape, floor if self.offset else None)
        if present is None:
            return band
        return min(band, present, key=lambda profile: float(weights @ (profile - target) ** 2))


def fit_band(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, shape: str, floor: float | None
) -> np.ndarray:
    """The band nearest to y, on a constant of at least `floor` (None: on no constant)."""
    from scipy.optimize import least_squares

    if shape not in ("gaussian", "lorentzian"):
        raise InputError(f"there is no peak shape {shape}", "The shapes are gaussian and lorentzian.")
    if len(y) < 5:
        raise InputError(f"a peak shape needs at least 5 points, but a profile has {len(y)}")
    if not y.any() or not weights.any():
        return np.zeros_like(y)
    x, size, root = (x - x.min()) / np.ptp(x), abs(y).max(), np.sqrt(weights / weights.max())
    y = y / size
    base = 0.0 if floor is None else max(y.min(), floor / size)
    height = max(y.max() - base, 1e-3)
    width = max(np.mean(y - base > height / 2) / 2.355, 0.5 / len(x))

    def parts(q: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        z = (x - q[1]) / q[2]
        unit = np.exp(-(z**2) / 2) if shape == "gaussian" else 1 / (1 + z**2 / 2)
        return z, unit, q[0] * unit + q[3:].sum()

    def jacobian(q: np.ndarray) -> np.ndarray:
        z, unit, _ = parts(q)
        slope = q[0] * z / q[2] * (unit if shape == "gaussian" else unit**2)
        return np.column_stack([unit, slope, slope * z, np.ones_like(z)][: len(q)]) * root[:, None]

    guess, lower = [height, x[np.argmax(y)], width], [0.0, -np.inf, 0.05 / len(x)]
    if floor is not None:
        guess, lower = [*guess, base + 1e-3], [*lower, floor / size]
    found = least_squares(lambda q: (parts(q)[2] - y) * root, guess, jacobian, (lower, np.inf), max_nfev=60)
    return parts(found.x)[2] * size
