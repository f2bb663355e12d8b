"""Internal names: the formula that made a matrix, with just the parentheses that keep it true.

A name's level is that of its weakest operator outside parentheses: 0 for + and -, 1 for * and /,
2 for ^, and 3 if it has none.
"""

import re

from survolike.limits import MAX_NAME

LOST = "..."  # stands for a history too long to keep

_PIECE = re.compile(r'"[^"]*"|(?<![\w.])[\d.]+[eE][-+]\d+|[-+*/^()]')
_LEVELS = {"+": 0, "-": 0, "*": 1, "/": 1, "^": 2}


def level(name: str) -> int:
    lowest, depth = 3, 0
    for piece in _PIECE.findall(name):
        depth += (piece == "(") - (piece == ")")
        if depth == 0:
            lowest = min(lowest, _LEVELS.get(piece, 3))
    return lowest


def wrapped(name: str, least: int) -> str:
    return f"({name})" if level(name) < least else name


def bounded(name: str) -> str:
    return LOST if len(name) > MAX_NAME or LOST in name else name


def call(function: str, *arguments: str) -> str:
    return bounded(f"{function}({','.join(arguments)})")


def plus(a: str, b: str) -> str:
    if b.startswith("(-1)*"):
        return bounded(f"{a}-{b.removeprefix('(-1)*')}")
    return bounded(f"{a}+({b})" if b.startswith("-") else f"{a}+{b}")


def minus(a: str, b: str) -> str:
    return bounded(f"{a}-{wrapped(b, 1)}")


def times(a: str, b: str, *, apart: bool = False) -> str:
    """With `apart`, a product on the right keeps its parentheses."""
    return bounded(f"{wrapped(a, 1)}*{wrapped(b, 2 if apart else 1)}")


def over(a: str, b: str) -> str:
    return bounded(f"{wrapped(a, 1)}/{wrapped(b, 2)}")


def transposed(a: str) -> str:
    return bounded(f"{wrapped(a, 2)}'")


def raised(a: str, k: str) -> str:
    return bounded(f"{wrapped(a, 3)}^{wrapped(k, 3)}" if not k.endswith("'") else f"{wrapped(a, 3)}^({k})")
