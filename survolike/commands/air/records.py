"""JOIN and AVERAGE: records of different instruments brought to the same times."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, command, option
from survolike.commands.context import require_storable
from survolike.commands.models.wording import counted, joined, wrapped
from survolike.errors import InputError
from survolike.matrix import Matrix, notes
from survolike.matrix.groups import label_columns
from survolike.methods.air import censored, observations, periods, weather
from survolike.methods.air.periods import ABSENT, Periods

UNITS = {"HOUR": "h", "DAY": "D", "MONTH": "M"}


@dataclass(frozen=True, kw_only=True)
class DurationOptions:
    duration: float | None = option(
        None,
        "How many hours each sample of the slower record lasts. "
        "By default until the time in its End column; else one day for a date, or the usual time step.",
        low=0.001,
        high=1e5,
    )


@dataclass(frozen=True, kw_only=True)
class PeriodOptions(DurationOptions):
    coverage: float = option(
        75, "The minimum % of a period that must have data for its mean to be computed.", low=0, high=100
    )


@dataclass(frozen=True, kw_only=True)
class WindColumns:
    direction: str | None = option(
        None, "The column of wind directions, if it is not recognised by its title."
    )
    speed: str | None = option(None, "The column of wind speeds, if it is not recognised by its title.")


@dataclass(frozen=True, kw_only=True)
class AverageOptions(PeriodOptions, WindColumns):
    by: str | None = option(
        None, "HOUR, DAY (the default) or MONTH, or a matrix whose sampling periods are used."
    )
    stamp: str = option(
        "START",
        "Whether the time stamps of the input mark the start or the end of each measurement.",
        choices=("START", "END"),
    )


@dataclass(frozen=True, kw_only=True)
class JoinOptions:
    keep: str = option(
        "FIRST",
        "Which rows to keep: all rows of the FIRST matrix, or only the rows that both have in COMMON.",
        choices=("FIRST", "COMMON"),
    )


@command("JOIN <first>,<second> TO <name>", options=JoinOptions, new=True)
def join(context: Context, args: Arguments, options: JoinOptions) -> Outcome:
    """Set the columns of two matrices side by side, pairing their rows by time stamp and site.

    If the second matrix has no sites, its rows are used for every site of the first. Nothing is averaged: use
    AVERAGE first if one record is faster.

        JOIN FILTERS,DAILY TO ALL
    """
    first, second, name = args["first"], args["second"], require_storable(args["name"])
    A, B = context.matrix(first), context.matrix(second)
    if notes.ventilation(A) is not None or notes.ventilation(B) is not None:
        raise InputError("dispersion-normalised data cannot be joined", "Join the data before PMF PREPARE.")
    if not (periods.is_dated(A) or periods.is_dated(B)):
        hint = f"To pair rows by their labels, write FILE SAVE MAT {second} TO {first}."
        raise InputError(f"JOIN pairs rows by time, but {first} and {second} have no dates", hint, at=first)
    own, other = periods.periods_of(A, first), periods.periods_of(B, second)
    found = periods.same_time(other, own)
    if (found == ABSENT).all():
        hint = f"AVERAGE {second} TO NEW / BY={first} gives means over the periods of {first}."
        raise InputError(f"{first} and {second} have no time and site in common", hint, at=second)
    if not own.same_pace(other):
        fast, slow = (second, first) if other.length < own.length else (first, second)
        monitor.warn(
            f"A row of {first} stands for {own.described}, but a row of {second} for {other.described}. Only equal "
            f"time stamps were paired. For means, use AVERAGE {fast} TO NEW / BY={slow} first."
        )
    rows = np.arange(len(A)) if options.keep == "FIRST" else np.flatnonzero(found != ABSENT)
    titles = {title: f"{title}_{second}" if title in A.cols else title for title in B.cols}
    meta, theirs = notes.of_part(A, rows, A.cols), notes.of_part(B, found[rows], B.cols)
    for key in theirs.keys() & {"units", "limits", "uncertainties", "below_limit"}:
        meta[key] = {**meta.get(key, {}), **{titles[title]: note for title, note in theirs[key].items()}}
    if not (weather.columns_of(A, weather.DIRECTION) or observations.direction_labels(A)):
        texts = label_columns(B)
        for title in observations.direction_labels(B).keys() & texts.keys() - {*A.cols, *label_columns(A)}:
            cells = ["" if i == ABSENT else texts[title][i] for i in found[rows]]
            meta["labels"] = {**meta.get("labels", {}), title: cells}
    values = np.hstack([A.values[rows], np.where(found[rows, None] == ABSENT, np.nan, B.values[found[rows]])])
    C = Matrix(values, [A.rows[i] for i in rows], [*A.cols, *titles.values()], name, meta)
    renamed = [new for old, new in titles.items() if new != old]
    lines = wrapped(
        f"{name}: {counted(len(C), 'row')} x {counted(C.shape[1], 'column')}.",
        f"{(found != ABSENT).sum()} of the {len(A)} rows of {first} have a matching row in {second},",
        f"by time{' and ' + own.site_title if own.site_title and other.site_title else ''}.",
        f"Columns of {second} whose names were taken are now {joined(renamed)}." if renamed else "",
    )
    return Outcome(lines=lines, values={name: C})


@command("AVERAGE <matrix> TO <name>", options=AverageOptions, new=True)
def average(context: Context, args: Arguments, options: AverageOptions) -> Outcome:
    """Means over hours, days or months, or over the sampling periods of another matrix, site by site.

    Wind directions are averaged as vectors, weighted by the wind speed if the matrix has it. Compass points
    become a last column in degrees. A mean is missing if values cover less than COVERAGE % of its period.

        AVERAGE WEATHER TO DAILY / BY=DAY
        AVERAGE WEATHER TO MET / BY=FILTERS COVERAGE=50
    """
    source, name, by = args["matrix"], require_storable(args["name"]), options.by or "DAY"
    A = context.matrix(source).replace(name=str(source))
    if notes.ventilation(A) is not None:
        raise InputError(
            f"{source} is dispersion-normalised", "Average the data before PMF PREPARE.", at=source
        )
    A, undirected, _ = observations.with_degrees(A, options.direction, needed=options.direction is not None)
    A = observations.without_speed_codes(A, weather.columns_of(A, weather.SPEED, options.speed))
    record = periods.periods_of(A, source, stamped_at_end=options.stamp == "END")
    meta: dict[str, Any] = {key: A.meta[key] for key in ("units", "col_title") if key in A.meta}
    if by.upper() in UNITS:
        wanted = periods.calendar_periods(record, UNITS[by.upper()])
        rows, over = tuple(periods.stamps(wanted.starts)), f"each {by.lower()}"
        meta |= {
            "row_title": "Date",
            "labels": {record.site_title: wanted.sites.tolist()} if record.site_title else {},
        }
    else:
        B = context.matrix(by)
        wanted = periods.periods_of(B, by, options.duration)
        wanted.warn_if_irregular()
        rows, over = B.rows, f"the periods of {by} ({wanted.described} from each time stamp)"
        meta |= {key: note for key, note in notes.of_rows(B).items() if key != "prepared"}
        meta |= {"hours": options.duration} if options.duration else {}
    if record.length > wanted.length:
        monitor.warn(f"The rows of {source} last longer than the new periods, so their values are repeated.")
    means, vectors = averaged(A, undirected, record, wanted, options)
    if np.isnan(means).all():
        raise InputError(
            f"no mean can be computed: in no period do the data of {source} cover {options.coverage:g} % of the time",
            "Check the dates, or lower COVERAGE. Samples of every third day cover only 33 %.",
        )
    lost = np.isnan(means) & ~np.isnan(periods.average(A.values, record, wanted, 0))
    if lost.sum() > np.count_nonzero(~np.isnan(means)):
        monitor.warn(
            f"Most periods have data for less than {options.coverage:g} % of the time, so they have no mean. "
            "Lower COVERAGE: samples of every third day cover only 33 %."
        )
    censored.warn_if_left_out(A)
    if A.meta.get("uncertainties"):
        monitor.warn(f"The uncertainties that came with {source} are not carried over to the means.")
    lines = wrapped(
        f"{name}: {counted(len(rows), 'row')} of means over {over}, from steps of {record.described}.",
        f"{np.isnan(means).sum()} of {means.size} means are missing (minimum coverage {options.coverage:g} %).",
        vectors,
    )
    return Outcome(lines=lines, values={name: Matrix(means, rows, A.cols, name, meta)})


def averaged(
    A: Matrix, undirected: np.ndarray, record: Periods, wanted: Periods, options: AverageOptions
) -> tuple[np.ndarray, str]:
    """The means of all columns, and a sentence on the wind directions among them."""
    means = periods.average(A.values, record, wanted, options.coverage)
    if not (directions := weather.columns_of(A, weather.DIRECTION, options.direction)):
        return means, ""
    speeds = weather.columns_of(A, weather.SPEED, options.speed)
    for j in directions:
        observations.check_directions(A, j)
        degrees = A.values[:, j]
        weights = np.where(
            undirected & np.isnan(degrees), 0, A.values[:, speeds[0]] if len(speeds) == 1 else 1
        )
        means[:, j] = periods.average_direction(degrees, weights, record, wanted, options.coverage)
    how = f"weighted by {A.cols[speeds[0]]}" if len(speeds) == 1 else "of equal length"
    return means, f"Averaged as vectors {how}: {joined(A.cols[j] for j in directions)}."
