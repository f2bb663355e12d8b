"""The commands that answer in a tail on their own line."""

import re

import numpy as np

from survolike.commands import Arguments, Context, Outcome, command
from survolike.commands.mat.shared import answers_tail
from survolike.language.mat import FUNCTIONS
from survolike.language.mat.evaluator import blamed
from survolike.matrix import Matrix


@command(
    "MAT <A>", when=lambda args: re.fullmatch(r"[\w.&!]+", args["A"]) and args["A"] not in ("LOAD", "SAVE")
)
def echo(context: Context, args: Arguments) -> Outcome:
    """Write a matrix's internal name and size after the command. S marks it symmetric and D diagonal."""
    value = context.value(args["A"])
    kind = _kind(value) if isinstance(value, Matrix) else ""
    return Outcome(tail=f"   / *{args['A']}~{value.name} {kind}{'*'.join(map(str, value.shape))}")


def _kind(a: Matrix) -> str:
    if a.shape == (1, 1) or not np.array_equal(a.values, a.values.T):
        return ""
    return "D" if np.count_nonzero(a.values) == np.count_nonzero(np.diag(a.values)) else "S"


@command("MAT DIM <A>")
def dimensions(context: Context, args: Arguments) -> Outcome:
    """Write rowA= and colA= after the command, and rankA= for a diagonal matrix. Later lines can use them."""
    name = args["A"]
    a = context.matrix(name)
    answers = {f"row{name}": a.shape[0], f"col{name}": a.shape[1]}
    if _kind(a) == "D":
        answers[f"rank{name}"] = int(np.count_nonzero(a.values))
    return Outcome(tail=answers_tail(answers))


@command("MAT TRACE <A>")
def trace(context: Context, args: Arguments) -> Outcome:
    """Write trA= after the command. Later lines can use it."""
    with blamed(args["A"]):
        total = FUNCTIONS["TRACE"].body(context.matrix(args["A"]))
    return Outcome(tail=answers_tail({f"tr{args['A']}": total.values[0, 0]}))
