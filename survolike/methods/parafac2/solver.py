"""The two algorithms of PARAFAC2.

Run k is X[k] = B[k] diag(A[k]) C', where A holds the scores, C the spectra and B[k] the time profiles. The
constraint is B[k] = P[k] H, where P[k] has orthonormal columns and the square matrix H is common to all runs.
Shorter runs are padded with zeros.

Direct fitting (Kiers, ten Berge and Bro 1999) takes each P[k] as a polar factor, and then makes one PARAFAC sweep.
Here it is sped up by Anderson's extrapolation. It cannot constrain B. So for non-negative profiles, the product
W[k] = B[k] diag(A[k]) is a separate unknown, which an augmented Lagrangian ties to P[k] H diag(A[k]). Roald et al.
(2022) tie B itself. With the scores in the tie, a component that a run lacks puts no condition on that run.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survolike import monitor
from survolike.kernels.nnls import bounded
from survolike.kernels.polar import polar_factors, projections

MEMORY = 8  # earlier steps that an extrapolation uses
ROUNDING = 1e-14  # the loss is a difference of sums, with a rounding error of this share of the total
GAP = 1e-5  # |W - P H diag(A)|, as a share of the run's data, below which the constraint counts as met
CHECK_INTERVAL = 50  # iterations after which a run whose gap has not halved gets a doubled penalty
LEAST_PULL = 1e-3  # the least score, as a share of the run's data, that sets P, so that a zero score can rise


@dataclass(frozen=True)
class Task:
    """X is runs x times x channels, with a sum of squares of 1. If `held`, H and C stay as they start."""

    X: np.ndarray
    inside: np.ndarray  # runs x times x 1: false in the padding
    lowest: float  # of the spectra
    tolerance: float
    limit: int
    held: bool = False


class Solution(NamedTuple):
    A: np.ndarray
    H: np.ndarray
    C: np.ndarray
    loss: float
    iterations: int = 0
    converged: bool = False
    B: np.ndarray | None = None


class _Anderson:
    """Extrapolates a fixed-point iteration from its last steps."""

    def __init__(self, size: int) -> None:
        self.images, self.steps = np.zeros((2, MEMORY, size))
        self.reset()

    def reset(self) -> None:
        self.count = 0
        self.last: tuple[np.ndarray, np.ndarray] | None = None

    def next(self, x: np.ndarray, image: np.ndarray) -> np.ndarray:
        step, last = image - x, self.last
        self.last = image, step
        if last is None:
            return image
        self.images[self.count % MEMORY], self.steps[self.count % MEMORY] = image - last[0], step - last[1]
        self.count += 1
        steps = self.steps[: self.count]
        gram = steps @ steps.T
        gram.flat[:: len(gram) + 1] += 1e-10 * gram.trace() + 1e-300
        return image - np.linalg.solve(gram, steps @ step) @ self.images[: self.count]


def polar(M: np.ndarray) -> np.ndarray:
    """The nearest matrices with orthonormal columns."""
    if polar_factors(np.ascontiguousarray(M), found := np.empty(M.shape)):
        return found
    U, _, Vt = np.linalg.svd(M, full_matrices=False)
    return U @ Vt


def _times(X: np.ndarray, C: np.ndarray) -> np.ndarray:
    return (X.reshape(-1, len(C)) @ C).reshape(len(X), -1, C.shape[1])


def _lengths(M: np.ndarray) -> np.ndarray:
    lengths = np.sqrt((M.T @ M).diagonal())
    return lengths + (lengths == 0)


def _projected(X: np.ndarray, A: np.ndarray, H: np.ndarray, C: np.ndarray) -> np.ndarray:
    """P[k]' X[k] for each run, with the best P[k]."""
    Y = np.empty((len(X), len(H), len(C)))
    X, Ct, A, H = map(np.ascontiguousarray, (X, C.T, A, H))
    if projections(X, Ct, A, H, Y):
        return Y
    return np.asarray(polar(_times(X, C) * A[:, None] @ H.T).transpose(0, 2, 1) @ X)


def _sweep(task: Task, A: np.ndarray, H: np.ndarray, C: np.ndarray) -> Solution:
    Y = _projected(task.X, A, H, C)
    YC, CC = _times(Y, C), C.T @ C
    if not task.held:
        H = bounded(A.T @ A * CC, np.einsum("kfg,kg->fg", YC, A))
        H /= _lengths(H)
    HH, M = H.T @ H, np.einsum("kfg,fg->kg", YC, H)
    A = bounded(HH * CC, M, np.maximum(A, 0), lower=0.0)
    if task.held:
        return Solution(A, H, C, 1 + np.vdot(A, A @ (HH * CC) - 2 * M))
    G, M = A.T @ A * HH, Y.reshape(-1, len(C)).T @ (H * A[:, None]).reshape(-1, len(H))
    C = bounded(G, M, np.maximum(C, task.lowest), lower=task.lowest)
    lengths = _lengths(C)
    return Solution(A * lengths, H, C / lengths, 1 + np.vdot(C, C @ G - 2 * M))


def direct(task: Task, A: np.ndarray, H: np.ndarray, C: np.ndarray) -> Solution:
    """Descend with free profiles. The loss never rises.

    Where Anderson's point is no better, as on a plateau, the last steps are followed ever further instead.
    """
    best, rank = _sweep(task, A, H, C), len(H)
    here = x = np.concatenate(best[:3]).ravel()
    anderson, plain, small_steps, before, reach = _Anderson(x.size), True, 0, here, 0.0
    for iteration in range(task.limit):
        monitor.check()
        parts = x.reshape(-1, rank)
        new = _sweep(task, parts[: len(A)], parts[len(A) : len(A) + rank], parts[len(A) + rank :])
        gain = best.loss - new.loss
        if not gain > -ROUNDING and not plain:
            anderson.reset()
            x, plain, reach = here, True, 0.0 if reach else 1.0
            continue
        best, before, here = new, here, np.concatenate(new[:3]).ravel()
        small_steps = small_steps + 1 if gain <= task.tolerance * best.loss + ROUNDING else 0
        if small_steps == 3:
            return best._replace(iterations=iteration + 1, converged=True)
        if reach:
            x, reach = here + (1 - 1 / (reach + 2)) * (here - before), (reach + 1) % 60
        else:
            x = anderson.next(x, here)
        plain = x is here
    return best._replace(iterations=task.limit)


def free_profiles(task: Task, end: Solution) -> np.ndarray:
    """B for the end of a direct fit."""
    return polar(_times(task.X, end.C) * end.A[:, None] @ end.H.T) @ end.H


def coupled(task: Task, start: Solution) -> Solution:
    """Go on from a direct fit to non-negative profiles. Z is W as the constraint has it, and U the multipliers."""
    X, channels, rank = task.X, task.X.shape[2], len(start.H)
    A, H, C = start.A * _lengths(start.H), start.H / _lengths(start.H), start.C
    Z = free_profiles(task, start) * start.A[:, None]
    if not task.held:
        signs = np.where((Z * np.abs(Z)).sum(axis=(0, 1)) < 0, -1.0, 1.0)
        Z, H = Z * signs, H * signs
    sizes = np.linalg.norm(X, axis=(1, 2), keepdims=True).clip(1e-6)
    W, U, stiffness = np.maximum(Z, 0), np.zeros(Z.shape), np.ones(sizes.shape)
    loss, checked_gaps, small_steps, iteration = np.inf, np.full(sizes.shape, np.inf), 0, 0
    while small_steps < 3 and iteration < task.limit:
        monitor.check()
        iteration += 1
        G, M = C.T @ C + stiffness * np.eye(rank), (_times(X, C) + stiffness * (Z - U)) * task.inside
        for _ in range(3):
            for f in range(rank):
                step = (M[:, :, f] - (W @ G[:, :, f, None])[:, :, 0]) / G[:, f, f, None]
                W[:, :, f] = np.maximum(W[:, :, f] + step, 0)
        V = W + U
        P = polar(V * np.maximum(A[:, None], LEAST_PULL * sizes) @ H.T)
        Y = P.transpose(0, 2, 1) @ V
        if not task.held:
            pull = (stiffness * Y * A[:, None]).sum(axis=0)
            H = np.where(pull.any(axis=0), pull / _lengths(pull), H)
        A = np.maximum((Y * H).sum(axis=1), 0)
        Z = P @ (H * A[:, None]) * task.inside
        U = V - Z
        stacked = W.reshape(-1, rank)
        G, M = stacked.T @ stacked, X.reshape(-1, channels).T @ stacked
        if not task.held:
            C = bounded(G, M, C, lower=task.lowest)
        before, loss = loss, 1 + np.vdot(C, C @ G - 2 * M)
        lengths = _lengths(C)
        C, A, W, Z, U = C / lengths, A * lengths, W * lengths, Z * lengths, U * lengths
        gaps = np.linalg.norm(W - Z, axis=(1, 2), keepdims=True) / sizes
        # In a very close fit, the profiles of absent components go on creeping after the noise.
        small = task.tolerance * max(loss, min(1000 * loss, 0.1)) + ROUNDING
        small_steps = small_steps + 1 if abs(before - loss) <= small and gaps.max() < GAP else 0
        if iteration % CHECK_INTERVAL == 0:
            harmless = min(GAP, np.sqrt(abs(small)))  # a larger gap can keep the loss swinging
            factor = np.where(gaps > np.maximum(harmless, checked_gaps / 2), 2.0, 1.0)
            stiffness, U, checked_gaps = stiffness * factor, U / factor, gaps
    A = np.linalg.norm(W, axis=1)
    B = W / (A + (A == 0))[:, None]
    return Solution(A, H, C, loss, start.iterations + iteration, small_steps == 3, B)
