"""PMF MULTITIME: instruments of different pace in one model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, Word, command, option, ownership
from survolike.commands.air.records import DurationOptions
from survolike.commands.context import require_storable
from survolike.commands.guidance import task
from survolike.commands.models.stored import METHODS, refuse_own_data
from survolike.commands.models.wording import counted, fixed, joined, number, wrapped
from survolike.commands.plot.views import view
from survolike.commands.pmf.mixed_units import warn_of_unit_groups
from survolike.commands.pmf.pictures import contributions, profiles, time
from survolike.commands.pmf.wording import OPEN, PASSIVE, percents, span
from survolike.errors import InputError
from survolike.matrix import Matrix, notes, numbered
from survolike.matrix.labels import find
from survolike.matrix.units import grouped, of_columns
from survolike.methods.air import periods

if TYPE_CHECKING:
    from survolike.methods.pmf.multitime import Instrument, MultiFit

METHOD = "MULTITIME"
Part = tuple[list[Any], dict[str, Matrix]]  # lines, and values by their part

task("PMF: hourly beside daily data, multi-time resolution", "PMF MULTITIME")
view(METHOD, "PROFILES", default_for=["F", ""])(profiles.profiles)
view(METHOD, "SERIES", default_for=["G", "MASS"])(contributions.series)
view(METHOD, "INTERVALS", default_for=["BS.LOWER", "BS.UPPER", "DISP.LOWER", "DISP.UPPER"])(
    profiles.intervals
)
view(METHOD, "FINGERPRINTS")(profiles.fingerprints)
view(METHOD, "PIE")(profiles.pie)
view(METHOD, "DIURNAL")(time.diurnal)


@dataclass(frozen=True, kw_only=True)
class MultiOptions(DurationOptions):
    model: str = option("MULTI", "The prefix under which the results are stored.")
    smoothing: float = option(
        10,
        "The standard deviation of a contribution's change in one time step. A smaller value smooths more.",
        low=1e-3,
        high=1e3,
    )
    adjust: bool = option(
        True,
        "If two instruments measure the same species, fit a scaling factor for the instrument named later.",
    )
    total: str | None = option(None, "The total variable. It is weak.")
    weak: tuple[str, ...] = option((), "Species whose uncertainties are tripled.")
    bad: tuple[str, ...] = option((), "Species that are left out.")
    robust: bool = option(True, "Robust mode: give less weight to values whose scaled residual is beyond 4.")
    gmin: float = option(-0.2, "The lower limit of the contributions, whose mean is 1.", high=0.99)
    runs: int = option(10, "The number of random starts.", low=1, high=100_000)
    seed: int = option(1, "The seed of the starts and of the resamples.", low=0)
    names: tuple[str, ...] = option((), "Names for the factors, in order.")
    resamples: int = option(0, "The number of bootstrap resamples; 0 for no bootstrap.", low=0, high=100_000)
    block: int = option(1, "The block size of the bootstrap, counted in the longest samples.", low=1)
    disp: bool = option(False, "Run DISP.")
    active: tuple[str, ...] = option((), "The species that DISP displaces; by default all strong species.")
    level: float = option(4, "The rise in Q that DISP allows, dQmax.", low=1e-6)


def _instruments(
    context: Context, names: list[Word], options: MultiOptions
) -> tuple[list["Instrument"], dict[str, Any]]:
    from survolike.methods.pmf.inputs import paired
    from survolike.methods.pmf.multitime import Instrument
    from survolike.methods.pmf.problem import WEAK_FACTOR

    data = [context.matrix(name) for name in names]
    for name, M in zip(names, data):
        if ownership.is_dropped(f"{options.model}.*", name, M.meta):
            raise refuse_own_data(options.model, name)
        if notes.ventilation(M) is not None or M.cols == numbered(M.shape[1]):
            raise InputError(
                f"{name} must have named species, and no dispersion normalisation",
                "Give its columns the names of the species, and prepare it without VENTILATION.",
                at=name,
            )
    every = tuple(dict.fromkeys(label for X in data[::2] for label in X.cols))
    total, weak, bad = (
        [every[find(every, text, "species", joined(names[::2]))] for text in texts]
        for texts in ([options.total] if options.total else [], options.weak, options.bad)
    )
    if both := set(bad) & {*total, *weak}:
        raise InputError(
            f"{joined(sorted(both))} cannot be in BAD and also in WEAK or TOTAL", "Keep only one of them."
        )
    records = [periods.periods_of(X, name) for name, X in zip(names[::2], data[::2])]
    slow = int(np.argmax([record.length for record in records]))
    records[slow] = periods.periods_of(data[2 * slow], names[2 * slow], options.duration)
    records[slow].warn_if_irregular()
    found = []
    for record, X, U in zip(records, data[::2], data[1::2]):
        if len(set(record.sites)) > 1:
            raise InputError(f"{record.name} has several sites", "Fit one site at a time.", at=record.name)
        if not (kept := [j for j, label in enumerate(X.cols) if label not in bad]):
            raise InputError(
                f"every species of {record.name} is bad", "Leave that instrument out.", at=record.name
            )
        cols, u = (
            [X.cols[j] for j in kept],
            paired(X, U) * np.where(np.isin(X.cols, [*total, *weak]), WEAK_FACTOR, 1),
        )
        found.append(
            Instrument(Matrix(X.values[:, kept], X.rows, cols), u[:, kept], record.starts, record.ends)
        )
    units: dict[str, str] = {}
    for label, unit in (item for X in data[::2] for item in X.meta.get("units", {}).items()):
        if units.setdefault(label, unit) != unit:
            monitor.warn(f"{label} is given in {units[label]} and in {unit}; nothing is converted.")
    species = list(dict.fromkeys(label for X in data[::2] for label in X.cols if label not in bad))
    known = {label: unit for X in data[::2] for label, unit in of_columns(X).items()}
    warn_of_unit_groups(grouped(known, species), next(iter(total), None))
    weak = list(dict.fromkeys([*total, *weak]))
    return found, {
        "total": next(iter(total), None),
        "weak": weak,
        "units": units,
        "periods": [r.described for r in records],
    }


def _require_free(context: Context, prefix: str) -> None:
    """F is not looked at: this command stores one too, and would seem to depend on its own last result."""
    for other in METHODS.values():
        found = context.made(f"{prefix}.{'RES' if other.signature == 'F' else other.signature}")
        if found is not None and found.meta.get("method") == other.name:
            raise InputError(f"{prefix} is a model of {other.name}", "Give MODEL= another name.", at=prefix)


@command("PMF MULTITIME <data...>", options=MultiOptions, long=True, capitals=True)
def multitime(context: Context, args: Arguments, options: MultiOptions) -> Outcome:
    """PMF of instruments with different sampling periods, such as hourly metals beside daily filters.

    Give concentrations and uncertainties for each instrument, and then the number of factors. The contributions
    are found for each step of the fastest instrument, and a slow sample is fitted by their mean over its period.
    Stores MULTI.G, MULTI.F and MULTI.MASS; with RESAMPLES and DISP also MULTI.BS.LOWER, MULTI.DISP.UPPER and so on.

        PMF MULTITIME XH,UH,XD,UD,5 / TOTAL=PM2.5 RESAMPLES=50 DISP=1
    """
    from survolike.methods.pmf import multitime as method

    *names, count = args.words("data")
    if len(names) % 2 or not names:
        hint = "For example: PMF MULTITIME XH,UH,XD,UD,5"
        raise InputError(
            "give two matrices for each instrument, and then the number of factors", hint, at=count
        )
    p, prefix = context.integer(count, "the number of factors", 1), require_storable(options.model)
    _require_free(context, prefix)
    if (
        len(set(factors := tuple(map(str, options.names)) or numbered(p, "Factor "))) != p
        or len(factors) != p
    ):
        raise InputError(f"NAMES needs {p} different names", at="NAMES")
    instruments, facts = _instruments(context, names, options)
    settings: dict[str, Any] = {"g_min": options.gmin, "robust": options.robust, "adjust": options.adjust}
    fit = method.fit(
        instruments, p, smoothing=options.smoothing, runs=options.runs, seed=options.seed, **settings
    )
    told = [_solution(fit, names[::2], factors, facts, options)]
    told += [_bootstrap(fit, factors, options)] if options.resamples else []
    told += [_disp(fit, factors, facts["weak"], options)] if options.disp else []
    parts = {part: value for _, values in told for part, value in values.items()}
    lines = [line for own, _ in told for line in own] + _intervals(parts, facts["total"])
    stored = ownership.tagged(METHOD, prefix, parts)
    return Outcome(
        lines=[*lines, *wrapped(f"Stored {joined(stored)}.")],
        values=stored,
        deletions=[ownership.results_of(prefix)],
    )


def _like_f(fit: "MultiFit", factors: tuple[str, ...], values: np.ndarray, **meta: Any) -> Matrix:
    return Matrix(
        values, factors, fit.problem.species, meta={"row_title": "factor", "col_title": "species", **meta}
    )


def _solution(
    fit: "MultiFit", names: list[Word], factors: tuple[str, ...], facts: dict[str, Any], options: MultiOptions
) -> Part:
    problem, total = fit.problem, facts["total"]
    species, measured, shares = problem.species, problem.precision > 0, percents(fit.F)
    sizes = fit.F[:, species.index(total)] if total else fit.F.sum(axis=1)
    instruments = []
    for n, (name, period) in enumerate(zip(names, facts["periods"])):
        own = problem.instrument_of == n
        misfit = (fit.residuals[:, own] ** 2).sum() / measured[:, own].sum()
        instruments.append(
            [name, period, str(measured[:, own].any(axis=1).sum()), str(own.sum()), fixed(misfit, 2)]
        )
    markers = [
        ", ".join(
            f"{species[j]} {row[j]:.0f}%" for j in np.argsort(-row, kind="stable")[:4] if species[j] != total
        )
        for row in shares
    ]
    rows = [
        [*cells, number(x), fixed(100 * x / (sizes.sum() or np.nan))]
        for *cells, x in zip(factors, markers, sizes)
    ]
    adjusted = [
        f"{species[problem.species_of[c]]} in {names[problem.instrument_of[c]]} {eta:.3g}"
        for c, eta in zip(problem.adjusted, fit.eta)
    ]
    fastest = np.bincount(problem.sample_of) <= 2
    seen = np.isin(np.arange(len(species)), problem.species_of[measured[fastest].any(axis=0)])
    if blind := [name for name, row in zip(factors, shares) if row[seen].max(initial=0) < 25]:
        monitor.warn(
            f"The fast data say little about {joined(blind)}: no fast species has 25 % or more of its "
            "mass there. Trust only the means over the slow samples."
        )
    text = wrapped(
        f"{counted(len(fit.G), 'time step')}, {len(species)} species, {counted(len(factors), 'factor')}.",
        f"{(~problem.covered).sum()} time steps have no measurement, and are left missing."
        if not problem.covered.all()
        else "",
        f"Q(robust) {fit.q_robust:.1f} and Q(true) {fit.q_true:.1f} for {measured.sum()} values;",
        f"Q(smoothing) {fit.q_smooth:.1f}; {'converged' if fit.converged else 'NOT converged'}.",
        f"Best solution found by {fit.hits} of {counted(options.runs, 'random start')} (seed {options.seed})"
        + ("." if fit.hits else ". Only a restart from a perturbed solution found it."),
        "More RUNS may find a better solution." if fit.hits < 2 else "",
        f"Scaling factors between instruments: {joined(adjusted)}." if adjusted else "",
    )
    lines = [
        TextTable(["Instrument", "Period", "Samples", "Species", "Q(true) per value"], instruments, labels=2),
        *text,
        TextTable(["Factor", "Markers (% of species)", total or "Sum", "%"], rows, labels=2),
    ]
    G, dates = (
        np.where(problem.covered[:, None], fit.G, np.nan),
        periods.stamps(np.round(problem.times).astype(np.int64)),
    )
    quality = {name: getattr(fit, name) for name in ("loss", "q_true", "q_robust", "q_smooth", "converged")}
    by_time = {"row_title": "Date", "col_title": "factor"}
    return lines, {
        "G": Matrix(G, dates, factors, meta=by_time),
        "F": _like_f(fit, factors, fit.F, total=total, weak=facts["weak"], units=facts["units"], **quality),
        "MASS": Matrix(G * sizes, dates, factors, meta=by_time),
    }


def _bootstrap(fit: "MultiFit", factors: tuple[str, ...], options: MultiOptions) -> Part:
    from survolike.methods.factors.resampling import percentile
    from survolike.methods.pmf import multitime as method

    found = method.bootstrap(fit, options.resamples, block=options.block, seed=options.seed)
    mapped = joined(
        f"{name} {100 * share:.0f} %"
        for name, share in zip(factors, np.isfinite(found[:, :, 0]).mean(axis=0))
    )
    text = (
        f"BS: {counted(options.resamples, 'resample')} in blocks of {options.block * fit.problem.longest} "
        "time steps."
    )
    ends = {
        f"BS.{end}": _like_f(fit, factors, percentile(found, q)) for end, q in (("LOWER", 5), ("UPPER", 95))
    }
    return wrapped(text, f"Mapped: {mapped}."), ends


def _disp(fit: "MultiFit", factors: tuple[str, ...], weak: list[str], options: MultiOptions) -> Part:
    from survolike.methods.pmf import multitime as method

    species = fit.problem.species
    chosen = [find(species, text, "species", "the model") for text in options.active]
    if not (chosen := chosen or [j for j, label in enumerate(species) if label not in weak]):
        raise InputError(
            "DISP needs a species that is not weak", "Take a species out of WEAK, or remove DISP.", at="DISP"
        )
    found = method.disp(fit, options.level, species=chosen)
    if found.q_drop > min(0.01 * fit.loss, options.level):
        monitor.warn("DISP found a lower minimum. Do not use these intervals; fit again with more RUNS.")
    swapping = [name for name, count in zip(factors, found.swaps) if count]
    lines = wrapped(
        f"DISP: {len(chosen)} species displaced. Largest drop in Q: {found.q_drop:.3f}.",
        f"Swaps in {joined(swapping)}: do not quote their intervals." if swapping else "No swaps.",
    )
    meta = {"level": options.level, "active": [species[j] for j in chosen]}
    tables = {"LOWER": found.lower, "UPPER": found.upper, "OPEN": found.open_ends}
    parts = {f"DISP.{part}": _like_f(fit, factors, table, **meta) for part, table in tables.items()}
    return lines, parts | {"DISP.SWAPS": Matrix([found.swaps], [f"{options.level:g}"], factors)}


def _intervals(parts: dict[str, Matrix], total: str | None) -> list[Any]:
    """The intervals of the total variable and of each factor's best marker."""
    if not (kinds := [kind for kind in ("BS", "DISP") if f"{kind}.LOWER" in parts]):
        return []
    F, rows = parts["F"], []
    for k, shares in enumerate(percents(F.values)):
        for j in dict.fromkeys([*([F.cols.index(total)] if total else []), int(shares.argmax())]):
            rows.append(row := [F.rows[k], F.cols[j], number(F.values[k, j], 3)])
            for kind in kinds:
                lower, upper = parts[f"{kind}.LOWER"], parts[f"{kind}.UPPER"]
                marks = int(parts["DISP.OPEN"].values[k, j]) if kind == "DISP" else 0
                row.append(
                    span(
                        lower.values[k, j],
                        upper.values[k, j],
                        marks,
                        F.cols[j] not in lower.meta.get("active", F.cols),
                    )
                )
    cells = "".join(cell for row in rows for cell in row[3:])
    return [
        TextTable(["Factor", "Species", "Base", *kinds], rows, labels=2),
        *(n for n in (PASSIVE, OPEN) if n[0] in cells),
    ]
