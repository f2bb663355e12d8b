"""PMF SUMMARY: what a study must report of its error estimates, with a verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.models.wording import number, wrapped
from survolike.commands.pmf.base import describe
from survolike.commands.pmf.estimates import (
    KINDS,
    Estimates,
    Lines,
    bs_disp_lines,
    bs_lines,
    disp_lines,
    interval_lines,
    load_estimates,
)
from survolike.commands.pmf.mixed_units import warn_of_mixed_units
from survolike.commands.pmf.model import ModelOptions, by_name
from survolike.commands.pmf.verdict import verdict
from survolike.commands.pmf.wording import q_line, span
from survolike.matrix import Table

TELLERS = {"BS": bs_lines, "DISP": disp_lines, "BSDISP": bs_disp_lines}


@dataclass(frozen=True, kw_only=True)
class SummaryOptions(ModelOptions):
    shares: bool = option(False, "Show the intervals as % of species.")


@command("PMF SUMMARY [<species...>]", options=SummaryOptions)
def summary(context: Context, args: Arguments, options: SummaryOptions) -> Outcome:
    """BS, DISP and BS-DISP side by side, all that a study must report of them, and a verdict.

    Shows the total variable and a marker of each factor, or the species named; * means all of them.
    Stores every interval in the table PMF.SUMMARY.
    """
    estimates = load_estimates(context, options.model)
    model, kinds, named = estimates.model, estimates.kinds, args.words("species")
    species = list(range(len(model.species))) if named == ["*"] else model.columns(named)
    warn_of_mixed_units(model.X, model.total)
    lines: Lines = [*describe(model), q_line(model)]
    if rules := model.settings["constraints"]:
        lines += wrapped("Constraints: " + "; ".join(rule["text"] for rule in rules) + ".")
    for kind in kinds:
        lines += TELLERS[kind](estimates)
    lines += [*_factor_lines(estimates), *interval_lines(estimates, kinds, species, options.shares)]
    return Outcome(lines=lines + wrapped(*verdict(estimates)), values=by_name(_tidy(estimates)))


def _factor_lines(estimates: Estimates) -> Lines:
    """Stability of each factor, and its mass with the interval that may be quoted."""
    model, kinds = estimates.model, estimates.kinds
    columns: dict[str, Any] = {"Factor": model.factors}
    if "BS" in kinds:
        columns["BS mapped %"] = [f"{share:.0f}" for share in estimates["BS.MAP"].meta["mapped_percent"]]
    for kind in kinds[kinds[0] == "BS" :]:
        columns[f"{KINDS[kind]} swaps"] = [f"{count:.0f}" for count in estimates[f"{kind}.SWAPS"].values[0]]
    notes = []
    if model.total:
        j = model.column(model.total)
        columns[f"Mean {model.total}"] = [number(mass, 3) for mass in np.nanmean(model.masses, axis=0)]
        if model.is_normalised:
            columns["Normalised"] = [number(mass, 3) for mass in model.F.values[:, j]]
        displaced = "DISP" in kinds and not estimates.passive("DISP")[j]
        if kind := "DISP" if displaced else "BSDISP" if "BSDISP" in kinds else "":
            lower, upper = (end[:, j] for end in estimates.ends(kind))
            marks = estimates.open_ends(kind)[:, j], [estimates.passive(kind)[j]] * len(lower)
            columns[estimates.title(kind)] = list(map(span, lower, upper, *marks))
        if not displaced:
            advice = (
                "report its BS-DISP interval"
                if kind
                else f"run {model.advice('PMF BS-DISP')} to get an interval that you can report"
            )
            notes.append(f"DISP has not displaced {model.total}, so {advice}.")
    return [TextTable(list(columns), list(zip(*columns.values()))), *notes]


def _tidy(estimates: Estimates) -> Table:
    model = estimates.model
    p, m = model.F.shape
    columns = {
        "factor": np.repeat(model.factors, m),
        "species": np.tile(model.species, p),
        "base": model.F.values.ravel(),
    }
    notes = np.full((p, m), "", object)
    for kind in estimates.kinds:
        titles = ("min", "max") if kind == "DISP" else ("5th", "95th")
        columns |= {f"{KINDS[kind]} {title}": end.ravel() for title, end in zip(titles, estimates.ends(kind))}
        notes[:, estimates.passive(kind)] += f"; not displaced in {KINDS[kind]}"
        for bit, side in (1, "min"), (2, "max"):
            notes[estimates.open_ends(kind) & bit > 0] += f"; {KINDS[kind]} {side} did not converge"
    return model.table("SUMMARY", {**columns, "notes": [note[2:] for note in notes.ravel()]})
