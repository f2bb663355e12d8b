"""The result of a fit, and the warnings that go with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from survolike import monitor
from survolike.matrix import frozen
from survolike.methods.factors.assignment import congruence
from survolike.methods.factors.loadings import arranged, compose, twins
from survolike.methods.parafac.data import Data
from survolike.methods.parafac.problem import Problem
from survolike.methods.parafac.smoothing import NEAR_INTERPOLATION, Smoothing

DEGENERATE = -0.85  # congruence of two components, multiplied over the modes
HIDDEN = 0.05  # a component's mean square in the observed cells, against that in all cells
LEAST_COVERAGE = 0.002  # a loading's coverage


@dataclass(frozen=True)
class Fit:
    """A PARAFAC model, as `fit` returns it.

    Cell (i, j, k ...) is the sum over f of ``loadings[0][i, f] * loadings[1][j, f] * ...``.

    Attributes
    ----------
    loadings : list of ndarray
        For each mode, a matrix with a column for each component. Components come largest first. The first mode
        that is not fixed carries their scale, and the other free modes have columns of length 1 with a positive
        sum. Fixed loadings are returned as given.
    explained : float
        The explained share of the data's weighted sum of squares, in %.
    loss : float
        The sum of squared weighted residuals over the observed cells.
    problem : Problem
        The data and the constraints, for `jackknife`, `split_half` and the like.
    converged : bool
        Whether the fit converged.
    iterations : int
        The number of iterations.
    losses : ndarray
        The loss of each start, before any smoothing.
    agreeing : int
        How many starts reached the best loss with the same loadings, before any smoothing.
    smoothing : mapping
        ``smoothing[mode][component]`` has the basis `size`, the `penalty` and the degrees of freedom `df` of a
        smoothed loading, and any cross-validation `curve`.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import parafac
    >>> fit = parafac.fit(np.einsum("i,j,k->ijk", [1, 2], [0.6, 0.8], [0.8, 0.6]), 1)
    >>> fit.loadings[0].round(3).tolist(), fit.faults
    ([[1.0], [2.0]], [])
    """

    loadings: list[np.ndarray]
    explained: float
    loss: float
    problem: Problem = field(repr=False)
    converged: bool = True
    iterations: int = 0
    losses: np.ndarray = field(default_factory=lambda: np.empty(0))
    agreeing: int = 0
    smoothing: Mapping[int, Sequence[Smoothing]] = field(default_factory=dict)

    def fitted(self) -> np.ndarray:
        """The model's value for every cell, missing ones too."""
        return compose(self.loadings)

    @property
    def sizes(self) -> np.ndarray:
        """The norm of each component's own array."""
        return np.prod([np.linalg.norm(a, axis=0) for a in self.loadings], axis=0)

    @property
    def congruence(self) -> np.ndarray:
        """The cosines between the components' arrays. Two near -1 cancel each other."""
        return cosines(self.loadings)

    @property
    def degenerate(self) -> list[tuple[int, int]]:
        """The pairs of components, counted from 0, that largely cancel each other."""
        return [(int(f), int(g)) for f, g in np.argwhere(np.triu(self.congruence < DEGENERATE))]

    @property
    def twins(self) -> list[tuple[int, int]]:
        """The pairs of duplicate components, counted from 0: their loadings are the same in every mode but one."""
        return [pair for pair in twins(self.loadings) if pair not in self.degenerate]

    @property
    def empty(self) -> np.ndarray:
        """For each component, whether it has vanished."""
        return self.sizes <= 1e-7 * self.sizes.max()

    @property
    def hidden(self) -> np.ndarray:
        """For each component, whether it lies almost wholly in missing cells."""
        inside = (self.loadings[0] ** 2 * self.coverage[0]).sum(axis=0)
        usual = self.problem.observed / self.problem.data.values.size * (self.loadings[0] ** 2).sum(axis=0)
        return ~self.empty & (inside < HIDDEN * usual)

    @cached_property
    def coverage(self) -> list[np.ndarray]:
        """For each loading, the share of its component's sum of squares in that slice which is observed."""
        data = self.problem.data
        seen = data if data.plain or data.weights.dtype == bool else Data(data.values, data.weights > 0, 1.0)
        units = [a / np.maximum(np.linalg.norm(a, axis=0), 1e-300) for a in self.loadings]
        shares = seen.grams(np.concatenate(units))[0][seen.level, :: self.problem.rank + 1]
        return [frozen(each) for each in data.split(shares)]

    @property
    def faults(self) -> list[str]:
        """What is wrong with the model, in a word or two each."""
        found = {
            "not converged": not self.converged,
            "degenerate": bool(self.degenerate),
            "duplicate components": bool(self.twins),
            "empty component": self.empty.any(),
            "component in missing cells": self.hidden.any(),
        }
        return [fault for fault, present in found.items() if present]


def cosines(loadings: Sequence[np.ndarray]) -> np.ndarray:
    """The congruence of each two components, multiplied over the modes."""
    return np.prod([congruence(a, a) for a in loadings], axis=0)


def assess(problem: Problem, loadings: list[np.ndarray]) -> Fit:
    """The model with these very loadings, its fit computed from them."""
    loss = problem.data.loss(loadings)
    return Fit([frozen(a) for a in loadings], 100 * (1 - loss / problem.data.total), loss, problem)


def arrange(problem: Problem, loadings: Sequence[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """The same model under the convention, and the old numbers of its components in their new order."""
    fixed = {m: mode.fixed for m, mode in enumerate(problem.modes) if mode.fixed is not None}
    signed = [m for m in problem.free if problem.lowest[m] < 0]
    new, order = arranged(loadings, signed=signed, fixed=fixed)
    held = {f for mode in problem.modes for f in mode.known}
    if not held:
        return new, order
    others = iter([f for f in order if f not in held])
    wanted = np.array([f if f in held else next(others) for f in range(problem.rank)])
    new = [np.ascontiguousarray(a[:, np.argsort(order)[wanted]]) for a in new]
    for f in held:
        given = {m: a[:, [f]] for m, a in fixed.items()}
        given |= {m: mode.known[f][:, None] for m, mode in enumerate(problem.modes) if f in mode.known}
        own = arranged(
            [a[:, [f]] for a in loadings], signed=[m for m in signed if m not in given], fixed=given
        )
        for a, column in zip(new, own[0]):
            a[:, [f]] = column
    return new, wanted


def warn_about(fit: Fit, tied: int) -> None:
    """Say what is wrong with a model. `tied` starts reached its loss."""
    if not fit.converged:
        monitor.warn(
            f"The fit had not converged after {fit.iterations} iterations. Raise MAXITER, or try fewer components."
        )
    for f, g in fit.degenerate:
        monitor.warn(
            f"Components {f + 1} and {g + 1} are degenerate: they largely cancel each other (congruence "
            f"{fit.congruence[f, g]:.2f}). Try fewer components, or non-negativity."
        )
    for f, g in fit.twins:
        monitor.warn(
            f"Components {f + 1} and {g + 1} are duplicates: their loadings are the same in every mode but one, "
            "so the data cannot divide the signal between them. Try fewer components."
        )
    for number in np.flatnonzero(fit.empty) + 1:
        monitor.warn(f"Component {number} is empty: its loadings are zero. Try fewer components.")
    for number in np.flatnonzero(fit.hidden) + 1:
        monitor.warn(
            f"Component {number} lies almost wholly in cells that are missing, so its size means nothing. "
            "Try fewer components, or put zeros in the missing cells where no signal is possible."
        )
    _warn_of_false_peaks(fit)
    if not fit.faults and 2 * fit.agreeing <= tied:
        monitor.warn(
            f"The loadings are not unique: {tied} starts fit equally well, but with different loadings. "
            "Try constraints, or fewer components."
        )
    for m, columns in fit.smoothing.items():
        for f, smoothing in enumerate(columns):
            if remark := _remark(smoothing):
                monitor.warn(f"Cross-validation of {fit.problem.modes[m].title}, component {f + 1}: {remark}")


def _warn_of_false_peaks(fit: Fit) -> None:
    for m in fit.problem.free:
        mode, heights = fit.problem.modes[m], np.abs(fit.loadings[m])
        doubtful = (fit.coverage[m] < LEAST_COVERAGE) & (heights > 0.1 * heights.max(axis=0))
        for f in np.flatnonzero(doubtful.any(axis=0) & ~fit.hidden & ~fit.empty) if not mode.smoother else ():
            monitor.warn(
                f"The loading of component {f + 1} is not reliable at {mode.named(doubtful[:, f])}: "
                "nearly all of its signal there lies in missing cells."
            )


def _remark(smoothing: Smoothing) -> str:
    if smoothing.curve is None or len(smoothing.curve) < 2:
        return ""
    candidates, df, ocv = smoothing.curve.T
    if smoothing.chosen == "size":
        edge = (
            "the largest basis tried was the best, so the loading may be too smooth. "
            "Try LAMBDA=mode:OCV, without BASIS."
        )
        return edge if smoothing.size == candidates[-1] else ""
    if smoothing.penalty == candidates[0]:
        return "the smallest lambda tried was the best, so there is almost no smoothing."
    if smoothing.df >= NEAR_INTERPOLATION * df.max():
        return "the best lambda is so small that there is almost no smoothing."
    if smoothing.penalty == candidates[-1]:
        return "the largest lambda tried was the best, so the loading is smoothed to a straight line."
    if ocv.min() < ocv[candidates == smoothing.penalty][0]:
        return (
            "lambda was chosen at a local minimum of the error. The error is lower with almost no smoothing, "
            "but cross-validation is not reliable there. PLOT with TYPE=OCV shows the curve."
        )
    return ""
