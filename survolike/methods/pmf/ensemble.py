"""Ensembles of PMF runs, over all samples or in a window that moves (rolling PMF).

Each run starts from a fitted model, resamples the rows of its window, and draws an a-value for each anchor. Only
its profiles are kept. The contributions of all the window's samples follow from those by one projection, so
criteria can accept and reject runs later, without another fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from survolike.errors import InputError
from survolike.methods.factors.assignment import assign, congruence
from survolike.methods.pmf.anchored import FixedSums, part_of, refitted
from survolike.methods.pmf.constraints import Anchor, ProfileLimit
from survolike.methods.pmf.inputs import whole
from survolike.methods.pmf.problem import Problem
from survolike.methods.pmf.result import Fit
from survolike.tasks import map_tasks

A_STEP = 0.1
BATCH = 10  # runs in one task
SAMPLES_PER_FACTOR = 5  # that a window needs
MOST_BYTES = 1.5e9  # of the runs' profiles


@dataclass(frozen=True)
class Statistic:
    """A number for each factor of a run: "corr" with a series, "mean" over a mask of the samples, or the
    "fraction" that a species has of the profile, or the "share" that the factor has of a species."""

    kind: str
    of: Any


@dataclass(frozen=True, eq=False)
class Runs:
    """Run r was fitted to the samples with bounds[w, 0] <= days < bounds[w, 1], where w = window[r].

    `F` is runs x factors x species, and `a` runs x anchors. A run that failed has not `converged`.
    Masses are in units of the species `total`, or of the sum of all, and are divided by `dilution`.
    """

    problem: Problem
    days: np.ndarray
    bounds: np.ndarray
    window: np.ndarray
    F: np.ndarray
    a: np.ndarray
    converged: np.ndarray
    total: int | None = None
    dilution: np.ndarray | None = None

    def rows(self, w: int) -> np.ndarray:
        return _rows(self.problem, self.days, self.bounds[w])

    def batches(self, chosen: np.ndarray) -> list[tuple[int, list[int]]]:
        """The chosen runs in lots that each lie in one window."""
        lots = []
        for w in np.unique(self.window[chosen]).tolist():
            own = np.flatnonzero(chosen & (self.window == w)).tolist()
            lots += [(w, own[first : first + 5 * BATCH]) for first in range(0, len(own), 5 * BATCH)]
        return lots

    def contributions(self, rows: np.ndarray, numbers: Sequence[int]) -> Any:
        """For each of these runs of one window: G, the masses and Q(true), over all the window's samples."""
        engine = FixedSums(part_of(self.problem, rows), self.F[numbers[0]])
        for F in self.F[numbers]:
            point = engine.at(F)
            G = engine.contributions(point)
            mass = G * (F.sum(axis=1) if self.total is None else F[:, self.total])
            yield (
                G,
                mass if self.dilution is None else mass / self.dilution[rows, None],
                engine.q_values(point)[0],
            )

    def statistics(self, wanted: Sequence[Statistic], workers: int | None = None) -> np.ndarray:
        """Runs x statistics x factors. NaN where a run failed, or its window lacks what is needed."""
        found, lots = (
            np.full((len(self.F), len(wanted), self.problem.p), np.nan),
            self.batches(self.converged),
        )
        parts = map_tasks(_statistics, (self, tuple(wanted)), lots, workers=workers, label="Criteria")
        for (_, numbers), part in zip(lots, parts):
            found[numbers] = part
        return found

    def summary(self, accepted: np.ndarray | None = None, workers: int | None = None) -> "Ensemble":
        """Means and standard deviations over the accepted runs; by default over all that converged."""
        accepted = self.converged if accepted is None else self.converged & accepted
        lots, shape = self.batches(accepted), (len(self.days), self.problem.p)
        mean, squares, count = np.zeros(shape), np.zeros(shape), np.zeros((shape[0], 1))
        q = np.full(len(self.F), np.nan)
        for (w, numbers), part in zip(lots, map_tasks(_moments, self, lots, workers=workers, label="Means")):
            rows, n, q[numbers] = self.rows(w), len(numbers), part[2]
            step = part[0] - mean[rows]
            squares[rows] += part[1] + step**2 * count[rows] * n / (count[rows] + n)
            count[rows] += n
            mean[rows] += step * n / count[rows]
        sd = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
        return Ensemble(np.where(count > 0, mean, np.nan), sd, count[:, 0].astype(int), accepted, q, self)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The contributions averaged over many runs: the result of `rolling`.

    Attributes
    ----------
    mass, sd : ndarray
        Samples x factors: the mean and the standard deviation of the contributions in mass units, over the
        accepted runs that include the sample. A sample in no accepted run has NaN.
    count : ndarray of int
        For each sample, the number of accepted runs that include it.
    accepted : ndarray of bool
        For each run, whether it was accepted.
    q : ndarray
        For each accepted run, Q(true) over all samples of its window. NaN for the other runs.
    runs : Runs
        The window, the profiles and the a-values of every run.
    profiles : ndarray
        Windows x factors x species: the mean profiles, as fractions of the factor's mass.

    Examples
    --------
    >>> from survolike.methods import pmf
    >>> data = pmf.simulate(50, case=1)
    >>> fit = pmf.fit(data.X, data.U, 4, runs=2, search=False)
    >>> result = pmf.rolling(fit, range(50), window=40, shift=10, repeats=2)
    >>> result.runs.bounds.tolist(), result.profiles.shape
    ([[0.0, 40.0], [10.0, 50.0]], (2, 4, 16))
    """

    mass: np.ndarray
    sd: np.ndarray
    count: np.ndarray
    accepted: np.ndarray
    q: np.ndarray
    runs: Runs

    def fractions(self, w: int) -> np.ndarray:
        """The profiles of one window's accepted runs, each as fractions of its mass."""
        F, total = self.runs.F[self.accepted & (self.runs.window == w)], self.runs.total
        size = F.sum(axis=2) if total is None else F[:, :, total]
        return F / np.where(size > 0, size, np.nan)[:, :, None]

    @property
    def profiles(self) -> np.ndarray:
        """Windows x factors x species: the mean of the accepted runs' profiles, each as fractions of its mass."""
        runs = self.runs
        found = np.full((len(runs.bounds), *runs.F.shape[1:]), np.nan)
        for w in np.unique(runs.window[self.accepted]):
            found[w] = self.fractions(w).mean(axis=0)
        return found


def correlation(columns: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Pearson's r of each column with the series, over the rows that have both. It needs three."""
    known = np.isfinite(series) & ~np.isnan(columns).any(axis=1)
    if known.sum() < 3 or not np.ptp(series[known]):
        return np.full(columns.shape[1], np.nan)
    a, b = columns[known] - columns[known].mean(axis=0), series[known] - series[known].mean()
    size = np.sqrt((a * a).sum(axis=0) * (b @ b))
    return b @ a / np.where(size > 0, size, np.nan)


def rolling(
    fit: Fit,
    days: Any,
    window: float = 14,
    shift: float = 1,
    repeats: int = 50,
    *,
    seed: int = 1,
    a_values: Sequence[float] = (),
    workers: int | None = None,
) -> Ensemble:
    """Rolling PMF: fit resamples of the data in a time window that moves, so that the profiles can change.

    Parameters
    ----------
    fit : Fit
        The solution that every run starts from. Its only constraints may be anchors and zeros in the profiles.
    days : array_like
        The time of each sample, in days.
    window : float
        The length of the window, in days. A window with fewer than five samples for each factor is skipped.
    shift : float
        How many days the window moves at a time.
    repeats : int
        The number of runs in each window.
    seed : int
        The seed of the resamples and a-values.
    a_values : sequence of float
        Each run draws the a-value of each anchor from these. The default is steps of 0.1 from 0 up to the
        anchor's own a-value.
    workers : int, optional
        The number of threads. The result does not depend on it.

    Returns
    -------
    Ensemble
        Its `mass` and `sd` are samples x factors, in the units of the sum of the species.

    Examples
    --------
    >>> from survolike.methods import pmf
    >>> data = pmf.simulate(50, case=1)
    >>> fit = pmf.fit(data.X, data.U, 4, runs=2, search=False)
    >>> pmf.rolling(fit, range(50), window=40, shift=10, repeats=2).mass.shape
    (50, 4)
    """
    days = np.asarray(days, float)
    if days.shape != (len(fit.G),) or not np.isfinite(days).all():
        raise InputError(f"Rolling PMF needs a time in days for each of the {len(fit.G)} samples")
    runs = fit_runs(
        fit, days, windows(days, window, shift), repeats, seed=seed, a_values=a_values, workers=workers
    )
    return runs.summary(workers=workers)


def windows(days: np.ndarray, window: float, shift: float) -> np.ndarray:
    """The first day and the end of each window. They begin at the start of the first sample's day."""
    if not 0 < shift <= window < np.inf:
        raise InputError(
            f"The shift must be above 0 and at most the window, not {shift:g} for {window:g} days"
        )
    first = np.floor(days.min())
    count = max(0, np.floor((days.max() - first - window) / shift + 1e-9) + 1) + 1
    if count > 1e6:
        raise InputError(f"A shift of {shift:g} days gives over a million windows", "Give a larger shift.")
    starts = first + shift * np.arange(count)
    return np.column_stack([starts, starts + window])


def anchors_of(fit: Fit) -> tuple[Problem, list[Anchor]]:
    """The fit's anchors, and its problem without them."""
    rules = fit.problem.constraints
    anchors = [rule for rule in rules if isinstance(rule, Anchor)]
    zeros = tuple(rule for rule in rules if isinstance(rule, ProfileLimit) and rule.upper == 0)
    if others := [rule.name for rule in rules if rule not in anchors and rule not in zeros]:
        raise InputError(
            f"Rolling PMF and ensembles cannot use the constraint {others[0]}",
            "They allow only anchored profiles and zeros in the profiles. Remove it with PMF RELEASE.",
        )
    if len({anchor.factor for anchor in anchors}) < len(anchors):
        raise InputError("A factor has two anchors", "Remove one anchor with PMF RELEASE.")
    return replace(fit.problem, constraints=zeros, rows=None), anchors


def fit_runs(
    fit: Fit,
    days: np.ndarray,
    bounds: np.ndarray,
    repeats: int,
    *,
    seed: int = 1,
    a_values: Sequence[float] = (),
    resample: bool = True,
    workers: int | None = None,
) -> Runs:
    """The runs of every window that has at least five samples for each factor."""
    repeats, seed = whole(repeats, "The number of repeats"), whole(seed, "The seed", 0)
    problem, anchors = anchors_of(fit)
    if len(a_values) and not (anchors and all(0 <= a <= 1 for a in a_values)):
        raise InputError("a-values must be from 0 to 1, and need a model with anchors")
    choices = [
        list(a_values) or [*np.arange(0, one.a - 1e-9, A_STEP).round(9).tolist(), one.a] for one in anchors
    ]
    least = SAMPLES_PER_FACTOR * problem.p
    full = [w for w, ends in enumerate(bounds) if len(_rows(problem, days, ends)) >= least]
    if not full:
        raise InputError(f"No window has {least} samples, five for each factor", "Give a longer window.")
    if len(full) * repeats * fit.F.nbytes > MOST_BYTES:
        raise InputError(
            f"{len(full) * repeats} runs need too much memory", "Give fewer repeats, or a larger shift."
        )
    lots = [(w, first, min(first + BATCH, repeats)) for w, first in product(full, range(0, repeats, BATCH))]
    shared = problem, fit.F, anchors, choices, days, bounds, seed, resample
    parts = map_tasks(_fit_batch, shared, lots, workers=workers, label="Runs")
    F, a, converged = (np.concatenate(part) for part in zip(*parts))
    return Runs(problem, days, bounds, np.repeat(full, repeats), F, a, converged)


def _rows(problem: Problem, days: np.ndarray, ends: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero((days >= ends[0] - 1e-9) & (days < ends[1] - 1e-9))
    return rows[~np.isnan(problem.X[rows]).all(axis=1)]


def _fit_batch(
    shared: tuple[Any, ...], lot: tuple[int, int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run number i of a window depends on the seed, the window and i alone."""
    (problem, start, anchors, choices, days, bounds, seed, resample), (w, first, last) = shared, lot
    own, count = part_of(problem, _rows(problem, days, bounds[w])), last - first
    n, free = len(own.X), [k for k in range(problem.p) if all(k != anchor.factor for anchor in anchors)]
    F, a, converged = (
        np.full((count, *start.shape), np.nan),
        np.zeros((count, len(anchors))),
        np.zeros(count, bool),
    )
    for i in range(count):
        rng = np.random.default_rng([seed, w, first + i])
        counts = np.bincount(rng.integers(n, size=n), minlength=n).astype(float) if resample else np.ones(n)
        a[i] = [rng.choice(values) for values in choices]
        if np.isnan(own.X[counts > 0]).all(axis=0).any():  # nothing determines that species
            continue
        drawn = [replace(anchor, a=value) for anchor, value in zip(anchors, a[i])]
        try:
            F[i], converged[i] = refitted(replace(own, counts=counts), start, drawn)
        except (InputError, np.linalg.LinAlgError):
            continue
        F[i, free] = _in_base_order(F[i, free], start[free], start.sum(axis=0))
    return F, a, converged


def _in_base_order(F: np.ndarray, base: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Free factors may trade places in a run. Put each in the place of the most similar base factor."""
    return F[assign(profile_congruence(base, F, usual)).order]


def profile_congruence(base: np.ndarray, F: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The congruence of each row of `base` with each row of F, with each species divided by its usual amount."""
    units = np.where(usual > 0, usual, np.inf)
    return congruence((base / units).T, (F / units).T)


def _moments(runs: Runs, lot: tuple[int, list[int]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows = runs.rows(lot[0])
    (mean, squares), q = np.zeros((2, len(rows), runs.problem.p)), []
    for n, (_, mass, q_true) in enumerate(runs.contributions(rows, lot[1]), 1):
        step = mass - mean
        mean += step / n
        squares += step * (mass - mean)
        q.append(q_true)
    return mean, squares, np.array(q)


def _statistics(shared: tuple[Runs, tuple[Statistic, ...]], lot: tuple[int, list[int]]) -> np.ndarray:
    (runs, wanted), rows = shared, shared[0].rows(lot[0])
    return np.array(
        [
            [measure(each, rows, G, F, mass, runs.total) for each in wanted]
            for F, (G, mass, _) in zip(runs.F[lot[1]], runs.contributions(rows, lot[1]))
        ]
    )


def measure(
    statistic: Statistic, rows: np.ndarray, G: np.ndarray, F: np.ndarray, mass: np.ndarray, total: int | None
) -> np.ndarray:
    """A statistic for each factor of one solution for these rows."""
    if statistic.kind == "corr":
        return correlation(mass, statistic.of[rows])
    if statistic.kind == "mean":
        inside = statistic.of[rows]
        return mass[inside].mean(axis=0) if inside.any() else np.full(len(F), np.nan)
    if statistic.kind == "fraction":
        part, whole_of = F[:, statistic.of], F.sum(axis=1) if total is None else F[:, total]
    else:
        part = G.mean(axis=0) * F[:, statistic.of]
        whole_of = part.sum()
    return part / np.where(whole_of > 0, whole_of, np.nan)
