"""Places by label or number: indices, MAT_A(i,j), DAT_D(case,variable), and lags."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.language.arithmetic.frame import Frame
from survolike.language.expression import Node
from survolike.matrix import numbered
from survolike.matrix.labels import are_plain_numbers, find, unless_numbered

if TYPE_CHECKING:
    from survolike.language.arithmetic.calculator import Calculator

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def place(
    calculator: "Calculator",
    node: Node,
    labels: Sequence[str],
    what: str,
    owner: str,
    compute: Callable[[Node], Any],
) -> Any:
    """The place, from 0, that an index means.

    A bare number is a position and a quoted text a label. Anything else is a label if there is one
    of that spelling, and otherwise an expression, whose value `compute` gives.
    """
    text = node.text
    if node.kind == "string" or _DATE.fullmatch(text):
        return find(labels, text.unquoted(), what, owner)
    if node.kind != "number" and text in labels:
        if node.kind == "name" and calculator.is_number(node.word):
            monitor.warn(f'{text} is taken as the {what} label "{text}". For the number, write ({text}).')
        return find(labels, text, what, owner)
    if node.kind == "name" and not calculator.definition(text) and calculator.environment.find(text) is None:
        return find(labels, text, what, owner)
    position = checked_position(compute(node), node, labels, what, owner)
    if node.kind == "number" and text in labels and labels[position] != text:
        monitor.warn(
            f'{text} is taken as a position: the {what} "{labels[position]}" of {owner}. '
            f'For the {what} labelled {text}, write "{text}".'
        )
    return position


def checked_position(number: Any, node: Node, labels: Sequence[str], what: str, owner: str) -> Any:
    wrong = np.ravel(number)[np.ravel((number != np.floor(number)) | (number < 1) | (number > len(labels)))]
    if wrong.size:
        hint = f'For the {what} labelled {node.text}, write "{node.text}".' if node.text in labels else ""
        raise InputError(
            f"{owner} has no {what} {wrong[0]:.12g}; its {what}s are 1 to {len(labels)}", hint, at=node.text
        )
    return np.asarray(number, dtype=int)[()] - 1


def element(calculator: "Calculator", node: Node, frame: Frame) -> Any:
    name = node.text.part(4, len(node.word))

    def at(index: Node, labels: Sequence[str], what: str) -> Any:
        if index.kind != "number" and any(frame.binds(part.word) for part in index.walk()):
            is_column_name = what != "row" and index.text in labels and index.word in frame.columns
            if not is_column_name:
                is_variable = index.kind == "name" and index.word in frame.columns and index.word != "ORDER"
                if (
                    is_variable
                    and "#" not in index.word
                    and unless_numbered(tuple(labels))
                    and are_plain_numbers(tuple(labels))
                ):
                    monitor.warn(
                        f"{index.text} is taken as a position in {name}, and not as one of its {what} labels. "
                        f"To join data by their labels, use FILE SAVE MAT."
                    )
                return checked_position(calculator.numeric(index, frame), index, labels, what, name)
        return place(calculator, index, labels, what, name, lambda part: calculator.numeric(part, frame))

    if node.word[:3].upper() == "DAT":
        if len(node.children) != 2:
            raise InputError(f"{node.word} takes (case,variable)", at=node.text)
        table = calculator.environment.table(name)
        texts = table.text_columns
        cases = tuple(table.columns[texts[0]]) if texts else numbered(table.shape[0])
        variable = at(node.children[1], tuple(table.columns), "variable")
        if np.ndim(variable):
            raise InputError("the variable must be the same for all cases", at=node.children[1].text)
        return list(table.columns.values())[variable][at(node.children[0], cases, "row")]
    matrix = calculator.environment.matrix(name)
    match node.children:
        case row, column:
            return matrix.values[at(row, matrix.rows, "row"), at(column, matrix.cols, "column")]
        case (row,) if matrix.shape[1] == 1:
            return matrix.values[at(row, matrix.rows, "row"), 0]
        case (column,) if matrix.shape[0] == 1:
            return matrix.values[0, at(column, matrix.cols, "column")]
    raise InputError(f"{node.word} takes (row,column)", at=node.text)


def lagged(calculator: "Calculator", node: Node, frame: Frame) -> Any:
    """x[-1] is x of the case before; outside the data it is missing."""
    if frame.cases is None or node.word not in frame.columns:
        raise InputError(f"{node.word} is not a variable of the data, so it has no lags", at=node.text)
    column, shift = frame.columns[node.word], calculator.numeric(node.children[0], frame)
    if np.any(shift != np.floor(shift)):
        raise InputError("a lag must be a whole number", at=node.children[0].text)
    wanted = frame.cases + shift
    inside = (wanted >= 0) & (wanted < len(column))
    found = column[np.where(inside, wanted, 0).astype(int)]
    return np.where(inside, found, "" if column.dtype == object else np.nan)
