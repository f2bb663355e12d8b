"""Matrices side by side, and one above another."""

from collections.abc import Sequence

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.matrix import checks, notes, pairing
from survolike.matrix.algebra import Operand, Scalar, derived, promoted, transpose
from survolike.matrix.labels import numbered, unless_numbered
from survolike.matrix.values import Matrix


def side_by_side(parts: Sequence[Operand]) -> Matrix:
    """A number beside matrices fills a column, so that [1,X] adds the constant of a regression."""
    height = max(len(promoted(part)) for part in parts)
    filled = [
        derived(np.full((height, 1), part.value), None, None, part.name) if isinstance(part, Scalar) else part
        for part in parts
    ]
    return _joined(filled, "row", "side by side")


def stacked(parts: Sequence[Matrix]) -> Matrix:
    if len(parts) == 1:
        return parts[0]
    return transpose(_joined([transpose(part) for part in parts], "column", "one above another"))


def _joined(parts: Sequence[Matrix], what: str, how: str) -> Matrix:
    """Rows meet by their places. Where labels say that they do not belong together, that is told."""
    if len(sizes := dict.fromkeys(map(len, parts))) > 1:
        counts = " and ".join(map(str, sizes))
        raise InputError(
            f"parts with {counts} {what}s cannot be joined {how}", f"All need the same number of {what}s."
        )
    first = next((part for part in parts if unless_numbered(part.rows)), None)
    if first is None:
        first = next(filter(notes.of_cases, parts), parts[0])
    # The labels 1, 2, 3 are taken as no labels, unless they have a title or the first has them in another order.
    others = [
        part
        for part in parts
        if part is not first
        and (unless_numbered(part.rows) or part.meta.get("row_title") or (_counts(first) and _varies(part)))
    ]
    for other in others:
        own, theirs = pairing.joint(pairing.row_labels(first), pairing.row_labels(other))
        if own != theirs:
            here, there = next(pair for pair in zip(own, theirs) if pair[0] != pair[1])
            monitor.warn(
                f'the {what} "{here}" of {checks.title(first)} was joined with the {what} "{there}" of '
                f"{checks.title(other)}. Check that these {what}s belong together."
            )
    cols: list[str] = []
    for part in parts:
        cols += unless_numbered(part.cols) or numbered(part.shape[1], first=len(cols) + 1)
    values = np.hstack([part.values for part in parts])
    return derived(values, first.rows, tuple(cols), "", notes.of_rows(first))


def _counts(part: Matrix) -> bool:
    """Whether the row labels are 1, 2, 3 ... in another order."""
    return bool(unless_numbered(part.rows)) and set(part.rows) == set(numbered(len(part)))


def _varies(part: Matrix) -> bool:
    """Whether the order of the rows matters, as it does not for a column of ones."""
    return bool((part.values != part.values[:1]).any())
