"""PMF SUMMARY: what a study must report of its error estimates, with a verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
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
from survolike.commands.pmf.model import ModelOptions, by_name
from survolike.commands.pmf.wording import joined, number, q_line, span, wrapped
from survolike.matrix import Table

ENOUGH = 80  # % of resamples in which a factor must be found, and that BS-DISP must accept
TELLERS = {"BS": bs_lines, "DISP": disp_lines, "BSDISP": bs_disp_lines}
FEWER = "Try one factor fewer, more samples, or constraints from what is known of these sources."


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
    lines: Lines = [*describe(model), q_line(model)]
    if rules := model.settings["constraints"]:
        lines += wrapped("Under " + "; ".join(rule["text"] for rule in rules) + ".")
    for kind in kinds:
        lines += TELLERS[kind](estimates)
    lines += [*_factor_lines(estimates), *interval_lines(estimates, kinds, species, options.shares)]
    return Outcome(lines=lines + wrapped(*_verdict(estimates)), values=by_name(_tidy(estimates)))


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
        columns[f"Mean {model.total}"] = [number(mass, 3) for mass in model.F.values[:, j]]
        displaced = "DISP" in kinds and not estimates.passive("DISP")[j]
        if kind := "DISP" if displaced else "BSDISP" if "BSDISP" in kinds else "":
            lower, upper = (end[:, j] for end in estimates.ends(kind))
            marks = estimates.open_ends(kind)[:, j], [estimates.passive(kind)[j]] * len(lower)
            columns[estimates.title(kind)] = list(map(span, lower, upper, *marks))
        if not displaced:
            advice = (
                "quote BS-DISP for it"
                if kind
                else f"run {model.advice('PMF BS-DISP')} for an interval to quote"
            )
            notes.append(f"DISP has not displaced {model.total}, so {advice}.")
    return [TextTable(list(columns), list(zip(*columns.values()))), *notes]


def _verdict(estimates: Estimates) -> list[str]:
    kinds, doubts = estimates.kinds, _doubts(estimates)
    lacking = [name for kind, name in KINDS.items() if kind not in kinds]
    caveat = f"Not run: {joined(lacking)}; a study should use all three, or say why not." if lacking else ""
    if fault := _fault(estimates):
        return [f"Verdict: {fault}", *doubts, caveat]
    if "DISP" not in kinds:
        return [
            "Verdict: none yet, as only DISP can tell whether the solution is well defined.",
            *doubts,
            caveat,
        ]
    opening = "Verdict: the solution is well defined" + (", with doubts." if doubts else ".")
    active, strong = (~estimates.passive("DISP")).sum(), len(estimates.model.strong)
    partly = f", which displaced only {active} of the {strong} strong species" if active < strong else ""
    grounds = f"Q did not drop notably, and no factor swaps at the lowest level of DISP{partly}."
    return [opening, grounds, *doubts, caveat]


def _fault(estimates: Estimates) -> str:
    """What makes the intervals unfit to report, if anything does."""
    model, disp, both = estimates.model, estimates.get("DISP.SWAPS"), estimates.get("BSDISP.SWAPS")
    if not model.settings["converged"]:
        return "not to be reported, as the base solution did not converge. Try fewer factors."
    if (disp is not None and disp.meta["invalid"]) or (both is not None and both.meta["void"]):
        return (
            "not to be reported, as the base solution is not the lowest minimum. "
            f"After PMF DISP, take the lower one with {model.advice('PMF USE DISP')}, or fit with more RUNS."
        )
    if disp is not None and disp.values[0].any():
        names = joined(name for name, count in zip(model.factors, disp.values[0]) if count)
        return (
            f"the solution is not well defined. {names} swap at dQmax {disp.rows[0]}, so the data cannot "
            f"tell them apart, and their intervals must not be quoted. {FEWER}"
        )
    return ""


def _doubts(estimates: Estimates) -> list[str]:
    model, doubts = estimates.model, []
    if (mapping := estimates.get("BS.MAP")) is not None:
        shares = zip(model.factors, mapping.meta["mapped_percent"])
        if rare := [f"{name} ({share:.0f} %)" for name, share in shares if share < ENOUGH]:
            doubts.append(
                f"BS seldom finds {joined(rare)}: a factor too many, or one that rests on a few samples."
            )
    if (both := estimates.get("BSDISP.SWAPS")) is not None and not both.meta["void"]:
        accepted, resamples = both.meta["accepted"], both.meta["resamples"]
        names = [name for name, counts in zip(model.factors, both.values.T) if counts.any()]
        if 100 * accepted < ENOUGH * resamples:
            swaps = f" ({joined(names)} swap there)" if names else ""
            doubts.append(
                f"BS-DISP accepted only {accepted} of {resamples} resamples{swaps}, "
                "so its intervals are likely too short."
            )
    if (disp := estimates.get("DISP.SWAPS")) is not None and estimates.open_ends("DISP").any():
        doubts.append(
            f"Some ends at dQmax {disp.rows[0]} did not converge; {model.name('DISP.OPEN')} marks them."
        )
    return doubts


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
        notes[:, estimates.passive(kind)] += f"; passive in {KINDS[kind]}"
        for bit, side in (1, "min"), (2, "max"):
            notes[estimates.open_ends(kind) & bit > 0] += f"; {KINDS[kind]} {side} did not converge"
    return model.table("SUMMARY", {**columns, "notes": [note[2:] for note in notes.ravel()]})
