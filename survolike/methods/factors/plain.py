"""The fit of a method that needs no more than a matrix, and says how to solve it and how to score new rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from survolike.errors import InputError, listing
from survolike.matrix import Matrix, as_matrix, pairing
from survolike.matrix.labels import Labels, unless_numbered
from survolike.methods.factors import coverage
from survolike.methods.factors.fitted import Fitted, Misfit, Prediction, Resample
from survolike.methods.factors.loadings import FactorModel


class Solver(Protocol):
    def solve(
        self, X: np.ndarray, rank: int, start: np.ndarray | None, seed: int, **settings: Any
    ) -> tuple[np.ndarray, np.ndarray, bool]: ...

    def score(self, X: np.ndarray, profiles: np.ndarray) -> np.ndarray: ...


def on_columns(matrix: Matrix, labels: Labels) -> np.ndarray:
    """The values of a matrix under these column labels: by label if both have labels, else by position."""
    if not (unless_numbered(matrix.cols) and unless_numbered(labels)):
        if matrix.shape[1] != len(labels):
            raise InputError(f"{matrix.name} has {matrix.shape[1]} columns, but {len(labels)} are needed")
        return matrix.values
    places = pairing.locate(matrix.cols, labels)
    if places is None:
        raise InputError(f"{matrix.name} repeats column labels, so its columns cannot be matched")
    if lacking := [label for label, place in zip(labels, places) if place == pairing.ABSENT]:
        raise InputError(f"{matrix.name} lacks {listing(lacking)}")
    return matrix.values[:, places]


def best_of(
    solver: Solver, X: np.ndarray, rank: int, runs: int, seed: int, settings: Mapping[str, Any]
) -> Any:
    """The solution with the least squared error among `runs` random starts."""
    seeds = np.random.SeedSequence(seed).generate_state(runs).tolist()
    solutions = (solver.solve(X, rank, None, each, **settings) for each in seeds)
    return min(solutions, key=lambda found: np.nansum((X - found[0] @ found[1]) ** 2))


@dataclass(frozen=True, eq=False)
class PlainFit(Fitted):
    """X is about scores x profiles, without weights."""

    solver: Solver
    settings: Mapping[str, Any]
    X: np.ndarray
    factors: FactorModel

    @property
    def model(self) -> FactorModel:
        return self.factors

    def misfit(self, mode: int) -> Misfit:
        fitted = self.factors.fitted()
        return Misfit.of(self.X.T, fitted.T) if mode else Misfit.of(self.X, fitted)

    def refit(self, part: Resample) -> tuple[list[np.ndarray], bool]:
        X, rank = self.X[part.samples], self.factors.rank
        if part.runs:
            scores, profiles, converged = best_of(self.solver, X, rank, part.runs, part.seed, self.settings)
        else:
            start = self.factors.values[1].T.copy()
            scores, profiles, converged = self.solver.solve(X, rank, start, part.seed, **self.settings)
        return [scores, profiles.T], bool(converged)

    def predict(self, *data: Any, **options: Any) -> Prediction:
        new, profiles = as_matrix(data[0], "the new data"), self.factors.values[1].T
        X = on_columns(new, self.factors.labels(1))
        scores = self.solver.score(X, profiles)
        growth = coverage.error_growth(profiles.T, (~np.isnan(self.X)).mean(axis=0), ~np.isnan(X))
        coverage.warn_of_growth(growth, self.factors.names, new.rows)
        return Prediction(scores, new.rows, Misfit.of(X, scores @ profiles), self.misfit(0))
