"""From the user's matrices to what is fitted, and from a fit to the matrices that are stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike import monitor
from survolike.commands import Context, Outcome, option, ownership
from survolike.commands.models.method import METHODS
from survolike.commands.models.stored import claim, refuse_own_data, sealed
from survolike.commands.pmf.gaps import warn_of_undetermined
from survolike.commands.pmf.mixed_units import warn_of_mixed_units
from survolike.commands.pmf.model import METHOD, Model, ModelOptions, by_name
from survolike.errors import InputError, listing
from survolike.matrix import Array, Matrix, Value, numbered
from survolike.matrix.labels import place

if TYPE_CHECKING:
    from survolike.methods.pmf import Fit

SEARCH_PARTS = "RUNS", "SOLUTIONS", "SOLUTIONS.F"


@dataclass(frozen=True, kw_only=True)
class FitOptions(ModelOptions):
    total: str | None = option(None, "The total variable, such as PM2.5. It is weak unless named in STRONG.")
    weak: tuple[str, ...] = option((), "Species whose uncertainties are tripled.")
    bad: tuple[str, ...] = option((), "Species that are left out.")
    strong: tuple[str, ...] = option((), "Species that are strong; needed only for the total variable.")
    robust: bool = option(True, "Robust mode: give less weight to values whose scaled residual is beyond 4.")
    gmin: float = option(-0.2, "The lower limit of the contributions, whose mean is 1.", high=0.99)


@dataclass(frozen=True)
class Data:
    """Concentrations and uncertainties without the bad species, and the settings that describe them."""

    X: Matrix
    U: Matrix
    settings: dict[str, Any]

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords of `pmf.fit`."""
        weak = [self.X.cols.index(label) for label in self.settings["weak"]]
        return {"robust": self.settings["robust"], "g_min": self.settings["g_min"], "weak": weak}


def read_data(context: Context, x: str, u: str, options: FitOptions) -> Data:
    prefix = claim(context, METHODS[METHOD], options.model)
    X, U = context.matrix(x), context.matrix(u)
    replaced = [f"{prefix}.{part}".casefold() for part in ("X", "U", "G", "F", "RES", *SEARCH_PARTS)]
    for name, matrix in (x, X), (u, U):
        if name.casefold() in replaced or ownership.is_dropped(f"{prefix}.*", name, matrix.meta):
            raise refuse_own_data(prefix, name)
    if repeated := [label for label in X.cols if X.cols.count(label) > 1]:
        raise InputError(f'{x} has more than one species "{repeated[0]}"', "Names must be unique.", at=x)
    total, weak, bad = _categories(X, x, options)
    if twice := [label for label in weak if label in X.meta.get("prepared", {}).get("downweighted", ())]:
        monitor.warn(
            f"PMF PREPARE has downweighted {listing(twice)} already, and WEAK does so again. "
            "Take them out of WEAK, unless you want both."
        )
    settings = {
        "x": str(x),
        "u": str(u),
        "inputs": {str(x): X.digest, str(u): U.digest},
        "total": total,
        "weak": weak,
        "bad": bad,
        "robust": options.robust,
        "g_min": options.gmin,
    }
    by_place = U.shape[1] == X.shape[1] and numbered(X.shape[1]) in (U.cols, X.cols)
    kept = _without(X, X.cols, bad)
    warn_of_mixed_units(kept, total)
    return Data(kept, _without(U, X.cols if by_place else U.cols, bad), settings)


def _categories(X: Matrix, name: str, options: FitOptions) -> tuple[str | None, list[str], list[str]]:
    chosen: dict[str, str] = {}
    for category in "weak", "bad", "strong":
        for text in getattr(options, category):
            label = X.cols[place(X.cols, text, "species", name)]
            if chosen.setdefault(label, category) != category:
                raise InputError(
                    f"{label} cannot be both {chosen[label]} and {category}",
                    "Name it in only one of WEAK, BAD and STRONG.",
                    at=text,
                )
    total = None if options.total is None else X.cols[place(X.cols, options.total, "species", name)]
    if total is not None and chosen.setdefault(total, "weak") == "bad":
        raise InputError(
            f"the total variable {total} cannot be a bad species",
            "Take it out of BAD, or remove TOTAL.",
            at=options.total,
        )
    weak, bad = ([label for label in X.cols if chosen.get(label) == kind] for kind in ("weak", "bad"))
    if len(bad) == len(X.cols):
        raise InputError(f"every species of {name} is bad, so there is nothing to fit")
    return total, weak, bad


def _without(matrix: Matrix, labels: Sequence[str], bad: Sequence[str]) -> Matrix:
    kept = [j for j, label in enumerate(labels) if label not in bad]
    return matrix.replace(
        values=matrix.values[:, kept] if bad else matrix.values, cols=[labels[j] for j in kept]
    )


def new_model(prefix: str, data: Data, fit: "Fit", factors: Sequence[str] = (), **settings: Any) -> Model:
    X = data.X
    blank = Model(str(prefix), X, X, X, X)
    X = X.replace(rows=fit.problem.rows, name=blank.name("X"), meta=blank.meta("X", **X.meta))
    U = blank.matrix("U", fit.problem.uncertainty, X.rows, X.cols, blank.row_title, "species")
    given = {**data.settings, "solution": 1, "constraints": [], "fpeak": None, **settings}
    return with_fit(replace(blank, X=X, U=U), fit, factors or numbered(len(fit.F), "Factor "), given)


def with_fit(model: Model, fit: "Fit", factors: Sequence[str], settings: Mapping[str, Any]) -> Model:
    """The same data with another solution."""
    quality = ("loss", "q_true", "q_robust", "q_expected", "q_aux", "converged")
    G = model.matrix("G", fit.G, model.X.rows, factors, model.row_title, "factor")
    meta = model.meta("F", **{**settings, **{name: getattr(fit, name) for name in quality}})
    titles = {"row_title": "factor", "col_title": "species"}
    return replace(model, G=G, F=Matrix(fit.F, factors, model.X.cols, model.name("F"), meta | titles))


def search_values(model: Model, fit: "Fit") -> list[Value]:
    """The run table and the distinct solutions."""
    expected = fit.q_expected if fit.q_expected > 0 else np.nan
    runs = [
        [r.q_robust, r.q_true, r.q_true / expected, r.loss, r.converged, r.steps, r.solution + 1 or np.nan]
        for r in fit.runs
    ]
    run_labels = [f"{run.kind} {number}" for number, run in enumerate(fit.runs, 1)]
    run_titles = "Q(robust)", "Q(true)", "Q(true)/Qexp", "loss", "converged", "steps", "solution"
    solutions = [[s.loss, s.q_robust, s.q_true, s.hits, s.converged] for s in fit.solutions]
    titles = "loss", "Q(robust)", "Q(true)", "reached", "converged"
    modes = {"solution": None, "factor": None, "species": model.species}
    return [
        model.matrix("RUNS", runs, run_labels, run_titles, "run"),
        model.matrix("SOLUTIONS", solutions, None, titles, "solution"),
        model.array("SOLUTIONS.F", [s.F for s in fit.solutions], modes),
    ]


def kept(context: Context, model: Model, parts: Sequence[str]) -> list[Value]:
    """Those of these parts that exist, to be stored again when the model's other results are dropped."""
    found = {model.name(part): context.find(model.name(part)) for part in parts}
    return [value.replace(name=name) for name, value in found.items() if isinstance(value, Matrix | Array)]


def replacing(model: Model, lines: Sequence[Any], others: Sequence[Value]) -> Outcome:
    """Store a solution. Whatever was derived from the one before goes."""
    warn_of_undetermined(model)
    values = by_name(model.G, model.F, model.X, model.U, model.residuals, *others)
    return Outcome(
        lines=lines,
        values=sealed(METHODS[METHOD], model.prefix, values),
        deletions=[ownership.results_of(model.prefix)],
    )
