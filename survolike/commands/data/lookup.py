"""What the name of a data set means, and how a changed data set is stored again.

Typed text is never rewritten. A command that changes a DATA block stores the changed table under the
block's name, and the lines below that command mean the stored table by it. Those above, and the command
itself, still mean the block. So every run of the field starts from what is typed.
The same holds for a data file of Survo's.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from survolike import files
from survolike.commands import Context
from survolike.commands.data.blocks import read_block
from survolike.errors import InputError, did_you_mean, listing
from survolike.field import Word
from survolike.field.words import split_parts
from survolike.language.usage import SUCRO_CALL
from survolike.matrix import Array, Matrix, Table, as_matrix, notes, numbered

CASE = "CASE"  # the variable that holds a matrix's row labels, unless they have a title
COMPUTED = "computed"  # in `meta`: the variables that analyses have added
OUTPUT_ROLES = "RPHSC"  # of the variables that a regression adds to its data


def data_name(name: str) -> str:
    """The name without Survo's extension for a data file."""
    word = name if isinstance(name, Word) else Word(name)
    return word.part(0, -4) if name.upper().endswith(".SVO") else word


def changed_above(context: Context, name: str) -> bool:
    """Whether a command above this line, and below any DATA block of that name, stores such a table."""
    table = rf'"?(?i:{re.escape(name)}(?:\.SVO)?)"?(?![^\s,:])'
    forms = [
        rf"(VAR|FILE(?!\s+LOAD)|SORT|READ|SAMPLE)\s.*\sTO\s+(NEW\s+)?{table}",
        rf"(REGDIAG|LINREG)\s+{table}.*\((?i:[{OUTPUT_ROLES}])\)",
        rf"[A-Z]+\s+{table}.*\sSCORES=|LINCO\s+{table}",
        rf"MNSIMUL\s+([^\s,]+[\s,]+){{2}}{table}",
        rf"DATA\s+{table}",
    ]
    writer = context.store.table_writer(name)
    if writer == "" and ("DATA", name.casefold()) not in context.scope.field.outline.blocks:
        return True  # earlier in this sucro, on a line that it may have typed over since
    if writer and (SUCRO_CALL.match(writer) or writer.startswith("MATRUN")):
        forms.append(rf"{re.escape(split_parts(writer).head)}(\s+/.*)?\s*$")
    return context.scope.nearest_above(rf"\s*({'|'.join(forms)})") not in (None, "DATA")


def find_data(context: Context, name: str) -> Table | Matrix:
    """A DATA block, else Survo's file NAME.SVO, else a stored table or matrix, else a printed table."""
    name = data_name(name)
    block, file = context.block("DATA", name), f"{name}.SVO"
    in_file = block is None and context.store.has_file(file)
    stored = context.find(name) if not (block or in_file) or changed_above(context, name) else None
    if isinstance(stored, Array) and len(stored.shape) != 2:
        raise InputError(f"{name} has {len(stored.shape)} modes, but a table is needed here", at=name)
    if stored is not None:
        return stored if isinstance(stored, Table) else as_matrix(stored)
    if in_file:
        return files.read_table(context.input_file(file)).value
    if block := block or context.printed_block("DATA", name):
        return read_block(context, block)
    raise _unknown(context, name)


def _unknown(context: Context, name: str) -> InputError:
    typed = [
        blocks[0].name for (kind, _), blocks in context.scope.field.outline.blocks.items() if kind == "DATA"
    ]
    hint = did_you_mean(name, typed) or context.unknown(name).hint
    return InputError(f"there is no data {name}", hint, at=name)


def find_table(context: Context, name: str) -> Table:
    return as_table(find_data(context, name), name)


def as_table(data: Table | Matrix, name: str, *, labelled: bool = False) -> Table:
    """A matrix's row labels become a text variable, unless they only count the rows and `labelled` is off."""
    if isinstance(data, Table):
        return data
    if len(set(data.cols)) < len(data.cols):
        twice = next(label for label in data.cols if data.cols.count(label) > 1)
        raise InputError(
            f'{name} has the column label "{twice}" twice, so its columns cannot be variables', at=name
        )
    texts = {title: cells for title, cells in data.meta.get("labels", {}).items() if len(cells) == len(data)}
    if labelled or texts or data.rows != numbered(len(data)):
        texts = {_label_title(data): data.rows, **texts}
    columns = {title: np.array(cells, dtype=object) for title, cells in texts.items()}
    meta = {
        key: entry
        for key, entry in data.meta.items()
        if key in ("units", "title_units", "below_limit", notes.LOST, COMPUTED)
    }
    return Table({**columns, **dict(zip(data.cols, data.values.T))}, name, meta)


def _label_title(matrix: Matrix) -> str:
    title = str(matrix.meta.get("row_title") or CASE)
    while title in matrix.cols or title in matrix.meta.get("labels", ()):
        title += "_"
    return title


def with_columns(
    data: Table | Matrix, name: str, columns: Mapping[str, np.ndarray], *, computed: bool = False
) -> Table | Matrix:
    """The data with numeric variables added or replaced. A matrix stays a matrix.

    `computed` marks them as the results of an analysis.
    """
    old = as_table(data, name)
    for title in columns.keys() & set(old.text_columns):
        raise InputError(
            f"{title} is a text variable, and cannot take numbers", "Choose another name.", at=title
        )
    meta = dict(data.meta)
    marked = [title for title in meta.pop(COMPUTED, ()) if title not in columns]
    if marked := [*marked, *columns] if computed else marked:
        meta[COMPUTED] = marked
    lost = {kind for kind in ("uncertainties", "limits") if columns.keys() & meta.get(kind, {}).keys()}
    for kind in meta.keys() & {"units", "uncertainties", "limits"}:
        meta[kind] = {title: entry for title, entry in meta[kind].items() if title not in columns}
    changed = [t for t, x in columns.items() if t not in old.columns or _is_rescaled(old.columns[t], x)]
    if changed:
        meta.pop("title_units", None)  # it speaks of every column, and a computed one may have another unit
    if below := meta.get("below_limit"):
        # A limit does not hold for new values, which may be in another unit. So a changed column loses its marks.
        if any(np.isnan(columns[title][row]) for title in changed for row, _ in below.get(title, ())):
            lost.add("below_limit")
        meta["below_limit"] = {  # a cell that now has a number is no longer below a limit
            title: [cell for cell in cells if title not in columns or np.isnan(columns[title][cell[0]])]
            for title, cells in below.items()
            if title not in changed
        }
    if lost:
        meta[notes.LOST] = sorted(lost.union(meta.get(notes.LOST, ())))
    new = Table({**old.columns, **columns}, name, meta)
    if isinstance(data, Table):
        return new
    return Matrix(new.to_matrix().values, data.rows, new.numeric_columns, name, meta)


def _is_rescaled(old: np.ndarray, new: np.ndarray) -> bool:
    """Whether most of the numbers have changed, and not just a few cells that were corrected."""
    both = ~np.isnan(old) & ~np.isnan(new)
    return bool(2 * (old[both] != new[both]).sum() > both.sum())


def subtable(table: Table, rows: np.ndarray, variables: Sequence[str] | None = None) -> Table:
    """Some cases, by their places from 0, of some variables. The notes on their cells follow them."""
    variables = list(table.columns) if variables is None else variables
    meta: dict[str, Any] = {key: table.meta[key] for key in ("title_units", notes.LOST) if key in table.meta}
    if units := table.meta.get("units"):
        meta["units"] = {title: unit for title, unit in units.items() if title in variables}
    if computed := [title for title in table.meta.get(COMPUTED, ()) if title in variables]:
        meta[COMPUTED] = computed
    if below := table.meta.get("below_limit"):
        places = {old: new for new, old in enumerate(rows.tolist())}
        meta["below_limit"] = {
            title: [[places[row], limit] for row, limit in cells if row in places]
            for title, cells in below.items()
            if title in variables
        }
    return Table({title: table.columns[title][rows] for title in variables}, table.name, meta)


def variable(table: Table, name: str, at: str | None = None) -> str:
    """The title of a variable, which must exist."""
    if name not in table.columns:
        hint = f"{did_you_mean(name, table.columns)} It has: {listing(list(table.columns))}".strip()
        hint += f". {CASE} holds the row labels." if CASE in table.text_columns else ""
        raise InputError(f"{table.name} has no variable {name}", hint, at=at or name)
    return str(name)
