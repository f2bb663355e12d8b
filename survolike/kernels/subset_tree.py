"""Branch and bound for the principal submatrix of largest determinant.

A node at depth d has chosen d vectors, and lists its candidates by falling residual. Its k-th child takes
candidate k and may go on only with later ones, so every set is met once. Residuals only shrink as vectors
are added (Hadamard's inequality), so the product of the next m residuals bounds all remaining children
that still need m vectors. The whole stack lives in arrays, so the search can pause and go on.
"""

from typing import NamedTuple

import numpy as np

from survolike.kernels.jit import kernel
from survolike.kernels.subset import NOISE, TIE


class Tree(NamedTuple):
    """The stack of a search; all arrays but L, `path` and `best` have a row for each depth."""

    candidates: np.ndarray
    residuals: np.ndarray
    size: np.ndarray  # the number of candidates
    next: np.ndarray  # the first candidate not yet tried
    value: np.ndarray  # log determinant of the vectors chosen above this depth
    path: np.ndarray  # those vectors
    L: np.ndarray  # n x r, their Cholesky factor, extended to the candidates
    best: np.ndarray  # the best set so far, in rising order


@kernel(inline="always")
def _log_product(residuals: np.ndarray, depth: int, first: int, count: int) -> float:
    total, product = 0.0, 1.0
    for k in range(first, first + count):
        product *= residuals[depth, k]
        if not 1e-100 < product < 1e100:
            total, product = total + np.log(product), 1.0
    return total + np.log(product)


@kernel
def _earliest(tree: Tree, depth: int, stop: int, subset: np.ndarray) -> bool:
    """Fill `subset` with the node's first completion in dictionary order, from the candidates before
    `stop`, and tell whether it comes before the best set."""
    marks = np.zeros(len(tree.L), np.int64)
    for k in range(depth):
        marks[tree.path[k]] = 2
    for k in range(tree.next[depth], stop):
        marks[tree.candidates[depth, k]] = 1
    size, free = 0, len(subset) - depth
    for j in range(len(marks)):
        if marks[j] == 2 or (marks[j] == 1 and free > 0):
            subset[size] = j
            size, free = size + 1, free - (2 - marks[j])
    for k in range(len(subset)):
        if subset[k] != tree.best[k]:
            return subset[k] < tree.best[k]
    return False


@kernel
def advance(C: np.ndarray, tree: Tree, depth: int, best: float, budget: int) -> tuple[int, float, int]:
    """Search on for about `budget` determinants. Returns the depth (-1 at the end), the best log
    determinant, and the number of determinants computed."""
    candidates, residuals, count, following, value, path, L, _ = tree
    r = len(path)
    subset = np.zeros(r, np.int64)
    work = 0
    while depth >= 0 and work < budget:
        first, needed = following[depth], r - depth
        if count[depth] - first < needed:
            depth -= 1
            continue
        bound = value[depth] + _log_product(residuals, depth, first, needed)
        if bound < best - TIE or (bound <= best + TIE and not _earliest(tree, depth, count[depth], subset)):
            depth -= 1
            continue
        if needed == 1:
            if _earliest(tree, depth, first + 1, subset) or bound > best + TIE:
                best = max(best, bound)
                for k in range(r):
                    tree.best[k] = subset[k]
            following[depth] += 1
            continue

        pivot = path[depth] = candidates[depth, first]
        following[depth] += 1
        scale = 1 / np.sqrt(residuals[depth, first])
        below, size = depth + 1, 0
        for k in range(first + 1, count[depth]):
            j = candidates[depth, k]
            product = C[pivot, j]
            for earlier in range(depth):
                product -= L[pivot, earlier] * L[j, earlier]
            L[j, depth] = product * scale
            residual = residuals[depth, k] - (product * scale) ** 2
            if residual > NOISE * C[j, j]:
                place = size
                while place > 0 and residuals[below, place - 1] < residual:
                    residuals[below, place] = residuals[below, place - 1]
                    candidates[below, place] = candidates[below, place - 1]
                    place -= 1
                residuals[below, place], candidates[below, place] = residual, j
                size += 1
        work += count[depth] - first - 1
        count[below], following[below] = size, 0
        value[below] = value[depth] + np.log(residuals[depth, first])
        depth = below
    return depth, best, work
