"""Evaluates an expression for one number, or for many cases at once.

Over arrays every operation is one NumPy call, and `if` parts the cases between its branches, so that only
the chosen branch is computed. Where that would change the answer (several random draws for each case, or a
loop whose limits vary) the same evaluator takes the cases one by one.
"""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from survolike import monitor
from survolike.errors import InputError, did_you_mean
from survolike.field.scope import Found
from survolike.language.arithmetic import comparison, elements, forms
from survolike.language.arithmetic.comparison import COMPARISONS, is_text
from survolike.language.arithmetic.frame import Frame
from survolike.language.arithmetic.functions import FUNCTIONS, builtin
from survolike.language.expression import Node, parse
from survolike.limits import MAX_OPERATIONS, MAX_RECURSION, RecursionRoom
from survolike.matrix import Matrix, Table, Value
from survolike.matrix.streams import KINDS, Seeds, Stream, simulating

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_CONSTANTS = {"pi": np.pi, "MISSING": np.nan}
_DEEP_STACK = RecursionRoom(25 * MAX_RECURSION)


class Environment(Seeds, Protocol):
    def definition(self, name: str) -> Found | None: ...
    def find(self, name: str) -> Value | None: ...
    def matrix(self, name: str) -> Matrix: ...
    def table(self, name: str) -> Table: ...
    def number_in_mat(self, node: Node) -> float: ...


class Calculator:
    def __init__(self, environment: Environment) -> None:
        self.environment = environment
        self._definitions: dict[str, Found | None] = {}
        self._streams: dict[str, Stream] = {}
        self._remembered: dict[tuple[Any, ...], Any] = {}
        self._defining: list[str] = []
        self._undefined: dict[str, set[int]] = {}  # the cases for which a part of the expression has no value
        self._all_at_once = False
        self._depth = self._operations = self._draws = self._array_draws = 0

    def number(self, text: str) -> float:
        """The value of an expression. A result outside the real numbers is an error; MISSING gives NaN."""
        return self.scalar(parse(text))

    def scalar(self, node: Node) -> float:
        with self.guarded(node):
            return float(self.numeric(node, Frame()))

    def over(
        self,
        text: str,
        columns: Mapping[str, np.ndarray],
        size: int,
        place: Callable[[int], str] | None = None,
    ) -> np.ndarray:
        """The values of an expression for `size` cases. `columns` hold numbers, or text as object arrays.

        A case with no real result, such as log(0), is missing, with a warning in which `place` names it.
        """
        node, self._undefined, self._array_draws = parse(text), {}, 0
        result, streams = np.empty(size), self._streams
        with self.guarded(node):
            try:
                self._streams, self._all_at_once = copy.deepcopy(streams), True
                result[:] = self.numeric(node, Frame(columns, np.arange(size)))
            except forms.CaseByCase:
                self._streams, self._undefined, self._all_at_once = streams, {}, False
                for case in range(size):
                    monitor.check()
                    result[case : case + 1] = self.numeric(node, Frame(columns, np.array([case])))
        for part, cases in self._undefined.items():
            first = place(min(cases)) if place else f"case {min(cases) + 1}"
            count = f"{len(cases)} cases, first" if len(cases) > 1 else "1 case,"
            monitor.warn(f"{part} has no real value in {count} at {first}; the result is missing there.")
        return result

    @contextmanager
    def guarded(self, node: Node) -> Iterator[None]:
        """Within this block, NumPy is quiet and running out of stack is the user's error."""
        try:
            with _DEEP_STACK, np.errstate(all="ignore"):
                yield
        except RecursionError:
            raise InputError(
                "the expression is nested too deeply", "Compute it in parts.", at=node.text
            ) from None

    def definition(self, name: str) -> Found | None:
        if name not in self._definitions:
            self._definitions[name] = self.environment.definition(name)
        return self._definitions[name]

    def is_number(self, name: str) -> bool:
        """Whether the field defines the name as a number. Prose such as "we fit b=X'y" defines none."""
        try:
            return bool(self.definition(name)) and self.number(name) is not None
        except InputError:
            return False

    def knows_function(self, name: str) -> bool:
        known = builtin(name) or name.lower() in (*KINDS, "root_of") or name[:4].upper() in ("MAT_", "DAT_")
        return bool(known or self.definition(f"{name}()"))

    def spend(self, operations: float, node: Node) -> None:
        monitor.check()
        self._operations += int(min(operations, MAX_OPERATIONS + 1))
        if self._operations > MAX_OPERATIONS:
            hint = "MAT TRANSFORM and SUM do such work on whole columns at once."
            raise InputError(
                f"this calculation is too long: it needs more than {MAX_OPERATIONS:,} "
                "terms and function calls",
                hint,
                at=node.text,
            )

    def numeric(self, node: Node, frame: Frame) -> Any:
        value = frame[node.word] if comparison.names_variable(node, frame) else self.evaluate(node, frame)
        if is_text(value):
            raise InputError(f"{node.text} is text, but a number is needed here", at=node.text)
        return value

    def evaluate(self, node: Node, frame: Frame) -> Any:
        match node.kind:
            case "number":
                return self.checked(np.float64(node.word), (), node, frame)
            case "string":
                return node.word
            case "name":
                return self._name(node, frame)
            case "group":
                return self.evaluate(node.children[0], frame)
            case "unary":
                value = self.numeric(node.children[0], frame)
                return -value if node.word == "-" else value
            case "binary" if node.word in COMPARISONS:
                return self._compare(node, frame)
            case "binary":
                warn_of_tower(node)
                operands = self.numeric(node.children[0], frame), self.numeric(node.children[1], frame)
                result = _ARITHMETIC[node.word](*operands)
                if node.word == "^":  # NumPy gives 1 for NaN^0 and 1^NaN
                    result = np.where(np.isnan(operands[0]) | np.isnan(operands[1]), np.nan, result)[()]
                return self.checked(result, operands, node, frame)
            case "call":
                return self._call(node, frame)
            case "chain":
                return forms.evaluate(self, node, frame)
            case "lag":
                return elements.lagged(self, node, frame)
        raise InputError(f"{node.text} has a meaning only in a MAT command", at=node.text)

    def checked(self, result: Any, operands: tuple[Any, ...], node: Node, frame: Frame) -> Any:
        """The result, made missing (for a single number, refused) where real operands gave no real value."""
        if np.ndim(result) == 0 and abs(result) < np.inf:
            return result
        bad = ~np.isfinite(result)
        if not bad.any():
            return result
        new = bad
        for operand in operands:
            new = new & ~np.isnan(operand)
        if new.any() and frame.cases is None:
            zero = node.word == "/" and operands[1] == 0
            cause = (
                "divides by zero" if zero else "has no real value" if np.isnan(result) else "is not finite"
            )
            raise InputError(f"{node.text} {cause}", at=node.text)
        if new.any() and frame.cases is not None and frame.cases.size:
            cases = frame.cases[np.broadcast_to(new, frame.cases.shape)]
            self._undefined.setdefault(str(node.text), set()).update(cases.tolist())
        return np.where(bad, np.nan, result)[()]

    def _compare(self, node: Node, frame: Frame) -> Any:
        left, right = comparison.operands(
            node, frame, *(self.evaluate(child, frame) for child in node.children)
        )
        return comparison.truth(node, frame, left, right)

    def _name(self, node: Node, frame: Frame) -> Any:
        name = node.word
        if frame.binds(name):
            return frame[name]
        if name in frame.known:
            return frame.known[name]
        if found := self.definition(name):
            if name in self._defining:
                circle = " -> ".join([*self._defining[self._defining.index(name) :], name])
                raise InputError(f"the definition of {name} is circular: {circle}", at=node.text)
            self._defining.append(name)
            try:
                frame.known[name] = self._defined(found, node, replace(frame, parameters={}))
            finally:
                self._defining.pop()
            return frame.known[name]
        if name in _CONSTANTS:
            return np.float64(_CONSTANTS[name])
        stored = self.environment.find(name)
        if isinstance(stored, Matrix) and stored.shape == (1, 1):
            return stored.values[0, 0]
        spellings = [title if title.isidentifier() else f'"{title}"' for title in frame.columns]
        hint = did_you_mean(name, spellings) or f"Define it anywhere in this subfield, as {name}=1."
        if stored is not None:
            hint = f"{name} is a matrix; MAT_{name}(1,1) is one of its elements."
        raise InputError(f"{name} is not defined", hint, at=node.text)

    def _defined(self, found: Found, use: Node, frame: Frame) -> Any:
        """The value of a definition. An error in it is shown where it was used, with its text."""
        try:
            return self.evaluate(parse(found.value), frame)
        except InputError as error:
            where = f"In the definition of {use.word}: {found.value}"
            hint = error.hint if "In the definition of" in error.hint else f"{where}\n{error.hint}".strip()
            at = error.at if found.value.column is not None else use.text
            raise InputError(error.message, hint, at=at) from None

    def _call(self, node: Node, frame: Frame) -> Any:
        name = node.word
        if found := self.definition(f"{name}()"):
            return self._user_function(found, node, frame)
        if name[:4].upper() in ("MAT_", "DAT_"):
            return elements.element(self, node, frame)
        if name.lower() == "root_of":
            return forms.root_of(self, node, frame)
        if name.lower() in ("det", "trace", "rank"):
            return np.float64(self.environment.number_in_mat(node))
        if name.lower() in KINDS:
            return self._random(node, frame)
        if not (function := builtin(name)):
            hint = forms.usage(name) or did_you_mean(name, [*FUNCTIONS, *KINDS])
            if self.environment.find(name) is not None:
                hint = f"For an element of the matrix, write MAT_{node.text}."
            raise InputError(f"there is no function {name}", hint, at=node.text)
        if not function.takes(len(node.children)):
            raise InputError(f"{name} takes ({function.parameters})", at=node.text)
        arguments = tuple([self.numeric(child, frame) for child in node.children])
        return self.checked(np.asarray(function.compute(*arguments), dtype=float)[()], arguments, node, frame)

    def _user_function(self, found: Found, node: Node, frame: Frame) -> Any:
        parameters = found.parameters or ()
        if len(parameters) != len(node.children):
            raise InputError(f"{node.word} takes ({','.join(parameters)})", at=node.text)
        arguments = [self.evaluate(child, frame) for child in node.children]
        key = (node.word, *arguments) if frame.cases is None and not frame.counters else None
        if key in self._remembered:
            return self._remembered[key]
        if self._depth >= MAX_RECURSION:
            hint = "Does its definition have a case that ends the recursion?"
            raise InputError(
                f"{node.word} calls itself more than {MAX_RECURSION} levels deep", hint, at=node.text
            )
        self.spend(10, node)
        self._depth, draws = self._depth + 1, self._draws
        try:
            value = self._defined(found, node, replace(frame, parameters=dict(zip(parameters, arguments))))
        finally:
            self._depth -= 1
        if key is not None and draws == self._draws:
            self._remembered[key] = value
        return value

    def _random(self, node: Node, frame: Frame) -> Any:
        """The next numbers of a stream, which its first call in the command seeds."""
        kind = node.word.lower()
        if len(node.children) != 1:
            raise InputError(f"{node.word} takes (seed)", at=node.text)
        if frame.cases is not None and self._all_at_once:
            self._array_draws += 1
            if self._array_draws > 1:
                raise forms.CaseByCase
        if kind not in self._streams:
            seed = np.ravel(self.numeric(node.children[0], frame))[0].item()
            self._streams[kind] = simulating(self.environment, kind, seed)
        self._draws += 1
        return (
            self._streams[kind].take(1)[0]
            if frame.cases is None
            else self._streams[kind].take(frame.cases.size)
        )


def warn_of_tower(node: Node) -> None:
    if node.word == "^" and node.children[1].kind == "binary":
        monitor.warn(f"{node.text} is computed from the right, as a^(b^c); Survo goes from the left.")
