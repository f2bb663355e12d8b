"""The search for the lowest minimum: random starts, and then kicks of the best solutions.

A kick changes one or two factors of a solution and descends again. Kicks go in rounds of a fixed size,
each from what the earlier rounds found and with a seed made from its own number, so the number of
workers makes no difference. The search ends when enough kicks in a row have found nothing better.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survolike.kernels.pmf_descent import CONVERGED, DROPPED
from survolike.kernels.pmf_projection import Point
from survolike.methods.pmf.engine import Engine
from survolike.methods.pmf.problem import Problem
from survolike.methods.pmf.result import Run, Solution
from survolike.tasks import map_tasks

START_SWEEPS, KICK_SWEEPS = 15, 8
ROUND = 12
PARENTS = 4
KEPT_MARGIN = 0.01  # a kick is followed to its end only while it may come this near the best loss


class Task(NamedTuple):
    seed: int
    number: int
    parent: np.ndarray | None = None
    give_up_above: float = np.inf


@dataclass(frozen=True, eq=False)
class Found:
    run: Run
    F: np.ndarray | None  # None if the run was given up


def explore(problem: Problem, runs: int, kicks: bool, seed: int, workers: int | None) -> list[Found]:
    tasks = [Task(seed, number) for number in range(runs)]
    found = map_tasks(_run, problem, tasks, workers=workers, label="PMF starts")
    patience, fruitless = 12 * problem.p, 0
    while kicks and problem.p > 1 and fruitless < patience and len(found) < runs + 10 * patience:
        parents = distinct(found)[1][:PARENTS]
        best = parents[0].loss
        choices = [parents[0 if n % 2 else (n // 2) % len(parents)].F for n in range(ROUND)]
        tasks = [Task(seed, len(found) + n, F, best * (1 + KEPT_MARGIN)) for n, F in enumerate(choices)]
        label = f"PMF search, {len(found)} runs, best {best:.1f}"
        found += map_tasks(_run, problem, tasks, workers=workers, label=label)
        lowest = min(one.run.loss for one in found)
        fruitless = fruitless + ROUND if same_loss(lowest, best) else 0
    return found


def same_loss(one: float, other: float) -> bool:
    return abs(one - other) <= max(min(0.1, 1e-3 * one), 1e-7 * one, 1e-9)


def distinct(found: list[Found]) -> tuple[list[Run], list[Solution]]:
    """The run table and the solutions, best first. Runs with the same loss count as one solution."""
    runs, solutions = [one.run for one in found], list[Solution]()
    for index in sorted(range(len(found)), key=lambda index: runs[index].loss):
        run, F = runs[index], found[index].F
        if F is None:
            continue
        if solutions and same_loss(run.loss, solutions[-1].loss):
            solutions[-1] = replace(solutions[-1], hits=solutions[-1].hits + 1)
        else:
            solutions.append(Solution(F, run.loss, run.q_true, run.q_robust, run.converged, 1))
        runs[index] = replace(run, solution=len(solutions) - 1)
    return runs, solutions


def _run(problem: Problem, task: Task) -> Found:
    engine, rng = Engine(problem), np.random.default_rng([task.seed, task.number])
    if task.parent is None:
        F = rng.uniform(0.1, 2, (engine.p, engine.m)) * engine.typical() / engine.p
        kind, point = "start", engine.rough(F, rng, START_SWEEPS)
    else:
        parent = engine.at(task.parent)
        kind, point = "kick", engine.rough(_kicked(engine, parent, rng, task.number), rng, KICK_SWEEPS)
    walk = engine.minimise(engine.walk_from(point), give_up_above=task.give_up_above)
    run = Run(kind, walk.point.loss, *engine.q_values(walk.point), walk.steps, walk.status == CONVERGED)
    return Found(run, None if walk.status == DROPPED else engine.profiles(walk.point.z))


def _kicked(engine: Engine, parent: Point, rng: np.random.Generator, number: int) -> np.ndarray:
    """The parent's profiles with one factor taken away, and a new one in its place."""
    F, data, p = engine.profiles(parent.z).copy(), engine.data, engine.p
    size = F.sum(axis=0) / p
    k, other = rng.choice(p, 2, replace=False)
    residuals = data.X - F.T @ parent.G
    misfit = np.minimum(np.abs(residuals * data.precision), 3 * data.alpha) ** 2
    way = rng.integers(4)
    if way == 0:  # anything
        F[k] = size * rng.exponential(1, engine.m) ** 2
    elif way == 1:  # a species that is fitted badly
        j = _draw(misfit.sum(axis=1), rng)
        F[k] = 0.02 * size * rng.random(engine.m)
        F[k, j] = size[j] * p
    elif way == 2:  # what is left over in a sample that is fitted badly
        i = _draw(misfit.sum(axis=0), rng)
        F[k] = np.maximum(residuals[:, i], 0) * (data.precision[:, i] > 0) + 0.02 * size * rng.random(
            engine.m
        )
    else:  # a part of another factor
        part = rng.beta(0.5, 0.5, engine.m)
        F[k], F[other] = F[other] * part, F[other] * (1 - part)
    return F


def _draw(weights: np.ndarray, rng: np.random.Generator) -> int:
    chances = weights**2 + 1e-300
    return int(rng.choice(len(chances), p=chances / chances.sum()))
