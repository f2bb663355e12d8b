"""The declaration of matrix functions.

The annotations of a function say how its arguments are evaluated: `Matrix`, `int`, `float`, `Scalar`
(a number with its spelling) or `Node` (not at all). A parameter named `mat` gets the evaluator.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, get_args

from survolike.matrix import Matrix

Body = TypeVar("Body", bound=Callable[..., Matrix])


@dataclass(frozen=True)
class MatrixFunction:
    name: str
    body: Callable[..., Matrix]

    @cached_property
    def parameters(self) -> list[inspect.Parameter]:
        return [p for p in inspect.signature(self.body).parameters.values() if p.name != "mat"]

    @cached_property
    def kinds(self) -> list[type]:
        return [next(iter(get_args(p.annotation)), p.annotation) for p in self.parameters]

    @cached_property
    def wants_evaluator(self) -> bool:
        return "mat" in inspect.signature(self.body).parameters

    @property
    def required(self) -> int:
        return sum(p.default is p.empty for p in self.parameters)

    @property
    def usage(self) -> str:
        shown = [p.name.upper() if kind is Matrix else p.name for p, kind in zip(self.parameters, self.kinds)]
        optional = "".join(f"[,{name}]" for name in shown[self.required :])
        return f"{self.name}({','.join(shown[: self.required])}{optional})"

    @property
    def help(self) -> str:
        return inspect.getdoc(self.body) or ""


FUNCTIONS: dict[str, MatrixFunction] = {}


def function(name: str) -> Callable[[Body], Body]:
    def declare(body: Body) -> Body:
        FUNCTIONS[name] = MatrixFunction(name, body)
        return body

    return declare
