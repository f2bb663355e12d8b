"""PMF MASS: contributions in the units of the total variable, and their means by group."""

import re
from dataclasses import dataclass

import numpy as np

from survolike.commands import Context, Outcome, TextTable, command, option
from survolike.commands.models.wording import fixed, joined, number, wrapped
from survolike.commands.pmf.mixed_units import warn_of_mixed_units
from survolike.commands.pmf.model import Model, ModelOptions, by_name, load_model
from survolike.matrix import Matrix
from survolike.matrix.groups import CALENDAR, label_columns, row_groups

CLOSURE = "measured", "explained", "unexplained"


@dataclass(frozen=True, kw_only=True)
class MassOptions(ModelOptions):
    by: tuple[str, ...] = option(
        (),
        f"Groups to average over: {', '.join(CALENDAR)}, or a label column such as Site. A&B combines two.",
    )


def masses(model: Model) -> np.ndarray:
    """Samples x factors as they were in the air."""
    return model.masses


def closure(model: Model) -> np.ndarray:
    """Samples x CLOSURE. Without a total variable, both sums are over the species that were measured."""
    columns = slice(None) if model.total is None else [model.species.index(model.total)]
    X, fitted = model.X.values[:, columns], model.G.values @ model.F.values[:, columns]
    sums = np.column_stack([np.nansum(X, axis=1), np.where(np.isnan(X), 0, fitted).sum(axis=1)])
    sums[np.isnan(X).all(axis=1)] = np.nan
    return model.in_air(np.column_stack([sums, sums[:, 0] - sums[:, 1]]))


def _closure_lines(table: np.ndarray) -> list[str]:
    from survolike.methods.pmf.ensemble import correlation

    measured, explained, rest = np.nanmean(table, axis=0)
    return wrapped(
        f"Mass closure over {(~np.isnan(table[:, 0])).sum()} samples: measured {number(measured)},",
        f"explained {number(explained)}, unexplained {number(rest, 2)} ({fixed(100 * rest / (measured or np.nan))} %);",
        f"r² {fixed(correlation(table[:, 1:2], table[:, 0])[0] ** 2, 3)}.",
    )


@command("PMF MASS", options=MassOptions)
def mass(context: Context, options: MassOptions) -> Outcome:
    """Each factor's contribution to the total variable: in every sample, and on average in groups.

    Stores PMF.MASS, and for BY=SEASON,Site also PMF.MASS.SEASON and PMF.MASS.SITE. Seasons are DJF, MAM, JJA
    and SON. Without a total variable, a factor's mass is the sum of its species. Dispersion normalisation
    is undone. BY=Site&SEASON gives each season at each site. PMF.CLOSURE has each sample's measured, explained and
    unexplained mass. PMF INTERVAL gives intervals for such means.
    """
    model = load_model(context, options.model)
    if model.total is None:
        warn_of_mixed_units(model.X, None)
    values, units = masses(model), model.X.meta.get("units", {}).get(model.total)
    closed, labels = closure(model), label_columns(model.X)
    stored = [
        model.like_g("MASS", values, unit=units, labels=labels),
        model.matrix("CLOSURE", closed, model.samples, CLOSURE, model.row_title, labels=labels),
    ]
    means = np.nanmean(values, axis=0)
    rows = [
        [name, number(x), fixed(100 * x / (means.sum() or np.nan))] for name, x in zip(model.factors, means)
    ]
    what = (model.total or "the sum of the species") + (f" ({units})" if units else "")
    lines: list[str | TextTable] = [
        f"Mean contributions to {what}{', with dispersion normalisation undone' if model.is_normalised else ''}:"
    ]
    lines += [TextTable(["Factor", "Mean", "%"], rows), *_closure_lines(closed)]
    for by in options.by:
        table, counts = _means(model, values, by)
        stored.append(table)
        groups = row_groups(model.X, by)
        rows = [
            [name, str(count), *(number(x, 3) for x in row), number(_mean(closed[groups[name], 2]), 2)]
            for name, count, row in zip(table.rows, counts, table.values)
        ]
        lines += ["", TextTable([by.title(), "Samples", *model.factors, "Unexplained"], rows)]
    return Outcome(
        lines=[*lines, *wrapped(f"Stored {joined(M.name for M in stored)}.")], values=by_name(*stored)
    )


def _mean(values: np.ndarray) -> float:
    return np.nan if np.isnan(values).all() else float(np.nanmean(values))


def _means(model: Model, values: np.ndarray, by: str) -> tuple[Matrix, list[int]]:
    fitted = ~np.isnan(values).any(axis=1)
    groups = {
        name: rows[fitted[rows]] for name, rows in row_groups(model.X, by).items() if fitted[rows].any()
    }
    means = np.reshape([values[rows].mean(axis=0) for rows in groups.values()], (-1, values.shape[1]))
    counts, part = list(map(len, groups.values())), "MASS." + re.sub(r"\W", "_", by.upper())
    return model.matrix(part, means, groups, model.factors, by.lower(), "factor", samples=counts), counts
