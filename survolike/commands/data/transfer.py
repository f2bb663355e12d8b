"""Moving data between the field, text files, tables and matrices."""

import numpy as np

from survolike import files, monitor
from survolike.commands import Arguments, Context, Outcome, OutputFile, command
from survolike.commands.context import require_storable
from survolike.commands.data.blocks import without_dashes
from survolike.commands.data.lookup import (
    CASE,
    as_table,
    changed_above,
    data_name,
    find_table,
    subtable,
    variable,
    with_columns,
)
from survolike.commands.data.matching import BY_CASE, Match, cases_of_rows, keys_of_cases
from survolike.commands.data.selection import DataOptions, missing, select
from survolike.commands.files import TableFileOptions
from survolike.errors import InputError, listing
from survolike.files.reading import counted
from survolike.matrix import Matrix, Table
from survolike.matrix.labels import as_numbers
from survolike.matrix.pairing import ABSENT


def size_of(table: Table) -> str:
    return f"{counted(table.shape[0], 'case')}, {counted(table.shape[1], 'variable')}"


def stored(name: str, table: Table, remarks: tuple[str, ...] = ()) -> Outcome:
    """The outcome of a command that makes a table."""
    name = require_storable(data_name(name))
    line = "; ".join([f"{name}: {size_of(table)}", *remarks])
    return Outcome(lines=[line], values={name: table.replace(name=name)})


def _saved(context: Context, args: Arguments, table: Table, remarks: tuple[str, ...] = ()) -> Outcome:
    """Store a table, or add its cases to one that a command above has made."""
    name = data_name(args["target"])
    if "NEW" in args or not changed_above(context, name) or not isinstance(old := context.find(name), Table):
        return stored(name, table, remarks)
    if set(old.numeric_columns) != set(table.numeric_columns) or set(old.columns) != set(table.columns):
        hint = f"{name} has {listing(list(old.columns))}. To replace it, write TO NEW {name}."
        raise InputError(f"these cases cannot be added to {name}, as their variables differ", hint, at=name)
    below = {title: list(cells) for title, cells in old.meta.get("below_limit", {}).items()}
    for title, cells in table.meta.get("below_limit", {}).items():
        below.setdefault(title, []).extend([row + old.shape[0], limit] for row, limit in cells)
    columns = {title: np.concatenate([cells, table.columns[title]]) for title, cells in old.columns.items()}
    joined = Table(columns, meta={**old.meta, "below_limit": below} if below else old.meta)
    return stored(
        name, joined, (f"{table.shape[0]} new, added to the {old.shape[0]} earlier cases", *remarks)
    )


@command("COPY <first>,<last> TO <file>")
def copy_to_file(context: Context, args: Arguments) -> Outcome:
    """Write typed lines to a text file.

    The first COPY to a file in a run or sucro call replaces the file. Later ones add to its end.
    """
    text = "".join(f"{line.rstrip()}\n" for line in context.lines(args["first"], args["last"]))
    return Outcome(files=[OutputFile(args["file"], text.encode(errors="replace"), append=True)])


@command("FILE SAVE <file> TO [NEW] <target>", options=TableFileOptions)
def file_save(context: Context, args: Arguments, options: TableFileOptions) -> Outcome:
    """Read a text file or workbook into a table, which keeps text and dates as variables.

    A first line of words gives the names; otherwise they are X1, X2 and so on. Without NEW, the cases are
    added to the table if a command above has made it.
    """
    reading = files.read_table(context.input_file(args["file"]), **options.keywords())
    return _saved(context, args, without_dashes(reading.value), tuple(reading.report))


@command("FILE SAVE MAT <matrix> TO [NEW] <target>")
def file_save_matrix(context: Context, args: Arguments) -> Outcome:
    """Make a table of a matrix. Its row labels become the text variable CASE.

    Without NEW, the columns are added to the data of that name, if it has other variables. Rows are matched to
    cases by their labels, or by a column of sample numbers that both have. Clusters and scores go to their own
    cases, also if the data were sorted or some cases were left out.
    """
    name, matrix = data_name(args["target"]), context.matrix(args["matrix"])
    table = as_table(matrix.replace(meta={**matrix.meta, "row_title": CASE}), args["matrix"], labelled=True)
    in_text = context.block("DATA", name) or context.store.has_file(f"{name}.SVO")
    is_target = "NEW" not in args and (in_text or changed_above(context, name))
    if (
        not is_target
        or name.casefold() == args["matrix"].casefold()
        or not (in_text or context.made(name) is not None)
    ):
        return stored(name, table)
    old = find_table(context, name)
    if not (others := [title for title in old.columns if title not in table.columns]):
        return stored(name, table)
    if found := cases_of_rows(old, matrix, (name, args["matrix"])):
        return _with_matrix(old.replace(name=name), matrix, found)
    monitor.warn(
        f"{name} has {old.shape[0]} cases and {args['matrix']} has {len(matrix)} rows, so {name} was replaced, "
        f"and has lost {listing(others)}. To get {name} back, run the command that made it. "
        f"If you meant to replace it, write TO NEW {name}."
    )
    return stored(name, table)


def _with_matrix(old: Table, matrix: Matrix, found: Match) -> Outcome:
    """The table with the columns of the matrix. The variable by which they were matched stays as it is."""
    used, filled = found.places != ABSENT, np.full((old.shape[0], matrix.shape[1]), np.nan)
    filled[found.places[used]] = matrix.values[used]
    columns = {t: x for t, x in zip(matrix.cols, filled.T) if t.casefold() != found.key.casefold()}
    if spare := [matrix.rows[i] for i in np.flatnonzero(~used)]:
        monitor.warn(f"{old.name} has no case for these rows, so they were left out: {listing(spare)}")
    which = "its cases" if used.sum() == len(filled) else f"{used.sum()} of its cases"
    remarks = [f"added {listing(list(columns))} to {which}, {found.how}"]
    if replaced := [title for title in columns if title in old.columns]:
        remarks.append(f"the earlier values of {listing(replaced)} were replaced")
    joined = with_columns(old, old.name, columns, computed=BY_CASE in matrix.meta)
    return stored(old.name, as_table(joined, old.name), tuple(remarks))


@command("FILE COPY <data> TO [NEW] <target>", options=DataOptions)
def file_copy(context: Context, args: Arguments, options: DataOptions) -> Outcome:
    """Copy the chosen cases and variables to a table.

    Without NEW, the cases are added to the table if a command above has made it.
    """
    return _saved(context, args, select(context, args["data"], options).subtable())


@command(
    "FILE SORT <data> BY <keys...> TO [NEW] <target>",
    "SORT <data> BY <keys...> TO [NEW] <target>",
    options=DataOptions,
)
def file_sort(context: Context, args: Arguments, options: DataOptions) -> Outcome:
    """Sort the cases by one or more variables; -v sorts by v in descending order.

    Equal cases keep their order, missing values go last, and text is compared without regard to case.
    Labels that are all numbers are sorted as numbers.
    """
    chosen = select(context, args["data"], options)
    keys = []
    for key in args.words("keys"):
        falling = key.startswith("-") and key not in chosen.table.columns
        column = chosen.table.columns[variable(chosen.table, key.part(falling).unquoted())][chosen.rows]
        comparable = as_numbers(column) if column.dtype == object else column
        if comparable is None:
            comparable = np.array([text.casefold() for text in column])
        ranks = np.unique(comparable, return_inverse=True)[1]
        keys += [missing(column), -ranks if falling else ranks]
    return stored(
        args["target"], subtable(chosen.table, chosen.rows[np.lexsort(keys[::-1])], list(chosen.roles))
    )


@command("FILE DEL <data>")
def file_delete(context: Context, args: Arguments) -> Outcome:
    """Delete a stored table, if it exists. No file is deleted."""
    return Outcome(deletions=[require_storable(data_name(args["data"]))])


@command("MAT SAVE DATA <data> [TO <name>]", options=DataOptions)
def mat_save_data(context: Context, args: Arguments, options: DataOptions) -> Outcome:
    """Make a matrix of the chosen cases and variables.

    The first text variable among them labels the rows. Cases with a missing value are left out.
    """
    name = require_storable(args.get("name") or data_name(args["data"]))
    chosen = select(context, args["data"], options)
    texts = [title for title in chosen.roles if title in chosen.table.text_columns]
    titles = chosen.numeric([title for title in chosen.roles if title not in texts] or None)
    chosen, lines = chosen.complete(titles)
    if texts[1:]:
        lines.append(f"Left out the text variables {listing(texts[1:])}")
    meta = {key: entry for key, entry in chosen.subtable().meta.items() if key == "units"}
    matrix = Matrix(chosen.matrix(titles).values, chosen.labels(texts[0]) if texts else None, titles, name)
    if not texts or len(set(matrix.rows)) < len(matrix):
        meta |= keys_of_cases(matrix)
    matrix = matrix.replace(meta={**meta, "row_title": texts[0]} if texts else meta)
    return Outcome(lines=lines, values={name: matrix})
