"""Bands of rotational ambiguity, found by displacement.

The idea is that of DISP in PMF (Paatero, Eberly, Brown and Norris 2014, Atmospheric Measurement Techniques
7, 781); its use for MCR is our own. One value of a profile is pushed up, and then down, until the sum of
squared residuals has risen by a set allowance. The other values adapt by rotation (see `rotations`). Every
solution on the way goes through the fit's own constrained steps and is checked against the data. The bands are
the envelope of the solutions that pass, so each end of a band is attained by a solution that meets every constraint.

A displacement grows like a + b sqrt(allowance), where a is due to rotation and b to noise. The penalty weight w
that holds the displacement is its derivative, so a = displacement - 2 w allowance. A profile is unique if a
is negligible. That law fails for the curved paths of rate constants. So where the scheme itself rules out rotation
(see `Reactions.rigid`), a is 0.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.matrix import frozen
from survolike.methods.mcr.data import COLUMNS, ROWS
from survolike.methods.mcr.result import Fit
from survolike.methods.mcr.rotations import FAR, Rotations, minimise

UNIQUE = 2.0  # % of a profile's height


@dataclass(frozen=True, eq=False)
class Bands:
    """The bands of rotational ambiguity, as `disp` returns them. Each dict has the keys "C" and "ST".

    Attributes
    ----------
    lower, upper : dict of ndarray
        The ends of the bands, shaped and scaled like C and ST of the fit.
    width : dict of ndarray
        The greatest width of each component's band, in % of the height of its profile.
    rotation : dict of ndarray
        The part of that width which is due to rotation. Less noise would not remove it.
    lack_of_fit : float
        The highest lack of fit that was allowed, in %.
    swapped : ndarray of bool
        For each component, whether it was swapped with another during the displacement.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import mcr
    >>> C = np.array([[1.0, 0.0], [0.7, 0.3], [0.4, 0.6], [0.0, 1.0]])
    >>> ST = np.array([[2.0, 1.0, 0.0], [0.0, 1.0, 3.0]])
    >>> bands = mcr.disp(mcr.fit(C @ ST, 2))
    >>> bands.lower["ST"].shape, bands.unique["ST"].tolist()
    ((2, 3), [True, True])
    """

    lower: dict[str, np.ndarray]
    upper: dict[str, np.ndarray]
    width: dict[str, np.ndarray]
    rotation: dict[str, np.ndarray]
    lack_of_fit: float
    swapped: np.ndarray
    _search: "_Search" = field(repr=False)

    @property
    def unique(self) -> dict[str, np.ndarray]:
        """For "C" and "ST", whether rotation is negligible: under 2 % of a profile's height, plus a tenth
        of its band's width (5 % at most), as the split of a wide band is only approximate."""
        return {
            name: part < UNIQUE + np.minimum(self.width[name] / 10, 5) for name, part in self.rotation.items()
        }

    def witness(
        self, factor: Literal["C", "ST"], component: int, point: int, end: Literal["lower", "upper"]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The solution that attains one end of a band.

        Parameters
        ----------
        factor : {"C", "ST"}
            The matrix that the band belongs to.
        component, point : int
            The component, and the row of C or column of ST, numbered from 0.
        end : {"lower", "upper"}
            The end of the band.

        Returns
        -------
        C, ST : ndarray
            A solution that meets every constraint.
        """
        search = self._search
        number = search.attained_by[("C", "ST").index(factor)][
            ("lower", "upper").index(end), point, component
        ]
        C, S = search.fitted if number < 0 else search.rotations.solution(search.accepted[number])[:2]
        return C, S.T


def disp(fit: Fit, *, rise: float | None = None, points: int | None = None) -> Bands:
    """Find how far the profiles can move under their constraints, at nearly the same lack of fit.

    Parameters
    ----------
    fit : Fit
        A model without transforms, penalties, other regressors or the correlation constraint.
    rise : float, optional
        The allowed relative rise in the lack of fit, in %. Default: 1, or more if the matrix is so small
        that even the true profiles would raise it by more than that.
    points : int, optional
        How many values of each profile are displaced. Default: 3 (p - 1) for p components. The bands at the
        other points come from the same solutions.

    Returns
    -------
    Bands
        The ends and widths of the bands, and which profiles are unique.

    Examples
    --------
    Each component has a pure row and a selective column here, so the solution is unique.

    >>> import numpy as np
    >>> from survolike.methods import mcr
    >>> C = np.array([[1.0, 0.0], [0.7, 0.3], [0.4, 0.6], [0.0, 1.0]])
    >>> ST = np.array([[2.0, 1.0, 0.0], [0.0, 1.0, 3.0]])
    >>> mcr.disp(mcr.fit(C @ ST, 2)).unique["C"].tolist()
    [True, True]
    """
    _require_support(fit)
    if (rise is not None and not 0 <= rise < np.inf) or (points is not None and points < 1):
        raise InputError("the rise must be 0 % or more, and at least one point must be displaced")
    data, p = fit.problem.data, len(fit.names)
    sse = fit.mse * data.count
    noise = max(0.0201 * sse, fit.variance * p * sum(data.shape) / 4)
    allowance = max(noise if rise is None else sse * ((1 + rise / 100) ** 2 - 1), 1e-13 * data.total)
    search = _Search(fit, sse, allowance)
    rotation = np.zeros((2, p))
    tasks = [
        (side, k, i)
        for side in (COLUMNS, ROWS)
        for k in range(p)
        for i in search.informative_points(side, k, points or 3 * (p - 1))
    ]
    for done, (side, k, i) in enumerate(tasks if p > 1 else []):
        monitor.progress("MCR DISP", done, len(tasks))
        reach = search.displace(side, k, i, 1.0) + search.displace(side, k, i, -1.0)
        rotation[side, k] = max(rotation[side, k], 100 * reach)
    lower, upper = (
        {"C": frozen(search.ends[ROWS][e]), "ST": frozen(search.ends[COLUMNS][e].T)} for e in (0, 1)
    )
    width = np.array(
        [100 * (high - low).max(axis=0) / top for (low, high), top in zip(search.ends, search.heights)]
    )
    search.swapped &= width.max(axis=0) > 50  # else the search merely jumped to a relabelled solution
    rotation = np.where(search.swapped, width, np.minimum(rotation, width))
    if (reactions := fit.problem.reactions) and fit.rates:
        if reactions.rigid(fit.problem.regions[ROWS], fit.rates.values, fit.C):
            rotation[ROWS, reactions.members] = 0.0
            if len(reactions.members) == p:  # a free profile could still mix with the species' profiles
                rotation[COLUMNS] = 0.0
        if reactions.equivalent_orders(data, fit.problem.regions[COLUMNS], fit.rates.values, fit.C, sse):
            monitor.warn(
                "The rate constants fit equally well in another order. The bands and their parts by rotation "
                "hold only for the fitted order. To decide the order, give a known spectrum."
            )
    _warn(fit, search, width)
    limit = 100 * np.sqrt((sse + allowance) / data.total)
    if data.weights is not None and sse > 0:
        limit = fit.lack_of_fit * np.sqrt(1 + allowance / sse)
    width_of, rotation_of = (dict(zip(("C", "ST"), frozen(values))) for values in (width, rotation))
    return Bands(lower, upper, width_of, rotation_of, float(limit), frozen(search.swapped), search)


def _warn(fit: Fit, search: "_Search", width: np.ndarray) -> None:
    names = np.array(fit.names)
    if search.least < search.sse - search.allowance:
        monitor.warn(
            "The search for the bands found a clearly better fit. Fit the model again from other starts."
        )
    if (unbounded := width.max(axis=0) > 2000).any():
        monitor.warn(
            f"The constraints do not limit {listing(list(names[unbounded]))}: "
            "the true bands may be unbounded. Add constraints if you can."
        )
    elif search.swapped.any():
        swapped = listing(list(names[search.swapped]))
        monitor.warn(f"{swapped} were swapped during displacement: the constraints hardly distinguish them.")


def _require_support(fit: Fit) -> None:
    if not fit.problem.exact:
        raise InputError(
            "DISP does not support transforms, penalties, other regressors or the correlation constraint",
            "Fit the model without them, and run DISP again. All other constraints are supported.",
        )
    if fit.problem.reactions and fit.rates is None:
        raise InputError("the rate constants of this model are no longer stored", "Fit the model again.")
    for X in (fit.C, fit.ST.T):
        if np.linalg.matrix_rank(X / (np.linalg.norm(X, axis=0) + 1e-300), tol=1e-6) < len(fit.names):
            raise InputError(
                "DISP needs independent components, but one is zero or a combination of the others",
                "Fit fewer components.",
            )


class _Search:
    """The envelope so far. `ends[side]` is (lower, upper) x points x p; `attained_by` is the solution at each end."""

    def __init__(self, fit: Fit, sse: float, allowance: float) -> None:
        self.fitted = np.array(fit.C), np.array(fit.ST.T, order="C")
        self.rotations = Rotations(fit.problem, *self.fitted, None if fit.rates is None else fit.rates.values)
        self.sse, self.least, self.allowance = sse, sse, allowance
        self.heights = [abs(X).max(axis=0) for X in self.fitted]
        self.ends = [np.array([X, X]) for X in self.fitted]
        self.attained_by = [np.full(ends.shape, -1, dtype=np.int32) for ends in self.ends]
        self.accepted: list[np.ndarray] = []
        self.swapped = np.zeros(len(fit.names), dtype=bool)
        self.inverse_hessian = (
            np.linalg.inv(self.rotations.stiffness(1e-2)) if len(fit.names) > 1 else np.empty(0)
        )

    def informative_points(self, side: int, k: int, count: int) -> list[int]:
        """Points of a profile that rotation moves much, and each in its own way."""
        rotations, X = self.rotations, self.rotations.base[side]
        moves = X / np.linalg.norm(X, axis=0)
        if not rotations.problem.scaled[k]:
            moves = moves - np.outer(moves[:, k], moves[:, k] @ moves) if side == COLUMNS else moves
        sizes = np.linalg.norm(moves, axis=1)
        novelty, picked = np.ones(len(X)), []
        for _ in range(min(count, len(X))):
            picked.append(i := int(np.argmax(np.where(novelty < 0, -1.0, np.sqrt(sizes) * (novelty + 1e-6)))))
            cosines = moves @ moves[i] / np.maximum(sizes * sizes[i], 1e-300)
            novelty = np.minimum(novelty, np.sqrt(np.maximum(1 - cosines**2, 0.0)))
            novelty[i] = -1.0
        return picked

    def displace(self, side: int, k: int, i: int, sign: float) -> float:
        """Push one value as far as the allowance lets it go; its reach by rotation, over the height."""
        rotations, gain = self.rotations, sign / self.heights[side][k]
        x = np.zeros(len(rotations.units))
        weight = min(0.1 / self.allowance, 1e3 / rotations.weakest)
        inverse = self.inverse_hessian / weight
        value = rotations.objective(0.0, -gain, side, k, i)
        kept, reach, reached, too_weak, too_strong = x, value(x)[0], -np.inf, 0.0, np.inf
        for _ in range(16):
            monitor.check()
            x = minimise(
                rotations.objective(weight, gain, side, k, i),
                x,
                inverse,
                1e-2 * min(weight * self.allowance, 2e-2) + 1e-7,
            )
            share = self._try(x)
            if share <= 1:
                kept, reach = x, value(x)[0] - 2 * weight * self._spent(x, share)
                if share > 0.85 or abs(x).max() > FAR or value(x)[0] - reached < 1e-5:
                    break
                reached, too_strong = value(x)[0], weight
            else:
                too_weak, x = weight, kept if abs(x).max() > FAR else x
            factor = float(np.clip(np.sqrt(max(share, 0.0) / 0.93), 0.2, 30.0))
            if not too_weak < weight * factor < too_strong:
                factor = np.sqrt(too_weak * too_strong) / weight
            if too_strong < 1.02 * too_weak:
                break
            weight, inverse = weight * factor, inverse / factor
        for part in (0.25, 0.5, 0.75):  # a normalised value may peak on the way
            self._try(kept * part / (1 + (1 - part) * abs(kept).max()))
        return reach

    def _spent(self, x: np.ndarray, share: float) -> float:
        """The rise in error that the weight has held. A kinetic model wins some of it back, so V must be asked."""
        if not self.rotations.problem.reactions:
            return self.allowance * max(share, 0.0)
        return max(self.rotations.objective(1.0, 0.0, ROWS, 0, 0)(x)[0] - self._least_cost, 0.0)

    @cached_property
    def _least_cost(self) -> float:
        cost = self.rotations.objective(1.0, 0.0, ROWS, 0, 0)
        return cost(
            minimise(
                cost, np.zeros(len(self.inverse_hessian)), self.inverse_hessian.copy(), 1e-4 * self.allowance
            )
        )[0]

    def _try(self, x: np.ndarray) -> float:
        """The share of the allowance that a rotation uses; it widens the bands if that is 1 at most."""
        C, S, sse, order = self.rotations.solution(x)
        if sse <= self.sse + self.allowance:
            self.least = min(self.least, sse)
            self.swapped |= order != np.arange(len(order))
            for X, ends, attained_by in zip((C, S), self.ends, self.attained_by):
                beyond = np.array([ends[0] > X, ends[1] < X])
                np.copyto(ends, X, where=beyond)
                attained_by[beyond] = len(self.accepted)
            self.accepted.append(x)
        return (sse - self.sse) / self.allowance
