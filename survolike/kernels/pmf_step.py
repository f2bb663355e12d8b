"""One step of PMF: the exact minimiser of a damped quadratic, under bounds and linear inequalities.

A *quantity* is an unknown or a row of the inequalities. It is either loose, when its value can move
between its limits, or tight, when it sits on a limit and its multiplier can move on one side of zero.
Under a growing force the minimiser moves along straight lines, and turns wherever one of these moving
numbers reaches the end of its range. The path is followed twice. First the force is minus the gradient,
which leads from the present point to the minimum. Then, for a displacement, it is the slope of what is
being pushed, until the quadratic has risen as far as allowed.

The first free set is factorised once. Each turn exchanges one quantity and is kept as one vector, as in
the product form of the simplex method.
"""

from typing import NamedTuple

import numpy as np

from survolike.kernels.jit import kernel


class Region(NamedTuple):
    """Limits on the unknowns and, after them, on `rows @ z`."""

    rows: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Step(NamedTuple):
    z: np.ndarray
    force: float  # of the push, where the path ended
    rise: float  # of the loss, by the undamped quadratic
    fall: float  # of the loss at the quadratic's minimum, before the push
    blocked: bool  # whether the limits, not the room, ended the push
    solved: bool


@kernel
def _cholesky(A: np.ndarray) -> bool:
    """Overwrite the upper triangle by R, where R'R = A, with reciprocals on the diagonal.

    Rows are reduced four at a time by four finished ones, which keeps the arithmetic in registers.
    The order of A must be a multiple of 4.
    """
    size = len(A)
    for r in range(0, size, 4):
        start = np.uint64(r)
        rest = np.uint64(size - r)
        for k in range(0, r, 4):
            a0, a1, a2, a3 = A[k, r], A[k + 1, r], A[k + 2, r], A[k + 3, r]
            b0, b1, b2, b3 = A[k, r + 1], A[k + 1, r + 1], A[k + 2, r + 1], A[k + 3, r + 1]
            c0, c1, c2, c3 = A[k, r + 2], A[k + 1, r + 2], A[k + 2, r + 2], A[k + 3, r + 2]
            d0, d1, d2, d3 = A[k, r + 3], A[k + 1, r + 3], A[k + 2, r + 3], A[k + 3, r + 3]
            for c in range(start, start + rest):
                w, x, y, z = A[k, c], A[k + 1, c], A[k + 2, c], A[k + 3, c]
                A[r, c] -= a0 * w + a1 * x + a2 * y + a3 * z
                A[r + 1, c] -= b0 * w + b1 * x + b2 * y + b3 * z
                A[r + 2, c] -= c0 * w + c1 * x + c2 * y + c3 * z
                A[r + 3, c] -= d0 * w + d1 * x + d2 * y + d3 * z
        for row in range(r, r + 4):
            for k in range(r, row):
                a0 = A[k, row]
                for c in range(start, start + rest):
                    A[row, c] -= a0 * A[k, c]
            if not A[row, row] > 0:
                return False
            a0 = 1 / np.sqrt(A[row, row])
            for c in range(start, start + rest):
                A[row, c] *= a0
            A[row, row] = a0
    return True


@kernel
def _respond(
    H: np.ndarray, R: np.ndarray, free: np.ndarray, rows: np.ndarray, scale: np.ndarray, force: np.ndarray
) -> np.ndarray:
    """How every quantity answers a force on the unknowns, before any turn. All of it is in scaled units."""
    size, count = len(H), len(free)
    x, answer = np.empty(count), np.zeros(size + len(rows))
    for a in range(count):
        x[a] = force[free[a]]
    for a in range(count):
        x[a] *= R[a, a]
        value = x[a]
        if value != 0:
            for b in range(np.uint64(a + 1), np.uint64(count)):
                x[b] -= value * R[a, b]
    for a in range(count - 1, -1, -1):
        value = x[a]
        for b in range(np.uint64(a + 1), np.uint64(count)):
            value -= R[a, b] * x[b]
        x[a] = value * R[a, a]
    moved = np.zeros(size)
    for a in range(count):
        moved[free[a]] = x[a] * scale[free[a]]
    a = 0
    for e in range(size):
        if a < count and free[a] == e:
            answer[e] = x[a]
            a += 1
        else:
            value = 0.0
            for b in range(size):
                value += H[e, b] * moved[b]
            answer[e] = value * scale[e] - force[e]
    for q in range(len(rows)):
        for a in range(count):
            answer[size + q] += rows[q, free[a]] * x[a]
    return answer


@kernel
def _turn(answer: np.ndarray, turns: np.ndarray, places: np.ndarray, first: int, last: int) -> None:
    """Bring an answer up to date with some of the turns."""
    for t in range(first, last):
        ratio = answer[places[t]] / turns[t, places[t]]
        if ratio != 0:
            for e in range(len(answer)):
                answer[e] -= ratio * turns[t, e]
            answer[places[t]] = -ratio


@kernel
def step(
    H: np.ndarray,
    stiffness: np.ndarray,
    damping: float,
    gradient: np.ndarray,
    z: np.ndarray,
    region: Region,
    push: np.ndarray,
    room: float,
) -> Step:
    """Minimise 2 gradient'd + d'Hd, damped; then go along `push`, if it is not zero, until that is `room`."""
    size, total = len(z), len(region.lower)
    scale, rows = np.empty(size), np.empty((total - size, size))
    low, high, moving, repair = np.empty(total), np.empty(total), np.zeros(total), np.zeros(total)
    side, free, force = np.zeros(total, np.int64), np.empty(size, np.int64), np.zeros(size)
    count = 0
    for e in range(size):
        scale[e] = 1 / np.sqrt(stiffness[e])
        low[e], high[e] = (region.lower[e] - z[e]) / scale[e], (region.upper[e] - z[e]) / scale[e]
        slope = gradient[e] * scale[e]
        if (low[e] >= 0 and slope > 0) or (high[e] <= 0 and slope < 0) or low[e] == high[e]:
            side[e], moving[e] = (-1 if slope > 0 else 1), slope
        else:
            free[count], force[e] = e, -slope
            count += 1
    for q in range(total - size):
        value = norm = 0.0
        for e in range(size):
            value += region.rows[q, e] * z[e]
            norm += (region.rows[q, e] * scale[e]) * (region.rows[q, e] * scale[e])
        norm, e = np.sqrt(norm), size + q
        low[e], high[e] = (region.lower[e] - value) / norm, (region.upper[e] - value) / norm
        moving[e] = min(max(0.0, low[e]), high[e])
        repair[e] = -moving[e]  # a broken row starts on its limit, and drifts to its true value
        for e in range(size):
            rows[q, e] = region.rows[q, e] * scale[e] / norm
    free, first_side = free[:count], side.copy()

    R = np.zeros(((count + 3) // 4 * 4, (count + 3) // 4 * 4))
    for a in range(len(R)):
        R[a, a] = 1.0
    for a in range(count):
        for b in range(a, count):
            R[a, b] = H[free[a], free[b]] * scale[free[a]] * scale[free[b]]
        R[a, a] += damping
    if not _cholesky(R):
        return Step(z, 0.0, 0.0, 0.0, False, False)

    most = 6 * total + 50
    turns, places, made = np.empty((32, total)), np.empty(most, np.int64), np.int64(0)
    drift = _respond(H, R, free, rows, scale, force)
    for e in range(size, total):
        drift[e] += repair[e]
    new, gone, fall, spent, norm, pushing = z.copy(), 0.0, 0.0, 0.0, 0.0, False
    while True:
        length, give = 1.0 - gone, 0.0
        if pushing:
            for e in range(size):
                give += force[e] * drift[e] * (side[e] == 0)
            length = np.sqrt(gone * gone + max(room - spent, 0.0) / give) - gone if give > 0 else np.inf
        hit = -1
        for e in range(total):
            if side[e] == 0:
                gap = (high[e] if drift[e] > 0 else low[e]) - moving[e]
            elif side[e] * drift[e] > 0 and low[e] < high[e]:
                gap = -moving[e]
            else:
                continue
            if abs(drift[e]) > 1e-11 and max(gap / drift[e], 0.0) < length:
                length, hit = max(gap / drift[e], 0.0), e
        blocked = length == np.inf
        if not blocked:
            for e in range(total):
                moving[e] += length * drift[e]
            spent += give * length * (2 * gone + length)
            gone += length
        if hit < 0:
            rise, bend = _arrive(H, gradient, z, region, scale, side, moving, new)
            if pushing:
                return Step(new, gone / np.sqrt(norm), rise, fall, blocked, True)
            fall, spent, norm = -rise, rise + damping * bend, 0.0
            for e in range(size):
                force[e] = push[e] * scale[e]
                norm += force[e] * force[e]
            if norm == 0 or spent >= room:
                return Step(new, 0.0, rise, fall, norm == 0, True)
            for e in range(size):
                force[e] /= np.sqrt(norm)
            drift = _respond(H, R, free, rows, scale, force)
            _turn(drift, turns, places, np.int64(0), made)
            gone, pushing = 0.0, True
            continue
        if made == most:
            return Step(z, 0.0, 0.0, 0.0, False, False)

        # The turn: how everything answers a change in what `hit` has held still so far.
        cause = np.zeros(size)
        for e in range(size):
            if hit >= size:
                cause[e] = rows[hit - size, e]
            elif first_side[hit]:
                cause[e] = -H[hit, e] * scale[hit] * scale[e] - damping * (e == hit)
            else:
                cause[e] = e == hit
        answer = _respond(H, R, free, rows, scale, cause)
        if first_side[hit]:
            for q in range(total - size):
                answer[size + q] += rows[q, hit]
        last = made - 1
        while last >= 0 and places[last] != hit:
            last -= 1
        if last >= 0:
            for e in range(total):
                answer[e] = turns[last, e] / turns[last, hit]
            answer[hit] = 1 / turns[last, hit]
        _turn(answer, turns, places, last + 1, made)
        answer[hit] = max(answer[hit], 1e-13)
        if made == len(turns):
            turns = _doubled(turns)
        for e in range(total):
            turns[made, e] = answer[e]
        places[made] = hit
        if side[hit]:
            moving[hit], side[hit] = (low[hit] if side[hit] < 0 else high[hit]), 0
        else:
            moving[hit], side[hit] = 0.0, (1 if drift[hit] > 0 else -1)
        _turn(drift, turns, places, made, made + 1)
        made += 1


@kernel
def _doubled(turns: np.ndarray) -> np.ndarray:
    larger = np.empty((2 * len(turns), turns.shape[1]))
    for t in range(len(turns)):
        for e in range(turns.shape[1]):
            larger[t, e] = turns[t, e]
    return larger


@kernel
def _arrive(
    H: np.ndarray,
    gradient: np.ndarray,
    z: np.ndarray,
    region: Region,
    scale: np.ndarray,
    side: np.ndarray,
    moving: np.ndarray,
    new: np.ndarray,
) -> tuple[float, float]:
    """Write the unknowns into `new`. Returns the quadratic's rise, and the squared length of the step."""
    d, rise, bend = np.empty(len(z)), 0.0, 0.0
    for e in range(len(z)):
        low, high = region.lower[e], region.upper[e]
        new[e] = (
            min(max(z[e] + moving[e] * scale[e], low), high) if side[e] == 0 else low if side[e] < 0 else high
        )
        d[e] = new[e] - z[e]
        bend += (d[e] / scale[e]) * (d[e] / scale[e])
    for e in range(len(z)):
        if d[e] != 0:
            value = 2 * gradient[e]
            for b in range(len(z)):
                value += H[e, b] * d[b]
            rise += value * d[e]
    return rise, bend
