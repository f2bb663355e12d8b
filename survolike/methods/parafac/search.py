"""Several starts on the compressed array, then a polish of the best distinct answers on the whole one."""

from dataclasses import dataclass, replace

import numpy as np

from survolike import monitor
from survolike.methods.matching import match_modes
from survolike.methods.parafac.alternating import alternate
from survolike.methods.parafac.compression import Compressed, compress
from survolike.methods.parafac.data import Data
from survolike.methods.parafac.marquardt import Descent, descend
from survolike.methods.parafac.problem import Problem
from survolike.tasks import map_tasks

SAME_LOSS = 1e-5  # relative
SAME_LOADINGS = 0.99  # congruence, multiplied over the modes
POLISHED = 3  # distinct answers at most
RIVAL = 1.05  # an answer whose loss is this many times the best cannot overtake it in a polish
WORTH_A_THREAD = 20_000  # cells


@dataclass(frozen=True)
class Effort:
    """How hard to search, and when to stop."""

    runs: int = 10
    seed: int = 1
    tolerance: float = 1e-9
    max_iterations: int = 500
    workers: int | None = None


@dataclass(frozen=True)
class Found:
    """The best answer; the loss of every start; how many reached the best loss, and its loadings too."""

    best: Descent
    losses: np.ndarray
    tied: int
    agreeing: int


def refine(problem: Problem, data: Data, A: np.ndarray, effort: Effort, damping: float = 1e-8) -> Descent:
    """Descend from A by whichever method the constraints and the memory allow."""
    if any(mode.shaped for mode in problem.modes) or not _suits_marquardt(problem, data):
        return alternate(problem, data, A, effort.tolerance, effort.max_iterations)
    return descend(data, A, problem.lowest, effort.tolerance, effort.max_iterations, damping)


def _suits_marquardt(problem: Problem, data: Data) -> bool:
    """One free mode is a linear problem, and the couplings of an array with scattered gaps can be large."""
    return len(problem.free) > 1 and data.pair_count * problem.rank**2 <= max(2**23, data.values.size // 4)


def stack(problem: Problem, loadings: list[np.ndarray]) -> np.ndarray:
    """The loadings as a descent takes them: within their bounds, and fixed columns at length 1."""
    parts = [np.array(a, dtype=float) for a in loadings]
    for m, mode in enumerate(problem.modes):
        if mode.fixed is not None:
            parts[problem.free[0]] *= np.linalg.norm(parts[m], axis=0)
            parts[m] = mode.fixed / np.linalg.norm(mode.fixed, axis=0)
    return np.concatenate([np.maximum(a, 0) if low == 0 else a for a, low in zip(parts, problem.lowest)])


def _random_start(problem: Problem, data: Data, random: np.random.Generator) -> np.ndarray:
    draws = [random.random if low == 0 else random.standard_normal for low in problem.lowest]
    A = stack(problem, [draw((size, problem.rank)) for draw, size in zip(draws, data.shape)])
    loadings = data.split(A)
    size = np.prod([a.T @ a for a in loadings], axis=0).sum() * problem.mean_weight
    for m in problem.free:
        loadings[m] *= (data.total / size) ** (0.5 / len(problem.free))
    return A


def _run(shared: tuple[Problem, Data, Effort], index: int) -> Descent:
    """One start. Under a shape constraint, every other start is first fitted without it."""
    problem, data, effort = shared
    random = np.random.default_rng([effort.seed, index])
    A = _random_start(problem, data, random)
    if index % 2 == 0 and any(mode.shaped for mode in problem.modes) and _suits_marquardt(problem, data):
        A = descend(data, A, problem.lowest, 1e-6, 100, 1.0).A
    end = refine(problem, data, A, effort, 1.0)
    for _ in range(2):
        dead = ~np.all([a.any(axis=0) for a in data.split(end.A)], axis=0)
        if not dead.any():
            break
        fresh = _random_start(problem, data, random)
        fresh[np.repeat(problem.lowest < np.inf, data.shape)] *= 0.2
        again = refine(problem, data, np.where(dead, fresh, end.A), effort, 1.0)
        end = min(end, again, key=lambda descent: descent.loss)
    return end


def _equal(first: Descent, second: Descent, data: Data) -> bool:
    return abs(first.loss - second.loss) <= SAME_LOSS * first.loss + 1e-13 * data.total


def _alike(first: Descent, second: Descent, data: Data) -> bool:
    loadings = data.split(first.A)
    live = np.all([a.any(axis=0) for a in loadings], axis=0)
    matched = match_modes([a[:, live] for a in loadings], data.split(second.A))
    return bool((matched.congruence >= SAME_LOADINGS).all())


def search(problem: Problem, effort: Effort) -> Found:
    """The best of `effort.runs` random starts."""
    constrained = [m for m, mode in enumerate(problem.modes) if mode.lowest > -np.inf or mode.orthogonal]
    small = compress(problem.data, problem.rank, constrained)
    data = small or problem.data
    shared = (problem, data, effort)
    if data.values.size >= WORTH_A_THREAD:
        ends = map_tasks(_run, shared, range(effort.runs), workers=effort.workers, label="PARAFAC starts")
    else:
        ends = []
        for index in range(effort.runs):
            monitor.progress("PARAFAC starts", index, effort.runs)
            ends.append(_run(shared, index))
    if small:
        ends, best = _polish(problem, small, ends, effort)
    else:
        best = min(ends, key=lambda end: end.loss)
    leader = min(ends, key=lambda end: end.loss)
    tied = [end for end in ends if _equal(leader, end, data)]
    agreeing = sum(end is leader or _alike(leader, end, data) for end in tied)
    return Found(best, np.array([end.loss for end in ends]), len(tied), agreeing)


def _polish(
    problem: Problem, small: Compressed, ends: list[Descent], effort: Effort
) -> tuple[list[Descent], Descent]:
    """The ends, each with the loss that its polish reached if it had one; and the best polished answer."""
    waiting = sorted(range(len(ends)), key=lambda index: ends[index].loss)
    ends, polished, ceiling = list(ends), [], RIVAL * ends[waiting[0]].loss
    while waiting and len(polished) < POLISHED and ends[waiting[0]].loss <= ceiling:
        leader = ends[waiting[0]]
        end = refine(problem, problem.data, small.restore(leader.A), effort)
        polished.append(replace(end, iterations=leader.iterations + end.iterations))
        group = [index for index in waiting if _equal(leader, ends[index], small)]
        waiting = [index for index in waiting if index not in group]
        for index in group:
            ends[index] = replace(ends[index], loss=end.loss)
    return ends, min(polished, key=lambda end: end.loss)
