"""PMF TRACERS and PMF BANDS: the factors' time series beside outside series, and with their errors."""

from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, Word, command, option
from survolike.commands.air.records import PeriodOptions
from survolike.commands.models.wording import fixed, joined, number, wrapped
from survolike.commands.pmf.model import Model, ModelOptions, by_name, load_model
from survolike.commands.pmf.outside import beside, by_time
from survolike.errors import InputError
from survolike.matrix import Matrix
from survolike.methods.air import censored, observations, periods, weather


@dataclass(frozen=True, kw_only=True)
class TracerOptions(ModelOptions, PeriodOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class BandOptions(ModelOptions):
    seed: int = option(1, "The seed of the noise that is added to the data.", low=0)


def beside_samples(
    context: Context, model: Model, name: Word, options: PeriodOptions
) -> tuple[np.ndarray, str]:
    """A matrix's values for each sample of the model, and a sentence on how they were found."""
    T = observations.without_speed_codes(context.matrix(name))
    pair = by_time if periods.is_dated(T) and periods.is_dated(model.X) else beside
    found = pair(model.X, T, name, options)
    return found.values, found.how


def _is_slower(record: periods.Periods, samples: periods.Periods) -> bool:
    return record.length > samples.length and periods.same_samples(record, samples) is None


@command("PMF TRACERS <matrix>", options=TracerOptions, capitals=True)
def tracers(context: Context, args: Arguments, options: TracerOptions) -> Outcome:
    """The correlation of each factor with external time series, such as gases or the weather.

    Rows are paired by time and site, and the faster record is averaged over the periods of the slower one.
    Dispersion normalisation is undone. Stores Pearson's r as PMF.TRACERS, and the paired series as
    PMF.TRACERS.PAIRS. PLOT draws both; TYPE=TRACERSCATTER gives scatter plots.
    """
    from survolike.methods.pmf.ensemble import correlation

    model, name = load_model(context, options.model), args["matrix"]
    T, masses, rows = context.matrix(name), model.masses, model.samples
    dated = periods.is_dated(T) and periods.is_dated(model.X)
    if dated and _is_slower(periods.periods_of(T, name), own := periods.periods_of(model.X, model.prefix)):
        other = periods.periods_of(T, name, options.duration)
        other.warn_if_irregular()
        values, rows = observations.without_speed_codes(T).values, T.rows
        masses = periods.average(masses, own, other, options.coverage)
        how = f"The factors (steps of {own.described}) are averaged over the periods of {name} ({other.described})."
    else:
        values, how = beside_samples(context, model, name, options)
    angles = weather.columns_of(T, weather.DIRECTION)
    kept = [j for j in range(T.shape[1]) if j not in angles]
    titles, values = [T.cols[j] for j in kept], values[:, kept]
    r = np.reshape([correlation(masses, column) for column in values.T], (-1, len(model.factors))).T
    if np.isnan(r).all():
        hint = "Check the dates and the sites, or lower COVERAGE."
        raise InputError(
            "no correlation can be computed: "
            f"no column of {name} has three values that pair with samples and are not all equal",
            hint,
            at=name,
        )
    censored.warn_if_left_out(T, "the correlations describe only the higher values")
    counts = (~np.isnan(values + masses[:, :1])).sum(axis=0)
    cells = [
        [title, "" if np.isnan(column).all() else model.factors[np.nanargmax(column)], str(count)]
        + [fixed(x, 2) for x in column]
        for title, count, column in zip(titles, counts, r.T)
    ]
    stored = by_name(
        model.matrix("TRACERS", r, model.factors, titles, "factor", "tracer"),
        model.matrix(
            "TRACERS.PAIRS", np.hstack([masses, values]), rows, [*model.factors, *titles], model.row_title
        ),
    )
    notes = wrapped(
        how,
        f"Left out as a wind direction: {joined(T.cols[j] for j in angles)}; use CPF for that."
        if angles
        else "",
        f"Stored {joined(stored)}.",
    )
    table = TextTable(["Pearson's r", "Best factor", "Pairs", *model.factors], cells, labels=2)
    return Outcome(lines=[table, *notes], values=stored)


@command("PMF BANDS", options=BandOptions, long=True, capitals=True)
def bands(context: Context, options: BandOptions) -> Outcome:
    """Bootstrap bands for the factors' time series, from the resamples of PMF BS.

    For each resample's profiles, all samples are fitted again with fresh noise of the size of U. Stores the 5th
    and 95th percentile of the masses as PMF.BS.MASS.LOWER and PMF.BS.MASS.UPPER, which PLOT PMF.MASS and
    PLOT PMF.G then draw. Like BS, the bands include little of the rotational ambiguity.
    """
    from survolike.methods.pmf import series

    model = load_model(context, options.model)
    model.required(context, "BS.MAP", "PMF BS")
    every = np.asarray(context.value(model.name("BS.F")))
    profiles = every[~np.isnan(every).any(axis=(1, 2))]
    if len(profiles) < 10:
        hint = "Run PMF BS with more RESAMPLES, or fit fewer factors."
        raise InputError(f"only {len(profiles)} resamples have all their factors mapped; 10 are needed", hint)
    if len(profiles) < 0.8 * len(every):
        monitor.warn(
            f"Only {len(profiles)} of {len(every)} resamples have all their factors mapped, "
            "so the bands are too narrow."
        )
    lower, upper = model.in_air(series.bands(model.fit, profiles, model.total_column, seed=options.seed))
    stored: list[Matrix] = [model.like_g("BS.MASS.LOWER", lower), model.like_g("BS.MASS.UPPER", upper)]
    figures = zip(model.factors, np.nanmean(model.masses, axis=0), np.nanmean(upper - lower, axis=0))
    table = TextTable(
        ["Factor", "Mean", "Mean width of the band"], [[k, number(a, 3), number(b, 3)] for k, a, b in figures]
    )
    note = f"5th to 95th percentile over {len(profiles)} resamples. Stored {joined(M.name for M in stored)}."
    return Outcome(lines=[table, *wrapped(note)], values=by_name(*stored))
