"""REGDIAG and LINREG: one least squares fit, printed in Survo's two ways."""

import math
from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.data.adding import added_to_data
from survolike.commands.data.lookup import OUTPUT_ROLES
from survolike.commands.data.printing import (
    AnalysisOptions,
    LevelOptions,
    fitted,
    fixed,
    p_cell,
    p_value,
    short,
)
from survolike.commands.data.selection import Selection, select
from survolike.commands.multivariate.common import PictureOptions, finished, picture_option
from survolike.commands.plot.statistical import residual_plots
from survolike.commands.statistics.correlation import correlations
from survolike.errors import InputError
from survolike.matrix import Matrix, Value
from survolike.methods import descriptive, regression

_OUTPUTS = dict(zip(OUTPUT_ROLES, ("residuals", "fitted", "leverage", "studentised", "cook")))


@dataclass(frozen=True, kw_only=True)
class RegressionOptions(AnalysisOptions, PictureOptions, LevelOptions):
    picture: str = picture_option("NONE", "RESIDUALS")
    constant: bool = option(True, "0 for a model without a constant term.")


@dataclass(frozen=True)
class _Model:
    chosen: Selection  # the complete cases
    asked: Selection  # all the chosen cases, with the incomplete ones
    data: Matrix  # the regressors, then the regressand
    constant: bool
    fit: regression.Regression
    notes: list[str]

    @property
    def regressand(self) -> str:
        return self.data.cols[-1]

    @property
    def terms(self) -> list[str]:
        return (["Constant"] if self.constant else []) + list(self.data.cols[:-1])

    @property
    def variance(self) -> float:
        """The variance of the regressand."""
        return regression.square(descriptive.summary(self.data.values[:, -1]).deviation)


def _fit(context: Context, args: Arguments, options: RegressionOptions) -> _Model:
    asked = select(context, args["data"], options, outputs=OUTPUT_ROLES)
    X, Y = asked.with_role("X"), asked.with_role("Y")
    if len(Y) != 1 or not X:
        found = f"{len(Y)} with the role Y and {len(X)} with X"
        raise InputError(
            f"a regression needs one Y and some X variables, but has {found}", "Write / VARS=y(Y),a(X),b(X)."
        )
    asked.warn_of_idle(f"XY{OUTPUT_ROLES}")
    asked.warn_of_computed(X)
    if groups := [title for title in X if title in asked.table.text_columns]:
        hint = f'For groups, write ANOVA {args["data"]} / FORMULA="{Y[0]} ~ {" + ".join(X)}".'
        raise InputError(f"{groups[0]} is a text variable, but numbers are needed here", hint, at=groups[0])
    chosen, notes = asked.complete(asked.numeric(X + Y))
    fit = regression.fit(chosen.matrix(X), chosen.matrix(Y), constant=options.constant)
    if not fit.residuals.any():
        monitor.warn("the model fits exactly, so there are no t values")
    elif math.isnan(fit.total + fit.sse):
        monitor.warn(
            f"the squares of {Y[0]} are too large or too small, so its variances cannot be computed. Change its unit."
        )
    if not fit.has_constant:
        notes.append("Without a constant, R^2 compares the model with 0 and not with the mean.")
    return _Model(chosen, asked, chosen.matrix(X + Y), options.constant, fit, notes)


def _matrices(model: _Model, summary: str, column: str) -> dict[str, Value]:
    fit, name, terms = model.fit, model.data.name, model.terms
    F, p = fit.overall_test()
    scalars = {
        "n": len(model.data),
        "k": len(terms),
        "const": model.constant,
        "const2": fit.has_constant,
        "df": fit.df,
        "Yvar": model.variance,
        "SST": fit.total,
        "SSE": fit.sse,
        "SSR": fit.total - fit.sse,
        "MSE": fit.variance,
        "Resvar": fit.variance,
        "R": math.sqrt(fit.r_squared),
        "R2": fit.r_squared,
        "kappa": fit.condition,
        "DW": fit.durbin_watson,
        "F": F,
        "Pr_F": p,
    }
    return {
        "REG.M": Matrix(fit.coefficients, terms, [model.regressand], f"regr({name})"),
        "REGS.M": Matrix(np.c_[fit.coefficients, fit.errors], terms, ["Coeff", "Std.dev."], f"regs({name})"),
        "REG_CORR.M": Matrix(fit.correlations, terms, terms, f"reg_corr({name})"),
        summary: Matrix(list(scalars.values()), scalars, [column], column),
    }


def _finished(
    context: Context,
    model: _Model,
    lines: list[str | TextTable],
    values: dict[str, Value],
    options: RegressionOptions,
) -> Outcome:
    """With the variables that have an output role added to the data, and any picture."""
    roles = model.chosen.roles.items()
    columns = {title: getattr(model.fit, _OUTPUTS[role]) for title, role in roles if role in _OUTPUTS}
    tests = Matrix(model.fit.inference(options.level)[:, 2:], model.terms, ["t", "P", "lower", "upper"])
    added = added_to_data(context, model.asked, model.chosen, columns, "VARS")
    values = {**values, "REGT.M": tests, **added.values}  # no line is added, as sucros read these by position
    return finished(
        lines, [], values, options, {"RESIDUALS": lambda: residual_plots(model.fit, model.data.rows)}
    )


def _with_tests(header: list[str], rows: list[list[str]], inference: np.ndarray, level: float) -> TextTable:
    """P and the interval stand to the right of Survo's columns, which sucros read by position."""
    more = [[p_cell(p), fitted(lower, 6), fitted(upper, 6)] for *_, p, lower, upper in inference]
    ends = [f"{50 * (1 + sign * level):g}%" for sign in (-1, 1)]
    return TextTable([*header, "P", *ends], [row + cells for row, cells in zip(rows, more)])


def _variances(model: _Model) -> list[str]:
    return [
        f"Variance of regressand {model.regressand}={fitted(model.variance, 10)} df={len(model.data) - 1}",
        f"Residual variance={fitted(model.fit.variance, 10)} df={model.fit.df}",
        f"R={fixed(math.sqrt(model.fit.r_squared), 4)} R^2={fixed(model.fit.r_squared, 4)}",
    ]


def _overall_test(model: _Model) -> list[str]:
    F, p = model.fit.overall_test()
    tested = len(model.terms) - model.fit.has_constant
    return [f"F={short(F, 6)} df={tested},{model.fit.df} {p_value(p)}"] if math.isfinite(F) else []


@command("REGDIAG <data>[,<line>]", options=RegressionOptions)
def regdiag(context: Context, args: Arguments, options: RegressionOptions) -> Outcome:
    """Linear regression by the QR factorisation, with diagnostics: REGDIAG D / VARS=y(Y),a(X),b(X).

    Further roles add variables to the data: R residual, P prediction, H leverage, S studentised residual,
    C signed root of Cook's distance. Stores the coefficients in REG.M, with their standard errors in REGS.M,
    their correlations in REG_CORR.M, their tests and intervals in REGT.M, and other figures in RG.M.
    PICTURE=RESIDUALS draws the residual plots.
    """
    model = _fit(context, args, options)
    fit = model.fit
    rows = [
        [term, fitted(b, 8), fitted(error, 8), fitted(t, 5)]
        for term, b, error, t in zip(model.terms, fit.coefficients, fit.errors, fit.t)
    ]
    *variances, last = _variances(model)
    details: list[str | TextTable] = [
        f"Regressand {model.regressand}   # of regressors={len(model.terms)}"
        + (" (Constant term included)" if model.constant else " (No constant term)"),
        f"Condition number of scaled X: k={fit.condition:.6g}",
        _with_tests(
            ["Variable", "Regr.coeff.", "Std.dev.", "t"], rows, fit.inference(options.level), options.level
        ),
        *variances,
        f"{last} Durbin-Watson={fixed(fit.durbin_watson, 3)}",
        *_overall_test(model),
    ]
    headline = f"Regression diagnostics on data {model.data.name}: N={len(model.data)}"
    lines = [headline, *model.notes, *(details if options.results else ())]
    return _finished(context, model, lines, _matrices(model, "RG.M", "REGDIAG"), options)


@command("LINREG <data>[,<line>]", options=RegressionOptions)
def linreg(context: Context, args: Arguments, options: RegressionOptions) -> Outcome:
    """Linear regression with CORR's tables and standardised coefficients (beta).

    The model, the roles and the matrices are REGDIAG's, but the figures go to LG.M. CORR.M and MSN.M are
    stored too.
    """
    model = _fit(context, args, options)
    fit, used = model.fit, [title for title in model.chosen.roles if title in model.data.cols]
    moments, moment_values = correlations(model.chosen.matrix(used), options)
    deviations = dict(zip(used, moment_values["MSN.M"].values[:, 1].tolist()))
    rows = [
        [term, fitted(b, 7), fitted(error, 7), fitted(t, 4)]
        for term, b, error, t in zip(model.terms, fit.coefficients, fit.errors, fit.t)
    ]
    for row, b in zip(rows[model.constant :], fit.coefficients[model.constant :]):
        row.append(fixed(b * deviations[row[0]] / (deviations[model.regressand] or math.nan), 3))
    if model.constant:
        rows.append(["constant", *rows.pop(0)[1:], "-"])
    headline = f"Linear regression analysis: Data {model.data.name}, Regressand {model.regressand}"
    lines: list[str | TextTable] = [f"{headline}  N={len(model.data)}", *model.notes]
    if options.results:
        inference = np.roll(fit.inference(options.level), -model.constant, axis=0)
        table = _with_tests(
            ["Variable", "Regr.coeff.", "Std.dev.", "t", "beta"], rows, inference, options.level
        )
        lines = [*moments, "", *lines, table, *_variances(model), *_overall_test(model)]
    return _finished(context, model, lines, {**moment_values, **_matrices(model, "LG.M", "LINREG")}, options)
