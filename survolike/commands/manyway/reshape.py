"""ARRAY, SLICE, UNFOLD and FOLD."""

import re
from dataclasses import dataclass, replace

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, Word, command, option
from survolike.commands.manyway import lookup
from survolike.errors import InputError, listing
from survolike.matrix import Array, Matrix
from survolike.matrix.groups import label_columns
from survolike.matrix.labels import find, warn_of_two_readings
from survolike.methods.manyway import calendar, normalised, reshape
from survolike.methods.manyway.axes import axis_values, natural_period

_ITEM = re.compile(r'(?:"[^"]*"|[^,"])+')
_RANGE = re.compile(r'("[^"]*"|[^:"]+):("[^"]*"|[^:"]+)')


@dataclass(frozen=True, kw_only=True)
class ArrayOptions:
    modes: tuple[str, ...] = option((), "New titles for the modes, in their present order.")
    labels: tuple[str, ...] = option(
        (),
        "New labels, one entry for each mode: * (no change), a range such as 250:450, or a stored vector.",
        name="RELABEL",
    )
    order: tuple[str, ...] = option((), "The modes in a new order.")


@command("ARRAY <array> [TO <name>]", options=ArrayOptions)
def describe(context: Context, args: Arguments, options: ArrayOptions) -> Outcome:
    """List the modes of a many-way array; with TO, give them new titles, labels or a new order.

    ARRAY X TO EEM / MODES=sample,emission,excitation RELABEL=*,250:450,240:300
    """
    X = given = lookup.array(context, args["array"])
    if "name" not in args:
        if options != ArrayOptions():
            raise InputError("the changed array needs a name after TO", f"Write ARRAY {X.name} TO {X.name}.")
        return Outcome(lines=[lookup.stored(X.name, X).lines[0], lookup.modes_table(X)])
    if options.labels:
        if len(options.labels) != len(X.shape):
            raise InputError(f"RELABEL needs an entry for each of {listing(X.modes)}", at="RELABEL")
        X = X.replace(labels=[_labels(context, X, m, word) for m, word in enumerate(options.labels)])
    if options.modes:
        X = X.replace(modes=reshape.checked_titles(options.modes, len(X.shape)))
    X = normalised.relabelled(given, X)
    if options.order:
        if len(options.order) != len(X.shape):
            raise InputError(f"ORDER must name each of {listing(X.modes)}", at="ORDER")
        X = reshape.permute(X, [lookup.mode(X.modes, word) for word in options.order])
    outcome = lookup.stored(args["name"], X.replace(meta=reshape.history(X)))
    return replace(outcome, lines=[*outcome.lines, lookup.modes_table(X)])


def _labels(context: Context, X: Array, m: int, word: str) -> list[str]:
    if word == "*":
        return list(X.labels[m])
    if ":" in word:
        ends = axis_values(word.split(":"))
        if ends is None or len(ends) != 2:
            raise InputError(f"{word} must be two numbers, as in 250:450", at=word)
        values = np.linspace(ends[0], ends[1], X.shape[m])
    else:
        values = context.matrix(word).values
        if 1 not in values.shape or values.size != X.shape[m] or np.isnan(values).any():
            raise InputError(
                f"{word} must be a vector of {X.shape[m]} numbers, to label {X.modes[m]}", at=word
            )
    return [f"{value:.12g}" for value in values.ravel()]


@dataclass(frozen=True, kw_only=True)
class SliceOptions:
    empty: str = option("KEEP", "DROP leaves out the slices that have no data.", choices=("KEEP", "DROP"))


@command("SLICE <array> TO <name>", options=SliceOptions)
def slice_array(context: Context, args: Arguments, options: SliceOptions) -> Outcome:
    """Take a part of a many-way array, by the labels of its modes.

    On the command's own line, each mode's title (or MODE1, MODE2 ...) is a specification:
    SLICE X TO Y / emission=300:450 weekday=Mon:Fri sample=-S12,-S40
    A range takes everything between two labels, numbers or dates. A minus sign before a label leaves it out.
    #3 means the third position. Put labels with commas, colons or blanks in double quotes. If you name just
    one label, its mode disappears: sample=S1 gives that sample's matrix, while sample=S1:S1 keeps the mode.
    """
    X = lookup.array(context, args["array"])
    chosen, gone = {}, set()
    for definition in context.scope.own:
        if definition.name in ("EMPTY", "OVERWRITE"):
            continue
        numbered = re.fullmatch(r"MODE(\d+)", definition.name)
        m = lookup.mode(X.modes, Word(numbered[1], definition.name.column) if numbered else definition.name)
        if m in chosen:
            raise InputError(
                f"{X.modes[m]} is sliced twice",
                "Give one list for this mode, with commas between its parts.",
                at=definition.name,
            )
        context.spec(definition.name)
        chosen[m], single = _selection(X.labels[m], definition.value, X.modes[m])
        gone |= {m} if single else set()
    if not chosen and options.empty == "KEEP":
        hint = f"Write, for instance, / {X.modes[0]}=#1:#2. The modes are {listing(X.modes)}."
        raise InputError("SLICE needs to know which part of the array to take", hint)
    Y, remarks = reshape.take(X, chosen), []
    if options.empty == "DROP":
        filled = reshape.filled_places(Y)
        if not filled[0]:
            raise InputError("that part of the array has no data at all")
        for m, places in filled.items():
            if dropped := [Y.labels[m][i] for i in np.setdiff1d(range(Y.shape[m]), places)]:
                remarks.append(f"Left out because they have no data: {Y.modes[m]} {listing(dropped)}")
        Y = reshape.take(Y, filled)
    Y = reshape.permute(Y, [m for m in range(len(Y.shape)) if m not in gone] or [0])
    return lookup.stored(args["name"], reshape.simplest(Y), *remarks)


def _selection(labels: tuple[str, ...], text: Word, title: str) -> tuple[list[int], bool]:
    """The places that a specification picks, and whether it names just one label."""
    items = [text.part(*found.span()) for found in _ITEM.finditer(text)]
    values = axis_values(labels)
    signed = values is not None and bool((values < 0).any())  # then -5 is a number, and -"5" leaves out
    kept, dropped, single = list[int](), list[int](), len(items) == 1
    for item in items:
        leaves = item.startswith('-"' if signed else "-") and item not in labels
        item = item.part(1) if leaves else item
        ends = None if item.unquoted() in labels else _RANGE.fullmatch(item)
        if ends:
            places = reshape.between(labels, Word(ends[1]).unquoted(), Word(ends[2]).unquoted(), title)
        else:
            places = reshape.locate(labels, item.unquoted(), title)
            if natural_period(title, labels) is None:  # hour=6 can only be six o'clock
                warn_of_two_readings(labels, item.unquoted(), places[0], title)
        (dropped if leaves else kept).extend(places)
        single = single and not leaves and not ends and len(places) == 1
    unwanted = set(dropped)
    places = [place for place in dict.fromkeys(kept or range(len(labels))) if place not in unwanted]
    if not places or not items:
        raise InputError(f"this selection leaves nothing of {title}", at=text)
    return places, single


@dataclass(frozen=True, kw_only=True)
class UnfoldOptions:
    rows: tuple[str, ...] = option((), "The modes that become the rows of the matrix. Default: the first.")


@command("UNFOLD <array> TO <name>", options=UnfoldOptions)
def unfold(context: Context, args: Arguments, options: UnfoldOptions) -> Outcome:
    """Unfold a many-way array into a matrix. It gets labels such as 300|240, by which FOLD can restore the array."""
    X = lookup.array(context, args["array"])
    M = reshape.unfold(X, [lookup.mode(X.modes, word) for word in options.rows] or [0])
    return lookup.stored(args["name"], M, f"Rows: {M.meta['row_title']}; columns: {M.meta['col_title']}")


@dataclass(frozen=True, kw_only=True)
class FoldOptions:
    modes: tuple[str, ...] = option(
        (), "The titles of the modes; in a long table, the columns that hold them."
    )
    value: str | None = option(None, "The column of values in a long table, which has a row for each cell.")
    shape: tuple[int, ...] = option(
        (), "The sizes of the modes, to fold by position. The last mode varies fastest.", low=1
    )


@command("FOLD <matrix> TO <name>", options=FoldOptions)
def fold(context: Context, args: Arguments, options: FoldOptions) -> Outcome:
    """Fold a matrix or a long table into a many-way array.

    A matrix is folded by its labels, as UNFOLD made them, or else by SHAPE. A long table needs MODES and
    VALUE. Cells that are not given become missing, and a cell that is given twice is an error.
    """
    if options.value and options.shape:
        raise InputError("VALUE folds a long table and SHAPE a matrix, so give only one of them", at="SHAPE")
    if options.value:
        X = reshape.fold_long(context.table(args["matrix"]).columns, options.modes, options.value)
    elif options.shape:
        X = reshape.fold_shape(context.matrix(args["matrix"]), options.shape, options.modes)
    else:
        X = reshape.fold(context.matrix(args["matrix"]), options.modes)
    return lookup.stored(args["name"], X)


@dataclass(frozen=True, kw_only=True)
class TimeFoldOptions:
    vars: tuple[str, ...] = option((), "The columns to fold. Several make a further mode. Default: all.")
    start: str | None = option(None, "The first day, as 2004-03-15.", name="FIRST")
    end: str | None = option(None, "The last day.", name="LAST")
    weeks: int | None = option(None, "The number of weeks, in place of LAST.", low=1, high=100_000)
    close: bool = option(False, "1 adds hour 24, the next midnight, which closes the daily cycle.")
    repeats: str | None = option(
        None,
        "Which value to use when a time stamp is repeated, as when clocks go back.",
        choices=("FIRST", "LAST", "MEAN"),
    )
    combine: str | None = option(
        None,
        "How to join different time stamps that fall in one cell.",
        choices=("MEAN", "MEDIAN", "SUM"),
        name="JOIN",
    )


@command("FOLD <series> BY <parts...> TO <name>", options=TimeFoldOptions)
def fold_by_time(context: Context, args: Arguments, options: TimeFoldOptions) -> Outcome:
    """Fold a time series by its time stamps: FOLD CO BY hour,weekday,week TO X.

    The cyclic parts are minute, hour, weekday, monthday, yearday, yearweek (ISO) and month. The parts day, week
    and year run from the first date to the last. A week begins on Monday and is labelled by that date. Absent
    rows and partial weeks leave missing cells. Repeated time stamps are an error unless you give REPEATS.
    """
    series = context.matrix(args["series"])
    _warn_of_mixed_groups(series, options)
    if options.vars:
        columns = [find(series.cols, name, "column", args["series"]) for name in options.vars]
        series = Matrix(series.values[:, columns], series.rows, options.vars)
    folded = calendar.fold_by_time(
        series,
        [part.lower() for part in args.words("parts")],
        start=options.start,
        end=options.end,
        weeks=options.weeks,
        close=options.close,
        repeats=options.repeats and options.repeats.lower(),
        combine=options.combine and options.combine.lower(),
    )
    X = folded.array
    counts = [
        f"rows outside the chosen dates: {folded.outside}" if folded.outside else "",
        f"cells with no row in the series: {folded.unreached}" if folded.unreached else "",
    ]
    remarks = ["; ".join(filter(None, counts)).capitalize()]
    if folded.repeated:
        remarks.append(
            f"Repeated time stamps, for which the {str(options.repeats).lower()} value was used: "
            f"{listing(folded.repeated, 4)}"
        )
    for m, places in reshape.filled_places(X).items():
        if empty := [X.labels[m][i] for i in np.setdiff1d(range(X.shape[m]), places)]:
            remarks.append(f"No data for {X.modes[m]} {listing(empty)}")
    return lookup.stored(args["name"], reshape.simplest(X), *remarks)


def _warn_of_mixed_groups(series: Matrix, options: TimeFoldOptions) -> None:
    columns = label_columns(series)
    if options.repeats and len(set(series.rows)) < len(set(zip(series.rows, *columns.values()))):
        monitor.warn(
            f"Rows with the same time stamp differ in {listing(list(columns))}, and REPEATS mixes them. "
            "Take the rows of one site first."
        )
