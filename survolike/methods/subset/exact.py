"""The proof of the best set by branch and bound, in slices between which it can be stopped.

When C has rank r, as it has for a basis of a column space or a cosine rotation, C = V L V' with r
orthonormal columns V. Every r x r minor of C is then det L times that of the projector V V', so both
have the same best set. The vectors of V V' are as near to orthogonal as they can be made, which makes
Hadamard's bound far tighter: the tree is several times smaller.
"""

import numpy as np

from survolike import monitor
from survolike.kernels.subset import search
from survolike.kernels.subset_tree import Tree, advance

_SLICE = 2_000_000  # determinants between two chances to cancel


def branch_and_bound(C: np.ndarray, start: np.ndarray, limit: int) -> tuple[np.ndarray, float, float | None]:
    """The best set found from `start`, its log determinant, and a bound on all sets (None if proved)."""
    r = len(start)
    roots, vectors = np.linalg.eigh(C)
    has_rank_r = r < len(C) and roots[-r] > 1e-4 * roots[-1] and np.abs(roots[:-r]).max() < 1e-14 * roots[-1]
    searched = vectors[:, -r:] @ vectors[:, -r:].T if has_rank_r else C

    tree = _root(searched, start)
    depth, best, work = 0, _log_determinant(searched, start), 0
    while depth >= 0 and work < limit:
        monitor.progress("#MAXDET proof", work, limit)
        depth, best, done = advance(searched, tree, depth, best, min(_SLICE, limit - work))
        work += done

    value = _log_determinant(C, tree.best)
    open_nodes = [_bound(tree, level) for level in range(depth + 1)]
    if max(open_nodes, default=-np.inf) < best:
        return tree.best, value, None
    spectral = np.log(np.maximum(roots[-r:], 1e-15 * roots[-1])).sum()  # by interlacing
    hadamard = np.log(np.sort(C.diagonal())[-r:]).sum()
    return tree.best, value, max(value, float(min(value + max(open_nodes) - best, spectral, hadamard)))


def _root(C: np.ndarray, start: np.ndarray) -> Tree:
    r, n = len(start), len(C)
    count, following, path = np.zeros((3, r), np.int64)
    tree = Tree(
        candidates=np.zeros((r, n), np.int64),
        residuals=np.zeros((r, n)),
        size=count,
        next=following,
        value=np.zeros(r),
        path=path,
        L=np.zeros((n, r)),
        best=np.sort(start),
    )
    tree.candidates[0] = np.argsort(-C.diagonal(), kind="stable")
    tree.residuals[0] = C.diagonal()[tree.candidates[0]]
    tree.size[0] = np.count_nonzero(C.diagonal() > 0)
    return tree


def _log_determinant(C: np.ndarray, subset: np.ndarray) -> float:
    """By a Cholesky factorisation with pivoting, which is accurate in whatever order the set is given."""
    block = np.ascontiguousarray(C[subset][:, subset])
    return float(search(block, np.zeros((1, len(subset)), np.int64), 0, False)[0])


def _bound(tree: Tree, depth: int) -> float:
    """On the children that the node at this depth has yet to try."""
    first, needed = tree.next[depth], len(tree.path) - depth
    if first + needed > tree.size[depth]:
        return -np.inf
    return float(tree.value[depth] + np.log(tree.residuals[depth, first : first + needed]).sum())
