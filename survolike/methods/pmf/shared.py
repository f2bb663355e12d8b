"""A PMF fit as the functions of `survolike.methods.factors` take it, and its scores for new samples."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.kernels.nnls import bounded
from survolike.matrix import Matrix, as_matrix, numbered, pairing
from survolike.matrix.labels import unless_numbered
from survolike.methods import factors
from survolike.methods.factors.fitted import Fitted, Misfit, Prediction, Resample, as_fitted
from survolike.methods.pmf import base, gaps, inputs
from survolike.methods.pmf.problem import ALPHA, Problem
from survolike.methods.pmf.result import Fit


@dataclass(frozen=True, eq=False)
class PmfFitted(Fitted):
    fit: Fit
    total: int | None = None  # the total variable, which takes no part in comparisons
    scaled = True

    @cached_property
    def model(self) -> factors.FactorModel:
        fit, names = self.fit, numbered(len(self.fit.F), "Factor ")
        labels = fit.problem.rows, fit.problem.cols
        model = factors.FactorModel.of([fit.G, fit.F.T], labels, names=names, modes=("sample", "species"))
        return replace(model, emphasis={1: inputs.emphasis(fit.F, self.total)})

    def misfit(self, mode: int) -> Misfit:
        U = self.fit.problem.uncertainty
        X, fitted = self.fit.problem.X / U, self.fit.G @ self.fit.F / U
        return Misfit.of(X.T, fitted.T) if mode else Misfit.of(X, fitted)

    def figures(self) -> dict[str, float]:
        fit = self.fit
        ratio = fit.q_true / fit.q_expected if fit.q_expected > 0 else np.nan
        return {**super().figures(), "Q(true)": fit.q_true, "Q(robust)": fit.q_robust, "Q/Qexp": ratio}

    def refit(self, part: Resample) -> tuple[list[np.ndarray], bool]:
        """Constraints speak of particular factors, so under them even a half starts from the solution."""
        problem, rows = self.fit.problem, part.samples
        if problem.constraints or not part.runs:
            new = base.refit(self.fit, np.bincount(rows, minlength=len(problem.X)))
            return [new.G[rows], new.F.T], new.converged
        settings: dict[str, Any] = {"robust": problem.robust, "g_min": problem.g_min, "weak": problem.weak}
        X = Matrix(problem.X[rows], cols=problem.cols)
        new = base.fit(
            X, problem.U[rows], problem.p, runs=part.runs, seed=part.seed, search=False, **settings
        )
        return [new.G, new.F.T], new.converged

    def predict(self, *data: Any, **options: Any) -> Prediction:
        if len(data) != 2 or options:
            raise InputError(
                "PMF needs two matrices for new samples: their concentrations and their uncertainties"
            )
        X = as_matrix(data[0], "X")
        problem = self._new_problem(X, as_matrix(data[1], "U"))
        inputs.check_cells(problem)
        inputs.warn_of_thin_samples(problem)
        G, U = _contributions(problem, self.fit.F), problem.uncertainty
        self._warn_of_undetermined(problem, G)
        return Prediction(G, X.rows, Misfit.of(problem.X / U, G @ self.fit.F / U), self.misfit(0))

    def _warn_of_undetermined(self, new: Problem, G: np.ndarray) -> None:
        """The new samples are judged beside the old, which have uncertainties for the species that they lack."""
        if not np.isnan(new.X).any():
            return
        old = self.fit.problem
        both = replace(new, X=np.vstack([old.X, new.X]), U=np.vstack([old.U, new.U]), rows=None)
        marked = gaps.undetermined(replace(self.fit, problem=both, G=np.vstack([self.fit.G, G])))[
            len(old.X) :
        ]
        for k in np.flatnonzero(marked.any(axis=0)):
            rows = np.flatnonzero(marked[:, k])
            lacking = np.flatnonzero(np.isnan(new.X[rows]).any(axis=0))
            monitor.warn(
                f"Factor number {k + 1} is not determined in {new.samples_named(rows)}, with no value of "
                f"{new.species_named(lacking)}. Do not use its contributions there."
            )

    def _new_problem(self, X: Matrix, U: Matrix) -> Problem:
        """The new samples in the model's species. Those that they lack are missing."""
        old, species = self.fit.problem, self.model.labels(1)
        cells = np.stack([X.values, inputs.paired(X, U)])
        if old.cols and unless_numbered(X.cols):
            places = pairing.locate(X.cols, species)
            if places is None or (places == pairing.ABSENT).all():
                raise InputError(f"the species of {X.name} cannot be matched with {listing(species)}")
            if lacking := [label for label, place in zip(species, places) if place == pairing.ABSENT]:
                monitor.warn(
                    f"{X.name} lacks {listing(lacking)}, so the contributions are fitted to the other species."
                )
            cells = np.where(places == pairing.ABSENT, np.nan, cells[:, :, places])
        elif X.shape[1] != len(species):
            raise InputError(f"{X.name} has {X.shape[1]} species, but the model has {len(species)}")
        return replace(old, X=cells[0], U=cells[1], rows=unless_numbered(X.rows), counts=None, constraints=())


as_fitted.register(Fit, PmfFitted)


def _contributions(problem: Problem, F: np.ndarray) -> np.ndarray:
    """The G >= g_min with the least loss for these profiles. Huber's loss is met by weighting again and again."""
    X, precision = np.nan_to_num(problem.X), np.where(np.isnan(problem.X), 0.0, problem.uncertainty**-2.0)
    pairs, weights = (F[:, None] * F).reshape(-1, F.shape[1]), precision
    G = np.zeros((len(X), len(F)))
    for _ in range(500):
        monitor.check()
        grams = (weights @ pairs.T).reshape(len(X), len(F), len(F))
        before, G = G, bounded(grams, (weights * X) @ F.T, lower=problem.g_min)
        if not problem.robust or np.abs(G - before).max() < 1e-9:
            break
        weights = precision * ALPHA / np.maximum(np.abs(X - G @ F) * np.sqrt(precision), ALPHA)
    return np.where(precision.any(axis=1, keepdims=True), G, np.nan)


def scan(X: Any, U: Any, ranks: Iterable[int], **options: Any) -> factors.Scan:
    """Fit PMF with several numbers of factors.

    Parameters
    ----------
    X, U : array_like
        The concentrations and their uncertainties, samples x species.
    ranks : iterable of int
        The numbers of factors.
    **options
        Passed to `fit`.

    Returns
    -------
    survolike.methods.factors.Scan
        The `fits` by their number of factors, and a `table` of their Q values.

    Examples
    --------
    >>> from survolike.methods import pmf
    >>> data = pmf.simulate(50, case=1)
    >>> list(pmf.scan(data.X, data.U, [3, 4], runs=2).fits)
    [3, 4]
    """
    return factors.scan(base.fit, X, U, ranks=ranks, **options)


def coverage(fit: Any, lower: Any, upper: Any, truth: Any) -> tuple[float, float, float]:
    """Measure how well intervals cover the true profiles, as in Table 3 of Paatero et al. (2014).

    Parameters
    ----------
    fit : Fit
        The fit that the intervals belong to. Its factors are paired with the true sources by `match`.
    lower, upper : array_like
        The ends of the intervals, factors x species.
    truth : array_like
        The true profiles, sources x species.

    Returns
    -------
    covered : float
        The per cent of the true elements that lie in their intervals.
    median, mean : float
        The median and the mean of each interval's length divided by its midpoint.

    Examples
    --------
    >>> from survolike.methods import pmf
    >>> data = pmf.simulate(50, case=1)
    >>> fit = pmf.fit(data.X, data.U, 4, runs=2)
    >>> pmf.coverage(fit, 0 * fit.F, fit.F + 100, data.F)
    (100.0, 2.0, 2.0)
    """
    pairs = factors.match(fit, truth)
    true = pairs.overlaps[0].values.T[pairs.second]
    known = ~np.isnan(true)
    low, high = (np.asarray(end)[pairs.first][known] for end in (lower, upper))
    ratios = 2 * (high - low)[high > 0] / (high + low)[high > 0]
    median, mean = (np.median(ratios), ratios.mean()) if ratios.size else (np.nan, np.nan)
    return float(100 * np.mean((low <= true[known]) & (true[known] <= high))), float(median), float(mean)
