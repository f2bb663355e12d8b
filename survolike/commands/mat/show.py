"""Showing a matrix, its size and its history."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survolike.commands import Arguments, Context, Outcome, TextTable, Word, command, option
from survolike.commands.mat.shared import answers_tail, evaluated
from survolike.commands.outcome import width
from survolike.errors import InputError
from survolike.language.expression import parse
from survolike.language.mat import FUNCTIONS
from survolike.language.mat.evaluator import blamed
from survolike.matrix import Matrix
from survolike.matrix.display import ends
from survolike.workspace import Step
from survolike.workspace.store import HISTORY_DEPTH

_PICTURE = re.compile(r"[#\d]+(?:\.[#\d]*)?")
_MOST_ROWS, _MOST_COLUMNS = 100, 30
_MOST_PRINTED = 5_000_000


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    all: bool = option(
        False, f"Show all of a matrix that has over {_MOST_ROWS} rows or {_MOST_COLUMNS} columns."
    )


@command("MAT LOAD <A>[,<line>]", "MAT LOAD <A>,<format>[,<line>]", options=LoadOptions)
def load(context: Context, args: Arguments, options: LoadOptions) -> Outcome:
    """Show a matrix, or any matrix expression, as a MATRIX block.

    A format such as ###.## gives the width and the decimals. Without one, all numbers get the decimals
    that fit 8 places, or significant digits where that would show too little of some column.
    """
    node = parse(args.typed("A"))
    a, picture = evaluated(context, node.source), args.get("format")
    if picture is not None and not _PICTURE.fullmatch(picture):
        raise InputError(
            f"{picture} is not a format", "A format is a picture of a number, such as ###.##.", at=picture
        )
    if options.all and a.values.size > _MOST_PRINTED:
        raise InputError(
            f"{node.text} is too large to show in the field", "WRITE it to a file.", at=node.text
        )
    rows = ends(a.shape[0], a.shape[0] if options.all or a.shape[0] <= _MOST_ROWS else 15)
    cols = ends(a.shape[1], a.shape[1] if options.all or a.shape[1] <= _MOST_COLUMNS else 9)
    whole = node.children[0] if node.kind == "transpose" else node
    block = (
        whole.word if whole.kind in ("name", "call") and context.find(whole.word) is not None else "RESULT"
    )
    heading = [f"MATRIX {block}", *a.meta.get("comments", ())]
    if a.name.casefold() != block.casefold() or len(heading) > 1:
        heading += [] if len(heading) > 1 and heading[-1].split()[0] == a.name else [_quoted(a.name)]
    note = (
        [f"Shown in part: it is {a.shape[0]} x {a.shape[1]}. Add / ALL=1 to see all."]
        if None in rows + cols
        else []
    )
    return Outcome(lines=[*heading, _table(a, rows, cols, picture), *note])


def _quoted(label: str) -> str:
    """A label as one word, so that the block can be read back."""
    plain = label not in ("", "/", "///", "END", "...") and not re.search(r'[\s"]', label)
    return label if plain else '"' + label.replace('"', '""') + '"'


def _table(a: Matrix, rows: list[int | None], cols: list[int | None], picture: Word | None) -> TextTable:
    shown = a.values[np.ix_([i for i in rows if i is not None], [j for j in cols if j is not None])]
    size, form = (
        (len(picture), f"z.{len(picture.partition('.')[2])}f") if picture else (8, _default_format(shown))
    )

    def cell(i: int | None, j: int | None) -> str:
        text = (
            "..."
            if i is None or j is None
            else "-"
            if np.isnan(a.values[i, j])
            else format(a.values[i, j], form)
        )
        if picture and len(text) > size and i is not None and j is not None:
            raise InputError(
                f'{text} at row "{a.rows[i]}", column "{a.cols[j]}" does not fit the format {picture}',
                at=picture,
            )
        return text.rjust(size)

    comments = a.meta.get("row_comments", {})
    body = []
    for i in rows:
        label = "..." if i is None else _quoted(a.rows[i])
        remark = [f"/ {comments[a.rows[i]]}"] if i is not None and a.rows[i] in comments else []
        body.append([label + " " * (8 - width(label)), *(cell(i, j) for j in cols), *remark])
    return TextTable(["///", *("..." if j is None else _quoted(a.cols[j]) for j in cols)], body, gap=1)


def _default_format(values: np.ndarray) -> str:
    known = np.where(np.isfinite(values), values, 0)
    by_column = np.abs(known).max(axis=0, initial=0)
    largest = by_column.max(initial=0)
    if largest > 1e10:
        return "z.6e"
    if (known == np.round(known)).all():
        return "z.0f"
    decimals = max(7 - max(math.floor(math.log10(largest)) + 1, 1) - bool((known < 0).any()), 0)
    faint = (
        (by_column < 10.0 ** (2 - decimals))
        & (by_column > 1e-12 * largest)
        & (known != np.round(known, decimals)).any(axis=0)
    )
    return "z.5g" if faint.any() else f"z.{decimals}f"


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


@command("MAT HISTORY <A>")
def history(context: Context, args: Arguments) -> Outcome:
    """Show the tree of the commands that made a value, back to typed blocks and data files."""
    name = args["A"]
    context.value(name)
    if not (step := context.store.writer(name)):
        return Outcome(lines=[f"{name}: made by this sucro"])
    return Outcome(lines=list(_branch(name, step, context, set(), "", "", 0)))


def _branch(
    name: str, step: Step | None, context: Context, seen: set[str], lead: str, indent: str, depth: int
) -> Iterator[str]:
    if step is None or depth >= HISTORY_DEPTH:
        yield f"{lead}{name}: ... (earlier steps are not kept)"
        return
    name = next((written for written in step.writes if written.casefold() == name.casefold()), name)
    elsewhere = (
        f"   [{step.field}]"
        if step.field.endswith(".field") and step.field != context.scope.field.name
        else ""
    )
    answered = [(question, answer) for question, answer in step.reads.items() if answer]
    sources = [(q, a) for q, a in answered if q[0] in ("value", "file", "block", "printed_block")]
    repeated = step.key in seen and bool(sources)
    yield f"{lead}{name}: {step.text}{elsewhere}{'   (see above)' * repeated}"
    seen.add(step.key)
    for number, (question, answer) in enumerate([] if repeated else sources, 1):
        fork, below = ("└─ ", "   ") if number == len(sources) else ("├─ ", "│  ")
        if question[0] == "value":
            yield from _branch(
                question[1].upper(),
                context.store.step(answer),
                context,
                seen,
                indent + fork,
                indent + below,
                depth + 1,
            )
        else:
            yield f"{indent}{fork}{'file' if question[0] == 'file' else 'block'} {' '.join(question[1:])}"
