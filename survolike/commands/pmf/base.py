"""PMF base runs, and the choice among their solutions."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.models.method import METHODS
from survolike.commands.models.starts import start_profiles, warn_of_idle
from survolike.commands.models.verbs import YIELDING
from survolike.commands.models.wording import counted, fixed, joined, wrapped
from survolike.commands.pmf.anchoring import AnchoringOptions, anchored_model
from survolike.commands.pmf.constraints import base_q, rise_line
from survolike.commands.pmf.flat import flat_part
from survolike.commands.pmf.model import METHOD, Model, ModelOptions, load_model
from survolike.commands.pmf.translation import (
    SEARCH_PARTS,
    Data,
    FitOptions,
    kept,
    new_model,
    read_data,
    replacing,
    search_values,
    with_fit,
)
from survolike.commands.pmf.wording import factor_table, q_line
from survolike.commands.registry import commands
from survolike.errors import InputError, listing
from survolike.matrix import Matrix, numbered

if TYPE_CHECKING:
    from survolike.methods.pmf import Fit


@dataclass(frozen=True, kw_only=True)
class SearchOptions(FitOptions):
    runs: int = option(20, "The number of base runs, each from a random start.", low=1, high=100_000)
    seed: int = option(1, "The seed of the random starts.", low=0)
    search: bool = option(
        True,
        "After the random starts, restart from perturbed copies of the best solutions to look for a "
        "lower Q. 0 uses only the random starts.",
    )


@dataclass(frozen=True, kw_only=True)
class BaseOptions(SearchOptions, AnchoringOptions):
    start: str | None = option(
        None, "Start the fit from this model or matrix of profiles, instead of from random starts."
    )


def _is_base_run(args: Arguments) -> bool:
    """`PMF SCAN X,U` is a scan that lacks something, not a fit of a matrix named SCAN."""
    name = f"PMF {args['X'].upper()}"
    return name in YIELDING or not any(declared.name == name for declared in commands())


@command("PMF <X>,<U>,<factors>", options=BaseOptions, when=_is_base_run, long=True)
def base_run(context: Context, args: Arguments, options: BaseOptions) -> Outcome:
    """Positive matrix factorisation of concentrations X with uncertainties U, as in EPA PMF 5.

    Rows are samples and columns species; U is matched to X by name. Missing cells get no weight.
    Stores the contributions PMF.G (mean 1), the profiles PMF.F, the scaled residuals PMF.RES, the run
    table PMF.RUNS, the distinct solutions PMF.SOLUTIONS, and the data as fitted, PMF.X and PMF.U.
    The results of an older model with the same MODEL name are deleted.

    The loss is the quantity that the fit minimises. It equals Q(true), except that in robust mode scaled
    residuals beyond 4 count less. In PMF.RUNS, a row named kick is a restart from a perturbed solution.

        PMF X,U,7 / TOTAL=PM2.5 WEAK=Ni,"Ammonium Ion" BAD=OM
        PMF X,U,5 / ANCHORS=LIBRARY ANCHORED=HOA,COA,BBOA AVALUES=0.4
    """
    p = context.integer(args["factors"], "the number of factors", 1)
    return fitted(context, args["X"], args["U"], p, options, options.model)


def fitted(context: Context, x: str, u: str, p: int, options: BaseOptions, prefix: str) -> Outcome:
    """A base model. One that descends from given profiles keeps their order and their names."""
    from survolike.methods import pmf

    data = read_data(context, x, u, options)
    if options.anchors is not None:
        warn_of_idle(context, "ANCHORS", "START", "SEARCH")
        model, outcome = anchored_model(context, data, p, options, prefix)
        return replace(outcome, lines=[*describe(model), *outcome.lines])
    if options.start is None:
        fit = pmf.fit(
            data.X, data.U, p, runs=options.runs, search=options.search, seed=options.seed, **data.arguments
        )
        return _stored(new_model(prefix, data, fit, seed=options.seed, runs=options.runs), fit)
    warn_of_idle(context, "START", "RUNS", "SEED", "SEARCH")
    F = start_profiles(context, METHODS[METHOD], options.start)
    if len(F) != p:
        raise InputError(
            f"{options.start} holds {len(F)} profiles, but {p} factors are asked for",
            "START needs one profile for each factor, with the profiles as rows.",
            at=options.start,
        )
    fit = pmf.fit(data.X, data.U, p, start=_start(F, data), **data.arguments)
    named = F.rows != numbered(p) and len(set(F.rows)) == p
    return _stored(new_model(prefix, data, fit, F.rows if named else (), seed=None, runs=0), fit)


def _start(F: Matrix, data: Data) -> Matrix:
    if F.cols == numbered(F.shape[1]):
        return F
    if lacking := [label for label in data.X.cols if label not in F.cols]:
        hint = "Profiles are rows, with the species as columns."
        raise InputError(f"the starting profiles {F.name} lack {listing(lacking)}", hint)
    return Matrix(F.values[:, [F.col_index(label) for label in data.X.cols]], F.rows, data.X.cols)


def _stored(model: Model, fit: "Fit") -> Outcome:
    if fit.q_expected <= 0:
        monitor.warn(
            "The model has more unknowns (G and F) than there are values of strong species, "
            "so the data cannot determine it. Use fewer factors, or more samples or strong species."
        )
    names = joined(model.name(part) for part in ("G", "F", "RES", "RUNS", "SOLUTIONS"))
    lines = [
        *describe(model),
        q_line(model),
        *_search_lines(model, fit),
        factor_table(model),
        *flat_part(model, chosen=model.settings["seed"] is not None),
        f"Stored {names}.",
    ]
    return replacing(model, lines, search_values(model, fit))


def describe(model: Model) -> list[str]:
    """What was fitted, and how."""
    s, missing = model.settings, int(np.isnan(model.X.values).sum())
    return wrapped(
        f"{len(model.samples)} samples x {len(model.species)} species, {counted(len(model.factors), 'factor')};",
        f"{'robust' if s['robust'] else 'not robust'}, G >= {s['g_min']:g}.",
        f"Total variable: {model.total}." if model.total else "",
        "The data are dispersion-normalised." if model.is_normalised else "",
        *(f"{kind.title()}: {listing(s[kind], 20)}." for kind in ("weak", "bad") if s[kind]),
        f"No weight for {counted(missing, 'missing cell')}." if missing else "",
    )


def _search_lines(model: Model, fit: "Fit") -> list[str]:
    kinds = Counter(run.kind for run in fit.runs)
    if kinds["given"]:
        return ["The fit started from the given profiles. No random starts were tried."]
    starts = sum(run.kind == "start" and run.solution == 0 for run in fit.runs)
    restarts = f"{fit.hits - starts} of {counted(kinds['kick'], 'restart')} from a perturbed solution"
    others = ""
    if len(fit.solutions) > 1:
        others = (
            f"{len(fit.solutions)} different solutions were found. The second best has a loss "
            f"{fit.solutions[1].loss - fit.loss:.2f} higher; {model.advice('PMF USE 2')} selects it."
        )
    return wrapped(
        f"Best solution found by {starts} of {counted(kinds['start'], 'random start')}",
        f"and by {restarts}" if kinds["kick"] else "",
        f"(seed {model.settings['seed']}).",
        "It was found only once, so more RUNS may find a better solution." if fit.hits == 1 else "",
        others,
    )


@command("PMF USE [<solution>]", options=ModelOptions)
def use(context: Context, args: Arguments, options: ModelOptions) -> Outcome:
    """Select another solution of the base runs, by its number in PMF.SOLUTIONS.

    PMF USE alone lists the solutions. PMF USE DISP selects the solution with a lower Q that DISP has found.
    Error estimates belong to one solution, so they are deleted. Selecting by number also removes the
    constraints and the factor names.
    """
    from survolike.methods.pmf.base import centred, descend

    model = load_model(context, options.model)
    if (choice := args.get("solution")) is None:
        return Outcome(lines=[_solution_table(context, model)])
    if choice.upper() == "DISP":
        return _use_lower(context, model)
    solutions = model.required(context, "SOLUTIONS", "PMF X,U,p")
    n = context.integer(choice, "the solution", 1, len(solutions))
    F, (*_, reached, converged) = (
        np.asarray(context.value(model.name("SOLUTIONS.F")))[n - 1],
        solutions.values[n - 1],
    )
    fit = model.fit_at(F, converged=bool(converged), constraints=())
    if n > 1 and converged:
        fit = centred(descend(fit.problem, F))
    settings: dict[str, Any] = {**model.settings, "solution": n, "constraints": [], "fpeak": None}
    chosen = with_fit(model, fit, numbered(len(F), "Factor "), settings)
    named = not all(re.fullmatch(r"Factor \d+", name) for name in model.factors)
    lines: list[Any] = wrapped(
        f"Solution {n} of {len(solutions)}, found by {counted(reached, 'run')}.",
        "The factor names were removed; give them again with PMF NAME." if named else "",
        "The constraints were dropped." if model.settings["constraints"] else "",
    )
    return replacing(
        chosen,
        [
            *lines,
            q_line(chosen),
            factor_table(chosen),
            *flat_part(chosen, chosen=n > 1 or settings["seed"] is not None),
        ],
        kept(context, model, SEARCH_PARTS),
    )


def _use_lower(context: Context, model: Model) -> Outcome:
    from survolike.methods import pmf
    from survolike.methods.pmf.displacement import swapped

    if model.required(context, "DISP.SWAPS", "PMF DISP").meta.get("imported"):
        raise InputError(
            "the DISP results were imported, and EPA PMF's files do not hold the solution with the lower Q",
            f"Run {model.advice('PMF DISP')} first.",
        )
    if (F := model.stored(context, "DISP.BETTER")) is None:
        raise InputError("DISP found no solution with a lower Q", "Keep the present solution.")
    fit = pmf.refit(model.fit_at(F.values))
    swaps = swapped(model.G.values, fit.G).any()
    names = numbered(len(F), "Factor ") if swaps else model.factors
    chosen = with_fit(model, fit, names, {**model.settings, "solution": "DISP"})
    lines = wrapped(
        f"Now using the solution that DISP found. Its loss is {model.settings['loss'] - fit.loss:.2f} lower.",
        "" if (base := base_q(context, model)) is None else rise_line(fit.q_robust, base),
        "Its factors are different, so any factor names were removed." if swaps else "",
        "Run the error estimates again.",
    )
    others = kept(context, model, (*SEARCH_PARTS, "BASE.F", "BASE.G"))
    return replacing(chosen, [*lines, q_line(chosen), factor_table(chosen)], others)


def _solution_table(context: Context, model: Model) -> TextTable:
    solutions = model.required(context, "SOLUTIONS", "PMF X,U,p")
    rows = []
    for n, (loss, q_robust, q_true, reached, converged) in enumerate(solutions.values, 1):
        label = f"{n} (in use)" if n == model.settings["solution"] else str(n)
        rows.append(
            [
                label,
                fixed(loss, 2),
                fixed(q_robust),
                fixed(q_true),
                fixed(reached, 0),
                "yes" if converged else "no",
            ]
        )
    return TextTable(["Solution", "loss", "Q(robust)", "Q(true)", "runs that found it", "converged"], rows)
