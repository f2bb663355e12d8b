"""Linear smoothers for one column of loadings, and ordinary cross-validation (Reis and Ferreira 2002).

A column is a function at the points t: a = Q g. Given the unconstrained best column y and the share w
of each point that was observed, g minimises sum w (y - Q g)^2 + lambda g'Pg, where g'Pg is the integral
of the squared second derivative. So a = H y with H = Q (Q'WQ + lambda P)^-1 Q'W, and df = trace H.
Because y is smoothed, and the penalty is not added to the array's loss, lambda is free of the data's scale.

The error in predicting point i from the others is (y - H y)[i] / (1 - H[i, i]), and OCV is the weighted
sum of its squares. One decomposition that makes both Q'WQ and P diagonal gives it for every lambda.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from survolike.errors import InputError
from survolike.matrix import frozen

LARGEST_DEFAULT = 401  # basis functions
NEAR_INTERPOLATION = 0.9  # above this share of the largest df, a smoother almost interpolates
INTERPOLATES = 1 - 1e-6  # at such a leverage a point cannot be predicted from the others


@dataclass(frozen=True, kw_only=True)
class _Smoother:
    size: int | Literal["ocv"] | None = None
    penalty: float | Literal["ocv"] | None = None
    t: ArrayLike | None = None


@dataclass(frozen=True, kw_only=True)
class Fourier(_Smoother):
    """Periodic smoothing of a mode's loadings by a Fourier basis, for `smooth` of `fit`.

    By default the basis is the largest possible, and ordinary cross-validation (OCV) chooses the penalty.

    Parameters
    ----------
    size : int or "ocv", optional
        The number of basis functions, which must be odd. If only the size is given, there is no penalty.
    penalty : float or "ocv", optional
        The weight lambda of the roughness penalty. The size and the penalty cannot both be "ocv".
    t : array_like, optional
        The axis value of each point. Default: the labels of the mode if they are numbers or times,
        and otherwise 0, 1, 2 ...
    period : float, optional
        The period, in the unit of t. Default: the range of t plus one step, or the natural period of a mode
        titled hour, minute or month.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import parafac
    >>> cycle = 2 + np.sin(np.arange(12) * np.pi / 6)
    >>> X = np.einsum("i,j,k->ijk", cycle, [1, 2], [1, 3])
    >>> fit = parafac.fit(X, 1, smooth={0: parafac.Fourier(size=3)})
    >>> round(fit.explained, 3), round(fit.smoothing[0][0].df, 3)
    (100.0, 3.0)
    """

    period: float | None = None


@dataclass(frozen=True, kw_only=True)
class BSpline(_Smoother):
    """Smoothing of a mode's loadings by cubic B-splines on equally spaced knots, for `smooth` of `fit`.

    By default there is no penalty, and ordinary cross-validation (OCV) chooses the number of B-splines.

    Parameters
    ----------
    size : int or "ocv", optional
        The number of B-splines, at least 4. If only a penalty is given, there is one for each point, up to 401.
    penalty : float or "ocv", optional
        The weight lambda of the roughness penalty. The size and the penalty cannot both be "ocv".
    t : array_like, optional
        The axis value of each point. Default: the labels of the mode if they are numbers or times,
        and otherwise 0, 1, 2 ...

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import parafac
    >>> X = np.einsum("i,j,k->ijk", np.arange(12.0) ** 2, [1, 2], [1, 3])
    >>> fit = parafac.fit(X, 1, smooth={0: parafac.BSpline(size=5)})
    >>> round(fit.explained, 3), round(fit.smoothing[0][0].df, 3)
    (100.0, 5.0)
    """


@dataclass(frozen=True)
class Smoothing:
    """How one column was smoothed. `chosen` says which of size and penalty was cross-validated, if any.

    The rows of `curve` are the candidates: their size or penalty, degrees of freedom, and OCV as a share
    of the column's sum of squares.
    """

    size: int
    penalty: float
    df: float = np.nan
    chosen: Literal["size", "penalty", ""] = ""
    curve: np.ndarray | None = None


def fourier_basis(t: np.ndarray, size: int, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Q and P for 1, sin wt, cos wt, sin 2wt ..."""
    frequency = 2 * np.pi / period * ((np.arange(size) + 1) // 2)
    angle = np.outer(t - t.min(), frequency)
    return np.where(np.arange(size) % 2, np.sin(angle), np.cos(angle)), np.diag(frequency**4 * period / 2)


def bspline_basis(t: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Q and P for cubic B-splines. Their second derivatives are linear, so two Gauss points are exact."""
    from scipy.interpolate import BSpline as Splines

    breaks = np.linspace(t.min(), t.max(), size - 2)
    splines, width = Splines(np.pad(breaks, 3, mode="edge"), np.eye(size), 3), breaks[1] - breaks[0]
    nodes = breaks[:-1, None] + width * (0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))
    second = splines(nodes.ravel(), nu=2)
    return splines(t), second.T @ second * width / 2


class Smoother:
    """A `Fourier` or `BSpline` request, checked against the mode `title` and its points.

    `seen` tells which points have any data.
    """

    def __init__(self, request: Fourier | BSpline, t: np.ndarray, seen: np.ndarray, title: str) -> None:
        self.t, self.seen, self.title = t, seen, title
        self.periodic = isinstance(request, Fourier)
        self.smallest = 1 if self.periodic else 4
        if len(t) < 4:
            raise InputError(f"{title} has {len(t)} points, and smoothing needs at least 4")
        steps = np.diff(t)
        if not (np.isfinite(t).all() and ((steps > 0).all() or (steps < 0).all())):
            raise InputError(f"the points of {title} must be in rising or falling order for smoothing")
        self.step = float(np.median(np.abs(steps)))
        period = getattr(request, "period", None)
        self.period = float(np.ptp(t) + self.step if period is None else period)
        if not 2 * self.step < self.period < np.inf:
            raise InputError(
                f"the period of {title} must be more than two steps of {self.step:g}, not {period:g}"
            )
        self._bases: dict[tuple[int, bool], tuple[np.ndarray, np.ndarray]] = {}
        self.size, self.penalty = self._settle(request.size, request.penalty)

    def _settle(self, size: int | str | None, penalty: float | str | None) -> tuple[int | None, float | None]:
        """The size and penalty, with None for the one that cross-validation is to choose."""
        title, points = self.title, len(self.t)
        if size == penalty == "ocv":
            raise InputError(
                f"cross-validation can choose the basis size or the penalty of {title}, not both"
            )
        if size is None and not self.periodic and penalty in (None, 0):
            size = "ocv"
        if penalty is None:
            penalty = "ocv" if size is None else 0.0
        if penalty != "ocv" and (isinstance(penalty, str) or not 0 <= penalty < np.inf):
            raise InputError(f"the penalty of {title} must be 0 or more, not {penalty}")
        amount = None if isinstance(penalty, str) else float(penalty)
        if size == "ocv":
            return None, amount
        if size is None:
            size = min(points - (self.periodic and points % 2 == 0), LARGEST_DEFAULT)
        if (
            isinstance(size, str)
            or size != int(size)
            or size < self.smallest
            or (self.periodic and size % 2 == 0)
        ):
            need = "an odd number of Fourier functions" if self.periodic else "at least 4 cubic B-splines"
            raise InputError(f"the basis of {title} needs {need}, not {size}")
        if size > points:
            raise InputError(f"a basis of {size} functions is larger than {title}, which has {points} points")
        if amount == 0 and not self._determined(int(size)):
            hint = "Take fewer functions, or give a penalty."
            raise InputError(
                f"the gaps in the data of {title} are too wide to determine {size} basis functions", hint
            )
        return int(size), amount

    def basis(self, size: int, penalised: bool) -> tuple[np.ndarray, np.ndarray]:
        """Q and P. Without a penalty, functions that the points cannot tell apart are left out."""
        if (size, penalised) not in self._bases:
            Q, P = fourier_basis(self.t, size, self.period) if self.periodic else bspline_basis(self.t, size)
            if not penalised:
                Q = linalg.orth(Q, 1e-10)
                P = np.zeros((Q.shape[1],) * 2)
            self._bases[size, penalised] = Q, P
        return self._bases[size, penalised]

    def _determined(self, size: int) -> bool:
        Q = self.basis(size, False)[0]
        return bool(self.seen.all() or np.linalg.matrix_rank(Q[self.seen], 1e-4) == Q.shape[1])

    def root(self, w: np.ndarray, size: int, penalty: float) -> np.ndarray:
        """B such that H = B'B W."""
        Q, P = self.basis(size, penalty > 0)
        if penalty * P.max() > 1e8:  # so heavy that the data would be lost in the rounding of the sum
            Z, fidelity, roughness = self._diagonalised(w, size)
            return (Z / np.sqrt(fidelity + penalty * roughness)).T
        return linalg.solve_triangular(linalg.cholesky((Q.T * w) @ Q + penalty * P), Q.T, trans="T")

    def _diagonalised(self, w: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A basis Z in which Q'WQ and P are diagonal, and the two diagonals."""
        Q, P = self.basis(size, True)
        gram, middle = (Q.T * w) @ Q, self.step**3 * (len(w) / 12) ** 2
        vectors = linalg.eigh(gram, gram + middle * P)[1]
        Z, roughness = Q @ vectors, np.einsum("jk,jk->k", vectors, P @ vectors)
        roughness[-1 if self.periodic else -2 :] = 0.0  # the constant, or the straight lines
        return Z, w @ Z**2, np.maximum(roughness, 0.0)

    def penalty_curve(self, y: np.ndarray, w: np.ndarray, size: int, penalties: np.ndarray) -> np.ndarray:
        """Rows of penalty, df and OCV."""
        Z, fidelity, roughness = self._diagonalised(w, size)
        gains = 1 / (fidelity + penalties[:, None] * roughness)
        return _scored(penalties, y, w, (gains * (w * y @ Z)) @ Z.T, w * (gains @ (Z**2).T))

    def size_curve(self, y: np.ndarray, w: np.ndarray, sizes: np.ndarray, penalty: float) -> np.ndarray:
        """Rows of size, df and OCV."""
        roots = (self.root(w, int(size), penalty) for size in sizes)
        fits, leverages = zip(*((B.T @ (B @ (w * y)), w * (B**2).sum(0)) for B in roots))
        return _scored(sizes, y, w, np.array(fits), np.array(leverages))

    def choose(self, y: np.ndarray, w: np.ndarray) -> Smoothing:
        """The size and penalty for a column whose unconstrained best is y."""
        if self.size is not None and self.penalty is not None:
            return Smoothing(self.size, self.penalty)
        if self.size is not None:
            top = max(120, int(20 * np.log10(len(y) ** 4 / 10)))
            curve = self.penalty_curve(y, w, self.size, self.step**3 * 10 ** (np.arange(-80, top + 1) / 20))
        else:
            curve = self.size_curve(y, w, self._sizes(), self.penalty or 0.0)
        if not len(curve):
            raise InputError(f"{self.title} has too few points with data for cross-validation")
        curve[:, 2] /= w @ y**2 or 1.0
        if self.size is not None:
            return Smoothing(
                self.size, float(curve[_best_penalty(curve), 0]), chosen="penalty", curve=frozen(curve)
            )
        best = np.argmin(np.maximum(curve[:, 2], 1e-20))  # of exact fits, the smallest
        return Smoothing(int(curve[best, 0]), self.penalty or 0.0, chosen="size", curve=frozen(curve))

    def _sizes(self) -> np.ndarray:
        """Up to half the points: every size to 60, and fewer beyond."""
        most = min(max(len(self.t) // 2, min(len(self.t) - 1, 6), self.smallest), LARGEST_DEFAULT)
        sizes = np.unique(np.r_[self.smallest : 61, np.geomspace(60, LARGEST_DEFAULT, 40).round()]).astype(
            int
        )
        sizes = np.unique(sizes | 1) if self.periodic else sizes
        usable = [size for size in sizes[sizes <= most] if self.penalty or self._determined(int(size))]
        if not usable:
            raise InputError(f"{self.title} has too few points with data for cross-validation")
        return np.array(usable)


def _scored(
    candidates: np.ndarray, y: np.ndarray, w: np.ndarray, fits: np.ndarray, leverages: np.ndarray
) -> np.ndarray:
    usable = leverages.max(axis=1) < INTERPOLATES
    errors = (y - fits[usable]) / (1 - leverages[usable])
    return np.column_stack([candidates[usable], leverages[usable].sum(axis=1), errors**2 @ w])


def _best_penalty(curve: np.ndarray) -> int:
    """The lowest local minimum away from interpolation, if it is credible; otherwise the lowest point.

    Near interpolation OCV depends on very few contrasts, and may be small by chance. So a local minimum is
    preferred, unless it is twice as bad as a candidate that still leaves a quarter of the freedom unused.
    """
    df, ocv = curve[:, 1], curve[:, 2]
    padded = np.r_[-np.inf, ocv, np.inf]
    minima = np.flatnonzero((ocv < padded[:-2]) & (ocv <= padded[2:]) & (df < NEAR_INTERPOLATION * df.max()))
    trusted = ocv[df <= 0.75 * df.max()]
    if len(minima) and ocv[minima].min() <= 2 * trusted.min(initial=np.inf):
        return int(minima[np.argmin(ocv[minima])])
    return int(np.argmin(ocv))


def coordinates(B: np.ndarray, y: np.ndarray, w: np.ndarray, rules: np.ndarray | None = None) -> np.ndarray:
    """x of the smooth column a = B'x for y, B being `Smoother.root`. Then x'x = a'Wa + lambda J(a).

    With `rules` it is the best for which rules @ a >= 0. The criterion is |x - B W y|^2, and its dual
    is a non-negative least-squares problem.
    """
    x = B @ (w * y)
    if rules is not None and (rules @ (B.T @ x) < 0).any():
        from scipy.optimize import nnls

        normals = B @ rules.T
        x = x + normals @ nnls(normals, -x, maxiter=100 * len(rules))[0]
    return x
