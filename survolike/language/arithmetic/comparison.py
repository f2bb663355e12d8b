"""Comparisons of numbers and of text, and variables whose names need quotes."""

import operator
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.language.arithmetic.frame import Frame
from survolike.language.expression import Node
from survolike.matrix.labels import as_numbers

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
    "<>": operator.ne,
}


def is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype == object)


def names_variable(node: Node, frame: Frame) -> bool:
    """Whether this is a variable's name in quotes. It means the variable where plain text would make no sense."""
    return node.kind == "string" and frame.cases is not None and node.word in frame.columns


def operands(node: Node, frame: Frame, left: Any, right: Any) -> tuple[Any, Any]:
    """The two sides as they are meant: quoted names as variables, and sample numbers as numbers."""
    first, second = node.children
    if names_variable(first, frame) and (second.kind == "string" or not is_text(right)):
        left = frame[first.word]
    elif names_variable(second, frame) and first.kind == "string":
        right = frame[second.word]
    if names_variable(second, frame) and not is_text(left):
        right = frame[second.word]
    if is_text(left) != is_text(right) and "MISSING" in (first.text, second.text):
        return (left, "") if is_text(left) else ("", right)
    if is_text(left) != is_text(right) or (is_text(left) and node.word not in ("=", "<>")):
        numbers = [_as_number(side) if is_text(side) else side for side in (left, right)]
        if not any(side is None for side in numbers):
            return numbers[0], numbers[1]
    return left, right


def _as_number(text: Any) -> Any:
    numbers = as_numbers(np.ravel(text).tolist())
    return numbers if numbers is None or np.ndim(text) else numbers[0]


def truth(node: Node, frame: Frame, left: Any, right: Any) -> Any:
    """1 or 0, and NaN if a number is missing."""
    if is_text(left) != is_text(right):
        raise InputError(
            f"{node.text} compares text with a number", "Put text in double quotes.", at=node.text
        )
    found = np.asarray(COMPARISONS[node.word](left, right), dtype=float)
    if is_text(left):
        _warn_of_empty_text(node, frame)
        return found[()]
    if node.word in ("=", "<>") and any(child.text == "MISSING" for child in node.children):
        return np.asarray((np.isnan(left) & np.isnan(right)) == (node.word == "="), dtype=float)[()]
    return np.where(np.isnan(left) | np.isnan(right), np.nan, found)[()]


def _warn_of_empty_text(node: Node, frame: Frame) -> None:
    """Empty text is a value in a column of flags, where most cells are empty. Elsewhere it is likely a gap."""
    only_picks = node.word == "=" and node.text.strip() == node.source.strip()
    if frame.cases is None or only_picks or "MISSING" in node.source or '""' in node.source:
        return
    for side in node.children:
        column = frame.columns.get(side.word) if side.kind in ("name", "string") else None
        if column is not None and is_text(column) and "" in column[frame.cases]:
            if 2 * (count := int((column == "").sum())) < len(column):
                monitor.warn(
                    f"{side.text} is missing in {count} of the cases, and {node.text} takes that as empty text. "
                    f"To treat those cases separately, test {side.text}=MISSING."
                )
            return
