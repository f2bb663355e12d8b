"""PLS."""

from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, command, option
from survolike.commands.data.lookup import variable
from survolike.commands.data.selection import select
from survolike.commands.multivariate import common
from survolike.commands.multivariate.common import Part, ScoreOptions, picture_option, tables
from survolike.commands.multivariate.distances import StandardiseOptions
from survolike.commands.plot.charts import lines
from survolike.commands.plot.groups import Groups
from survolike.errors import InputError
from survolike.matrix import Matrix, numbered
from survolike.methods.multivariate import pls
from survolike.methods.multivariate.common import standardised
from survolike.plots import Axis, Figure, Line, Panel, Points


@dataclass(frozen=True, kw_only=True)
class PlsOptions(ScoreOptions, StandardiseOptions):
    folds: int = option(
        10,
        "The number of cross-validation folds. For leave-one-out, give the number of cases.",
        low=2,
    )
    replicates: str | None = option(
        None, "A variable that names each sample, so that its replicates are left out together."
    )
    new: str | None = option(None, "Data with new cases to predict. Default: the cases whose Y is missing.")
    picture: str = picture_option("ERRORS", "PREDICTED", "COEFFICIENTS")


@command("PLS <data>,<components>", options=PlsOptions, new=True)
def partial_least_squares(context: Context, args: Arguments, options: PlsOptions) -> Outcome:
    """Partial least squares regression, with cross-validation: PLS D,5 / VARS=y(Y),ALL(X).

    RMSECV is the root mean square error of the cases that were left out, and Q2 = 1 - RMSECV^2 / variance.
    Stores PLS.COEFF (with a constant, for LINCO), PLS.RMSECV, PLS.WEIGHTS, PLS.LOADINGS, PLS.SCORES, the
    cross-validated predictions PLS.CV, and the predictions for new cases PLS.NEW.
    """
    asked = select(context, args["data"], options)
    xs, ys = common.two_sets(asked, "PLS")
    named = [] if options.replicates is None else [variable(asked.table, options.replicates)]
    cases = common.complete_cases(asked, (xs := [title for title in xs if title not in named]) + ys, named)
    X, Y, n = cases.part(xs), cases.part(ys), len(cases.X)
    standardised(Y, ys)  # refuses a constant
    samples = (
        Groups.of("", asked.table.columns[named[0]][cases.chosen.rows]).codes() if named else np.arange(n)
    )
    folds = samples % options.folds
    if (most := min(len(xs), n - np.bincount(folds).max() - 1)) < 1:
        raise InputError(f"{n} cases of {samples.max() + 1} samples are too few for cross-validation")
    k = context.integer(args["components"], "the number of components", 1, most)
    fit = pls.fit(X, Y, k, standardise=options.standardise)
    if (found := fit.scores.shape[1]) < k:
        if not found:
            raise InputError("the X variables are constant, or have no covariance with Y")
        monitor.warn(f"only {found} components were fitted, because the rest of X has no covariance with Y.")
    k, names = found, numbered(found, "LV")
    predicted = pls.cross_validated(X, Y, k, folds, standardise=options.standardise)
    errors, fitted = (
        np.sqrt(((each - Y) ** 2).mean(axis=1))
        for each in (predicted, [fit.predict(X, a) for a in range(k + 1)])
    )
    counts = numbered(k + 1, first=0)
    stored = {
        "PLS.COEFF": Matrix(fit.coefficients(k), ["Constant", *xs], ys),
        "PLS.RMSECV": Matrix(errors, counts, ys, meta={"row_title": "Components"}),
        "PLS.WEIGHTS": Matrix(fit.weights, xs, names),
        "PLS.LOADINGS": Matrix(fit.loadings, xs, names),
        "PLS.SCORES": cases.by_case(fit.scores, names),
        "PLS.CV": cases.by_case(predicted[k], ys),
    }
    of_x = np.r_[0, ((fit.scores**2).sum(axis=0) * (fit.loadings**2).sum(axis=0)).cumsum()]
    of_x = 100 * of_x / (((X - fit.x_means) / fit.x_units) ** 2).sum()
    details: list[Part] = [f"Cross-validation in {folds.max() + 1} folds."]
    for j, name in enumerate(ys):
        shares = 1 - (np.c_[fitted[:, j], errors[:, j]] / fitted[0, j]) ** 2
        table = Matrix(
            np.c_[of_x, fitted[:, j], errors[:, j], shares], counts, ["% of X", "RMSE", "RMSECV", "R2", "Q2"]
        )
        details += [
            *tables(table, options, "Components"),
            f"The number of components that predicts {name} best: {errors[:, j].argmin()}.",
        ]
    if (new := common.new_cases(context, cases, xs, ys, options.new)) is not None:
        stored["PLS.NEW"] = Matrix(fit.predict(new.values, k), new.rows, ys)
        details += tables(stored["PLS.NEW"], options, "Predicted")

    def by_count(j: int) -> Panel:
        x = np.arange(k + 1)
        layers = [
            Line(x, fitted[:, j], name="Fit", color=1),
            Line(x, errors[:, j], name="Cross-validation", color=0),
        ]
        return Panel(
            layers, x=Axis("Components", categories=counts), y=Axis(f"RMSE of {ys[j]}", limits=(0, None))
        )

    def by_case(j: int) -> Panel:
        ends = [Y[:, j].min(), Y[:, j].max()]
        layers = [
            Line(ends, ends, color="grey"),
            Points(Y[:, j], predicted[k, :, j], color=0, samples=cases.X.rows),
        ]
        return Panel(layers, x=Axis(f"Measured {ys[j]}"), y=Axis("Predicted when left out"))

    return common.finished(
        [f"PLS regression of {cases.X.name} on {len(xs)} variables, {k} components  N={n}", *cases.notes],
        details,
        stored,
        options,
        {
            "ERRORS": lambda: Figure([by_count(j) for j in range(len(ys))]),
            "PREDICTED": lambda: Figure([by_case(j) for j in range(len(ys))]),
            "COEFFICIENTS": lambda: lines(Matrix(fit.coefficients(k)[1:], xs, ys)),
        },
        cases.with_scores(context, options.scores, fit.scores),
    )
