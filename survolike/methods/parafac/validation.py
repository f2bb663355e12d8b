"""Checks that fit again: a table over ranks, split-half analysis and the jack-knife."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.methods.parafac.checks import core_consistency, match
from survolike.methods.parafac.fitting import checked_effort, solve
from survolike.methods.parafac.model import Fit
from survolike.methods.parafac.problem import ModeName, Problem, Values, check_coverage, observed_counts, pose
from survolike.methods.parafac.search import Effort
from survolike.tasks import map_tasks, single_blas

CONSISTENT = 80.0  # core consistency from which a rank is taken to be supported
VALID = 0.95  # congruence that the two halves must reach


@dataclass(frozen=True)
class Ranks:
    """One model for each rank, with its core consistency."""

    fits: list[Fit]
    core_consistency: np.ndarray

    @property
    def faults(self) -> list[list[str]]:
        """What is wrong with each model, a needless last component included."""
        losses = {fit.problem.rank: fit.loss for fit in self.fits}
        gains = [losses.get(fit.problem.rank - 1, np.inf) - fit.loss for fit in self.fits]
        return [
            fit.faults + ["gains no more than noise would"] * bool(gain <= _noise_gain(fit))
            for fit, gain in zip(self.fits, gains)
        ]

    @property
    def suggested(self) -> int | None:
        """The largest rank that has no fault and a consistent core, and that several starts reached."""
        sound = [
            fit.problem.rank
            for fit, core, faults in zip(self.fits, self.core_consistency, self.faults)
            if core >= CONSISTENT and not faults and fit.agreeing >= min(2, len(fit.losses))
        ]
        return max(sound, default=None)


def _noise_gain(fit: Fit) -> float:
    """About the most that one component can take out of white noise as large as the model's residuals.

    The best one in noise of variance 1 has a norm below the sum of the roots of the modes' sizes.
    """
    problem = fit.problem
    sizes = np.array(problem.data.shape)[problem.free]
    freedom = max(problem.observed - problem.rank * (sizes.sum() - len(sizes) + 1), 1)
    return max(fit.loss / freedom * np.sqrt(sizes).sum() ** 2, 1e-12 * problem.data.total)


def ranks(X: Values, ranks: Iterable[int], **options: Any) -> Ranks:
    """Fit X at each of the ranks. The options are those of `fit`, but for `fixed` and `start`."""
    if "fixed" in options or "start" in options:
        raise InputError("given loadings belong to one rank, so they cannot be used in a table over ranks")
    effort = checked_effort(**{name: options.pop(name) for name in vars(Effort()) if name in options})
    wanted, fits = list(ranks), list[Fit]()
    if not wanted:
        raise InputError("no rank is asked for")
    with single_blas():
        check_coverage(pose(X, max(wanted), **options))
        for rank in wanted:
            monitor.progress("PARAFAC ranks", len(fits), len(wanted))
            with monitor.watching(on_progress=None):
                fits.append(solve(pose(X, rank, **options), effort)[0])
        return Ranks(fits, np.array([core_consistency(fit) for fit in fits]))


def _part(problem: Problem, mode: int, kept: np.ndarray, name: str) -> Problem:
    part = problem.subset(mode, kept)
    for m in part.free:
        if (empty := observed_counts(part.data, m) == 0).any() and not part.modes[m].smoother:
            raise InputError(
                f"{name} has no data for {part.modes[m].named(empty)}", "Leave those slices out."
            )
    if not part.data.total:
        raise InputError(f"{name} holds nothing but zeros")
    return part


def _conformed(part: Fit, whole: Fit, modes: list[int]) -> list[np.ndarray]:
    """The loadings of `part` in the order, and in `modes` with the signs and lengths, of `whole`."""
    order = match([whole.loadings[m] for m in modes], [part.loadings[m] for m in modes]).second
    loadings = [a[:, order] for a in part.loadings]
    (rest,) = set(range(len(loadings))) - set(modes)
    for m in modes:
        lengths = [np.linalg.norm(a, axis=0) for a in (whole.loadings[m], loadings[m])]
        factor = np.divide(
            lengths[0], lengths[1], out=np.ones(len(order)), where=(lengths[0] > 0) & (lengths[1] > 0)
        )
        factor *= np.where((whole.loadings[m] * loadings[m]).sum(axis=0) < 0, -1, 1)
        loadings[m], loadings[rest] = loadings[m] * factor, loadings[rest] / factor
    return loadings


@dataclass(frozen=True)
class SplitHalf:
    """The models of two halves of the samples, each in the order of the whole model.

    `congruence[f, k]` is that of component f between the halves, in the mode `modes[k]`.
    """

    halves: tuple[np.ndarray, np.ndarray]
    loadings: tuple[list[np.ndarray], list[np.ndarray]]
    modes: list[int]
    congruence: np.ndarray

    @property
    def valid(self) -> bool:
        return bool((self.congruence > VALID).all())


def split_half(
    fit: Fit,
    *,
    mode: ModeName = 0,
    split: str = "alternate",
    runs: int = Effort.runs,
    seed: int = Effort.seed,
) -> SplitHalf:
    """Fit two halves of the samples from random starts. `split` is alternate, blocks or random."""
    effort, m = checked_effort(runs, seed), fit.problem.mode_number(mode)
    count, title = len(fit.loadings[m]), fit.problem.modes[m].title
    modes = [n for n in fit.problem.free if n != m]
    if count < 4 or not modes:
        raise InputError(f"a split needs at least 4 places in {title}, and another mode that is not fixed")
    orders = {
        "alternate": np.r_[0:count:2, 1:count:2],
        "blocks": np.arange(count),
        "random": np.random.default_rng(seed).permutation(count),
    }
    if split not in orders:
        raise InputError(f"the split must be alternate, blocks or random, not {split}")
    halves = [np.sort(half) for half in np.array_split(orders[split], 2)]
    if len(halves[1]) < fit.problem.rank:
        monitor.warn(
            f"A half has {len(halves[1])} samples for {fit.problem.rank} components: expect it to differ."
        )
    others, models = [n for n in range(len(fit.loadings)) if n != m], []
    for name, half in zip(("first", "second"), halves):
        with single_blas():
            model = solve(_part(fit.problem, m, half, f"the {name} half"), effort)[0]
        if not model.converged:
            monitor.warn(f"The fit of the {name} half did not converge.")
        models.append(_conformed(model, fit, others))
    pairs = match(*([model[n] for n in modes] for model in models))
    second = [a[:, pairs.second] for a in models[1]]
    return SplitHalf((halves[0], halves[1]), (models[0], second), modes, pairs.congruence)


@dataclass(frozen=True)
class Jackknife:
    """Standard errors shaped like the loadings, and how far leaving out each sample moves the model.

    `shift` is the relative change in the other modes' loadings: the root of the mean over their columns
    of the squared distance, each column at length 1.
    """

    errors: list[np.ndarray]
    shift: np.ndarray


def jackknife(fit: Fit, *, mode: ModeName = 0, workers: int | None = None) -> Jackknife:
    """Fit again without each sample in turn (Riu and Bro 2003).

    The variance is (n - 1) / n times the sum of squared deviations over the n refits that hold an element.
    A sample's scores are absent from its own refit, so their errors show only what the other modes'
    uncertainty does to them, and not the noise of the sample itself.
    """
    m = fit.problem.mode_number(mode)
    count = len(fit.loadings[m])
    if count < 3:
        raise InputError(f"the jack-knife needs at least 3 places in {fit.problem.modes[m].title}")
    refits = map_tasks(_without, (fit, m), range(count), workers=workers, label="PARAFAC jack-knife")
    if (stuck := np.array([not converged for _, converged in refits])).any():
        monitor.warn(f"The fit did not converge without {fit.problem.modes[m].named(stuck)}.")
    errors, squares = [], []
    for n, whole in enumerate(fit.loadings):
        stack = np.array([loadings[n] for loadings, _ in refits])
        errors.append(np.sqrt((count - (n == m) - 1) * np.nanvar(stack - whole, axis=0)))
        if n != m and n in fit.problem.free:
            squares.append(((stack - whole) ** 2).sum(axis=1) / np.maximum((whole**2).sum(axis=0), 1e-300))
    return Jackknife(errors, np.sqrt(np.mean(squares, axis=(0, 2))) if squares else np.zeros(count))


def _without(shared: tuple[Fit, int], sample: int) -> tuple[list[np.ndarray], bool]:
    fit, m = shared
    kept, mode = np.delete(np.arange(len(fit.loadings[m])), sample), fit.problem.modes[m]
    part = _part(fit.problem, m, kept, f"the array without {mode.title} {mode.labels[sample]}")
    refit = solve(part, Effort(), [a[kept] if n == m else a for n, a in enumerate(fit.loadings)])[0]
    loadings = _conformed(refit, fit, [n for n in range(len(fit.loadings)) if n != m])
    loadings[m] = np.insert(loadings[m], sample, np.nan, axis=0)
    return loadings, refit.converged
