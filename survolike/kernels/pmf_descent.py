"""PMF's outer loops: alternating sweeps to start with, and damped Gauss-Newton steps to finish.

A displacement is a descent of `loss - 2 force * aim`, where each step chooses the force so that the
quadratic model lands just under the allowed loss. Steps are accepted by the true loss.
"""

from typing import NamedTuple

import numpy as np

from survolike.kernels.bounded_rows import add_ridge, factorise, pair_products, solve
from survolike.kernels.jit import kernel
from survolike.kernels.pmf_hessian import hessian
from survolike.kernels.pmf_projection import Data, Links, Point, linearise, project
from survolike.kernels.pmf_step import Region, step

RUNNING, CONVERGED, STUCK, DROPPED = 0, 1, 2, 3
LIGHT_DAMPING, LEAST_DAMPING = 1e-7, 1e-10


class Aim(NamedTuple):
    """Push sign * z[value] * z[times] / z[over] while the loss is at most `ceiling`; -1 leaves a part out.

    With sign 0 the loss is minimised, and given up once it cannot be hoped to get under the ceiling.
    """

    sign: float
    value: int
    times: int
    over: int
    ceiling: float
    tolerance: float


class Walk(NamedTuple):
    """A descent, which can be taken up again."""

    point: Point
    H: np.ndarray  # at the point, or empty
    stiffness: np.ndarray
    damping: float
    status: int
    steps: int
    furthest: np.ndarray  # the best z so far that is under the ceiling
    hope: float  # the least loss that any of the steps' quadratics foresaw,
    hopeful: np.ndarray  # and the z from which it did


@kernel
def _solve_side(T: np.ndarray, B: np.ndarray, state: np.ndarray, old: np.ndarray, ridge: float) -> np.ndarray:
    p, n = old.shape
    new, lower, upper = np.empty((p, n)), np.zeros((p, n)), np.empty((p, n))
    for k in range(p):
        for i in range(n):
            upper[k, i] = np.inf
    add_ridge(T, B, old, ridge)
    factorise(T, state)
    solve(T, B, lower, upper, state, new)
    return new


@kernel
def alternate(data: Data, F: np.ndarray, near: Point, jitter: np.ndarray, sweeps: int) -> Point:
    """Alternating non-negative least squares from F. The jitter keeps every factor alive.

    The result is good only as the `near` of a projection.
    """
    (p, m), n = F.shape, len(data.counts)
    G, curvature, drive, loss = near.G, near.curvature, near.drive, np.inf
    by_sample, by_species = np.zeros((p, n), np.int8), np.zeros((p, m), np.int8)
    for _ in range(sweeps):
        G = _solve_side(np.dot(pair_products(F), curvature), np.dot(F, drive), by_sample, G, data.ridge)
        for k in range(p):
            mean = 1e-6
            for i in range(n):
                mean += G[k, i] / n
            for i in range(n):
                G[k, i] = (G[k, i] + 1e-6) / mean
        F = _solve_side(np.dot(pair_products(G), curvature.T), np.dot(G, drive.T), by_species, F, 0.0)
        for k in range(p):
            for j in range(m):
                F[k, j] += jitter[k, j]
        loss, curvature, drive = linearise(data, np.dot(F.T, G))
    return Point(
        F.ravel(),
        G,
        loss,
        near.gradient,
        np.zeros((p, n), np.int8),
        near.multipliers,
        near.tableaux,
        near.link_inverse,
        curvature,
        curvature,
        drive,
    )


@kernel
def _reach(aim: Aim, z: np.ndarray) -> float:
    value = aim.sign * z[aim.value] * (z[aim.times] if aim.times >= 0 else 1.0)
    return value / z[aim.over] if aim.over >= 0 else value


@kernel
def _slope(aim: Aim, z: np.ndarray) -> np.ndarray:
    slope = np.zeros(len(z))
    over = z[aim.over] if aim.over >= 0 else 1.0
    slope[aim.value] = aim.sign * (z[aim.times] if aim.times >= 0 else 1.0) / over
    if aim.times >= 0:
        slope[aim.times] = aim.sign * z[aim.value] / over
    if aim.over >= 0:
        slope[aim.over] = -_reach(aim, z) / over
    return slope


@kernel
def _keeps_factors(old: np.ndarray, new: np.ndarray, stiffness: np.ndarray, p: int, m: int) -> bool:
    """Whether no profile shrinks to a sliver in one step. One that is wiped out never comes back."""
    for k in range(p):
        before = after = 0.0
        for e in range(k * m, k * m + m):
            before += old[e] * old[e] * stiffness[e]
            after += new[e] * new[e] * stiffness[e]
        if not after >= 1e-4 * before:
            return False
    return True


@kernel
def descend(data: Data, links: Links, region: Region, aim: Aim, walk: Walk, most: int) -> Walk:
    """Go on with a walk for at most so many steps."""
    point, H, stiffness, damping, _, steps, furthest, hope, hopeful = walk
    p, m, tolerance = len(point.G), len(data.X), aim.tolerance
    pushing, status, refused = aim.sign != 0, RUNNING, False
    for _ in range(most):
        if len(H) == 0:
            H, stiffness = hessian(links, point)
        slope, room = _slope(aim, point.z), aim.ceiling - 0.4 * tolerance - point.loss
        move = step(H, stiffness, damping, point.gradient, point.z, region, slope, room)
        if damping > 1e9:
            status = STUCK
            break
        if not (move.solved and _keeps_factors(point.z, move.z, stiffness, p, m)):
            damping, refused = damping * 10, True
            continue
        if point.loss - move.fall < hope:
            hope, hopeful = point.loss - move.fall, point.z
        advance = 0.0
        for e in range(len(slope)):
            advance += slope[e] * (move.z[e] - point.z[e])
        promised = 2 * move.force * advance - move.rise
        if pushing and point.loss <= aim.ceiling and move.blocked and advance <= 0:
            status = CONVERGED
            break
        if promised < tolerance and (not pushing or 0 <= aim.ceiling - point.loss <= tolerance):
            if damping <= LIGHT_DAMPING or refused:
                status = CONVERGED
                break
        if not pushing and damping < 1e-4 and point.loss - 30 * promised > aim.ceiling:
            status = DROPPED
            break

        trial = project(data, links, move.z, point)
        if data.alpha < np.inf and trial.loss < np.inf:
            trial = project(data, links, move.z, trial)
        steps += 1
        further = _reach(aim, trial.z) - _reach(aim, point.z)
        gained = 2 * move.force * further + point.loss - trial.loss
        allowed = pushing and trial.loss <= aim.ceiling
        refused = not (gained > 0 or (allowed and further > 0))
        if not refused:
            point, H = trial, np.empty((0, 0))
        if allowed and _reach(aim, trial.z) > _reach(aim, furthest):
            furthest = trial.z
        if gained > 0.6 * promised:
            damping = max(damping / 5, LEAST_DAMPING)
        elif refused or not (gained > 0.2 * promised or allowed):
            damping *= 6
    return Walk(point, H, stiffness, damping, status, steps, furthest, hope, hopeful)
