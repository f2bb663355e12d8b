"""The result of a fit, and the warnings that go with it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.matrix import frozen
from survolike.methods.mcr.axes import Axis
from survolike.methods.mcr.data import COLUMNS, ROWS, Data, unfold
from survolike.methods.mcr.engine import Descent
from survolike.methods.mcr.kinetics import Rates
from survolike.methods.mcr.problem import Factor, Problem, make_factor


@dataclass(frozen=True, eq=False)
class Fit:
    """An MCR model, as `fit` returns it: D is approximately C @ ST.

    C and ST are from the iteration with the lowest error, and all figures are computed from them.

    Attributes
    ----------
    C : ndarray
        The concentration profiles, rows x components.
    ST : ndarray
        The pure spectra, components x columns.
    lack_of_fit : float
        100 sqrt(sum E^2 / sum D^2) over the observed cells, where E is the residuals.
    mse : float
        The mean squared residual, weighted if there are weights.
    names : tuple of str
        The names of the components.
    problem : Problem
        The data and the constraints, for `disp`, `bootstrap` and the like.
    stopped : str
        Why the fit stopped: "converged", "max_iter", "callback", or the name of a rule in `Control`.
    iterations, best_iteration : int
        The number of iterations, and the iteration that gave C and ST.
    errors : tuple of float
        The error after each accepted update.
    last : tuple of ndarray
        C and ST of the last iteration.
    start : str
        The start that gave this solution.
    starts : tuple of (str, float)
        Each start that was tried, with its lack of fit after at most 100 iterations.
    rates : Rates or None
        For a kinetic model: the reaction `steps`, the rate constants `values`, and their standard `errors`.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import mcr
    >>> C = np.array([[1.0, 0.0], [0.7, 0.3], [0.4, 0.6], [0.0, 1.0]])
    >>> ST = np.array([[2.0, 1.0, 0.0], [0.0, 1.0, 3.0]])
    >>> fit = mcr.fit(C @ ST, 2, closure=1)
    >>> fit.names, round(fit.explained, 3)
    (('C1', 'C2'), 100.0)
    >>> fit.predict([[1.0, 1.0, 1.5]]).C.round(3).tolist()
    [[0.5, 0.5]]
    """

    C: np.ndarray
    ST: np.ndarray
    lack_of_fit: float
    mse: float
    names: tuple[str, ...]
    problem: Problem = field(repr=False)
    stopped: str = "converged"
    iterations: int = 0
    best_iteration: int = 0
    errors: tuple[float, ...] = field(default=(), repr=False)
    last: tuple[np.ndarray, np.ndarray] | None = field(default=None, repr=False)
    start: str = ""
    starts: tuple[tuple[str, float], ...] = ()
    rates: Rates | None = None

    @property
    def explained(self) -> float:
        """The explained share of the data's sum of squares, in %."""
        return 100 - self.lack_of_fit**2 / 100

    @property
    def rows(self) -> tuple[str, ...]:
        """The labels of the rows of D and of C."""
        return self.problem.data.axes[ROWS].labels

    @property
    def cols(self) -> tuple[str, ...]:
        """The labels of the columns of D and of ST."""
        return self.problem.data.axes[COLUMNS].labels

    @property
    def variance(self) -> float:
        """The residual variance: the sum of squared residuals over its degrees of freedom."""
        (m, n), p, count = self.problem.data.shape, len(self.names), self.problem.data.count
        return self.mse * count / max(count - p * (m + n - p), 1)

    def residuals(self) -> np.ndarray:
        """D - C @ ST, NaN where D is missing."""
        model = self.C @ self.ST
        return np.subtract(self.problem.data.values, model, out=model)

    def predict(
        self,
        D: Any,
        *,
        on_c: Sequence[Any] | None = None,
        weights: Any = None,
        blocks: Sequence[int] | None = None,
    ) -> "Fit":
        """Estimate the concentrations in new spectra, with ST held fixed.

        Parameters
        ----------
        D : array_like
            The new spectra, one in each row. Labelled columns are matched to the model's by their labels.
        on_c : sequence, optional
            Constraints and transforms for the new concentrations. Default: those of the model, except any
            that refer to particular rows or runs. Shape constraints hold within each new run.
        weights : array_like, optional
            The weights of the new cells. Default: the model's weights, if they were the same in every row.
        blocks : sequence of int, optional
            The number of rows in each run, if D holds stacked runs. Default: a matrix is one run.

        Returns
        -------
        Fit
            A fit of the new rows. Its C holds their concentrations.
        """
        fitted, old, cols = self.problem.data, self.problem.factors[ROWS], unfold(D, "D")[2]
        if cols.size != fitted.shape[1]:
            raise InputError(f"the new rows have {cols.size} columns, but the spectra have {fitted.shape[1]}")
        places = np.argsort(
            np.arange(cols.size)[fitted.axes[COLUMNS].order(cols.given, "the matrix of new rows")]
        )
        if weights is None and fitted.weights is not None and (fitted.weights == fitted.weights[0]).all():
            weights = fitted.weights[0, places]
        data, S = Data(D, weights, blocks), np.array(self.ST.T[places], order="C")
        standards = old.region.standards if on_c is None else []
        if on_c is None:
            on_c = [
                *(each for each in old.region.constraints if each.suits_new_rows()),
                *old.given_transforms,
            ]
        rows = make_factor(data, ROWS, self.names, on_c, old.step, False, None)
        problem = Problem(rows, make_factor(data, COLUMNS, self.names, [], None, False, None), None)
        warn_of_gaps(data, len(self.names), [ROWS])
        C = rows.update(S, None)[0]
        _warn_of_broken(rows, C)
        if standards:
            signals = old.before_transforms(np.array(self.ST.T, order="C"), self.C)
            for each in standards:
                lowest = old.region.lower[:, each.component].min()
                for run in data.axes[ROWS].blocks:
                    C[run, each.component] = each.predicted(signals, C[run], lowest)
        return measured(problem, C, S)


def lack_of_fit(data: Data, C: np.ndarray, S: np.ndarray) -> float:
    total = data.total if data.weights is None else data.row_squares(0 * C, S, weighted=False).sum()
    return float(100 * np.sqrt(data.row_squares(C, S, weighted=False).sum() / (total or 1.0)))


def measured(problem: Problem, C: np.ndarray, S: np.ndarray) -> Fit:
    data = problem.data
    sse = float(data.row_squares(C, S).sum())
    lack = (
        float(100 * np.sqrt(sse / (data.total or 1.0))) if data.weights is None else lack_of_fit(data, C, S)
    )
    return Fit(
        frozen(np.array(C)),
        frozen(np.array(S.T, order="C")),
        lack,
        sse / max(data.count, 1),
        problem.names,
        problem,
    )


def finished(descent: Descent, order: np.ndarray, start: str, starts: Sequence[tuple[str, float]]) -> Fit:
    """The result of the winning descent, with its components in `order`."""
    problem = descent.problem
    best, last = (
        problem.normalised(s.C[:, order], s.S[:, order], problem.norm) for s in (descent.best, descent.last)
    )
    fit = replace(
        measured(problem, *best),
        stopped=descent.stopped,
        iterations=descent.iteration,
        best_iteration=descent.best_iteration,
        errors=tuple(descent.errors),
        last=(frozen(np.array(last[0])), frozen(np.array(last[1].T))),
        start=start,
        starts=tuple(starts),
    )
    if fit.stopped == "max_iter" and descent.control.tol is not None:
        monitor.warn(f"The fit had not converged after {fit.iterations} iterations. Raise MAXITER to go on.")
    for factor, X in zip(problem.factors, best):
        if not problem.exact or problem.reactions:
            _warn_of_broken(factor, X)
    _warn_of_lost_components(fit)
    _warn_of_poor_calibration(problem, *best)
    return replace(fit, rates=_rates(fit, descent.best.rates)) if problem.reactions else fit


def _warn_of_poor_calibration(problem: Problem, C: np.ndarray, S: np.ndarray) -> None:
    if not problem.regions[ROWS].standards:
        return
    signals = problem.factors[ROWS].before_transforms(S, C)
    for standards in problem.regions[ROWS].standards:
        if (explained := standards.explained(signals)) < 0.95:
            monitor.warn(
                f"The standards of {problem.names[standards.component]} do not lie on a line: R² is {explained:.2f}. "
                "Do not trust its amounts. Check the standards, or try another number of components."
            )


def _rates(fit: Fit, values: np.ndarray) -> Rates:
    data, reactions, spectra = fit.problem.data, fit.problem.reactions, fit.problem.regions[COLUMNS]
    assert reactions
    C, S = np.array(fit.C), np.array(fit.ST.T, order="C")
    rates = reactions.report(data, spectra, values, C, S, fit.variance)
    for other in reactions.equivalent_orders(data, spectra, values, C, fit.mse * data.count)[:1]:
        constants = ", ".join(f"{value:.4g}" for value in other)
        monitor.warn(
            f"The rate constants fit equally well in the order {constants}. To decide the order, give a known spectrum."
        )
    if uncertain := [step for step, value, error in zip(*rates) if error > value / 2]:
        monitor.warn(
            f"The rate constant of {listing(uncertain)} is poorly determined: its standard error is over 50 %."
        )
    return rates


def _warn_of_broken(factor: Factor, X: np.ndarray) -> None:
    for title in dict.fromkeys(factor.broken(X)):
        cause = "a later transform" if factor.transforms else "the kinetic model"
        monitor.warn(f"In the final {factor.region.name}, {title} does not hold: {cause} undid it.")


def _warn_of_lost_components(fit: Fit) -> None:
    """A component may shrink to nothing, or become a mere mixture of the others."""
    lengths = np.linalg.norm(fit.C, axis=0), np.linalg.norm(fit.ST, axis=1)
    alive = lengths[0] * lengths[1] > 1e-7 * np.linalg.norm(lengths[0] * lengths[1])
    names = np.array(fit.names)
    for name in names[~alive]:
        monitor.warn(
            f"Component {name} has vanished: it adds nothing to the fit. Try fewer components, or another start."
        )
    for side, X, word in ((ROWS, fit.C, "concentrations"), (COLUMNS, fit.ST.T, "spectra")):
        unit = X[:, alive] / lengths[side][alive]
        roots, vectors = np.linalg.eigh(unit.T @ unit)
        if alive.any() and roots[0] < 1e-12:
            dependent = listing(list(names[alive][abs(vectors[:, 0]) > 1e-3]))
            monitor.warn(
                f"The {word} of {dependent} depend linearly on each other, so one of these components "
                "is redundant. Try fewer components."
            )
            return


def warn_of_gaps(data: Data, p: int, sides: Sequence[int]) -> None:
    for side in [] if data.complete else sides:
        if len(places := np.flatnonzero(data.observed[side] < p)):
            monitor.warn(
                f"Fewer than {p} values are observed in {_named(data.axes[side], places)}, "
                f"so the data do not determine {'C' if side == ROWS else 'ST'} there."
            )


def warn_of_empty_closed_rows(problem: Problem) -> None:
    region, data = problem.regions[ROWS], problem.data
    if (region.groups >= 0).any():
        squares = data.row_squares(np.zeros((data.shape[0], 0)), np.zeros((data.shape[1], 0)))
        empty = (squares == 0) & (data.observed[ROWS] > 0) & (abs(region.totals) > 0).any(axis=1)
        if empty.any():
            monitor.warn(
                f"D is all zeros in {_named(region.axis, np.flatnonzero(empty))}. Closure forces "
                "non-zero concentrations there, which distorts the spectra. Leave such rows out."
            )


def _named(axis: Axis, places: np.ndarray) -> str:
    return f"{axis.word}{'s' if len(places) > 1 else ''} {listing([axis.label(place) for place in places])}"
