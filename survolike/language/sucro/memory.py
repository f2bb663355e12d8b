"""A sucro's memory, the text cells W1, W2 ..., and the formulas that fill them."""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from survolike.errors import InputError, did_you_mean
from survolike.field.words import NUMBER, Word
from survolike.language.arithmetic import format_number
from survolike.language.arithmetic.comparison import COMPARISONS
from survolike.language.expression import parse
from survolike.limits import MAX_LINE

_CELL = re.compile(r"W[A-Za-z0-9]+")
_MENTION = re.compile(r'"[^"]*"|(?:(?<![\w.])|(?<=\bMAT_)|(?<=\bDAT_))W[A-Za-z0-9]+(?![\w.])')
_TERM = rf"(?:{_CELL.pattern}|{NUMBER})"
_ONE_OPERATION = re.compile(rf"({_TERM})([-+*/%])({_TERM})")
_ARITHMETIC = re.compile(rf"[-(]*{_TERM}\)*(?:[-+*/^]\(*{_TERM}\)*)*")
_OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
}


class Cell(NamedTuple):
    number: int
    name: str


Operand = Cell | str


class Formula(NamedTuple):
    """`&` joins the parts; + - * / % combine two; `arithmetic` and `exact` splice them into an expression."""

    operation: str
    parts: Sequence[Operand]


def compile_operand(text: str, names: Mapping[str, int]) -> Operand:
    if not _CELL.fullmatch(text):
        return {"{}": "", "{sp}": " "}.get(text, str(Word(text).unquoted()))
    if re.fullmatch(r"W[1-9]\d{0,3}", text):
        return Cell(int(text[1:]), str(text))
    if text not in names:
        hint = (
            did_you_mean(text, names) or f'Name it in a line / def {text}=W1, or write "{text}" for the text.'
        )
        raise InputError(f"{text} is not a memory cell", hint)
    return Cell(names[text], str(text))


def compile_formula(text: str, names: Mapping[str, int], exact: bool = False) -> Formula:
    if not exact and (found := _ONE_OPERATION.fullmatch(text)) and not re.fullmatch(NUMBER, text):
        return Formula(found[2], [compile_operand(found[i], names) for i in (1, 3)])
    if exact or (_ARITHMETIC.fullmatch(text) and not re.fullmatch(_TERM, text)):
        parse(text)
        parts: list[Operand] = []
        done = 0
        for mention in _MENTION.finditer(text):
            if (
                mention[0] in names
                or re.fullmatch(r"W\d+", mention[0])
                or not (exact or mention[0][0] == '"')
            ):
                parts += [text[done : mention.start()], compile_operand(mention[0], names)]
                done = mention.end()
        return Formula("exact" if exact else "arithmetic", [*parts, text[done:]])
    return Formula("&", [compile_operand(part, names) for part in re.findall(r'(?:"[^"]*"|[^&])+', text)])


def _is_sum(text: str) -> bool:
    """Whether a text is arithmetic on numbers alone. Labels such as 2001-06-01 and 10-20 are not."""
    bare = re.sub(r"\b(?:sqrt|ln|log|exp|pi)\b", "", text)
    if not re.fullmatch(r"[-+*/^().\d ]*", bare) or re.fullmatch(r"[-+]?[-\d. ]*|\d+/\d+/\d+.*", text):
        return False
    try:
        return parse(text) is not None
    except InputError:
        return False


class Memory:
    def __init__(self, calculate: Callable[[str], float]) -> None:
        self.cells: dict[int, str] = {}
        self._calculate = calculate

    def fill(self, texts: Sequence[str]) -> None:
        self.cells = dict(enumerate(map(str, texts), 1))

    def __getitem__(self, operand: Operand) -> str:
        return self.cells.get(operand.number, "") if isinstance(operand, Cell) else operand

    def __setitem__(self, cell: Cell, text: str) -> None:
        if len(text) > MAX_LINE:
            raise InputError(f"{cell.name} would hold more than {MAX_LINE:,} characters")
        self.cells[cell.number] = text

    def number(self, operand: Operand) -> float:
        """An empty cell counts as 0."""
        text = self[operand].strip()
        if _is_sum(text):  # such as 1/2, typed at a prompt
            return self._calculate(text)
        if text and not (re.fullmatch(NUMBER, text) and math.isfinite(float(text))):
            raise InputError(
                f'{operand.name} holds "{text}", which is not a number'
                if isinstance(operand, Cell)
                else f'"{text}" is not a number'
            )
        return float(text or 0)

    def value(self, formula: Formula) -> str:
        if formula.operation == "&":
            return "".join(self[part] for part in formula.parts)
        if formula.operation in _OPERATIONS:
            left, right = map(self.number, formula.parts)
            if right == 0 and formula.operation in "/%":
                raise InputError("division by zero")
            if not math.isfinite(result := _OPERATIONS[formula.operation](left, right)):
                raise InputError("the result is too large to be stored as a number")
            return format_number(result)
        text = ""
        for part in formula.parts:
            text += self._spliced(part, in_index=re.search(r"[MD]AT_[^()]*\([^()]*$", text) is not None)
        x = self._calculate(text)
        return repr(x).removesuffix(".0") if formula.operation == "exact" and x == x else format_number(x)

    def _spliced(self, part: Operand, in_index: bool) -> str:
        """A cell's text within an expression: a number or a name as it is, and anything else as a label."""
        if not isinstance(part, Cell):
            return part
        text = self[part] or "0"
        if _is_sum(text) and not in_index:
            return f"({text})"
        if re.fullmatch(NUMBER, text):
            return f"({text})" if text[0] in "+-" else text
        return text if re.fullmatch(r"[\w.&]+", text) else '"' + text.replace('"', '""') + '"'

    def holds(self, left: Formula, comparison: str, right: Formula) -> bool:
        """A quoted comparison is of texts, a plain one of numbers."""
        if comparison.startswith("'"):
            return bool(COMPARISONS[comparison.strip("'")](self.value(left), self.value(right)))
        try:
            return bool(
                COMPARISONS[comparison](self.number(self.value(left)), self.number(self.value(right)))
            )
        except InputError as error:
            raise InputError(
                error.message, f"To compare texts, write '{comparison}' in single quotes."
            ) from None
