"""`fit`, and its result in the form that the functions of `survolike.methods.factors` take."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.matrix import Matrix, frozen
from survolike.methods.factors import FactorModel
from survolike.methods.factors.checks import real_array, whole
from survolike.methods.factors.fitted import Fitted, Misfit, Prediction, Resample
from survolike.methods.factors.matching import match_loadings
from survolike.methods.factors.plain import on_columns
from survolike.methods.manyway.runs import Runs, as_runs
from survolike.methods.parafac2 import solver
from survolike.methods.parafac2.solver import Solution, Task
from survolike.tasks import single_blas

Signs = bool | Literal["spectra"]
SAME_LOSS = 1e-4  # relative
LOOSE_TOLERANCE = 1e-7  # the tolerance before profiles are made non-negative
MOST_REFINED = 3  # distinct direct fits at most go on to non-negative profiles
WARNING_GAP = 1e-3  # a larger `Fit.gap` gives a warning
TRACE = 0.03  # a score below this share of the largest is a trace, whose profile says little


@dataclass(frozen=True, eq=False)
class Fit(Fitted):
    """A PARAFAC2 model, as `fit` returns it. Run k is approximately ``profiles[k] * scores[k] @ spectra.T``.

    Attributes
    ----------
    scores : ndarray
        Runs x components. They carry the scale. Components come largest first, or in the order of the start.
    profiles : list of ndarray
        For each run, its time profiles: times x components, with columns of length 1. A profile may be all
        zero where its score is zero.
    spectra : ndarray
        Channels x components, with columns of length 1.
    data : Runs
        The fitted runs, with their labels.
    nonnegative : bool or "spectra"
        The constraint, as it was given to `fit`.
    converged : bool
        Whether the fit converged.
    iterations : int
        The number of iterations.
    starts, agreeing : int
        The number of starts, and how many of them reached this fit.

    Examples
    --------
    >>> from survolike.methods import parafac2
    >>> parafac2.fit([[[3, 4]], [[6, 8], [0, 0]]], 1).scores.round(6).tolist()
    [[5.0], [10.0]]
    """

    scores: np.ndarray
    profiles: list[np.ndarray]
    spectra: np.ndarray
    data: Runs = field(repr=False)
    nonnegative: Signs = True
    converged: bool = True
    iterations: int = 0
    starts: int = 1
    agreeing: int = 1

    def fitted(self) -> list[np.ndarray]:
        """The model's value for every cell of each run."""
        return [B * a @ self.spectra.T for a, B in zip(self.scores, self.profiles)]

    @cached_property
    def explained(self) -> float:
        """The per cent of the data's sum of squares that the model explains."""
        return 100 - self.misfit(0).lack_of_fit ** 2 / 100

    @property
    def _cross_products(self) -> np.ndarray:
        return np.array([B.T @ B for B in self.profiles])

    @property
    def _common_product(self) -> np.ndarray:
        """The mean cross-product of each pair of profiles, weighted towards the runs that hold both."""
        shares = self.scores / (self.scores.max() or 1.0)
        weights = (shares[:, :, None] * shares[:, None]) ** 2
        mean = (self._cross_products * weights).sum(axis=0) / weights.sum(axis=0).clip(1e-300)
        np.fill_diagonal(mean, 1.0)
        return mean

    @property
    def gap(self) -> float:
        """How far the profiles' cross-products are from being the same in all runs: 0 if they are.

        A component that is only a trace in a run counts less there, and an absent component does not count.
        """
        largest = self.scores.max(axis=1, keepdims=True).clip(1e-3 * self.scores.max() or 1.0)
        present = np.minimum(self.scores / (TRACE * largest), 1.0)
        differences = (self._cross_products - self._common_product) * present[:, :, None] * present[:, None]
        return float(np.sqrt((differences**2).sum() / max(present.sum(), 1)))

    @cached_property
    def model(self) -> FactorModel:
        """The scores, the stacked profiles and the spectra as a labelled `FactorModel`."""
        data = self.data
        profiles = Matrix(np.vstack(self.profiles), data.row_labels)
        model = FactorModel.of(
            [self.scores, profiles, self.spectra], [data.names, None, data.channels], modes=data.titles
        )
        return replace(model, runs={1: data.lengths})

    def misfit(self, mode: int) -> Misfit:
        """The residuals of each run, time point or channel.

        Parameters
        ----------
        mode : int
            0 for the runs, 1 for the time points of all runs, and 2 for the channels.

        Returns
        -------
        Misfit
            The sums of squares of the residuals and of the data.
        """
        pairs = list(zip(self.data.values, self.fitted()))
        if mode == 0:
            return Misfit(*np.transpose([[each.sum() for each in Misfit.of(X, F)] for X, F in pairs]))
        X, F = (np.vstack(side) for side in zip(*pairs))
        return Misfit.of(X, F) if mode == 1 else Misfit.of(X.T, F.T)

    def figures(self) -> dict[str, float]:
        """The explained share and the lack of fit, both in %."""
        return {"explained %": self.explained, "lack of fit %": self.misfit(0).lack_of_fit}

    def refit(self, part: Resample) -> tuple[list[np.ndarray], bool]:
        """Fit the model again to some of the runs, for `bootstrap` and `split_half`.

        Parameters
        ----------
        part : Resample
            The runs to use, and the starts.

        Returns
        -------
        loadings : list of ndarray
            The scores, the stacked profiles and the spectra.
        converged : bool
            Whether the fit converged.
        """
        new = fit(
            [self.data.values[k] for k in part.samples],
            self.spectra.shape[1],
            self.nonnegative,
            part.runs or 1,
            part.seed,
            start=None if part.runs else self.spectra,
        )
        return [new.scores, np.vstack(new.profiles), new.spectra], new.converged

    def predict(self, *data: Any, **options: Any) -> Prediction:
        """Estimate the scores of new runs, with the spectra and the cross-product of the profiles held fixed.

        Parameters
        ----------
        *data
            One argument: the new runs, in any form that `fit` takes.
        **options
            There are none for PARAFAC2.

        Returns
        -------
        Prediction
            The `scores` (runs x components), their labels, and each run's misfit.
        """
        given, rank = as_runs(data[0], **options), self.spectra.shape[1]
        values = [
            on_columns(Matrix(X, None, given.channels, "the new data"), self.data.channels)
            for X in given.values
        ]
        runs = replace(given, values=values, channels=self.data.channels)
        sizes, axes = np.linalg.eigh(self._common_product)
        H, fits = (axes * np.sqrt(sizes.clip(0))).T, []
        _check(runs, rank)
        for k in range(len(values)):  # one by one, so that a weak run is fitted as well as a strong one
            one = replace(runs, values=[values[k]], names=runs.names[k : k + 1], times=runs.times[k : k + 1])
            task, scale = _task(one, self.nonnegative, 1e-10, 5000)
            task = replace(task, held=True)
            end = solver.direct(task, np.ones((1, rank)), H, self.spectra)
            end = solver.coupled(task, end) if self.nonnegative is True else end
            if not end.converged:
                monitor.warn(f"The fit of {runs.names[k]} did not converge.")
            fits.append(_result(one, task, end, scale, self.nonnegative))
        misfit = Misfit(*np.hstack([each.misfit(0) for each in fits]))
        scores = np.vstack([each.scores for each in fits])
        _warn_of_new_pairs(self.scores, scores)
        return Prediction(scores, runs.names, misfit, self.misfit(0))


def fit(
    matrices: Any,
    r: int,
    nonnegative: Signs = True,
    runs: int = 10,
    seed: int = 1,
    *,
    start: Any = None,
    tolerance: float = 1e-9,
    max_iterations: int = 5000,
) -> Fit:
    """Fit a PARAFAC2 model with r components, as the best of several starts.

    Parameters
    ----------
    matrices : list of array_like, or array_like
        A matrix of times x channels for each run, or an array of runs x times x channels.
    r : int
        The number of components.
    nonnegative : bool or "spectra", default True
        True makes the spectra and the time profiles non-negative, "spectra" only the spectra, and False
        neither. Scores are never negative.
    runs : int, default 10
        The number of starts. The first is estimated from the data, and the others are random.
    seed : int, default 1
        The seed of the random starts.
    start : array_like, optional
        Initial spectra, channels x components. They replace the other starts, and set the order of the components.
    tolerance : float, default 1e-9
        The fit has converged when the relative change in the residual sum of squares is below this.
    max_iterations : int, default 5000
        The maximum number of iterations for each start.

    Returns
    -------
    Fit
        The scores, time profiles and spectra.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import parafac2
    >>> fit = parafac2.fit([np.outer([0, 1, 2, 0], [3, 4]), np.outer([2, 4, 0], [3, 4])], 1)
    >>> fit.spectra.round(6).tolist(), round(fit.explained, 6)
    ([[0.6], [0.8]], 100.0)
    """
    data, rank = as_runs(matrices), whole(r, "the number of components")
    runs, seed = whole(runs, "the number of starts"), whole(seed, "the seed", 0)
    if nonnegative not in (True, False, "spectra") or not 0 <= tolerance < 1:
        raise InputError('nonnegative must be True, False or "spectra", and the tolerance from 0 to below 1')
    nonnegative = nonnegative if nonnegative == "spectra" else bool(nonnegative)
    if len(data.values) < 2:
        raise InputError("PARAFAC2 needs at least 2 runs", "MCR resolves a single run.")
    _check(data, rank)
    task, scale = _task(data, nonnegative, tolerance, whole(max_iterations, "the limit on iterations"))
    with single_blas():
        given = [] if start is None else [_checked_start(start, len(data.channels), rank)]
        end, agreeing = _search(task, given or _starts(task, rank, runs, seed), nonnegative is True)
        found = _result(data, task, end, scale, nonnegative)
    order = np.argsort(-np.linalg.norm(found.scores, axis=0), kind="stable")
    order = match_loadings(given, [found.spectra]).second if given else order
    found = replace(
        found,
        scores=frozen(found.scores[:, order]),
        profiles=[frozen(B[:, order]) for B in found.profiles],
        spectra=frozen(found.spectra[:, order]),
        starts=len(given) or runs,
        agreeing=agreeing,
    )
    _warn_about(found)
    return found


def _check(data: Runs, rank: int) -> None:
    if rank > len(data.channels):
        raise InputError(f"{rank} components are too many for {len(data.channels)} channels")
    for name, X, times in zip(data.names, data.values, data.times):
        if len(X) < rank:
            raise InputError(f"the run {name} has {len(X)} time points, too few for {rank} components")
        for i, j in np.argwhere(~np.isfinite(X))[:1]:
            hint = "PARAFAC2 cannot fit missing values. Leave out that time or that channel, or use MCR."
            raise InputError(f"the run {name} has no finite value at {times[i]}, {data.channels[j]}", hint)


def _checked_start(start: Any, channels: int, rank: int) -> np.ndarray:
    C = np.array(real_array(start, "the start"), dtype=float)
    if C.shape != (channels, rank) or not np.isfinite(C).all() or not C.any(axis=0).all():
        raise InputError(
            f"the start must be {rank} spectra of {channels} channels, with no missing value and no spectrum all zero"
        )
    return C


def _task(data: Runs, nonnegative: Signs, tolerance: float, limit: int) -> tuple[Task, float]:
    inside = np.arange(max(data.lengths)) < np.array(data.lengths)[:, None]
    X = np.zeros((*inside.shape, len(data.channels)))
    for padded, run in zip(X, data.values):
        padded[: len(run)] = run
    if not (scale := float(max(X.max(), -X.min()))):
        raise InputError(f"there is nothing to fit in {data.names[0]}: every cell is zero")
    X /= scale
    X /= (length := float(np.linalg.norm(X)))
    return Task(X, inside[:, :, None], 0.0 if nonnegative else -np.inf, tolerance, limit), scale * length


def _starts(task: Task, rank: int, count: int, seed: int) -> list[np.ndarray]:
    """Spectra to start from: the most unlike rows of the data, and then random ones."""
    table = task.X.reshape(-1, task.X.shape[2])
    axes = np.linalg.eigh(table.T @ table)[1][:, -rank:]
    scores = table @ axes
    lengths = np.linalg.norm(scores, axis=1, keepdims=True)
    left, rows = scores / (lengths + 0.1 * lengths.max()), []
    for _ in range(rank):
        rows.append(int((left * left).sum(axis=1).argmax()))
        unit = left[rows[-1]] / (np.linalg.norm(left[rows[-1]]) or 1.0)
        left = left - np.outer(left @ unit, unit)
    draws = (np.random.default_rng([seed, index]).random(axes.shape) for index in range(1, count))
    return [np.maximum(axes @ scores[rows].T, task.lowest) + 1e-12, *draws]


def _search(task: Task, starts: Sequence[np.ndarray], coupled: bool) -> tuple[Solution, int]:
    """The best solution, and how many starts led to it. Direct fitting needs only each run's triangular factor."""
    runs, times, channels = task.X.shape
    small = replace(task, X=np.asarray(np.linalg.qr(task.X, "r"))) if times > channels else task
    small = replace(small, tolerance=max(task.tolerance, LOOSE_TOLERANCE)) if coupled else small
    ends = []
    for number, C in enumerate(starts):
        monitor.progress("PARAFAC2 starts", number, len(starts))
        C = C / np.linalg.norm(C, axis=0)
        A, H = np.ones((runs, C.shape[1])), np.eye(C.shape[1])
        if not number:  # these spectra mean something, so the rest is made to suit them
            B = small.X @ np.linalg.pinv(C, 1e-6).T
            A = np.linalg.norm(B, axis=1) + 1e-12
            sizes, axes = np.linalg.eigh(np.einsum("kif,kig->fg", B, B) / (A.T @ A))
            H = (axes * np.sqrt(sizes.clip(1e-6))).T
        ends.append(solver.direct(small, A, H, C))
    groups: list[list[Solution]] = []
    for end in sorted(ends, key=lambda end: end.loss):
        if groups and _same(groups[-1][0], end):
            groups[-1].append(end)
        else:
            groups.append([end])
    finals = [solver.coupled(task, group[0]) if coupled else group[0] for group in groups[:MOST_REFINED]]
    best = min(finals, key=lambda end: end.loss)
    return best, sum(len(group) for group, final in zip(groups, finals) if _same(best, final))


def _same(first: Solution, second: Solution) -> bool:
    return abs(first.loss - second.loss) <= SAME_LOSS * first.loss + 1e-10


def _result(data: Runs, task: Task, end: Solution, scale: float, nonnegative: Signs) -> Fit:
    B, C = solver.free_profiles(task, end) if end.B is None else end.B, end.C
    B = B * task.inside
    if not nonnegative and not task.held:
        signs = np.where(C.sum(axis=0) < 0, -1.0, 1.0)
        B, C = B * signs, C * signs
    down, across = np.linalg.norm(B, axis=1), np.linalg.norm(C, axis=0)
    B, C = B / np.where(down > 0, down, 1.0)[:, None], C / np.where(across > 0, across, 1.0)
    profiles = [each[:length] for each, length in zip(B, data.lengths)]
    return Fit(end.A * down * across * scale, profiles, C, data, nonnegative, end.converged, end.iterations)


def _warn_of_new_pairs(fitted: np.ndarray, new: np.ndarray) -> None:
    """The model knows the overlap of two peaks only from runs that hold both."""
    known, needed = (
        present.T @ present for present in (scores > TRACE * fitted.max(axis=0) for scores in (fitted, new))
    )
    if pairs := [f"{f + 1} and {g + 1}" for f, g in np.argwhere(np.triu(needed & ~known, 1))]:
        monitor.warn(
            f"No run of the model holds components {', or '.join(pairs)} together, so the overlap of their peaks "
            "is unknown, and the scores of a mixture may be wrong. Fit the new runs together with the model's runs."
        )


def _warn_about(found: Fit) -> None:
    if not found.converged:
        monitor.warn(
            f"The fit had not converged after {found.iterations} iterations. Try fewer components, or more iterations."
        )
    if found.gap > WARNING_GAP:
        monitor.warn(
            "The PARAFAC2 constraint holds only approximately: "
            f"the cross-products of the time profiles differ between runs by {found.gap:.2g}."
        )
    sizes = np.linalg.norm(found.scores, axis=0)
    for number in np.flatnonzero(sizes <= 1e-7 * sizes.max()) + 1:
        monitor.warn(f"Component {number} is empty: its scores are zero. Try fewer components.")
    if len(found.scores) < 4 and len(sizes) > 1:
        monitor.warn("With fewer than 4 runs, other spectra may fit equally well. Add runs if you can.")
