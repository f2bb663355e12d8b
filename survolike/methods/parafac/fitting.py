"""`fit`: check the arguments, search for the best model, and smooth it if that is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survolike.errors import InputError
from survolike.matrix import frozen
from survolike.methods.factors.checks import whole
from survolike.methods.parafac.model import Fit, arrange, assess, warn_about
from survolike.methods.parafac.problem import (
    Modes,
    Problem,
    Values,
    check_coverage,
    checked_loadings,
    pose,
)
from survolike.methods.parafac.search import SearchResult, SearchSettings, refine, search, stack
from survolike.methods.parafac.smoothing import BSpline, Fourier
from survolike.methods.parafac.spline import Choices, smooth_descent
from survolike.tasks import single_blas


def fit(
    X: Values,
    r: int,
    nonnegative: Modes = False,
    runs: int = SearchSettings.runs,
    seed: int = SearchSettings.seed,
    *,
    weights: Values | None = None,
    unimodal: Modes = False,
    orthogonal: Modes = False,
    constant: Modes = False,
    fixed: Mapping[Any, ArrayLike] | None = None,
    smooth: Mapping[Any, Fourier | BSpline] | None = None,
    start: Sequence[ArrayLike] | None = None,
    tolerance: float = SearchSettings.tolerance,
    max_iterations: int = SearchSettings.max_iterations,
    workers: int | None = None,
) -> Fit:
    """Fit a PARAFAC model with r components, as the best of several random starts.

    Name a mode by its number from 0 or, in an `Array`, by its title. A constraint takes one mode, a list of
    modes, or True for all the modes that are not fixed.

    Parameters
    ----------
    X : array_like or Array
        The data, with three or more modes. NaN marks a missing cell.
    r : int
        The number of components.
    nonnegative : bool or modes, default False
        The modes whose loadings are non-negative. Write ``[0]`` or ``[1]`` for just that mode.
    runs : int, default 10
        The number of random starts.
    seed : int, default 1
        The seed of the random starts.
    weights : array_like or Array, optional
        1 / standard deviation, shaped like X; any mode may have length 1. The fit minimises the sum of
        (weight x residual)^2.
    unimodal : bool or modes, default False
        The modes whose loadings are non-negative with a single peak.
    orthogonal : bool or modes, default False
        The modes whose loadings are orthogonal.
    constant : bool or modes, default False
        The modes whose loadings are fixed at 1.
    fixed : mapping of mode to array_like, optional
        Known loadings. Fewer than r columns fix the first components, and a column of NaN stays free.
    smooth : mapping of mode to Fourier or BSpline, optional
        The modes to smooth, and how.
    start : sequence of array_like, optional
        Initial loadings, a matrix for each mode. They replace the random starts.
    tolerance : float, default 1e-9
        The fit has converged when a step would lower the loss by less than this fraction.
    max_iterations : int, default 500
        The maximum number of iterations for each start.
    workers : int, optional
        The number of threads that try the starts. The result does not depend on it.

    Returns
    -------
    Fit
        The loadings and the figures of fit.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import parafac
    >>> rng = np.random.default_rng(1)
    >>> A, B, C = (rng.random((size, 2)) for size in (6, 5, 4))
    >>> X = np.einsum("if,jf,kf->ijk", A, B, C)
    >>> fit = parafac.fit(X, 2, nonnegative=True)
    >>> round(fit.explained, 3), [a.shape for a in fit.loadings]
    (100.0, [(6, 2), (5, 2), (4, 2)])
    """
    settings = checked_settings(runs, seed, tolerance, max_iterations, workers)
    with single_blas():
        problem = pose(
            X, r, weights=weights, nonnegative=nonnegative, unimodal=unimodal, orthogonal=orthogonal,
            constant=constant, fixed=fixed, smooth=smooth,
        )  # fmt: skip
        check_coverage(problem)
        first = None if start is None else checked_model(problem, start)
        model, tied = solve(problem, settings, first)
        warn_about(model, tied)
    return model


def checked_settings(
    runs: int = SearchSettings.runs,
    seed: int = SearchSettings.seed,
    tolerance: float = SearchSettings.tolerance,
    max_iterations: int = SearchSettings.max_iterations,
    workers: int | None = None,
) -> SearchSettings:
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be at least 0 and below 1, not {tolerance}")
    workers = None if workers is None else whole(workers, "workers")
    limit = whole(max_iterations, "the limit on iterations")
    return SearchSettings(
        whole(runs, "the number of starts"), whole(seed, "the seed", 0), tolerance, limit, workers
    )


def checked_model(problem: Problem, loadings: Sequence[ArrayLike]) -> list[np.ndarray]:
    if len(loadings) != len(problem.modes):
        raise InputError(f"the array has {len(problem.modes)} modes, but {len(loadings)} loadings are given")
    return [checked_loadings(a, mode, problem.rank) for a, mode in zip(loadings, problem.modes)]


def solve(
    problem: Problem, settings: SearchSettings, start: list[np.ndarray] | None = None
) -> tuple[Fit, int]:
    """The model, without warnings; and the number of starts that reached its loss."""
    if start is None:
        found = search(problem, settings)
    else:
        end = refine(problem, problem.data, stack(problem, start), settings, 1e-3)
        found = SearchResult(end, np.array([end.loss]), 1, 1)
    end, choices = found.best, Choices()
    smoothed = [m for m, mode in enumerate(problem.modes) if mode.smoother]
    if smoothed:
        end, choices = smooth_descent(problem, end.A, settings.tolerance, settings.max_iterations)
    loadings, order = arrange(problem, problem.data.split(end.A))
    return replace(
        assess(problem, loadings),
        converged=end.converged,
        iterations=end.iterations,
        losses=frozen(np.array(found.losses)),
        agreeing=found.agreeing,
        smoothing={m: [choices[m, f] for f in order] for m in smoothed},
    ), found.tied
