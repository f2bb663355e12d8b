"""Where to write the names of points, so that they do not cover each other."""

from collections.abc import Sequence

import numpy as np

Side = tuple[int, int]  # of a point: -1, 0 or 1 across, and the same upwards
SIDES: tuple[Side, ...] = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))
MOST = 200  # names beyond this number are not fitted in


def sides(
    points: np.ndarray,
    sizes: np.ndarray,
    room: Sequence[float],
    gap: Sequence[float],
    choices: Sequence[Side] = SIDES,
    leanings: Sequence[int] | np.ndarray = (),
) -> list[tuple[Side, bool]]:
    """For each name, the side of its point where it covers least, and whether it is clear of other names.

    `points` and the names' `sizes` have a row of x and y for each. `room` is the size of the panel, and `gap`
    the distance from a point to its name, all in one unit. `leanings` are -1 or 1 for a name that
    belongs on the left or the right.

    Examples
    --------
    >>> sides(np.array([[5, 5], [7, 5]]), np.array([[4, 1], [4, 1]]), (20, 10), (0.5, 0.5))
    [((-1, 0), True), ((1, 0), True)]
    """
    if len(points) > MOST:
        return [((1 if x < 0.8 * room[0] else -1, 0), True) for x in points[:, 0]]
    taken, found = np.empty((0, 2, 2)), []
    markers = np.stack([points - gap, points + gap], axis=1)
    across = np.array(choices)[:, 0]
    for point, size, leaning in zip(points, sizes, leanings if len(leanings) else [0] * len(points)):
        centres = point + np.array(choices) * (size / 2 + gap)
        boxes = np.stack([centres - size / 2, centres + size / 2], axis=1)
        outside = size.prod() - _covered(boxes, np.array([[(0, 0), room]]))
        names = _covered(boxes, taken)
        cost = (
            100 * outside
            + 10 * names
            + _covered(boxes, markers)
            + size.prod() * (1 - leaning * across) * abs(leaning)
        )
        best = int(np.argmin(cost.round(6)))
        taken = np.concatenate([taken, boxes[best : best + 1]])
        found.append((choices[best], bool(names[best] < 1e-9)))
    return found


def _covered(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The area that each box shares with the others. A box is its lower left and its upper right corner."""
    low, high = np.maximum(boxes[:, None, 0], others[:, 0]), np.minimum(boxes[:, None, 1], others[:, 1])
    return np.asarray(np.clip(high - low, 0, None).prod(axis=2).sum(axis=1))
