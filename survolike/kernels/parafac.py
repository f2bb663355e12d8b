"""Inner loops of PARAFAC: contractions of an array with its loadings, and a damped Gauss-Newton step.

The loadings of all modes are stacked into one matrix A, and mode m has `sizes[m]` rows from `starts[m]`.
A slab of the array is thus described by moving the start and size of mode 0.

Neighbouring slices that have the same weights are kept as one. The places that remain are
called levels, and `level[i]` is that of row i of A. Complete, unweighted data have one level a mode.
Let S[l] be the sum of a a' over the rows a of level l. Then the Gauss-Newton matrix J'WJ has

    the block G[l] for a row with itself: the weights contracted with S in all other modes;
    the entry T[l, k][f, g] A[i, g] A[j, f] for A[i, f] and A[j, g] of different modes, at levels l
    and k, where T is the weights contracted with S in the remaining modes.

So a product with J'WJ never touches the array, and costs next to nothing unless the weights vary.
"""

import numpy as np

from survolike.kernels.jit import kernel
from survolike.kernels.passes import times_columns, times_rows

THIN = 8  # up to this many columns, a plain pass over a table is faster than BLAS

# For loops that allocate nothing: counting references to a row would cost more than the row's arithmetic.
lean = kernel(_nrt=False)


@kernel
def khatri_rao(A: np.ndarray, starts: np.ndarray, sizes: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Columnwise Kronecker product of the modes first..stop-1; the last of them runs fastest."""
    width = A.shape[1]
    product = np.ones((1, width))
    for mode in range(first, stop):
        size, start = sizes[mode], starts[mode]
        longer = np.empty((len(product) * size, width))
        for p in range(len(product)):
            for i in range(size):
                for f in range(width):
                    longer[p * size + i, f] = product[p, f] * A[start + i, f]
        product = longer
    return product


@kernel
def _spread(
    part: np.ndarray,
    A: np.ndarray,
    starts: np.ndarray,
    sizes: np.ndarray,
    first: int,
    stop: int,
    out: np.ndarray,
) -> None:
    """Finish a contraction for each of the modes first..stop-1, which the rows of `part` run over."""
    for mode in range(first, stop):
        before = khatri_rao(A, starts, sizes, first, mode)
        after = khatri_rao(A, starts, sizes, mode + 1, stop)
        size, start = sizes[mode], starts[mode]
        for p in range(len(before)):
            for i in range(size):
                row = (p * size + i) * len(after)
                for q in range(len(after)):
                    for f in range(A.shape[1]):
                        out[start + i, f] += part[row + q, f] * after[q, f] * before[p, f]


@kernel
def contract(
    cells: np.ndarray, A: np.ndarray, starts: np.ndarray, sizes: np.ndarray, out: np.ndarray
) -> None:
    """For every mode, add to its rows of `out` the array contracted with A in all other modes.

    The modes are cut into two groups of like size, so that two passes over the array serve them all.
    """
    modes, cut, left = len(sizes), 1, sizes[0]
    while cut < modes - 1 and left * left * sizes[cut] < len(cells):
        left *= sizes[cut]
        cut += 1
    table = cells.reshape((left, len(cells) // left))
    zero = cut - cut  # a literal 0 would have its callees compiled a second time
    down, across = khatri_rao(A, starts, sizes, zero, cut), khatri_rao(A, starts, sizes, cut, modes)
    if A.shape[1] <= THIN and table.shape[1] >= 32:
        rows, columns = times_rows(table, across.T.copy()), times_columns(table, down).T.copy()
    else:
        rows, columns = np.dot(table, across), np.dot(table.T, down)
    _spread(rows, A, starts, sizes, zero, cut, out)
    _spread(columns, A, starts, sizes, cut, modes, out)


@lean
def level_products(A: np.ndarray, B: np.ndarray, level: np.ndarray, S: np.ndarray) -> None:
    """Set S[l] to the sum of a b' over the rows of level l, flattened."""
    rank = A.shape[1]
    S[:] = 0.0
    for i in range(len(A)):
        sums = S[level[i]]
        for f in range(rank):
            for g in range(rank):
                sums[f * rank + g] += A[i, f] * B[i, g]


@kernel
def add_pairs(
    weights: np.ndarray,
    S: np.ndarray,
    starts: np.ndarray,
    sizes: np.ndarray,
    pairs: np.ndarray,
    T: np.ndarray,
) -> None:
    """Add the share of a slab of weights to T. `pairs[m, n]` is the first row of T for modes m < n."""
    modes, width = len(sizes), S.shape[1]
    for m in range(modes):
        for n in range(m + 1, modes):
            rest = sizes[(np.arange(modes) != m) & (np.arange(modes) != n)]
            others = khatri_rao(
                S, starts[(np.arange(modes) != m) & (np.arange(modes) != n)], rest, m - m, modes - 2
            )
            between, after = sizes[m + 1 : n].prod(), sizes[n + 1 :].prod()
            table = np.empty((sizes[m] * sizes[n], len(others)))
            cell = 0
            for p in range(sizes[:m].prod()):
                for i in range(sizes[m]):
                    for q in range(between):
                        for j in range(sizes[n]):
                            for r in range(after):
                                table[i * sizes[n] + j, (p * between + q) * after + r] = weights[cell]
                                cell += 1
            block = np.dot(table, others)
            first = pairs[m, n] + (starts[0] * sizes[n] if m == 0 else 0)
            for row in range(len(block)):
                for k in range(width):
                    T[first + row, k] += block[row, k]


@lean
def gradient(
    A: np.ndarray, M: np.ndarray, G: np.ndarray, level: np.ndarray, rows: int, out: np.ndarray
) -> float:
    """Set `out` to half the gradient, G a - m; return the loss less the data's own sum of squares.

    `rows` is the size of mode 0.
    """
    rank, loss = A.shape[1], 0.0
    for i in range(len(A)):
        gram = G[level[i]]
        for f in range(rank):
            total = -M[i, f]
            for g in range(rank):
                total += gram[f * rank + g] * A[i, g]
            out[i, f] = total
            if i < rows:
                loss += A[i, f] * (total - M[i, f])
    return loss


@kernel
def balance(A: np.ndarray, edges: np.ndarray, free: np.ndarray) -> None:
    """Give each component the same length in all free modes, which leaves the model as it is."""
    lengths = np.ones(len(free))
    for f in range(A.shape[1]):
        mean = 1.0
        for mode in range(len(free)):
            if free[mode]:
                total = 0.0
                for i in range(edges[mode], edges[mode + 1]):
                    total += A[i, f] ** 2
                lengths[mode] = np.sqrt(total)
                mean *= lengths[mode] ** (1.0 / free.sum())
        for mode in range(len(free)):
            if free[mode] and mean > 0.0:
                for i in range(edges[mode], edges[mode + 1]):
                    A[i, f] *= mean / lengths[mode]


@lean
def _blocks_times(B: np.ndarray, level: np.ndarray, V: np.ndarray, out: np.ndarray) -> None:
    """Add to each row of `out` that row of V times the block of its level."""
    rank = V.shape[1]
    for i in range(len(V)):
        block = B[level[i]]
        for f in range(rank):
            total = 0.0
            for g in range(rank):
                total += block[f * rank + g] * V[i, g]
            out[i, f] += total


@lean
def _curvature_times(system: tuple, V: np.ndarray, out: np.ndarray) -> None:
    """Set `out` to J'WJ V."""
    A, G, T, level, edges, pairs, S, R = system
    level_products(A, V, level, S)
    R[:] = 0.0
    for m in range(len(edges) - 1):
        for n in range(m + 1, len(edges) - 1):
            row = pairs[m, n]
            for l in range(edges[m], edges[m + 1]):
                for k in range(edges[n], edges[n + 1]):
                    t, s_l, s_k, r_l, r_k = T[row], S[l], S[k], R[l], R[k]
                    for c in range(len(t)):
                        r_l[c] += t[c] * s_k[c]
                    for c in range(len(t)):
                        r_k[c] += t[c] * s_l[c]
                    row += 1
    out[:] = 0.0
    _blocks_times(R, level, A, out)
    _blocks_times(G, level, V, out)


@lean
def _invert(block: np.ndarray, moving: np.ndarray, damping: float, out: np.ndarray) -> None:
    """Set `out` to the inverse of block + damping I among the moving elements, and to 0 elsewhere."""
    rank = len(moving)
    for f in range(rank):
        for g in range(rank):
            out[f * rank + g] = block[f * rank + g] if moving[f] and moving[g] else 0.0
    for p in range(rank):
        if moving[p]:
            pivot = 1.0 / (max(out[p * rank + p], 0.0) + damping)
            out[p * rank + p] = 1.0
            for g in range(rank):
                out[p * rank + g] *= pivot
            for f in range(rank):
                if f != p:
                    factor, out[f * rank + p] = out[f * rank + p], 0.0
                    for g in range(rank):
                        out[f * rank + g] -= factor * out[p * rank + g]


@kernel
def _inverse_blocks(G: np.ndarray, level: np.ndarray, moving: np.ndarray, damping: float) -> tuple:
    """The preconditioner: inverse blocks, and which of them each row uses. Like rows share one."""
    blocks, which = np.empty((len(level), G.shape[1])), np.empty_like(level)
    for i in range(len(level)):
        same = i > 0 and level[i] == level[i - 1]
        for f in range(moving.shape[1]):
            same = same and moving[i, f] == moving[i - 1, f]
        which[i] = which[i - 1] if same else i
        if not same:
            _invert(G[level[i]], moving[i], damping, blocks[i])
    return blocks, which


@kernel
def _inner(U: np.ndarray, V: np.ndarray) -> float:
    u, v, total = U.ravel(), V.ravel(), 0.0
    for k in range(len(u)):
        total += u[k] * v[k]
    return total


@kernel
def _combine(a: float, U: np.ndarray, b: float, V: np.ndarray) -> None:
    """U = a U + b V."""
    u, v = U.ravel(), V.ravel()
    for k in range(len(u)):
        u[k] = a * u[k] + b * v[k]


@kernel
def _conjugate_gradients(
    system: tuple, slope: np.ndarray, moving: np.ndarray, damping: float, accuracy: float, step: np.ndarray
) -> None:
    """Improve the moving elements of `step` towards the solution of (J'WJ + damping I) step = -slope."""
    blocks, which = _inverse_blocks(system[1], system[3], moving, damping)
    residual, image = np.empty_like(step), np.empty_like(step)
    search, scaled = np.zeros_like(step), np.zeros_like(step)
    _curvature_times(system, step, residual)
    _combine(-1.0, residual, -damping, step)
    _combine(1.0, residual, -1.0, slope)
    size, gained = 1.0, 0.0
    for iteration in range(1, 200):
        scaled[:] = 0.0
        _blocks_times(blocks, which, residual, scaled)
        size, before = _inner(residual, scaled), size
        _combine(size / before, search, 1.0, scaled)
        _curvature_times(system, search, image)
        _combine(1.0, image, damping, search)
        curvature = _inner(search, image)
        if not (size > 0.0 and curvature > 0.0):
            break
        _combine(1.0, step, size / curvature, search)
        _combine(1.0, residual, -size / curvature, image)
        gain = size * (size / curvature)
        gained += gain
        if iteration * gain < accuracy * gained:  # the rule of Nash and Sofer (1990)
            break


@kernel
def damped_step(
    A: np.ndarray,
    slope: np.ndarray,
    G: np.ndarray,
    T: np.ndarray,
    level: np.ndarray,
    edges: np.ndarray,
    pairs: np.ndarray,
    lowest: np.ndarray,
    damping: float,
    accuracy: float,
    step: np.ndarray,
) -> float:
    """Find a Levenberg-Marquardt `step`, and return the fall in the loss that it promises.

    `edges` bound the levels of each mode. `lowest` is, for each row, 0 if it is non-negative, -inf if
    it is free and +inf if it is fixed. Elements that cross their bound are put on it and the others
    solved for again, since among collinear loadings mere clipping spoils the step.
    """
    system = (A, G, T, level, edges, pairs, np.empty_like(G), np.empty_like(G))
    rows, rank = A.shape
    moving = np.empty((rows, rank), np.bool_)
    for i in range(rows):
        for f in range(rank):
            moving[i, f] = lowest[i] < np.inf and (A[i, f] > lowest[i] or slope[i, f] < 0.0)
    step[:] = 0.0
    for _ in range(4):
        _conjugate_gradients(system, slope, moving, damping, accuracy, step)
        crossed = False
        for i in range(rows):
            for f in range(rank):
                if moving[i, f] and A[i, f] + step[i, f] < lowest[i]:
                    step[i, f], moving[i, f], crossed = -A[i, f], False, True
        if not crossed:
            break
    image = np.empty_like(step)
    _curvature_times(system, step, image)
    return -2.0 * _inner(slope, step) - _inner(step, image)
