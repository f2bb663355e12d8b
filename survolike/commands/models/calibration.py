"""CALIBRATE: amounts from the areas or scores of a model, by standards."""

from dataclasses import dataclass, replace

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.context import require_storable
from survolike.commands.models.wording import table
from survolike.commands.plot.output import FigureOptions, show
from survolike.errors import InputError, listing
from survolike.matrix import Matrix, notes
from survolike.methods.calibration import Calibration, calibrate
from survolike.methods.manyway.axes import places
from survolike.methods.manyway.normalised import divisors, original_scale
from survolike.plots import Axis, Figure, Line, Panel, Points

SHOWN = 40
POOR = 0.95  # an R2 below this draws a warning


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions(FigureOptions):
    check: str | None = option(
        None, "A matrix of the true amounts in other samples, for the error of prediction."
    )


def _known(context: Context, name: str, signals: Matrix) -> Matrix:
    """Known amounts on the rows of the signals, and missing in the others."""
    given = context.matrix(name)
    if strange := [label for label in given.cols if label not in signals.cols]:
        naming = f"{signals.meta.get('method', 'MCR')} NAME 1={strange[0]}"
        hint = f"It has {listing(signals.cols)}. Name the model's components first, as in {naming}."
        if strange == [given.cols[0]] and given.shape[1] > 1:
            hint += f" But if {strange[0]} labels the rows, read the file with LABELS=1."
        raise InputError(f"{signals.name} has no column {listing(strange)}", hint, at=name)
    if absent := [label for label in given.rows if label not in signals.rows]:
        hint = (
            f"It has {listing(signals.rows)}. The signals of the standards and of the samples must be in one "
            "matrix. MAT ALL=[A;B] joins two matrices."
        )
        raise InputError(f"{signals.name} has no row {listing(absent)}", hint, at=name)
    if len(set(given.rows)) < len(given) or len(set(given.cols)) < len(given.cols):
        raise InputError(
            f"{name} has a label twice", "Give each sample one row, and each analyte one column.", at=name
        )
    values = np.full((len(signals), given.shape[1]), np.nan)
    values[places(signals.rows, given.rows, "the samples", signals.name)] = given.values
    return Matrix(values, signals.rows, given.cols)


@command("CALIBRATE <signals>,<standards> TO <name>", options=CalibrationOptions, new=True)
def calibrate_signals(context: Context, args: Arguments, options: CalibrationOptions) -> Outcome:
    """Turn areas or scores into concentrations, by a straight line through the standards.

    The standards are a matrix of known amounts: a row for each standard, and a column for each analyte,
    with the labels that the signals have. Stores the amounts, their standard errors as name.SE, and the
    lines with their errors and limits of detection (LOD) and quantification (LOQ) as name.LINES.
    The scores of samples that went through ARRAY NORMALIZE are first put back on their original scale.
    Standards whose amounts were given to the fit, as by CORRELATE, give amounts but no errors or limits.

    CALIBRATE PARAFAC2.AREAS,STANDARDS TO CONC
    """
    name, signals = (
        require_storable(args["name"]),
        context.matrix(args["signals"]).replace(name=args["signals"]),
    )
    known = _known(context, args["standards"], signals)
    analytes, columns = known.cols, [signals.col_index(label) for label in known.cols]
    Y, imposed = original_scale(signals)[:, columns], notes.imposed(signals)[:, columns]
    lines = [calibrate(x, y, analyte) for x, y, analyte in zip(known.values.T, Y.T, analytes)]
    lines = _without_circular_figures(lines, known, imposed)
    found = np.transpose([line.amounts(y) for line, y in zip(lines, Y.T)])
    errors = np.transpose([line.errors(x) for line, x in zip(lines, found.T)])
    titles = ["slope", "intercept", "R2", "RMSEC", "RMSECV", "LOD", "LOQ"]
    figures = np.array([[getattr(line, title.lower()) for title in titles] for line in lines])
    if options.check:
        truth = _known(context, options.check, signals)
        figures = np.c_[figures, _prediction_errors(truth, known, found, imposed)]
        titles.append("RMSEP")
    meta = {"row_title": signals.meta.get("row_title") or "sample"}
    summary = Matrix(figures, analytes, titles, meta={"row_title": "analyte"})
    unknown = np.isnan(known.values)
    for line, analyte, x, new in zip(lines, analytes, found.T, unknown.T):
        _warn_about(line, analyte, np.where(new, x, np.nan), signals)
    others = np.flatnonzero(unknown.any(axis=1))
    rows = [
        [
            signals.rows[i],
            *(text for x, e, line in zip(found[i], errors[i], lines) for text in _cells(x, e, line)),
        ]
        for i in others[:SHOWN]
    ]
    header = [meta["row_title"], *(title for analyte in analytes for title in (analyte, "error"))]
    printed = figures.copy()
    printed[:, 1] = [_rounded_intercept(line) for line in lines]
    shown: list[str | TextTable] = [
        table(summary.replace(values=printed), [".5g", ".4g", ".5f", *[".3g"] * (len(titles) - 3)])
    ]
    shown += [TextTable(header, rows)] if rows else []
    if not np.isnan(sizes := divisors(signals)).any() and (sizes != 1).any():
        shown.append(
            f"The scaling by ARRAY NORMALIZE was undone in {signals.name} before the lines were fitted."
        )
    more = f" The first {SHOWN} of {len(others)} samples are shown." if len(others) > SHOWN else ""
    shown.append(f"Stored {name}, {name}.SE and {name}.LINES.{more}")
    values = {
        name: Matrix(found, signals.rows, analytes, meta=meta),
        f"{name}.SE": Matrix(errors, signals.rows, analytes, meta=meta),
        f"{name}.LINES": summary,
    }
    panels = [_panel(*each) for each in zip(lines, analytes, known.values.T, Y.T)]
    drawn = show(Figure(panels, title="Calibration lines"), options)
    return replace(drawn, lines=[*shown, *drawn.lines], values=values)


def _without_circular_figures(
    lines: list[Calibration], known: Matrix, imposed: np.ndarray
) -> list[Calibration]:
    """One given amount only sets the scale of a component. Two or more are forced onto a line."""
    circular = (imposed & ~np.isnan(known.values)).sum(axis=0) > 1
    if circular.any():
        monitor.warn(
            f"The fit was given the amounts of {listing([known.cols[j] for j in np.flatnonzero(circular)])} in "
            "these standards, which forces them onto the line. So R2, the errors and the limits cannot be "
            "estimated, and are left missing. To judge the error, give CHECK= samples whose amounts the fit "
            "was not given, or fit without CORRELATE and CKNOWN and calibrate that model."
        )
    return [
        replace(line, noise=np.nan, r2=np.nan, rmsec=np.nan, rmsecv=np.nan) if forced else line
        for line, forced in zip(lines, circular)
    ]


def _cells(amount: float, error: float, line: Calibration) -> tuple[str, str]:
    if np.isnan(amount):
        return "-", "-"
    return "<LOD" if amount < line.lod else f"{amount:.4g}", "-" if np.isnan(error) else f"{error:.2g}"


def _prediction_errors(truth: Matrix, known: Matrix, found: np.ndarray, imposed: np.ndarray) -> list[float]:
    if strange := [label for label in truth.cols if label not in known.cols]:
        raise InputError(f"there are no standards for {listing(strange)}", at="CHECK")
    errors = [np.nan] * len(known.cols)
    for analyte, true in zip(truth.cols, truth.values.T):
        j = known.col_index(analyte)
        if both := [known.rows[i] for i in np.flatnonzero(~np.isnan(true + known.values[:, j]))]:
            raise InputError(
                f"a calibration standard cannot also be a check sample: {listing(both)}",
                "Leave it out of CHECK.",
                at="CHECK",
            )
        if given := [known.rows[i] for i in np.flatnonzero(imposed[:, j] & ~np.isnan(true))]:
            monitor.warn(
                f"The fit was given the amount of {analyte} in {listing(given)}, so RMSEP leaves that out."
            )
        if len(misses := (found[:, j] - true)[~np.isnan(found[:, j] + true) & ~imposed[:, j]]):
            errors[j] = float(np.sqrt(np.mean(misses**2)))
    return errors


def _warn_about(line: Calibration, analyte: str, amounts: np.ndarray, signals: Matrix) -> None:
    if line.r2 < POOR or line.slope < 0:
        monitor.warn(
            f"The signal of {analyte} fits its calibration line poorly. "
            "Check that you gave this name to the right component."
        )
    if above := [signals.rows[i] for i in np.flatnonzero(amounts > line.known.max())]:
        monitor.warn(
            f"{analyte} is above the highest standard in {listing(above)}, so the amount is extrapolated there."
        )


def _rounded_intercept(line: Calibration) -> float:
    """To the third digit of the scatter about the line. An intercept near zero has no more digits to show."""
    if not line.noise > 0:
        return line.intercept
    return round(float(line.intercept), 2 - int(np.floor(np.log10(line.noise)))) + 0.0


def _panel(line: Calibration, analyte: str, known: np.ndarray, signals: np.ndarray) -> Panel:
    ends, others = np.array([min(line.known.min(), 0), line.known.max()]), signals[np.isnan(known)]
    layers = [
        Line(ends, line.intercept + line.slope * ends, color="grey"),
        Points(known, signals, name="Standards", color=0),
    ]
    layers += (
        [Points(line.amounts(others), others, name="Samples", color=1, hollow=True)] if len(others) else []
    )
    return Panel(layers, x=Axis("Amount"), y=Axis("Signal"), title=analyte)
