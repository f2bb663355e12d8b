"""Before the fit: PMF PREPARE applies the rules for the data, and PMF INPUT describes each species."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, Word, command, option
from survolike.commands.air.records import PeriodOptions
from survolike.commands.context import require_storable
from survolike.commands.models.wording import counted, fixed, number
from survolike.commands.pmf.groups import Samples, parse
from survolike.commands.pmf.limits import read_limits
from survolike.commands.pmf.model import Model
from survolike.commands.pmf.outside import by_time, is_paired_by_time
from survolike.errors import InputError
from survolike.matrix import Matrix, notes
from survolike.matrix.groups import label_columns
from survolike.matrix.labels import place

if TYPE_CHECKING:
    from survolike.methods.pmf import Prepared

INPUT_COLUMNS = "S/N", "min", "25th", "median", "75th", "max", "% modelled", "% raw"


@dataclass(frozen=True, kw_only=True)
class PrepareOptions(PeriodOptions):
    limits: str | None = option(
        None,
        "A matrix with a row of detection limits (MDL) and an optional row of error fractions in %, "
        "as in EPA's equation-based uncertainty file.",
    )
    error: float | None = option(None, "One error fraction in % for all species, if LIMITS has none.", low=0)
    convert: str | None = option(
        None,
        "A unit, such as ug/m3, to which the concentrations, uncertainties and detection limits are converted "
        "from the units in their files.",
    )
    limitweight: float = option(
        0.5, "The w in u = sqrt((error x)^2 + (w MDL)^2): 0.5 in EPA PMF 5, and 1 in older studies.", low=0
    )
    below: str = option(
        "KEEP",
        "Values at or below the detection limit: KEEP them, replace them by HALF the limit, or make them MISSING.",
        choices=("KEEP", "HALF", "MISSING"),
    )
    gaps: str = option(
        "NOWEIGHT",
        "Missing values: give them NOWEIGHT, replace them by the species' MEDIAN with u = 4 x median, "
        "or DROP the sample.",
        choices=("NOWEIGHT", "MEDIAN", "DROP"),
    )
    exclude: str | None = option(
        None,
        'Samples to leave out: row numbers, "labels", IDs, sites, days, months, WEEKENDS, or first..last.',
        raw=True,
    )
    extra: float = option(0.0, "Extra modelling uncertainty, in % of the concentration.", low=0, high=100)
    combine: str = option(
        "LINEAR",
        "How EXTRA is added to the uncertainty: directly, or as a sum of squares.",
        choices=("LINEAR", "QUADRATURE"),
    )
    afterweak: tuple[str, ...] = option(
        (),
        "Species that will be weak in the fit, and whose EXTRA must not be tripled with the rest of their uncertainty.",
    )
    ventilation: str | None = option(
        None,
        "For dispersion normalisation: a column of ventilation coefficients, or mixing heights and wind speeds.",
    )
    minerror: float = option(
        0.0, "Mass spectra: the minimum uncertainty, such as the signal of one ion.", low=0
    )
    sn: tuple[float, ...] = option(
        (),
        "Mass spectra: two S/N limits, usually 0.2,2. Below the first a species is bad, below the second weak.",
        low=0,
    )
    downweight: tuple[str, ...] = option(
        (), "Species whose uncertainties are multiplied by WEAKFACTOR, whatever their S/N."
    )
    weakfactor: float = option(
        2.0, "Multiplies the uncertainties of species that are weak by SN or DOWNWEIGHT.", low=1
    )
    badfactor: float = option(10.0, "Multiplies the uncertainties of species that are bad by SN.", low=1)
    copies: tuple[str, ...] = option(
        (),
        "Mass spectra: the n ions that come from one measurement, such as 44,16,17,18,28. "
        "Their uncertainties are multiplied by sqrt(n).",
    )


@command("PMF PREPARE <X>[,<U>] TO <newX>,<newU>", options=PrepareOptions)
def prepare(context: Context, args: Arguments, options: PrepareOptions) -> Outcome:
    """Make the concentrations and uncertainties for PMF, and count the values that each rule applied to.

    Uncertainties come from U, or from detection limits and error fractions by EPA's equation. Without
    these, the uncertainties and limits that READ found in the file are used. Cells that
    READ found as <0.01 or <LOD become half the limit, with u = 5/6 of it. Hourly weather in VENTILATION is
    averaged over each sample. MINERROR, SN and COPIES are the usual steps for mass spectra, and come last.

        PMF PREPARE RAW TO X,U / LIMITS=L GAPS=MEDIAN EXCLUDE=2002-07-06..2002-07-08
        PMF PREPARE RAW,U0 TO X,U / CONVERT=ug/m3
        PMF PREPARE ORG,ERR TO X,U / MINERROR=0.004 SN=0.2,2 COPIES=44,16,17,18,28
    """
    from survolike.methods.pmf import preparation

    names = require_storable(args["newX"]), require_storable(args["newU"])
    if names[0].casefold() == names[1].casefold():
        raise InputError("the concentrations and the uncertainties need different names", at=args["newU"])
    X = context.matrix(args["X"])
    if "rules" in X.meta.get("prepared", {}):
        raise InputError(
            f"{args['X']} has been prepared already", "Start from the data as read.", at=args["X"]
        )
    U = context.matrix(args["U"]) if args.get("U") else None
    if U is not None and options.error is not None:
        raise InputError(
            f"the uncertainties come from {args['U']}, so ERROR does not apply",
            f"Remove ERROR, or leave out {args['U']} to compute the uncertainties.",
            at="ERROR",
        )
    if not options.extra and (options.afterweak or options.combine != "LINEAR"):
        raise InputError(
            "AFTERWEAK and COMBINE say how EXTRA is added, but there is no EXTRA",
            "Add EXTRA= in %, or remove AFTERWEAK and COMBINE.",
        )
    limits, errors, report = _limits(context, options, X)
    done = preparation.prepare(
        X,
        U,
        limits=limits,
        error=errors if U is None else None,
        limit_weight=options.limitweight,
        exclude=_excluded(context, X, args["X"], options),
        extra=options.extra,
        quadrature=options.combine == "QUADRATURE",
        after_weak=[place(X.cols, text, "species", args["X"]) for text in options.afterweak],
        ventilation=_ventilation(context, options, X, args["X"]),
        below=options.below.lower(),
        gaps=options.gaps.lower(),
        convert=options.convert,
    )
    done = _reweighted(done, options, args["X"])
    _warn_of_suspect_data(done.X, done.U)
    size = f"{names[0]}, {names[1]}: {counted(len(done.X), 'sample')} x {X.shape[1]} species"
    rules = TextTable(["Rule", "Cells"], [[rule, str(count)] for rule, count in done.rules])
    lines: list[str | TextTable] = [size, rules] if done.rules else [f"{size}; no rule changed any cell."]
    lines += [report] if report else []
    return Outcome(
        lines=lines, values={name: M.replace(name=name) for name, M in zip(names, (done.X, done.U))}
    )


def _reweighted(done: "Prepared", options: PrepareOptions, name: str) -> "Prepared":
    from survolike.methods.pmf.spectra import ion, reweighted

    if not (options.minerror or options.sn or options.downweight or options.copies):
        return done
    weak, copies = (
        [ion(done.X.cols, text, name) for text in texts] for texts in (options.downweight, options.copies)
    )
    return reweighted(
        done,
        least=options.minerror,
        ratios=options.sn,
        weak=weak,
        weak_factor=options.weakfactor if weak or options.sn else 1,
        bad_factor=options.badfactor if options.sn else 1,
        copies=copies,
    )


def _ventilation(context: Context, options: PrepareOptions, X: Matrix, name: str) -> Matrix | None:
    """The weather as given; or, if it has times of its own, the mean coefficient over each sample."""
    from survolike.methods.pmf.preparation import ventilation_coefficients

    if not options.ventilation:
        return None
    W = context.matrix(options.ventilation)
    X = X.replace(name=str(name))
    if not is_paired_by_time(X, W, options.ventilation, options):
        return W
    coefficients = W.replace(values=ventilation_coefficients(W)[:, None], cols=[" x ".join(W.cols)])
    values, record, samples = by_time(X, coefficients, options.ventilation, options)
    title = (
        f"mean VC over {samples.described} from steps of {record.described}"
        if record and samples
        else coefficients.cols[0]
    )
    return Matrix(values, X.rows, [title], W.name, {"labels": label_columns(X)})


def _limits(
    context: Context, options: PrepareOptions, X: Matrix
) -> tuple[Matrix | None, Matrix | float | None, str]:
    """The detection limits, the errors, and a line that says where they came from."""
    if options.limits is None:
        return None, options.error, ""
    limits, errors, report = read_limits(context.matrix(options.limits), X, options.limits, options.error)
    if errors is not None and options.error is not None:
        raise InputError(
            f"{options.limits} has error fractions, so ERROR does not apply", "Remove ERROR.", at="ERROR"
        )
    return limits, options.error if errors is None else errors, report


def _excluded(context: Context, X: Matrix, name: str, options: PrepareOptions) -> list[int]:
    """The rows in the groups that EXCLUDE lists."""
    if (text := options.exclude) is None:
        return []
    if re.search(r"(?i)(?<![\w\"])TOP\d", text):
        raise InputError(
            "TOP cannot be used in EXCLUDE, because there are no contributions before the fit",
            "Name the samples by date, label or number.",
            at=text,
        )
    unfitted = Model(name, X, X, Matrix(np.ones(len(X)), X.rows, name=name), X)
    # Outside quotes, a comma between groups means the same as their +.
    joined = Word(
        re.sub(r'"[^"]*"|,', lambda found: found[0] if found[0] != "," else "+", text),
        getattr(text, "column", None),
    )
    group, *others = parse(joined, "request").children
    if others:
        raise InputError(
            "EXCLUDE cannot have a / outside quotes",
            "Write dates as 2002-07-07, and put a label with / in quotes.",
            at=text,
        )
    return np.flatnonzero(Samples(context, unfitted, options.duration).mask(joined, group, 0)).tolist()


def _warn_of_suspect_data(X: Matrix, U: Matrix) -> None:
    from survolike.methods.pmf import screening

    names = X.cols
    twice = dict.fromkeys(screening.synonymous_pairs(names), "seem by their names to be one substance")
    ratios = notes.ventilation(X)  # undone, so that the repeats of a half limit are equal again
    measured = X.values if ratios is None or len(ratios) != len(X) else X.values / ratios[:, None]
    for a, b, ratio in screening.proportional_pairs(measured):
        if {names[a], names[b]} <= set(X.meta.get("prepared", {}).get("copies", ())):
            continue
        twice[a, b] = f"are in the fixed ratio 1 : {ratio:.3g}"
    for (a, b), reason in list(twice.items())[:10]:
        monitor.warn(
            f"{names[a]} and {names[b]} {reason}; fitting both counts the same mass twice, so make one BAD."
        )
    if len(twice) > 10:
        monitor.warn(f"{len(twice) - 10} more pairs of species seem to be counted twice.")
    for i, j, share in screening.dominant_cells(X.values, U.values):
        monitor.warn(
            f"{names[j]} in {X.rows[i]} holds {100 * share:.0f} % of that species' weight in the fit; "
            f"check its uncertainty, {U.values[i, j]:.3g}."
        )


def input_statistics(X: Matrix, U: np.ndarray, signal: dict[str, float] | None = None) -> np.ndarray:
    """Species x INPUT_COLUMNS. `signal` has the ratios from before the uncertainties were inflated."""
    from survolike.methods.pmf import screening

    record, measured = X.meta.get("prepared", {}), (~np.isnan(X.values)).sum(axis=0)
    ratios = (
        screening.signal_to_noise(X.values, U) if signal is None else [signal.get(s, np.nan) for s in X.cols]
    )
    raw = np.array([record.get("raw", {}).get(name, count) for name, count in zip(X.cols, measured)])
    everyone = len(X) + len(record.get("excluded", ()))
    return np.column_stack(
        [ratios, *screening.quartiles(X.values), 100 * measured / everyone, 100 * raw / len(X)]
    )


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    total: str | None = option(None, "The total variable, which is suggested as weak whatever its S/N.")


@command("PMF INPUT <X>,<U> [TO <name>]", options=InputOptions)
def input_table(context: Context, args: Arguments, options: InputOptions) -> Outcome:
    """EPA's table of the input: each species' S/N, percentiles and suggested category.

    S/N below 0.5 suggests bad, and up to 1 weak. The choice is yours: give WEAK and BAD to PMF. Warns of a
    species that is counted twice, and of a value whose uncertainty is so small that it dominates its species.
    The table is stored as INPUT.M.
    """
    from survolike.methods.pmf import preparation, screening

    X, given = context.matrix(args["X"]), context.matrix(args["U"])
    plain = X.replace(meta=notes.of_rows(X) | {notes.LOST: []})
    U = preparation.prepare(plain, given).U  # matched by name, and checked
    record = X.meta.get("prepared", {})
    table = input_statistics(
        X, U.values, record["signal"] if record.get("uncertainties") == given.digest else None
    )
    kinds = dict(zip(X.cols, map(screening.suggested_category, table[:, 0])))
    total = None if options.total is None else X.cols[place(X.cols, options.total, "species", args["X"])]
    _warn_of_suspect_data(X, U)
    rows = [
        [
            name,
            "weak (total)" if name == total else kinds[name],
            fixed(row[0]),
            *map(number, row[1:6]),
            *map(fixed, row[6:]),
        ]
        for name, row in zip(X.cols, table)
    ]
    chosen = {
        kind: [_quoted_label(s) for s in kinds if kinds[s] == kind and s != total] for kind in ("weak", "bad")
    }
    advice = " ".join(f"{kind.upper()}={','.join(names)}" for kind, names in chosen.items() if names)
    name = require_storable(args.get("name") or "INPUT.M")
    return Outcome(
        lines=[
            TextTable(["Species", "Suggested", *INPUT_COLUMNS], rows, labels=2),
            f"Suggested: {advice}" if advice else "By S/N, every species can be strong.",
        ],
        values={name: Matrix(table, X.cols, INPUT_COLUMNS, name, {"row_title": "species"})},
    )


def _quoted_label(label: str) -> str:
    """The label as it is written in a specification."""
    return label if re.fullmatch(r"[\w.+-]+", label) else '"' + label.replace('"', '""') + '"'
