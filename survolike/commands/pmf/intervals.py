"""PMF INTERVAL: intervals for mean contributions over groups of samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, Word, command, option
from survolike.commands.pmf.groups import Samples, parse, text_of
from survolike.commands.pmf.model import Model, ModelOptions, by_name, load_model
from survolike.commands.pmf.wording import number, span, typed_words, wrapped

TITLES = (
    "factor",
    "group",
    "samples",
    "estimate",
    "lower",
    "upper",
    "mass",
    "mass lower",
    "mass upper",
    "converged",
)

# A group's name, its samples, and for a ratio the samples of the denominator.
Request = tuple[str, np.ndarray, np.ndarray | None]


@dataclass(frozen=True, kw_only=True)
class IntervalOptions(ModelOptions):
    factor: tuple[str, ...] = option((), "The factors; by default all.")
    level: float = option(4, "The allowed rise in Q, dQmax.", low=1e-6)


@command("PMF INTERVAL <groups...>", options=IntervalOptions, long=True)
def interval(context: Context, args: Arguments, options: IntervalOptions) -> Outcome:
    """Intervals for each factor's mean contribution over groups of samples, by displacement.

    A group is a sample's label or number, a month (2003-07), a year ("2003"), a range first..last, a season
    (DJF, MAM, JJA, SON), JAN, MON, WEEKDAYS, WEEKENDS, an hour (H06), the factor's highest tenth (TOP10),
    ALL, a site, or a stored column of 0 and 1. + joins groups, & intersects them, and A/B asks for a ratio.
    SEASONS, MONTHS, YEARS, WEEK, DAYS, HOURS and the title of a label column stand for all their groups.
    Contributions have mean 1 over all samples; with a total variable they are given in its units too.
    Stores the table PMF.CONTRIB.

        PMF INTERVAL SEASONS,WEEKDAYS/WEEKENDS,TOP10 / FACTOR=Traffic
    """
    model = load_model(context, options.model)
    samples, words = Samples(context, model), typed_words(args.typed("groups"))
    factors = dict.fromkeys(map(model.factor, options.factor)) or range(len(model.factors))
    requests = {k: [request for word in words for request in _requests(samples, word, k)] for k in factors}
    rows = [row for k in factors for row in _rows(model, k, requests[k], options.level)]
    shown = [title for title in TITLES if model.total or "mass" not in title]
    table = model.table("CONTRIB", {t: [row[t] for row in rows] for t in shown}, level=options.level)
    return Outcome(lines=_lines(context, model, rows, options.level), values=by_name(table))


def _requests(samples: Samples, word: Word, factor: int) -> Iterator[Request]:
    if (family := samples.family(word.unquoted())) is not None:
        yield from (
            (name, mask & samples.fitted, None) for name, mask in family.items() if samples.fitted[mask].any()
        )
        return
    groups = parse(word, "request").children
    masks = [samples.mask(word, group, factor) for group in groups]
    yield (
        "/".join(text_of(word, group).unquoted() for group in groups),
        masks[0],
        masks[1] if masks[1:] else None,
    )


def _rows(model: Model, k: int, requests: list[Request], level: float) -> Iterator[dict[str, Any]]:
    from survolike.methods import pmf

    groups = {str(n): mask for n, (_, mask, _) in enumerate(requests)}
    groups |= {f"under {n}": under for n, (_, _, under) in enumerate(requests) if under is not None}
    ratios = [(str(n), f"under {n}") for n in range(len(requests)) if f"under {n}" in groups]
    total = model.column(model.total) if model.total else None
    result = pmf.contribution_intervals(
        model.fit, groups, total=total, ratios=ratios, factors=[k], levels=[level]
    )

    def found(intervals: Any, name: str) -> tuple[float, float, float, bool]:
        if intervals is None:
            return np.nan, np.nan, np.nan, True
        tables = intervals.base, intervals.lower[level], intervals.upper[level], intervals.converged[level]
        return tuple(table[intervals.names.index(name), 0].item() for table in tables)

    for n, (name, mask, under) in enumerate(requests):
        own = found(result.normalised, str(n)) if under is None else found(result.ratios, f"{n}/under {n}")
        mass = found(result.mass if under is None else None, str(n))
        count = int((mask if under is None else mask | under).sum())
        yield dict(zip(TITLES, (model.factors[k], str(name), count, *own[:3], *mass[:3], own[3] and mass[3])))


def _lines(context: Context, model: Model, rows: list[dict[str, Any]], level: float) -> list[Any]:
    header = [
        "Factor",
        "Group",
        "Samples",
        "Mean",
        "Interval",
        *([model.total, "Interval"] if model.total else []),
    ]
    cells = []
    for row in rows:
        marks = 0 if row["converged"] else 3
        own = [number(row["estimate"], 3), span(row["lower"], row["upper"], marks)]
        mass = (
            []
            if np.isnan(row["mass"])
            else [number(row["mass"], 3), span(row["mass lower"], row["mass upper"], marks)]
        )
        cells.append([row["factor"], row["group"], str(row["samples"]), *own, *mass])
    if model.X.meta.get("prepared", {}).get("ventilation"):
        monitor.warn("the data are dispersion-normalised, and so are these contributions")
    swaps = model.stored(context, "DISP.SWAPS")
    notes = wrapped(
        f"Mean contributions (all samples: 1) that raise Q by at most {level:g}. Stored {model.name('CONTRIB')}.",
        ""
        if all(row["converged"] for row in rows)
        else "? an end did not converge, and the interval may be wider.",
        "Factors swap in DISP, so do not rely on their intervals."
        if swaps is not None and swaps.values[0].any()
        else "",
    )
    return [TextTable(header, cells, labels=2), *notes]
