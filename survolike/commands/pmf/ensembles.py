"""PMF ENSEMBLE, PMF ROLLING and PMF ACCEPT."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, Word, command, option
from survolike.commands.air.records import PeriodOptions
from survolike.commands.guidance import task
from survolike.commands.models.wording import counted, fixed, joined, number, typed_words, wrapped
from survolike.commands.pmf.anchoring import a_values
from survolike.commands.pmf.criteria import Criteria
from survolike.commands.pmf.model import Model, ModelOptions, by_name, load_model
from survolike.commands.pmf.outside import one_column
from survolike.commands.pmf.tracers import beside_samples
from survolike.errors import InputError
from survolike.language.arithmetic.comparison import COMPARISONS
from survolike.matrix import Array, Matrix, Value, notes
from survolike.matrix.groups import label_columns
from survolike.methods.air import censored, periods

if TYPE_CHECKING:
    from survolike.methods.pmf.ensemble import Ensemble, Runs

ROLLING, ENSEMBLE = "ROLLING", "ENSEMBLE"
SMALL_DRIFT, LARGE_DRIFT = 1.5, 2.0  # the one fit's Q over the windows' Q

_ALIKE = 0.6  # the least cosine between a run's profile and the model's

task("PMF: rolling windows, a-value ensembles, criteria", "PMF ROLLING", "PMF ENSEMBLE", "PMF ACCEPT")


@dataclass(frozen=True, kw_only=True)
class DrawOptions(ModelOptions):
    avalues: str | None = option(
        None,
        "The a-values to draw from, such as 0.1(0.1)0.4. By default 0, 0.1 ... up to each anchor's own.",
        raw=True,
    )
    seed: int = option(1, "The seed of the resamples and of the a-values.", low=0)


@dataclass(frozen=True, kw_only=True)
class EnsembleOptions(DrawOptions):
    runs: int = option(100, "The number of runs.", low=2, high=100_000)
    bootstrap: bool = option(True, "Resample the samples in each run; with 0, only the a-values vary.")


@dataclass(frozen=True, kw_only=True)
class RollingOptions(DrawOptions):
    window: float = option(14, "The length of a window, in days.", low=0.01)
    shift: float = option(1, "How far the window moves, in days.", low=0.01)
    repeats: str = option("50", "The number of runs in each window.")


@dataclass(frozen=True, kw_only=True)
class AcceptOptions(ModelOptions, PeriodOptions):
    tracers: str | None = option(None, "The matrix with the tracers that corr(factor,tracer) uses.")
    sort: str | None = option(
        None,
        "Sort the factors without an anchor by this value. Write * for the factor: fraction(*,44).",
        raw=True,
    )
    of: str = option(
        "",
        "Which runs the criteria apply to; by default ROLLING, if it has been run.",
        choices=(ROLLING, ENSEMBLE),
    )


def _days(model: Model, kind: str) -> np.ndarray:
    if kind == ENSEMBLE:
        return np.zeros(len(model.samples))
    return periods.periods_of(model.X, model.name("X")).starts / periods.DAY


@command("PMF ENSEMBLE", options=EnsembleOptions, long=True, capitals=True)
def ensemble(context: Context, options: EnsembleOptions) -> Outcome:
    """A bootstrap with random a-values: each run resamples the rows, and draws an a-value for each anchor.

    Stores each sample's mean mass and its standard deviation over the runs as PMF.ENSEMBLE.MASS and
    PMF.ENSEMBLE.SD, and the mean profiles, as fractions of the mass, as PMF.ENSEMBLE.PROFILES. PMF ACCEPT rejects runs.
    """
    model = load_model(context, options.model)
    facts = {"repeats": options.runs, "resampled": options.bootstrap}
    return _fitted(context, model, ENSEMBLE, np.array([[0.0, 1.0]]), options, facts)


@command("PMF ROLLING", options=RollingOptions, long=True, capitals=True)
def rolling(context: Context, options: RollingOptions) -> Outcome:
    """Rolling PMF: fit a window that moves through the record, so that the profiles can drift.

    Each run starts from the stored model, resamples the window's rows, and draws an a-value for each anchor.
    Stores each time's mean mass and its spread as PMF.ROLLING.MASS and PMF.ROLLING.SD, the profiles through
    time as PMF.ROLLING.PROFILES, and the share of accepted runs in PMF.ROLLING.WINDOWS. PMF ACCEPT rejects runs.

        PMF ROLLING / WINDOW=14 SHIFT=1 REPEATS=50
    """
    from survolike.methods.pmf.ensemble import windows

    model = load_model(context, options.model)
    bounds = windows(_days(model, ROLLING), options.window, options.shift)
    repeats = context.integer(options.repeats, "REPEATS", 1, 100_000)
    facts = {"repeats": repeats, "resampled": True, "window": options.window, "shift": options.shift}
    return _fitted(context, model, ROLLING, bounds, options, facts)


def _fitted(
    context: Context, model: Model, kind: str, bounds: np.ndarray, options: DrawOptions, facts: dict[str, Any]
) -> Outcome:
    from survolike.methods.pmf.ensemble import anchors_of, fit_runs

    drawn, anchors = a_values(context, options.avalues), anchors_of(model.fit)[1]
    if not (anchors or facts["resampled"]):
        raise InputError(
            "the model has no anchors, so with BOOTSTRAP=0 all runs would be the same", "Remove BOOTSTRAP=0."
        )
    runs = fit_runs(
        model.fit,
        _days(model, kind),
        bounds,
        facts["repeats"],
        seed=options.seed,
        a_values=drawn,
        resample=facts["resampled"],
    )
    anchored = [model.factors[anchor.factor] for anchor in anchors]
    reach = [f"{name} {a.min():g} to {a.max():g}" for name, a in zip(anchored, runs.a.T)]
    modes = {"run": None, "factor": model.factors, "species": model.species}
    facts |= {
        "seed": options.seed,
        "bounds": bounds.tolist(),
        "a_ranges": [[a.min(), a.max()] for a in runs.a.T],
    }
    table = np.column_stack([runs.window + 1, runs.converged, runs.a])
    stored: list[Value] = [
        model.array(f"{kind}.F", runs.F, modes, **facts),
        model.matrix(
            f"{kind}.RUNS", table, None, ["window", "converged", *(f"a {name}" for name in anchored)], "run"
        ),
    ]
    heading = wrapped(
        f"{counted(len(runs.F), 'run')} (seed {options.seed})"
        + (
            f" in {counted(len(set(runs.window)), 'window')} of {facts['window']:g} days."
            if kind == ROLLING
            else "."
        ),
        f"a-values: {joined(reach)}."
        if reach
        else "No factor is anchored, so the factors may rotate from run to run.",
        f"{(~runs.converged).sum()} runs failed or did not converge, and are left out."
        if not runs.converged.all()
        else "",
    )
    lines, results = _results(model, kind, _in_mass(model, runs).summary())
    return Outcome(
        lines=[*heading, *lines], values=by_name(*stored, *results), deletions=[model.name(f"{kind}.*")]
    )


def _in_mass(model: Model, runs: "Runs") -> "Runs":
    return replace(runs, total=model.total_column, dilution=notes.ventilation(model.X))


def _stored_runs(context: Context, model: Model, kind: str) -> "Runs":
    from survolike.methods.pmf.ensemble import Runs, anchors_of

    table, F = (
        model.required(context, f"{kind}.RUNS", f"PMF {kind}").values,
        context.find(model.name(f"{kind}.F")),
    )
    if not isinstance(F, Array) or F.meta.get("part") != f"{kind}.F":
        raise InputError(
            f"{model.name(kind)}.F has been changed or deleted since PMF {kind} stored it",
            f"Run PMF {kind} again.",
        )
    problem, bounds = anchors_of(model.fit)[0], np.array(F.meta["bounds"])
    window, converged = table[:, 0].astype(int) - 1, table[:, 1] == 1
    return _in_mass(
        model, Runs(problem, _days(model, kind), bounds, window, F.values, table[:, 2:], converged)
    )


@command("PMF ACCEPT [<criteria...>]", options=AcceptOptions, long=True, capitals=True)
def accept(context: Context, args: Arguments, options: AcceptOptions) -> Outcome:
    """Keep the runs of PMF ROLLING or PMF ENSEMBLE that meet every criterion. Nothing is fitted again.

    A criterion is arithmetic on the statistics of a run, then < or >, then a threshold. The statistics are
    corr(factor,tracer), mean(factor,samples), fraction(factor,species) of the factor's mass, and
    share(factor,species), the part of the species that the factor explains. Samples are written as for
    PMF INTERVAL. The means and spreads are stored again, and PMF.ROLLING.CRITERIA has each run's values.

        PMF ACCEPT corr(HOA,NOx)>0.6,mean(COA,H11..H13)/mean(COA,H07..H09)>1.5 / TRACERS=GASES
        PMF ACCEPT share(BBOA,60)>0.5 / SORT=fraction(*,44)
    """
    model = load_model(context, options.model)
    rolled = context.made(model.name(f"{ROLLING}.RUNS")) is not None
    kind = options.of or (
        ENSEMBLE if not rolled and context.made(model.name(f"{ENSEMBLE}.RUNS")) else ROLLING
    )
    runs, tracers, how = _stored_runs(context, model, kind), None, ""
    if options.tracers is not None:
        series, how = beside_samples(context, model, Word(options.tracers), options)
        tracers = Matrix(series, None, context.matrix(options.tracers).cols, options.tracers)
    criteria, texts = (
        Criteria(context, model, tracers),
        typed_words(args.typed("criteria")) if "criteria" in args else [],
    )
    tests = [criteria.comparison(text) for text in texts]
    key = criteria.expression(Word(options.sort), star=True) if options.sort else None
    measured = runs.statistics(list(criteria.wanted.values())) if criteria.wanted else np.empty(0)
    for tracer in (of for statistic, of in criteria.wanted if statistic == "corr"):
        T = one_column(context.matrix(options.tracers or ""), options.tracers or "", Word(tracer))
        censored.warn_if_left_out(T, "the correlations describe only the higher values")
    lines: list[Any] = wrapped(how)
    if key is not None:
        order = _factor_order(model, runs, criteria, key, measured)
        runs = replace(runs, F=np.take_along_axis(runs.F, order[:, :, None], axis=1))
        measured = np.take_along_axis(measured, order[:, None, :], axis=2)
        moved = int((order != np.arange(order.shape[1])).any(axis=1).sum())
        lines.append(
            f"Sorting by {options.sort} changed the order of the unanchored factors in {counted(moved, 'run')}."
        )
    values = np.reshape([criteria.values(left, measured) for left, _, _ in tests], (len(tests), len(runs.F)))
    passed = [COMPARISONS[sign](x, limit) for x, (_, sign, limit) in zip(values, tests)]
    accepted = np.all([runs.converged, *passed], axis=0)
    if not accepted.any():
        monitor.warn("No run meets every criterion. Plot the criteria, and relax a threshold.")
    if texts:
        cells = [
            [
                text,
                *map(number, _quantiles(x), [3] * 3),
                fixed(100 * flags.mean()),
                str((np.isnan(x) & runs.converged).sum()),
            ]
            for text, x, flags in zip(texts, values, passed)
        ]
        lines.append(
            TextTable(["Criterion", "5 %", "Median", "95 %", "Runs passed %", "Runs with no value"], cells)
        )
    facts: dict[str, Any] = {
        "thresholds": [limit for _, _, limit in tests],
        "sort": options.sort and str(options.sort),
    }
    table = model.matrix(
        f"{kind}.CRITERIA", np.vstack([values, accepted]).T, None, [*texts, "accepted"], "run", **facts
    )
    told, results = _results(model, kind, runs.summary(accepted))
    return Outcome(lines=[*lines, *told], values=by_name(table, *results))


def _quantiles(x: np.ndarray) -> np.ndarray:
    return np.full(3, np.nan) if np.isnan(x).all() else np.nanpercentile(x, [5, 50, 95])


def _factor_order(
    model: Model, runs: "Runs", criteria: Criteria, key: str, measured: np.ndarray
) -> np.ndarray:
    """Runs x factors: the place from which each factor is taken, so that the free ones rank as in the model."""
    from survolike.methods.pmf.ensemble import anchors_of, measure

    anchored = [anchor.factor for anchor in anchors_of(model.fit)[1]]
    free = np.setdiff1d(np.arange(len(model.factors)), anchored)
    if len(free) < 2:
        raise InputError("SORT needs two or more factors without an anchor", "Remove SORT.", at="SORT")
    rows = np.flatnonzero(~np.isnan(model.G.values[:, 0]))
    solution = rows, model.G.values[rows], model.F.values, model.masses[rows], model.total_column
    own = np.array([[measure(each, *solution) for each in criteria.wanted.values()]])
    keys = np.column_stack([criteria.values(key, np.concatenate([own, measured]), k) for k in free])
    ranked, order = (
        free[np.argsort(keys, axis=1, kind="stable")],
        np.tile(np.arange(len(model.factors)), (len(runs.F), 1)),
    )
    known = np.flatnonzero(~np.isnan(keys[1:] + keys[0]).any(axis=1))
    order[np.ix_(known, ranked[0])] = ranked[1:][known]
    return order


def _results(model: Model, kind: str, result: "Ensemble") -> tuple[list[Any], list[Value]]:
    from survolike.methods.factors.resampling import percentile

    runs, labels = result.runs, {"labels": label_columns(model.X)}
    stored: list[Value] = [
        model.like_g(f"{kind}.MASS", result.mass, **labels),
        model.like_g(f"{kind}.SD", result.sd, **labels),
        model.matrix(f"{kind}.COUNT", result.count, model.samples, ["runs"], model.row_title),
    ]
    held = result.count > 0
    without = np.flatnonzero(~held & ~np.isnan(model.G.values[:, 0]))
    lines: list[Any] = wrapped(
        f"Accepted: {result.accepted.sum()} of {len(runs.F)} runs ({100 * result.accepted.mean():.1f} %).",
        f"{counted(len(without), 'sample')} in no accepted run, and so missing: "
        f"{_stretches(model, runs.days, without)}."
        if len(without) and held.any()
        else "",
        _unfitted_windows(model, runs),
    )
    if held.any():
        mean, sd = result.mass[held].mean(axis=0), np.ma.masked_invalid(result.sd).mean(axis=0).filled(np.nan)
        figures = zip(
            model.factors,
            model.masses[held].mean(axis=0),
            mean,
            sd,
            100 * sd / np.where(mean > 0, mean, np.nan),
        )
        cells = [[name, *(number(x, 3) for x in row), fixed(share)] for name, *row, share in figures]
        lines.append(TextTable(["Mean mass", "Base model", "Accepted runs", "Mean sd", "sd / mean %"], cells))
        _warn_of_other_sources(model, runs.F[result.accepted])
    if kind == ENSEMBLE:
        stored.append(model.like_f(f"{kind}.PROFILES", result.profiles[0]))
        for part, q in ("LOWER", 5), ("UPPER", 95):
            ends = percentile(result.fractions(0), q) if held.any() else result.profiles[0]
            stored.append(model.like_f(f"{kind}.{part}", ends))
    else:
        table = _windows(model, result)
        modes = {"Date": table.rows, "factor": model.factors, "species": model.species}
        stored += [table, model.array(f"{kind}.PROFILES", result.profiles, modes)]
        lines += _drift(table) if held.any() else []
    parts = joined(value.name.rpartition(".")[2] for value in stored)
    return [*lines, f"Stored under {model.name(kind)}: {parts}."], stored


def _warn_of_other_sources(model: Model, F: np.ndarray) -> None:
    """Where its source is absent from a window, a free factor takes up something else under the same name."""
    from survolike.methods.pmf.ensemble import profile_congruence

    base, usual = model.F.values, model.F.values.sum(axis=0)
    shares = [np.mean(profile_congruence(base[[k]], F[:, k], usual) < _ALIKE) for k in range(len(base))]
    if changed := [f"{name} in {100 * x:.0f} %" for name, x in zip(model.factors, shares) if x > 0.05]:
        monitor.warn(
            f"Some runs have a profile that is unlike the model's: {joined(changed)} of the runs. Such a factor may "
            "be another source there, and its mass is then wrong. Anchor it, or reject those runs with PMF ACCEPT."
        )


def _unfitted_windows(model: Model, runs: "Runs") -> str:
    from survolike.methods.pmf.ensemble import SAMPLES_PER_FACTOR

    if not (count := len(runs.bounds) - len(set(runs.window))):
        return ""
    return (
        f"Not fitted: {count} of {len(runs.bounds)} windows, with fewer than "
        f"{SAMPLES_PER_FACTOR * len(model.factors)} samples ({SAMPLES_PER_FACTOR} for each factor). "
        "To fit more of them, give PMF ROLLING a longer WINDOW."
    )


def _stretches(model: Model, days: np.ndarray, rows: np.ndarray) -> str:
    """The periods in which these samples lie. The table may be in another order, such as by site."""
    order = np.argsort(days, kind="stable")
    ranks = np.flatnonzero(np.isin(order, rows))
    parts = np.split(order[ranks], np.flatnonzero(np.diff(ranks) > 1) + 1)
    texts = [" to ".join(dict.fromkeys((model.samples[part[0]], model.samples[part[-1]]))) for part in parts]
    return "; ".join(texts[:4]) + (f"; and {len(texts) - 4} more periods" if len(texts) > 4 else "")


def _windows(model: Model, result: "Ensemble") -> Matrix:
    """A row for each window, labelled by its middle. Q and Qexp are over all the window's samples."""
    runs, (p, m) = result.runs, model.F.shape
    misfit = np.nansum(model.residuals.values**2, axis=1)
    cells = (~np.isnan(model.X.values[:, np.isin(model.species, model.strong)])).sum(axis=1)
    table = np.full((len(runs.bounds), 5), np.nan)
    for w, row in enumerate(table):
        rows, own = runs.rows(w), runs.window == w
        row[:2] = len(rows), own.sum()
        row[2] = 100 * result.accepted[own].mean() if own.any() else np.nan
        if result.accepted[own].any() and (expected := cells[rows].sum() - p * (len(rows) + m)) > 0:
            row[3:] = misfit[rows].sum() / expected, np.nanmedian(result.q[own]) / expected
    middles = periods.stamps(np.round(runs.bounds.mean(axis=1) * periods.DAY).astype(np.int64))
    titles = "samples", "runs", "accepted %", "Q/Qexp of one fit", "Q/Qexp of the runs"
    return model.matrix(f"{ROLLING}.WINDOWS", table, middles, titles, "Date")


def _drift(windows: Matrix) -> list[str]:
    if np.isnan(windows.values[:, 3]).all():
        return []
    one, rolled = np.nanmean(windows.values[:, 3:], axis=0)
    if one > LARGE_DRIFT * rolled:
        verdict = (
            "The profiles change strongly over time, "
            "so rolling PMF is likely to be more accurate than the base model."
        )
    elif one < SMALL_DRIFT * rolled:
        verdict = (
            "The profiles change little over time, "
            "so the base model is likely to be at least as accurate as rolling PMF."
        )
    else:
        verdict = (
            "The profiles change somewhat over time. "
            "Rolling PMF may be no more accurate than the base model, so report both."
        )
    return wrapped(
        f"Q/Qexp in the windows is {one:.2f} for the base model, and {rolled:.2f} for rolling PMF.", verdict
    )
