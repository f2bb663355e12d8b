"""The command MCR itself."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, command
from survolike.commands.mcr.options import FitOptions, Statement
from survolike.commands.mcr.pairing import Layout, run_names
from survolike.commands.mcr.statement import Translation
from survolike.commands.mcr.titles import axis_title, row_title
from survolike.commands.models.method import METHODS
from survolike.commands.models.starts import on_own_line, start_profiles, warn_of_idle
from survolike.commands.models.stored import as_data, claim, rank_of, storing
from survolike.commands.models.wording import FLOOR, head, percent
from survolike.errors import InputError
from survolike.files.reading import counted
from survolike.matrix import Array, Matrix, frozen
from survolike.matrix.notes import of_imposed

if TYPE_CHECKING:
    from survolike.methods.mcr import Fit

_LARGE = 1 << 24  # cells: beyond this the residuals are drawn on request, but not stored
_STOPS = {
    "converged": "Converged",
    "max_iter": "Stopped at MAXITER",
    "tol_err_change": "Stopped by TOLCHANGE",
    "tol_increase": "Stopped by TOLINCREASE",
    "tol_n_increase": "Stopped by MAXRISES",
    "tol_n_above_min": "Stopped by MAXABOVE",
}


class _Inputs:
    """Finds what specifications name, and remembers it for the later steps."""

    def __init__(self, context: Context, layout: Layout) -> None:
        self.context, self.layout = context, layout
        self.matrices: dict[str, Matrix] = {}
        self.named: dict[str, Matrix] = {}  # the same as the user has them, by the user's names
        self.numbers: dict[str, float] = {}

    def __call__(self, word: str, text: str) -> Matrix | float:
        may_be_number = word in ("closure", "initial", "cmin", "cmax", "smin", "smax")
        value = self.context.find(text) if text[:1].isalpha() else None
        if may_be_number and (value is None or value.shape == (1, 1) or self.context.definition(text)):
            self.numbers[str(text)] = self.context.number(text, word.upper())
            return self.numbers[text]
        self.named[str(text)] = self.context.matrix(text)
        self.matrices[word.upper()] = self.layout.arranged(word, self.named[text])
        return self.matrices[word.upper()]


@command("MCR <data>,<rank...>", options=FitOptions, long=True)
def resolve(context: Context, args: Arguments, options: FitOptions) -> Outcome:
    """Resolve mixture spectra into concentrations and pure spectra, as in MCR D,4.

    D has a spectrum in each row, or is an array such as an image. MCR A,B,4 resolves several runs at once.
    C and ST are non-negative unless you say otherwise. Add what you know one specification at a time,
    such as UNIMODAL=ALL or CLOSURE=1: each constraint is met exactly. MCR DISP shows the remaining ambiguity.
    Stores MCR.C, MCR.ST, the residuals MCR.E, the figures of fit MCR.FIT, MCR.K with KINETICS,
    and MCR.AMOUNTS with CORRELATE.
    """
    *more, rank = args.words("rank")
    p, prefix = (
        rank_of(context, METHODS["MCR"], args["data"], rank),
        claim(context, METHODS["MCR"], options.model),
    )
    return resolved(context, [args["data"], *more], p, options, prefix)


def resolved(context: Context, sources: Sequence[str], p: int, options: FitOptions, prefix: str) -> Outcome:
    from survolike.methods import mcr

    data = {name: as_data(context, name) for name in sources}
    D, runs = stacked(context, sources)
    if runs and options.blocks:
        raise InputError(
            "the data are in runs already, so BLOCKS does not apply", "Remove BLOCKS.", at="BLOCKS"
        )
    n = D.shape[-1]
    blocks = runs or block_lengths(options.blocks, D.values.size // n), block_lengths(options.sblocks, n)
    method = options.start is not None and options.start.upper() in ("ROWS", "SIMPLISMA", "EFA")
    start: Any = (
        options.start
        if method or options.start is None
        else start_profiles(context, METHODS["MCR"], options.start)
    )
    start_c = None if options.cstart is None else context.matrix(options.cstart)
    names = _names(context, options, D, p, start, start_c)
    layout = _layout(D, sources, blocks[0], names, options)
    if options.names is None:
        start, start_c = layout.by_species(start, start_c)
    start = layout.arranged("start", start) if isinstance(start, Matrix) else start
    start_c = None if start_c is None else layout.arranged("cstart", start_c)
    inputs = _Inputs(context, layout)
    translation = Translation(options, names, blocks, inputs)
    start_given = start_c is not None or isinstance(start, Matrix)
    random, seed = _random_starts(context, options, start_given)
    fit = mcr.fit(
        D,
        p,
        start,
        start_c=start_c,
        runs=random,
        seed=seed,
        control=_control(options),
        **translation.keywords,
    )
    statement = {field.name: _plain(getattr(options, field.name)) for field in fields(Statement)}
    notes: dict[str, Any] = {
        "statement": {**statement, "names": list(names)},
        "blocks": list(blocks),
        "numbers": inputs.numbers,
    }
    if fit.problem.reactions:
        notes["species"] = list(fit.problem.reactions.members)
    if len(sources) > 1:
        notes["run_names"] = list(map(str, sources))
    parts = {**inputs.matrices, "D": D, **_matrices(fit, D, notes)}
    lines: list[str | TextTable] = [*_summary(fit, translation, D), _components(fit), *_rates(fit)]
    if (amounts := _amounts(fit, layout, row_title(D))) is not None:
        if any("sizes" in X.meta for X in data.values()):
            monitor.warn(
                "CORRELATE does not undo ARRAY NORMALIZE, so its amounts are wrong if the samples were "
                "normalised. Fit the data as they were measured, or use CALIBRATE in place of CORRELATE."
            )
        parts["AMOUNTS"] = amounts
        lines.append("Amounts by the correlation constraint; the standards have their given amounts:")
        lines += head(amounts, f"{prefix}.AMOUNTS", [".5g"] * amounts.shape[1])
    return storing(METHODS["MCR"], prefix, parts, data, lines, inputs.named)


def _layout(
    D: Matrix | Array,
    sources: Sequence[str],
    lengths: Sequence[int] | None,
    names: tuple[str, ...],
    options: FitOptions,
) -> Layout:
    from survolike.methods.mcr.data import unfold
    from survolike.methods.mcr.kinetics import parse_scheme

    _, rows, cols = unfold(D, "D")
    lengths = rows.divided(lengths).lengths or [rows.size]
    runs = tuple(map(str, sources)) if len(sources) > 1 else run_names(D, rows.labels, lengths)
    species = parse_scheme(",".join(options.kinetics))[0] if options.kinetics else ()
    return Layout(runs, rows.labels, cols.labels, names, tuple(species))


def _amounts(fit: "Fit", layout: Layout, title: str) -> Matrix | None:
    """The amounts of the components that CORRELATE has calibrated, in each row or in each run."""
    standards = fit.problem.regions[0].standards
    if not standards:
        return None
    rows, title = (layout.runs, "run") if standards[0].by_run else (fit.rows, title)
    given = of_imposed(np.column_stack([np.isfinite(each.amounts) for each in standards]), rows)
    return Matrix(
        np.column_stack([each.signals(fit.C) for each in standards]),
        rows,
        [fit.names[each.component] for each in standards],
        meta={"row_title": title, "col_title": "component", **given},
    )


def _imposed(fit: "Fit") -> dict[str, Any]:
    """The note on the cells of C whose amounts were given. Zeros alone are absences, and not amounts."""
    region = fit.problem.regions[0]
    given = np.broadcast_to(region.lower == region.upper, fit.C.shape)
    given = given & (given & (fit.C != 0)).any(axis=0)
    for each in region.standards:
        known = np.isfinite(each.amounts)
        lengths = [run.stop - run.start for run in each.runs]
        given[:, each.component] |= np.repeat(known, lengths) if each.by_run else known
    return of_imposed(given, fit.rows)


def _random_starts(context: Context, options: FitOptions, start_given: bool) -> tuple[int, int]:
    """The number of random starts, and their seed."""
    if start_given:
        given = "START" if options.cstart is None else "CSTART"
        if on_own_line(context, "RUNS") and options.runs:
            hint = f"Remove RUNS to start from the given matrix, or remove {given} to try random starts."
            raise InputError(f"{given} and RUNS cannot be used together", hint, at="RUNS")
        warn_of_idle(context, given, "SEED")
        return 0, 1
    if options.runs:
        return options.runs, options.seed
    if on_own_line(context, "SEED"):
        context.spec("SEED")  # this warning takes the place of the session's
        monitor.warn("SEED had no effect, because this fit has no random starts. Add RUNS=10 to try some.")
    return 0, 1


def _plain(value: Any) -> Any:
    return (
        list(map(_plain, value))
        if isinstance(value, tuple)
        else str(value)
        if isinstance(value, str)
        else value
    )


def stacked(context: Context, names: Sequence[str]) -> tuple[Matrix | Array, list[int] | None]:
    """The data as one value, and the lengths of its runs if it comes in runs."""
    from survolike.methods.mcr.data import unfold

    if len(names) == 1:
        D = as_data(context, names[0])
        return D, list(unfold(D, names[0])[1].lengths) or None
    runs = [context.matrix(name) for name in names]
    values, rows, cols = unfold(runs, ", ".join(names))
    labels = [f"{name}/{label}" for name, run in zip(names, runs) for label in run.rows]
    meta = {"row_title": row_title(runs[0]), "col_title": axis_title(runs[0])}
    return Matrix(frozen(values), labels if rows.given else None, cols.given, meta=meta), list(rows.lengths)


def block_lengths(given: Sequence[int] | None, size: int) -> list[int] | None:
    if given and len(given) == 1 and size % given[0] == 0:
        return [given[0]] * (size // given[0])
    return list(given) if given else None


def _names(
    context: Context, options: FitOptions, D: Matrix | Array, p: int, start: Any, start_c: Any
) -> tuple[str, ...]:
    """NAMES, else the species of a scheme, else the labels of a start or the names of known spectra."""
    from survolike.methods import mcr
    from survolike.methods.mcr.explore import require_possible_rank
    from survolike.methods.mcr.problem import component_names

    require_possible_rank((D.values.size // D.shape[-1], D.shape[-1]), p)
    schemes = [mcr.Kinetics(",".join(options.kinetics))] if options.kinetics else []
    usual = component_names(p, options.names, schemes)
    offers = [getattr(start_c, "cols", ()), getattr(start, "rows", ())]
    if options.sknown and not set(known := context.matrix(options.sknown).rows) <= set(usual):
        offers.append((*known, *usual[len(known) :]))
    fitting = [
        names for names in offers if len(set(names)) == len(names) == p and not any(map(str.isdigit, names))
    ]
    return fitting[0] if fitting and options.names is None and not schemes else usual


def _control(o: FitOptions) -> Any:
    from survolike.methods import mcr

    return mcr.Control(
        max_iter=o.maxiter,
        tol=o.tol or None,
        tol_err_change=o.tolchange,
        tol_increase=o.tolincrease,
        tol_n_increase=o.maxrises,
        tol_n_above_min=o.maxabove,
    )


def _matrices(fit: "Fit", D: Matrix | Array, notes: dict[str, Any]) -> dict[str, Matrix]:
    across, down = {"col_title": axis_title(D)}, {"row_title": row_title(D)}
    figures = {
        "lack of fit %": fit.lack_of_fit,
        "explained %": fit.explained,
        "MSE": fit.mse,
        "iterations": fit.iterations,
    }
    notes = {**notes, "lack_of_fit": fit.lack_of_fit, "shapes": [*fit.C.shape, *fit.ST.shape]}
    parts = {
        "C": Matrix(fit.C, fit.rows, fit.names, meta={**down, "col_title": "component", **_imposed(fit)}),
        "ST": Matrix(fit.ST, fit.names, fit.cols, meta={**across, "row_title": "component"}),
        "FIT": Matrix(list(figures.values()), figures, ["value"], meta=notes),
        "ERRORS": Matrix(fit.errors, None, ["MSE"], meta={"row_title": "step"}),
    }
    if D.values.size <= _LARGE:
        parts["E"] = Matrix(frozen(fit.residuals()), fit.rows, fit.cols, meta={**down, **across})
    if fit.rates and (reactions := fit.problem.reactions):
        component = dict(zip(reactions.species, reactions.members))
        steps = [[component.get(species) for species in step] for step in reactions.steps]
        meta = {"row_title": "step", "steps": steps}
        parts["K"] = Matrix(np.column_stack(fit.rates[1:]), fit.rates.steps, ["k", "error"], meta=meta)
    return parts


def _summary(fit: "Fit", translation: Translation, D: Matrix | Array) -> list[str]:
    from survolike.methods.mcr.explore import rank_of_data

    data, p = fit.problem.data, len(fit.names)
    size = " x ".join(map(str, D.shape))
    for axis, word in zip(data.axes, ("runs" if isinstance(D, Matrix) else "", "blocks of columns")):
        size += f", {len(axis.blocks)} {word}" if word and len(axis.blocks) > 1 else ""
    if gaps := data.values.size - data.count:
        size += f", {counted(gaps, 'cell')} left out"
    fitted = f"Lack of fit {percent(fit.lack_of_fit)} %"
    remarks = []
    if data.complete:
        rank = rank_of_data(data, p)
        fitted += f" (lowest possible {percent(rank.lack_of_fit[-1])} %)"
        if rank.suggested < p <= min(data.shape) / 4:  # the floor is judged from the median singular value
            remarks.append(
                f"The data show only {counted(rank.suggested, 'component')} above the noise. Check with MCR RANK."
            )
        if fit.lack_of_fit > max(2 * rank.lack_of_fit[-1], rank.lack_of_fit[-1] + 10):
            remarks.append(
                "The lack of fit is far above the lowest possible. A constraint may not hold for these data."
            )
    digits = 3 - int(np.floor(np.log10(np.clip(100 - fit.explained, 1e-5, 10))))
    fitted += f", explained {fit.explained:.{digits - 1}f} %"
    if fit.lack_of_fit >= FLOOR:
        fitted += f", {'MSE' if data.weights is None else 'weighted MSE'} {fit.mse:.6g}"
    stopped = f"{_STOPS[fit.stopped]} after {counted(fit.iterations, 'iteration')} from {fit.start}"
    if len(fit.starts) > 1:
        stopped += f", the best of {len(fit.starts)} starts"
    if fit.best_iteration < fit.iterations:
        stopped += f"; iteration {fit.best_iteration} was the best, and is kept"
    descriptions = {side: list(words) for side, words in translation.descriptions.items()}
    if fit.problem.norm and not fit.problem.scaled.all():
        where = " where no constraint sets the scale" if fit.problem.scaled.any() else ""
        descriptions["ST"].append(f"unit {fit.problem.norm}{where}")
    return [
        f"{size}. {fitted}",
        *remarks,
        stopped,
        *(f"{side}: {', '.join(words) or 'unconstrained'}" for side, words in descriptions.items()),
    ]


def _components(fit: "Fit") -> TextTable:
    signal = abs(fit.C).sum(axis=0) * abs(fit.ST).sum(axis=1)
    rows = [
        [
            name,
            f"{100 * signal[k] / (signal.sum() or 1):.1f}",
            fit.rows[fit.C[:, k].argmax()],
            fit.cols[fit.ST[k].argmax()],
        ]
        for k, name in enumerate(fit.names)
    ]
    rows = [row if size else [*row[:2], "-", "-"] for row, size in zip(rows, signal)]
    return TextTable(["Component", "Signal %", "Profile maximum at", "Spectrum maximum at"], rows)


def _rates(fit: "Fit") -> list[TextTable]:
    if not fit.rates:
        return []
    rows = [
        [step, f"{value:.5g}", f"{error:.2g}" if error > 1e-8 * value else "0"]
        for step, value, error in zip(*fit.rates)
    ]
    return [TextTable(["Step", "Rate constant", "Standard error"], rows)]
