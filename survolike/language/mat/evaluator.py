"""Evaluates a matrix expression. Each part is a labelled matrix, or a number with its spelling."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from survolike import monitor
from survolike.errors import InputError, did_you_mean
from survolike.field import Word
from survolike.language.arithmetic import Calculator
from survolike.language.arithmetic.calculator import Environment, warn_of_tower
from survolike.language.arithmetic.elements import place
from survolike.language.arithmetic.frame import Frame
from survolike.language.expression import Node
from survolike.language.mat.table import FUNCTIONS, MatrixFunction
from survolike.matrix import Matrix, Value, algebra, joining, names, notes
from survolike.matrix.algebra import Operand, Scalar
from survolike.matrix.checks import TYPED, title
from survolike.matrix.joined_notes import with_notes_of_parts
from survolike.matrix.labels import Labels

_OPERATORS = {
    "+": algebra.add,
    "-": algebra.subtract,
    "*": algebra.multiply,
    "/": algebra.divide,
    "^": algebra.power,
}


class MatEnvironment(Environment, Protocol):
    @property
    def calculator(self) -> Calculator: ...
    def made(self, name: str) -> Value | None: ...
    def spec(self, name: str) -> Word | None: ...
    def number(self, text: str, what: str, low: float | None = None, high: float | None = None) -> float: ...


@contextmanager
def blamed(text: Word) -> Iterator[None]:
    """Put the caret of an error that has no place yet under `text`."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise InputError(f"{text} could not be computed: {error}", at=text) from None
    except InputError as error:
        if error.at is None:
            error.at = text
        raise


def _warn_if_missing_spread(node: Node, result: Matrix, operands: list[Any]) -> Matrix:
    """Warn if a missing cell has spread, so that the result has more of them than its operands."""
    gaps = int(np.isnan(result.values).sum())
    matrices = [a for a in operands if isinstance(a, Matrix)] if gaps else []
    counts = [int(np.isnan(a.values).sum()) for a in matrices]
    if 0 < sum(counts) < gaps:
        a = matrices[int(np.argmax(counts))]
        i, j = np.argwhere(np.isnan(a.values))[0]
        row = f'"{a.rows[i]}"' if a.rows.count(a.rows[i]) == 1 else i + 1
        monitor.warn(
            f'{title(a)} has a missing cell at row {row}, column "{a.cols[j]}", and {max(counts)} in all. '
            f"That makes {gaps} cells of {node.text[:60]} missing. Fill the missing cells first, "
            "or leave their rows out with MAT SAVE DATA."
        )
    return result


def _noting_losses(result: Matrix, operands: list[Operand]) -> Matrix:
    lost = notes.lost(*(a for a in operands if isinstance(a, Matrix)))
    return result.replace(meta={**result.meta, **lost}) if lost else result


def _with_notes(result: Matrix, left: Operand, sign: str, right: Operand) -> Matrix:
    """Limits and uncertainties follow a multiplication or division by a positive number, and nothing else."""
    a, k = (right, left) if sign == "*" and isinstance(left, Scalar) else (left, right)
    if sign in "*/" and isinstance(a, Matrix) and isinstance(k, Scalar) and 0 < k.value < np.inf:
        number = float(k.value)
        return notes.scaled(result, a, lambda x: x * number if sign == "*" else x / number)
    return _noting_losses(result, [left, right])


class Evaluator:
    def __init__(self, environment: MatEnvironment) -> None:
        self.environment, self.calculator = environment, environment.calculator
        self.side_values: dict[str, Matrix] = {}  # MEAN and NORM
        self.answers: dict[str, float] = {}  # numbers for the line's tail

    def matrix(self, node: Node) -> Matrix:
        return algebra.promoted(self.operand(node))

    def operand(self, node: Node) -> Operand:
        with self.calculator.guarded(node):
            return self._evaluate(node)

    def number(self, node: Node) -> float:
        with blamed(node.text):
            return algebra.number_of(self.operand(node), str(node.text))

    def tolerance(self, a: Matrix) -> float:
        """The share of the largest singular value below which one counts as zero."""
        given = self.environment.spec("EPS")
        return (
            self.environment.number(given, "EPS", 0, 1)
            if given
            else max(a.shape) * float(np.finfo(float).eps)
        )

    def place(self, node: Node, labels: Labels, what: str, owner: str) -> int:
        return int(place(self.calculator, node, labels, what, owner, self.number))

    def _evaluate(self, node: Node) -> Operand:
        result = self._computed(node)
        return (
            result
            if isinstance(result, Scalar)
            else result.replace(meta={**result.meta, TYPED: node.spelling})
        )

    def _computed(self, node: Node) -> Operand:
        match node.kind:
            case "name":
                return self._name(node)
            case "group":
                inner = self._evaluate(node.children[0])
                return Scalar(inner.value, node.spelling) if isinstance(inner, Scalar) else inner
            case "unary" | "transpose":
                inner = self._evaluate(node.children[0])
                if isinstance(inner, Scalar):
                    return Scalar(-inner.value if node.word == "-" else inner.value, node.spelling)
                if node.word == "+":
                    return inner
                return _noting_losses(
                    {"-": algebra.negate, "'": algebra.transpose}[node.word](inner), [inner]
                )
            case "binary" if node.word in _OPERATORS:
                return self._binary(node)
            case "call":
                return self._call(node)
            case "rows":
                return self._rows(node)
        return Scalar(self.calculator.scalar(node), node.spelling)

    def _rows(self, node: Node) -> Matrix:
        """[A,B;C,D]"""
        rows = []
        for row in node.children:
            for cell in row.children:
                if cell.kind == "binary" and re.search(r"[\w.)\]']\s+[-+][^\s]", cell.text):
                    hint = "For two elements, put a comma between them. For one element, remove the space."
                    raise InputError(f"{cell.text} could be one element or two", hint, at=cell.text)
            with blamed(row.text):
                parts = [self._evaluate(cell) for cell in row.children]
                matrices, beside = [a for a in parts if isinstance(a, Matrix)], joining.side_by_side(parts)
                rows.append(with_notes_of_parts(beside, matrices, down=False) if matrices else beside)
        with blamed(node.text):
            whole = rows[0] if len(rows) == 1 else with_notes_of_parts(joining.stacked(rows), rows, down=True)
            return whole.replace(name=names.bounded(node.spelling))

    def _binary(self, node: Node) -> Operand:
        warn_of_tower(node)
        left, right = self._evaluate(node.children[0]), self._evaluate(node.children[1])
        if isinstance(left, Scalar) and isinstance(right, Scalar):
            return self._scalar(node, [left.value, right.value])
        monitor.check()
        between = node.source.part(node.children[0].end, node.children[1].start)
        with blamed(between.part(between.index(node.word))):
            result = _with_notes(_OPERATORS[node.word](left, right), left, node.word, right)
            return _warn_if_missing_spread(node, result, [left, right])

    def _scalar(self, node: Node, arguments: list[float]) -> Scalar:
        """The node's operation on numbers that are already computed."""
        children = tuple(
            child._replace(kind="name", word=f"#{i}", children=()) for i, child in enumerate(node.children)
        )
        frame = Frame(parameters={f"#{i}": np.float64(x) for i, x in enumerate(arguments)})
        return Scalar(float(self.calculator.numeric(node._replace(children=children), frame)), node.spelling)

    def _name(self, node: Node) -> Operand:
        name, defined = node.word, self.calculator.definition(node.word)
        if defined:
            try:
                value = self.calculator.scalar(node)
            except InputError:  # prose such as "we fit X=G*F" defines no number
                if self.environment.find(name) is None:
                    raise
            else:
                if not name.islower() and self.environment.made(name) is not None:
                    monitor.warn(
                        f"{name} is taken as the number {name}={defined.value} from {defined.level}, not as "
                        "the stored matrix. Rename one of them."
                    )
                return Scalar(value, name)
        if name in ("pi", "MISSING") and self.environment.made(name) is None:
            return Scalar(self.calculator.scalar(node), name)
        return self.environment.matrix(node.text)

    def _call(self, node: Node) -> Operand:
        """A submatrix, a matrix function, or a function of numbers."""
        name, word = node.word, node.text.part(0, len(node.word))
        function = FUNCTIONS.get(name.upper()) or FUNCTIONS.get(name.upper().removeprefix("#"))
        of_numbers = self.calculator.knows_function(name)
        if self.environment.made(name) is not None and self._is_index(node, function, of_numbers):
            return self._submatrix(node, self.environment.matrix(word))
        if of_numbers and (
            function is None or len(node.children) > 1 or self.calculator.definition(f"{name}()")
        ):
            return self._function_of_numbers(node)
        if function:
            return self._apply(function, node)
        if self.environment.find(name) is None and (offer := did_you_mean(name, FUNCTIONS)):
            if any(child.kind in ("everything", "span", "string") for child in node.children):
                return self._submatrix(node, self.environment.matrix(word))
            raise InputError(f"there is no function or matrix {name}", offer, at=word)
        try:
            return self._submatrix(node, self.environment.matrix(word))
        except InputError as error:
            if error.message == f"there is no matrix {name}":
                raise InputError(f"there is no function or matrix {name}", error.hint, at=word) from None
            raise

    def _is_index(self, node: Node, function: MatrixFunction | None, of_numbers: bool) -> bool:
        """Whether `P(...)` means a part of the stored P, where a function has that name too."""
        if function is None:
            return not of_numbers or (
                node.word.isupper() and not self.calculator.definition(f"{node.word}()")
            )
        stored, first = self.environment.matrix(node.word), node.children[:1]
        if not first:
            return False
        if function.kinds[0] is not Matrix:
            marked = any(c.kind in ("everything", "span", "string") for c in node.children)
            if marked or any(c.kind == "name" and c.text in stored.rows + stored.cols for c in node.children):
                return True
            monitor.warn(
                f"{node.text} is taken as the function {function.name}, not as a part of the stored "
                "matrix of that name."
            )
            return False
        if first[0].kind in ("everything", "span", "string") or first[0].text in stored.rows:
            return True
        operand = self._evaluate(first[0])
        return isinstance(operand, Scalar) or (operand.shape == (1, 1) and len(node.children) == 2)

    def _function_of_numbers(self, node: Node) -> Scalar:
        if node.word[:4].upper() in ("MAT_", "DAT_") or node.word.lower() == "root_of":
            return Scalar(self.calculator.scalar(node), node.spelling)
        arguments = [self._evaluate(child) for child in node.children]
        for child, argument in zip(node.children, arguments):
            if isinstance(argument, Matrix) and argument.shape != (1, 1):
                hint = f"To apply it to every element: MAT TRANSFORM A BY {node.word}(X#)"
                raise InputError(
                    f"{node.word} takes numbers, but {child.text} is a matrix", hint, at=child.text
                )
        return self._scalar(node, [algebra.number_of(argument, "") for argument in arguments])

    def _apply(self, function: MatrixFunction, node: Node) -> Matrix:
        if not function.required <= len(node.children) <= len(function.kinds):
            raise InputError(f"the form of this function is {function.usage}", function.help, at=node.text)
        arguments = [self._argument(child, kind) for child, kind in zip(node.children, function.kinds)]
        monitor.check()
        with blamed(node.text):
            result = function.body(*arguments, **({"mat": self} if function.wants_evaluator else {}))
        if lost := notes.lost_scaling([a for a in arguments if isinstance(a, Matrix)]):
            result = result if "sizes" in result.meta else result.replace(meta={**lost, **result.meta})
        return _warn_if_missing_spread(node, result, arguments)

    def _argument(self, node: Node, kind: type) -> Any:
        if kind is Node:
            return node
        if kind is Matrix:
            return self.matrix(node)
        x = self.number(node)
        if kind is int and not (x >= 1 and x == round(x)):
            raise InputError(
                f"{node.text} is {x:.12g}, but must be a whole number of at least 1", at=node.text
            )
        return Scalar(x, node.spelling) if kind is Scalar else kind(x)

    def indices(self, node: Node, a: Matrix) -> tuple[Node | None, Node | None]:
        """The row part and the column part of `A(...)`. A vector may have just one."""
        match node.children:
            case row, column:
                return row, column
            case (only,) if 1 in a.shape:
                return (only, None) if a.shape[1] == 1 else (None, only)
        raise InputError(f"{node.word} takes a row and a column, as in {node.word}(1,*)", at=node.text)

    def stretch(self, node: Node | None, labels: Labels, what: str, owner: str) -> slice:
        if node is None or node.kind == "everything":
            return slice(0, len(labels))
        ends = node.children if node.kind == "span" else (node,)
        first, last = ([self.place(end, labels, what, owner) for end in ends] * 2)[:2]
        if last < first:
            raise InputError(
                f'{node.text} runs backwards: "{labels[first]}" comes after "{labels[last]}"', at=node.text
            )
        return slice(first, last + 1)

    def _submatrix(self, node: Node, a: Matrix) -> Matrix:
        row, column = self.indices(node, a)
        rows, cols = (
            self.stretch(row, a.rows, "row", node.word),
            self.stretch(column, a.cols, "column", node.word),
        )
        name = names.call(node.word, *(part.spelling if part else "1" for part in (row, column)))
        return Matrix(
            a.values[rows, cols], a.rows[rows], a.cols[cols], name, notes.of_part(a, rows, a.cols[cols])
        )
