"""FACTA and ROTATE."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.data.printing import PrintOptions, fixed, matrix_tables, p_value
from survolike.errors import InputError, did_you_mean
from survolike.matrix import Matrix, numbered
from survolike.methods import factor
from survolike.methods.factor.criteria import CRITERIA

_PLAIN: dict[str, Callable[[Matrix], factor.Rotation]] = {
    "VARIMAX": factor.varimax,
    "QUARTIMAX": factor.quartimax,
    "OBLIMIN": factor.oblimin,
    "PROMAX": factor.promax,
}
_ROTATIONS = (*_PLAIN, "COS")


@dataclass(frozen=True, kw_only=True)
class FactaOptions(PrintOptions):
    method: str = option(
        "ML", "Maximum likelihood, or unweighted or generalised least squares.", choices=tuple(CRITERIA)
    )
    n: int | None = option(
        None, "The number of cases, for the chi-square test of the number of factors.", low=3
    )
    runs: int | None = option(
        None,
        "The number of starts. Default: 10, or fewer if there are over 40 variables.",
        low=1,
        high=100_000,
    )


@command("FACTA <correlations>,<factors>[,<line>]", options=FactaOptions)
def facta(context: Context, args: Arguments, options: FactaOptions) -> Outcome:
    """Factor analysis of a correlation matrix. Stores the loadings in FACT.M and unique variances in PSI.M.

    A variable whose unique variance goes to zero, a Heywood case, is named in a warning.
    """
    R = context.matrix(args["correlations"]).replace(name=args["correlations"])
    k = context.integer(args["factors"], "the number of factors", low=1)
    fit = factor.fit(R, k, method=options.method, runs=options.runs)
    F = Matrix(fit.loadings, R.rows, numbered(k, "F"), "F", {"correlations": R.digest})
    test = f"factors={k}"
    if options.method != "ULS" and fit.df >= 0 and options.n is not None:
        statistic, p = fit.test(options.n)
        test += f" Chi^2={statistic if statistic > 1e-6 else 0:.6g} df={fit.df}"
        if fit.df > 0:
            test += f" {p_value(p)}"
    lines: list[str | TextTable] = [f"Factor analysis: {CRITERIA[options.method].title} solution", test]
    if options.results:
        shown = Matrix(np.c_[fit.loadings, fit.communalities], F.rows, [*F.cols, "h^2"])
        lines += ["Factor matrix", *matrix_tables(shown, 3, options.most())]
        lines.append(f"The factors explain {fixed(100 * fit.communalities.mean(), 1)}% of the variance.")
    return Outcome(lines=lines, values={"FACT.M": F, "PSI.M": Matrix(fit.uniqueness, R.rows, ["psi"], "PSI")})


@dataclass(frozen=True, kw_only=True)
class RotateOptions(PrintOptions):
    rotation: tuple[str, ...] = option(
        (),
        "VARIMAX (the default), QUARTIMAX, OBLIMIN, PROMAX, or COS,h: "
        "cosine rotation by variables of communality h or more.",
    )
    method: tuple[str, ...] = option((), "Another name for ROTATION.")


@command("ROTATE <loadings>[,<factors>[,<line>]]", options=RotateOptions)
def rotate(context: Context, args: Arguments, options: RotateOptions) -> Outcome:
    """Rotate the first columns of a factor matrix.

    Stores the rotated loadings in AFACT.M, the rotation in TFACT.M and the correlations of the factors in
    RFACT.M. Cosine rotation lays each factor through one of the most orthogonal variables, and names the
    factor after it.
    """
    name = args["loadings"]
    whole = context.matrix(name)
    k = len(whole.cols)
    if "factors" in args:
        k = context.integer(args["factors"], f"the number of factors of {name}", low=1, high=k)
    F = Matrix(whole.values[:, :k], whole.rows, whole.cols[:k], name)
    title, found = _rotation(context, F, options)
    factors = [F.rows[i] for i in found.markers] or F.cols
    A = Matrix(
        found.loadings,
        F.rows,
        factors,
        "A",
        ({"factor_correlations": found.correlations.tolist()} if found.oblique else {})
        | {key: whole.meta[key] for key in whole.meta.keys() & {"correlations"}},
    )
    correlations = Matrix(found.correlations, factors, factors, "RFACT")
    formula = f"{name}*inv(TFACT.M)'" if found.oblique else f"{name}*TFACT.M"
    lines: list[str | TextTable] = [f"Rotated factor matrix AFACT.M={formula} ({title})"]
    if options.results:
        lines += matrix_tables(_with_sums_of_squares(A), 3, options.most())
        if found.oblique:
            lines += ["Factor correlations RFACT.M", *matrix_tables(correlations, 3, k)]
    values = {"AFACT.M": A, "TFACT.M": Matrix(found.T, F.cols, factors, "T"), "RFACT.M": correlations}
    return Outcome(lines=lines, values=values)


def _rotation(context: Context, F: Matrix, options: RotateOptions) -> tuple[str, factor.Rotation]:
    own_method = "METHOD" in context.used and "ROTATION" not in context.used
    words = options.method if own_method else options.rotation or options.method
    if not own_method and words and not options.rotation and words[0].upper() in CRITERIA:
        words = ()  # that METHOD is meant for FACTA
    context.pass_over(["ROTATION" if words and words is options.method else "METHOD"])
    kind, *rest = words or ("VARIMAX",)
    if kind.upper() in ("COS", "COSINE") and len(rest) <= 1:
        least = context.number(rest[0], "the minimum communality", low=0) if rest else 0.3
        return "cosine rotation", factor.cosine(F, least_communality=least)
    if kind.upper() not in _PLAIN or rest:
        hint = f"{did_you_mean(kind, _ROTATIONS)} The rotations are {', '.join(_PLAIN)} and COS,h.".strip()
        raise InputError(f"there is no rotation {','.join(words)}", hint, at=kind)
    return kind.lower(), _PLAIN[kind.upper()](F)


def _with_sums_of_squares(A: Matrix) -> Matrix:
    squares = A.values**2
    values = np.vstack([np.c_[A.values, squares.sum(axis=1)], np.r_[squares.sum(axis=0), squares.sum()]])
    return Matrix(values, [*A.rows, "Sumsqr"], [*A.cols, "Sumsqr"])
