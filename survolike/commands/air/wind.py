"""CPF, CBPF, POLAR and ROSE: any column against the wind."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.air.records import DurationOptions, WindColumns
from survolike.commands.models.wording import fixed, joined, number, wrapped
from survolike.commands.plot.output import FigureOptions, show
from survolike.errors import InputError, listing
from survolike.matrix import Array, Matrix
from survolike.matrix.labels import place
from survolike.methods.air import censored, observations, periods, weather, wind
from survolike.plots import Figure, Heatmap, Layer, Line, Panel, Wedges
from survolike.plots.polar import east_north, polar_panel

MOST_PANELS = 24
UNEVEN = 0.05  # a difference in the share of high values that is worth telling


@dataclass(frozen=True, kw_only=True)
class WindOptions(WindColumns, DurationOptions, FigureOptions):
    weather: str | None = option(
        None, "The matrix with the wind direction and speed, if they are not in the data."
    )
    sectors: int | None = option(
        None,
        "The number of wind sectors: by default 12, or one for each compass point. The first is centred on north.",
        low=4,
        high=72,
    )


@dataclass(frozen=True, kw_only=True)
class RoseOptions(WindOptions):
    calm: float = option(1, "Winds below this speed are left out, as their direction means little.", low=0)
    breaks: tuple[float, ...] = option(
        (), "The class boundaries; by default the 25th, 50th and 90th percentile."
    )


@dataclass(frozen=True, kw_only=True)
class LeastOptions(WindOptions):
    least: int = option(
        3, "The minimum number of wind observations that a sector or bin needs to get a value.", low=1
    )


@dataclass(frozen=True, kw_only=True)
class PercentileOptions:
    percentile: tuple[float, ...] = option(
        (75,), "A value is high above this percentile; give two for an interval.", low=0, high=100
    )


@dataclass(frozen=True, kw_only=True)
class CpfOptions(LeastOptions, PercentileOptions):
    calm: float = option(1, "Winds below this speed are left out, as their direction means little.", low=0)
    resamples: int = option(
        500, "The number of resamples for the 95 % significance limit.", low=20, high=100_000
    )
    block: int | None = option(
        None,
        "The block size: how many consecutive samples are drawn together; by default the suggested size.",
        low=1,
    )
    seed: int = option(1, "The seed of the resamples.", low=0)


@dataclass(frozen=True, kw_only=True)
class PolarOptions(LeastOptions):
    width: float = option(
        0.5, "The width of the picture's smoothing kernel, in the unit of the speed.", low=1e-3
    )
    speedstep: float = option(1, "The width of the speed bins in the stored table.", low=0.01)


@dataclass(frozen=True, kw_only=True)
class CbpfOptions(PolarOptions, PercentileOptions):
    pass


@dataclass(frozen=True)
class Winds:
    """Some columns of the data, and the winds that blew: `sample` has the row of the data for each wind.

    A calm or variable wind may have NaN as its direction. `ceilings` has the detection limit of each cell
    that lies below one, and NaN for the others. `partial` says that some samples have no wind data.
    """

    data: Matrix
    sample: np.ndarray
    direction: np.ndarray
    speed: np.ndarray
    speed_title: str
    sectors: int
    note: str
    ceilings: np.ndarray
    partial: bool

    def directed(self, calm: float = 0) -> "Winds":
        """Without the winds that are slower than `calm`, or have no direction."""
        if not (fast := ~(self.speed < calm)).any():
            raise InputError(f"every wind speed is below {calm:g}, so all count as calm", "Lower CALM.")
        if not (kept := fast & ~np.isnan(self.direction)).any():
            raise InputError(
                "every wind is calm or variable, so none has a direction", "Check the directions."
            )
        note = self.note
        if calm:
            note += f" Calms below {calm:g} are left out: {100 - 100 * fast.mean():.1f} %."
        if (fast & ~kept).any():
            which, share = "Other winds" if calm else "Winds", 100 * (fast & ~kept).mean()
            note += f" {which} with no direction (calm or variable) are left out: {share:.1f} %."
        return replace(
            self, sample=self.sample[kept], direction=self.direction[kept], speed=self.speed[kept], note=note
        )


def _winds(
    context: Context, args: Arguments, options: WindOptions, calm: float | None = None, *, ranked: bool = True
) -> Winds:
    """All the winds that were observed during the samples. If `calm` is 0, no speeds are needed.

    If the values are only `ranked`, those below a detection limit count as the lowest, and otherwise as missing.
    """
    name, words = args["data"], args.words("columns")
    data, apart = context.matrix(name).replace(name=str(name)), options.weather is not None
    W = (
        data
        if options.weather is None
        else context.matrix(options.weather).replace(name=str(options.weather))
    )
    W, undirected, points = observations.with_degrees(W, options.direction)
    d = weather.column_of(W, weather.DIRECTION, options.direction)
    observations.check_directions(W, d)
    idle = calm == 0 and bool(words) and options.speed is None
    s = None if idle else weather.column_of(W, weather.SPEED, options.speed)
    speed = np.ones(len(W)) if s is None else _speeds(W, s)
    chosen = [place(data.cols, word, "column", name) for word in words]
    chosen = chosen or [j for j in range(data.shape[1]) if apart or j not in (d, s)]
    sample, row, note = _paired(data, W, options) if apart else (np.arange(len(W)), np.arange(len(W)), "")
    observed = ~np.isnan(W.values[:, d] + speed) | undirected | (speed == 0)
    known = (sample != periods.ABSENT) & (row != periods.ABSENT) & observed[row]
    if not known.any():
        raise InputError(
            f"no sample of {name} has wind data in {W.name}", "Check the dates and the sites.", at=name
        )
    sample, row = sample[known], row[known]
    data = data.replace(values=data.values[:, chosen], cols=[data.cols[j] for j in chosen])
    ceilings, shown = censored.ceilings(data), bool(chosen and (words or apart))
    if ranked and chosen:
        data = data.replace(values=np.column_stack([*map(censored.as_lowest, data.values.T, ceilings.T)]))
    measured = ~np.isnan(data.values).all(axis=1) if shown else np.full(len(data), True)
    analysed = measured | ~np.isnan(ceilings).all(axis=1)
    unit = "" if s is None else W.meta.get("units", {}).get(W.cols[s], "")
    notes = (
        f"{len(row)} wind observations, with directions from {W.cols[d]}.",
        note,
        _coverage(data, analysed, measured, sample, W.name),
    )
    return Winds(
        data,
        sample,
        W.values[row, d],
        speed[row],
        "" if s is None else W.cols[s] + (f" ({unit})" if unit else ""),
        options.sectors or points or 12,
        " ".join(filter(None, notes)),
        ceilings,
        not np.isin(np.flatnonzero(analysed), sample).all(),
    )


def _speeds(W: Matrix, s: int) -> np.ndarray:
    speed = W.values[:, s]
    for i in np.flatnonzero((speed < 0) | np.isinf(speed))[:1]:
        raise InputError(
            f"the wind speed {W.cols[s]} is {speed[i]:g} in {W.rows[i]}",
            f"If that is a code for a missing value, give it to READ with {observations.declaring(speed[[i]])}.",
        )
    return observations.without_speed_codes(W, [s]).values[:, s]


def _coverage(
    data: Matrix, analysed: np.ndarray, measured: np.ndarray, sample: np.ndarray, source: str
) -> str:
    """A sentence on the analysed samples that have no wind data or no number. Warns if most have no wind data."""
    lost, count = np.setdiff1d(np.flatnonzero(analysed), sample), int(analysed.sum())
    used = len(np.intersect1d(np.flatnonzero(measured), sample))
    if used == count:
        return ""
    if 2 * len(lost) > count:
        monitor.warn(
            f"{len(lost)} of the {count} samples of {data.name} have no wind data in {source}: "
            f"{listing([data.rows[i] for i in lost], 4)}. The result describes only the other samples. "
            "Check the dates, the sites and the gaps in the weather."
        )
    if below := count - len(lost) - used:
        windless = f", and {len(lost)} have no wind data" if len(lost) else ""
        return f"Used {used} of {count} samples; {below} are below a detection limit{windless}."
    return f"Used {used} of {count} samples; the others have no wind data."


def _paired(data: Matrix, W: Matrix, options: WindOptions) -> tuple[np.ndarray, np.ndarray, str]:
    """The rows of the data and of the weather that go together. Each row of the faster record is used once."""
    own, other = periods.periods_of(data, data.name, options.duration), periods.periods_of(W, W.name)
    if (same := periods.same_samples(other, own)) is not None:
        return np.arange(len(data)), same, ""
    if other.length >= own.length:
        return np.arange(len(data)), periods.holding(other, own), ""
    own.warn_if_irregular()
    samples, rows = [], []
    for site in dict.fromkeys(own.sites):  # one weather record may serve several sites
        at = np.flatnonzero(own.sites == site)
        alone = periods.Periods(own.name, own.starts[at], own.ends[at], own.sites[at], own.site_title)
        for theirs, _ in other.by_site(alone):
            winds = periods.Periods(W.name, other.starts[theirs], other.ends[theirs], other.sites[theirs])
            found = periods.holding(alone, winds)
            samples += at[found[found != periods.ABSENT]].tolist()
            rows += theirs[found != periods.ABSENT].tolist()
    note = f"Each sample ({own.described}) is paired with every wind observation of {W.name} in its period."
    return np.array(samples, int), np.array(rows, int), note


def _columns(winds: Winds) -> list[tuple[str, np.ndarray]]:
    data = winds.data
    if not 0 < data.shape[1] <= MOST_PANELS:
        hint = f"Name from 1 to {MOST_PANELS} columns after {data.name}."
        raise InputError(f"{data.name} has {data.shape[1]} columns to draw", hint)
    for title, values in zip(data.cols, data.values.T):
        if np.isnan(values[winds.sample]).all() or np.isinf(values).any():
            raise InputError(
                f"{title} has no values at the times of the wind data, or has infinite values",
                "Check the column, or name only the other columns.",
            )
    return list(zip(data.cols, data.values.T))


def _below_limits(winds: Winds, thresholds: list[float], setting: str) -> str:
    """A sentence on the values below a detection limit. Warns of those that may be above their column's threshold."""
    for title, ceiling, threshold in zip(winds.data.cols, winds.ceilings.T, thresholds):
        if doubtful := np.count_nonzero(ceiling > threshold):
            monitor.warn(
                f"{doubtful} values of {title} are below a detection limit that may be above the threshold, "
                f"{number(threshold)}. They count as low, so the result partly shows where {title} is detected. "
                f"Raise {setting}."
            )
    count = np.isfinite(winds.ceilings[:, : len(thresholds)]).sum()
    return f"Values below a detection limit count as the lowest: {count} in all." if count else ""


def _high(
    winds: Winds, percentiles: tuple[float, ...]
) -> tuple[list[tuple[str, np.ndarray, np.ndarray]], str]:
    """Each column's title, which of its values are high, and its thresholds; and what a reader must know of them.

    The thresholds are those of all samples, but the samples without a wind are then made missing.
    """
    found, uneven, has_wind = [], [], np.isin(np.arange(len(winds.data)), winds.sample)
    for title, values in _columns(winds):
        high, limits = wind.is_high(values, percentiles)
        if winds.partial and abs((share := np.nanmean(high[has_wind])) - np.nanmean(high)) >= UNEVEN:
            uneven.append(f"{share:.2f} for {title}")
        found.append((title, np.where(has_wind, high, np.nan), limits))
    notes = (
        _below_limits(winds, [limits[0] for _, _, limits in found], "PERCENTILE"),
        f"The samples used are not typical of all: over all sectors, their share of high values is {joined(uneven)}."
        if uneven
        else "",
    )
    return found, " ".join(filter(None, notes))


def _percentiles(options: PercentileOptions) -> tuple[tuple[float, ...], str]:
    given = options.percentile
    if len(given) not in (1, 2) or list(given) != sorted(set(given)):
        raise InputError("PERCENTILE takes one number, or a lower and a higher one", at="PERCENTILE")
    return given, f"above percentile {given[0]:g}" + "".join(f" and up to {x:g}" for x in given[1:])


def _bearings(count: int) -> tuple[np.ndarray, list[str]]:
    middles = np.arange(count) * 360 / count
    return middles, [f"{x:g}" for x in middles]


def _figure(panels: list[Panel], title: str, caption: str) -> Figure:
    return Figure(panels, title=title, caption=caption, columns=2 if len(panels) <= 6 else 3)


@command("CPF <data> [<columns...>]", options=CpfOptions, new=True)
def cpf(context: Context, args: Arguments, options: CpfOptions) -> Outcome:
    """The conditional probability function: how often a value is high when the wind is from each sector.

    A sector above the 95 % significance limit is unlikely to be high by chance. The limit comes from resamples
    of the values that have a wind, drawn in blocks without regard to the wind.
    Stores CPF.M, CPF.LIMIT and the counts CPF.N, as sectors x columns.

        CPF PMF.MASS Traffic,Wood / WEATHER=MET PERCENTILE=90 FILE=cpf.png
    """
    from survolike.methods.factors.blocks import suggested_block

    winds = _winds(context, args, options, options.calm).directed(options.calm)
    count = winds.sectors
    (middles, labels), (percentiles, words) = _bearings(count), _percentiles(options)
    bins, found, rows = wind.sectors(winds.direction, count), [], []
    columns, remarks = _high(winds, percentiles)
    for title, high, limits in columns:
        block = options.block or suggested_block(high[:, None])
        share, sizes = wind.bin_means(high[winds.sample], bins, count, options.least)
        limit = wind.chance_limit(high, winds.sample, bins, count, options.resamples, block, options.seed)
        found.append((share, np.where(np.isnan(share), np.nan, limit), sizes))
        if np.isnan(share).all():
            raise InputError(
                f"no sector has {options.least} wind observations with a value of {title}",
                "Lower LEAST or SECTORS.",
            )
        best, above = int(np.nanargmax(share)), [labels[k] for k in np.flatnonzero(share > limit)]
        cells = " to ".join(map(number, limits)), str(block), labels[best], fixed(share[best], 2)
        rows.append([title, ", ".join(above) or "none", *cells])
    top, half, panels = float(np.nanmax(np.array(found)[:, :2])), 180 / count, []
    for k, (share, limit, _) in enumerate(found):
        arcs = middles[:, None] + np.linspace(-half, half, 7)
        ring = east_north(np.append(arcs, -half), np.append(np.repeat(limit, 7), limit[0]))
        layers = [
            Wedges(middles - 0.92 * half, middles + 0.92 * half, 0, share, color=k),
            Line(*ring, color="black", dash="dashed", thin=True, name="95 % significance limit"),
        ]
        panels.append(polar_panel(layers, top, title=winds.data.cols[k]))
    meta = {"row_title": "direction"}
    stored = {
        f"CPF.{part}": Matrix(table, labels, winds.data.cols, meta=meta)
        for part, table in zip(("M", "LIMIT", "N"), np.transpose(found, (1, 2, 0)))
    }
    header = ["Column", "Significant sectors (degrees)", "Threshold", "Block size", "Peak sector", "Peak CPF"]
    lines: list[str | TextTable] = [
        TextTable(header, rows, labels=2),
        *wrapped(winds.note, remarks, "Stored CPF.M, CPF.LIMIT and CPF.N."),
    ]
    figure = _figure(panels, "CPF by wind direction", f"The share of the values {words} in each sector.")
    return show(figure, options, lines=lines, values=stored)


@command("CBPF <data> [<columns...>]", options=CbpfOptions, new=True)
def cbpf(context: Context, args: Arguments, options: CbpfOptions) -> Outcome:
    """The conditional bivariate probability function: how often a value is high, by wind direction and speed.

    The picture is smoothed. The array CBPF.M has the unsmoothed shares, as sectors x speeds x columns.

        CBPF PMF.MASS / WEATHER=MET PERCENTILE=75,95
    """
    winds, (percentiles, words) = _winds(context, args, options).directed(), _percentiles(options)
    found, remarks = _high(winds, percentiles)
    columns, winds = (
        [(title, high) for title, high, _ in found],
        replace(winds, note=f"{winds.note} {remarks}".strip()),
    )
    return _bivariate(winds, columns, options, "CBPF", "CBPF", f"The share of the values {words}.")


@command("POLAR <data> [<columns...>]", options=PolarOptions, new=True)
def polar(context: Context, args: Arguments, options: PolarOptions) -> Outcome:
    """The mean of each column by wind direction and speed, as a polar plot.

    The picture is smoothed. The array POLAR.M has the unsmoothed means, as sectors x speeds x columns.

        POLAR DATA NOx,PM10 / FILE=polar.png
    """
    winds = _winds(context, args, options, ranked=False).directed()
    censored.warn_if_left_out(winds.data)
    return _bivariate(winds, _columns(winds), options, "POLAR", "Mean", "")


def _bivariate(
    winds: Winds,
    columns: list[tuple[str, np.ndarray]],
    options: PolarOptions,
    stem: str,
    what: str,
    caption: str,
) -> Outcome:
    count, step = winds.sectors, options.speedstep
    top = float(np.percentile(winds.speed, 99.5, method="higher")) or 1.0
    if winds.speed.max() / step >= 1000:
        raise InputError(f"speeds up to {winds.speed.max():g} make too many bins", "Raise SPEEDSTEP.")
    level = (winds.speed / step + 1e-9).astype(int)
    bins, speeds = wind.sectors(winds.direction, count) * (level.max() + 1) + level, level.max() + 1
    tables, panels = [], []
    for title, values in columns:
        tables.append(wind.bin_means(values[winds.sample], bins, count * speeds, options.least)[0])
        places, means = wind.surface(
            values[winds.sample], winds.direction, winds.speed, top, options.width, options.least
        )
        if np.isnan(means).all():
            monitor.warn(
                f"There are too few wind observations for a picture of {title}. Raise WIDTH, or lower LEAST."
            )
        unit = winds.data.meta.get("units", {}).get(title) or winds.data.meta.get("unit")
        image = Heatmap(means, places, places, name=f"{what} ({unit})" if unit and stem == "POLAR" else what)
        panels.append(polar_panel([image], top, title=title))
    labels = _bearings(count)[1], [f"{k * step:g}-{(k + 1) * step:g}" for k in range(speeds)], winds.data.cols
    table = Array(np.transpose(tables).reshape(count, speeds, -1), labels, ("direction", "speed", "column"))
    caption += (
        f" Rings: {winds.speed_title}. Smoothed over {options.width:g}; blank where there are few data."
    )
    figure = _figure(panels, f"{what} by wind direction and speed", caption.strip())
    return show(figure, options, lines=wrapped(winds.note, f"Stored {stem}.M."), values={f"{stem}.M": table})


@command("ROSE <data> [<columns...>]", options=RoseOptions, new=True)
def rose(context: Context, args: Arguments, options: RoseOptions) -> Outcome:
    """A wind rose: the % of the time with wind from each sector, in classes of speed.

    With a column it is a pollution rose, in classes of that column. ROSE.M has the %, as sectors x classes.

        ROSE MET
        ROSE PMF.MASS Traffic / WEATHER=MET BREAKS=1,2,5
    """
    if len(args.words("columns")) > 1:
        raise InputError(
            "a rose shows one column", "Write a ROSE line for each.", at=args.words("columns")[1]
        )
    every = _winds(context, args, options, 0 if options.calm == 0 else None)
    winds = every.directed(options.calm)
    title, values, everyone = winds.speed_title, winds.speed, len(every.speed)
    if "columns" in args:
        title, column = _columns(winds)[0]
        values, everyone = column[winds.sample], int((~np.isnan(column[every.sample])).sum())
    known, count = ~np.isnan(values), winds.sectors
    usual = [float(f"{x:.2g}") for x in np.nanpercentile(values, [25, 50, 90])]
    if "columns" in args and len(limits := winds.ceilings[np.isfinite(winds.ceilings[:, 0]), 0]):
        usual = [max(x, np.median(limits)) for x in usual]  # no class ends below the detection limit
    breaks = np.unique(options.breaks or usual)
    names = [
        f"up to {breaks[0]:g}",
        *(f"{a:g} to {b:g}" for a, b in pairwise(breaks)),
        f"over {breaks[-1]:g}",
    ]
    remarks = _below_limits(winds, [breaks[0]], "BREAKS") if "columns" in args else ""
    classes = np.searchsorted(breaks, values[known])
    shares = 100 * wind.sector_counts(winds.direction[known], count, classes, len(names)) / everyone
    (middles, labels), outer, half = _bearings(count), shares.cumsum(axis=1), 0.92 * 180 / count
    layers: list[Layer] = [
        Wedges(
            middles - half, middles + half, outer[:, c] - shares[:, c], outer[:, c], name=name, color=colour
        )
        for c, (name, colour) in enumerate(zip(names, (4, 2, 1, 3) if len(names) <= 4 else range(len(names))))
    ]
    figure = _figure([polar_panel(layers, outer.max(), unit=" %")], f"{title} by wind direction", "")
    stored = Matrix(shares, labels, names, meta={"row_title": "direction"})
    figure = replace(figure, caption="Rings: % of the time.")
    return show(
        figure, options, lines=wrapped(winds.note, remarks, "Stored ROSE.M."), values={"ROSE.M": stored}
    )
