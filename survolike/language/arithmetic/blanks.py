"""The places in a line of prose that ask for a value: `expr=` once, and `expr.=` at every run."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from survolike.errors import InputError
from survolike.field.words import NAME, NUMBER, Word, words
from survolike.language.expression import Node, parse

_ASKING = re.compile(rf"(?:{NAME}=)?(.+?)(?:(\.=)({NUMBER}(?<!\.)|MISSING)?([.,;:]?)|=)")


class Blank(NamedTuple):
    """The expression, and the columns start..stop-1 that take `marker` and its value.

    An error in one that is not `certain` only means that it was prose.
    """

    node: Node
    start: int
    stop: int
    marker: str
    certain: bool


def blanks(text: str) -> Iterator[Blank]:
    found = words(text) if "=" in text else []
    for word, following in zip(found, [*found[1:], None]):
        if not (asking := _ASKING.fullmatch(word)):
            continue
        formula, again = word.part(*asking.span(1)), bool(asking[2])
        if not again and following is not None and re.match(NUMBER, following):
            continue
        start, stop = (
            (word.column or 0) + asking.end(1),
            (word.column or 0) + len(word) - len(asking[4] or ""),
        )
        certain = again or following is None
        if (node := _parsed(formula, certain)) is not None and (certain or node.kind != "name"):
            yield Blank(node, start, stop, ".=" if again or node.kind == "name" else "=", certain)


def _parsed(formula: Word, certain: bool) -> Node | None:
    try:
        return parse(formula)
    except InputError:
        looks_like_one = re.fullmatch(r"[-+(]*\w[-\w.#+*/^(),<>=]*", formula) and re.search(
            r"[-+*/^()]", formula
        )
        if certain and looks_like_one and not re.search(r"[<>=]$", formula):
            raise
        return None
