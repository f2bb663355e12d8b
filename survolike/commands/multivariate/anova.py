"""ANOVA: linear models from a formula."""

import re
from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, Word, command, option
from survolike.commands.data.adding import added_to_data
from survolike.commands.data.lookup import variable
from survolike.commands.data.printing import LevelOptions, fixed, p_value, short
from survolike.commands.data.selection import (
    CaseOptions,
    DataOptions,
    Selection,
    bindings,
    select,
)
from survolike.commands.multivariate import common, formula
from survolike.commands.multivariate.common import Part, PictureOptions, picture_option, tables
from survolike.commands.plot.statistical import residual_plots
from survolike.errors import InputError, listing
from survolike.language.expression import parse
from survolike.matrix import Matrix, Table
from survolike.methods.multivariate import linear
from survolike.methods.multivariate.common import Test

_CALL = re.compile(r"(factor|C|I)\((.+)\)")
_FEW_VALUES = 5


@dataclass(frozen=True, kw_only=True)
class AnovaOptions(CaseOptions, PictureOptions, LevelOptions):
    formula: str | None = option(None, 'The model, as in FORMULA="y ~ a*b + x".')
    weights: str | None = option(
        None, "A variable of weights, proportional to 1 / the variance of each case."
    )
    scores: str | None = option(
        None, "Add the fitted values and residuals. SCORES=M names them Mfit and Mres."
    )
    picture: str = picture_option("NONE", "RESIDUALS")


@command("ANOVA <data>", options=AnovaOptions, new=True)
def anova(context: Context, args: Arguments, options: AnovaOptions) -> Outcome:
    """Analysis of variance and covariance, and regression with categories: ANOVA D / FORMULA="y ~ a*b + x".

    A text variable is a category, and so is factor(v). In the formula, a:b is an interaction, a*b is a+b+a:b,
    a/b is a+a:b, a dot is all other variables, and -1 leaves the constant out. log(x) and I(x^2) are computed.
    Each term is tested after all the others that do not contain it (type II). The first level of a category,
    in alphabetical order, is its baseline. Stores the table in ANOVA.M, the coefficients in ANOVA.COEFF, and
    the design matrix and the response in ANOVA.X and ANOVA.Y.
    """
    asked = select(
        context, args["data"], DataOptions(ind=options.ind, cases=options.cases, select=options.select)
    )
    if options.formula is None:
        raise InputError("ANOVA needs a model", 'Write / FORMULA="y ~ a*b + x".', at=args["data"])
    weighting = [] if options.weights is None else [variable(asked.table, options.weights)]
    model = formula.parse(
        Word(options.formula), [title for title in asked.table.columns if title not in weighting]
    )
    names = list(dict.fromkeys(name for term in model.terms for name in term))
    asked.warn_of_computed([name for name in names if name not in options.formula])
    if model.response in names:
        raise InputError(f"{model.response} appears on both sides of the formula", at="FORMULA")
    cells = {name: _cells(context, asked, name) for name in [model.response, *names, *weighting]}
    frame, notes = Selection(Table(cells, asked.table.name), asked.rows, {}, True).complete(list(cells))
    chosen = Selection(asked.table, frame.rows, asked.roles, True)
    y, *weights = frame.matrix(frame.numeric([model.response, *weighting])).values.T
    if weights and weights[0].min() <= 0:
        raise InputError(
            f"the weights {weighting[0]} must be above 0",
            "To leave cases out, use IND or SELECT.",
            at=weighting[0],
        )
    variables = {name: _variable(name, cells[name][frame.rows]) for name in names}
    found = linear.fit(
        linear.design(model.terms, variables, model.constant), y, model.constant, next(iter(weights), None)
    )
    fit, labels = found.fit, common.case_labels(chosen)
    if found.aliased:
        monitor.warn(
            "these coefficients were left out, because they depend linearly on others or have no cases: "
            f"{listing(found.aliased)}"
        )
    if not fit.residuals.any():
        monitor.warn(
            "the model fits exactly, so there are no tests. Leave out a term, such as the highest interaction."
        )
    columns = ["Constant", *found.X.cols] if model.constant else list(found.X.cols)
    stored = {
        "ANOVA.M": _table(found),
        "ANOVA.COEFF": Matrix(
            fit.inference(options.level), columns, ["Coeff", "Std.dev.", "t", "P", "lower", "upper"]
        ),
        "ANOVA.X": Matrix(np.c_[np.ones((len(y), int(model.constant))), found.X.values], labels, columns),
        "ANOVA.Y": Matrix(y, labels, [model.response]),
    }
    F, p = fit.overall_test()
    overall = (
        f" F={short(F, 6)} df={len(columns) - fit.has_constant},{fit.df} {p_value(p)}"
        if np.isfinite(F)
        else ""
    )
    details: list[Part] = [
        *tables(stored["ANOVA.M"], options, "Type II"),
        f"Residual deviation={short(fit.deviation, 6)} R^2={fixed(fit.r_squared, 4)}{overall}",
        f"Coefficients, with {100 * options.level:g} % confidence intervals",
        *tables(stored["ANOVA.COEFF"], options),
    ]
    added = (
        {}
        if options.scores is None
        else {f"{options.scores}fit": fit.fitted, f"{options.scores}res": y - fit.fitted}
    )
    return common.finished(
        [f"Linear model of {model.response} in {asked.table.name}  N={len(y)}", *notes],
        details,
        stored,
        options,
        {"RESIDUALS": lambda: residual_plots(fit, labels)},
        added_to_data(context, asked, chosen, added, "SCORES"),
    )


def _cells(context: Context, asked: Selection, name: str) -> np.ndarray:
    """A variable of the formula, for all cases of the table."""
    table, call = asked.table, _CALL.fullmatch(name)
    inner = call[2].strip("`") if call and name not in table.columns else name
    if inner in table.columns or parse(inner).kind == "name":
        return table.columns[variable(table, inner, at=inner)]
    chosen = np.isin(np.arange(table.shape[0]), asked.rows) * 1.0
    return context.calculator.over(
        f"if(&chosen)then({inner})else(MISSING)", {**bindings(table), "&chosen": chosen}, len(chosen)
    )


def _variable(name: str, cells: np.ndarray) -> np.ndarray | linear.Category:
    values, codes = np.unique(cells, return_inverse=True)
    if cells.dtype != object and not name.startswith(("factor(", "C(")):
        if (
            2 < len(values) <= min(_FEW_VALUES, len(cells) // 3)
            and "(" not in name
            and (values % 1 == 0).all()
        ):
            monitor.warn(
                f"{name} has {len(values)} different whole values, and was taken as a number. "
                f"Write factor({name}) if they are groups, or I({name}) if it is a number."
            )
        return cells
    if len(values) < 2:
        raise InputError(f"{name} has the same value in every case", "Leave it out of the formula.", at=name)
    if cells.dtype != object:
        return linear.Category([f"{x:.10g}" for x in values], codes)
    order = sorted(range(len(values)), key=lambda k: values[k].casefold())
    return linear.Category(list(values[order]), np.argsort(order)[codes])


def _table(found: linear.LinearModel) -> Matrix:
    fit, rows = found.fit, {}
    for term, (squares, df) in found.sums.items():
        test = Test.of(squares, squares / df / fit.variance if df and fit.variance else np.nan, df, fit.df)
        rows[":".join(term)] = squares, df, test.F, test.p
    return Matrix(
        [*rows.values(), (fit.sse, fit.df, np.nan, np.nan)], [*rows, "Residuals"], ["SS", "df", "F", "P"]
    )
