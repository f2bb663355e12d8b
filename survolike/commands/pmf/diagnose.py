"""PMF DIAGNOSE: EPA's diagnostics of a base run, as matrices."""

from typing import NamedTuple

import numpy as np

from survolike.commands import Context, Outcome, TextTable, command
from survolike.commands.models.wording import counted, fixed, joined, number, wrapped
from survolike.commands.pmf.mixed_units import warn_of_mixed_units
from survolike.commands.pmf.model import Model, ModelOptions, by_name, load_model
from survolike.commands.pmf.wording import percents, q_line
from survolike.errors import listing
from survolike.matrix import Value

OUTLIER = 3
MOST_PAIRED = 20  # solutions; each needs its contributions fitted again


class Runs(NamedTuple):
    """The distinct solutions with their factors in the model's order, and the one that each start reached."""

    profiles: np.ndarray
    reached: np.ndarray
    numbers: np.ndarray  # of those starts in PMF.RUNS, from 1


def total_column(model: Model) -> int | None:
    return None if model.total is None else model.column(model.total)


def scalings(model: Model, F: np.ndarray) -> dict[str, np.ndarray]:
    """Profiles, or a stack of them, as concentrations, as % of each species and as % of each factor's total."""
    from survolike.methods.pmf.diagnostics import percent_of_total

    of_species = np.moveaxis(percents(np.moveaxis(F, -2, 0)), 0, -2)
    return {"concentration": F, "species": of_species, "total": percent_of_total(F, total_column(model))}


def fit_statistics(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The regression table, and Q/Qexp by species and by sample."""
    from survolike.methods.pmf import diagnostics

    scaled = model.residuals.values
    regression = diagnostics.species_fits(model.X.values, model.G.values @ model.F.values, scaled)
    return regression, *diagnostics.q_ratios(scaled, model.settings["q_expected"], len(model.strong))


def base_runs(context: Context, model: Model) -> Runs | None:
    """The random starts behind the model; there are none if it descended from given profiles."""
    from survolike.methods.pmf.diagnostics import aligned

    table, profiles = model.stored(context, "RUNS"), context.find(model.name("SOLUTIONS.F"))
    if table is None or profiles is None:
        return None
    solution = table.values[:, table.col_index("solution")]
    starts = np.flatnonzero(np.char.startswith(table.rows, "start") & ~np.isnan(solution))
    if not len(starts):
        return None
    return Runs(aligned(model.F.values, np.asarray(profiles)), solution[starts].astype(int) - 1, starts + 1)


def solution_distances(model: Model, profiles: np.ndarray) -> np.ndarray:
    from survolike.methods.pmf.diagnostics import residual_distances

    return residual_distances([model.fit_at(F, constraints=()).residuals for F in profiles])


@command("PMF DIAGNOSE", options=ModelOptions)
def diagnose(context: Context, options: ModelOptions) -> Outcome:
    """How well each species and sample is fitted, and how the runs differ.

    Prints the regression of fitted on observed values, the Kolmogorov-Smirnov test of the scaled residuals,
    and Q/Qexp. Stores those as PMF.SPECIES, and PMF.SAMPLES, PMF.OUTLIERS (scaled residuals beyond 3),
    PMF.FITTED, PMF.PCT (% of species), PMF.PCTTOTAL (% of the total variable), PMF.COMPARE (each element of
    F over the base runs), and PMF.PAIRS and PMF.PAIRS.SPECIES (how far the solutions' residuals differ).
    """
    from survolike.methods.pmf.diagnostics import REGRESSION

    model = load_model(context, options.model)
    warn_of_mixed_units(model.X, model.total)
    regression, q_species, q_samples = fit_statistics(model)
    beyond = np.abs(model.residuals.values) > OUTLIER
    titles, counts = (*REGRESSION, "Q/Qexp", "outliers"), beyond.sum(axis=0)
    species = np.column_stack([regression, q_species, counts])
    scaled = scalings(model, model.F.values)
    values = [
        model.matrix("SPECIES", species, model.species, titles, "species"),
        model.matrix(
            "SAMPLES",
            np.column_stack([q_samples, beyond.sum(axis=1)]),
            model.samples,
            titles[-2:],
            model.row_title,
        ),
        _outliers(model, beyond),
        model.matrix(
            "FITTED",
            model.G.values @ model.F.values,
            model.samples,
            model.species,
            model.row_title,
            "species",
        ),
        model.like_f("PCT", scaled["species"]),
        model.like_f("PCTTOTAL", scaled["total"]),
        *_comparisons(context, model),
    ]
    rows = [
        [
            name,
            number(row[0], 3),
            fixed(row[1], 2),
            number(row[2], 3),
            *(fixed(x, 2) for x in row[3:7]),
            f"{row[7]:.0f}",
        ]
        for name, row in zip(model.species, species)
    ]
    worst = [
        f"{model.samples[i]} ({q_samples[i]:.1f})" for i in np.argsort(-q_samples)[:3] if q_samples[i] > 0
    ]
    sentences = wrapped(
        f"{counted(int(beyond.sum()), 'scaled residual')} of {np.isfinite(model.X.values).sum()} beyond ±{OUTLIER}.",
        f"Samples with the highest Q/Qexp: {listing(worst)}." if worst else "",
    )
    stored = wrapped(f"Stored {joined(value.name for value in values)}.")
    return Outcome(
        lines=[q_line(model), TextTable(["Species", *titles], rows), *sentences, *stored],
        values=by_name(*values),
    )


def _outliers(model: Model, beyond: np.ndarray) -> Value:
    i, j = np.nonzero(beyond)
    columns = {
        "sample": np.array(model.samples, dtype=object)[i],
        "species": np.array(model.species, dtype=object)[j],
        "residual": model.residuals.values[i, j],
        "observed": model.X.values[i, j],
        "fitted": (model.G.values @ model.F.values)[i, j],
    }
    return model.table("OUTLIERS", columns)


def _comparisons(context: Context, model: Model) -> list[Value]:
    from survolike.methods.pmf.diagnostics import COMPARISON, run_comparison

    if (runs := base_runs(context, model)) is None:
        return []
    modes = {"factor": model.factors, "species": model.species, "statistic": COMPARISON}
    distances = solution_distances(model, runs.profiles[:MOST_PAIRED])
    return [
        model.array("COMPARE", run_comparison(model.F.values, runs.profiles[runs.reached]), modes),
        model.matrix("PAIRS", distances.sum(axis=2), None, None, "solution", "solution"),
        model.array("PAIRS.SPECIES", distances, {"solution": None, "other": None, "species": model.species}),
    ]
