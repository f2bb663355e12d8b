"""PCA and CANON."""

from dataclasses import dataclass, replace

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, command, option
from survolike.commands.data.selection import select
from survolike.commands.multivariate import common
from survolike.commands.multivariate.common import GroupOptions, Part, ScoreOptions, picture_option, tables
from survolike.commands.plot.groups import Groups, marked
from survolike.errors import InputError, listing
from survolike.matrix import Matrix, numbered
from survolike.methods.multivariate import canonical, components
from survolike.plots import Axis, Figure, Line, Panel, Points, Text
from survolike.plots.shapes import arrows

_MOST_SHOWN, _MOST_ARROWS = 20, 30


@dataclass(frozen=True, kw_only=True)
class PcaOptions(ScoreOptions, GroupOptions):
    matrix: str = option("CORR", "Analyse the correlations, or the covariances.", choices=("CORR", "COV"))
    picture: str = picture_option("SCREE", "BIPLOT")


@command("PCA <data>[,<components>]", options=PcaOptions, new=True)
def pca(context: Context, args: Arguments, options: PcaOptions) -> Outcome:
    """Principal component analysis, with a scree plot or a biplot.

    Stores the eigenvalues in PCA.VALUES, and for the components that you ask for (by default all) PCA.VECTORS,
    PCA.LOADINGS and PCA.SCORES. The column Chance comes from parallel analysis: it is the 95th percentile
    of that eigenvalue when the variables are unrelated.
    """
    cases = common.all_numeric(
        context, args["data"], options, options.group if options.picture == "BIPLOT" else None
    )
    X, of = cases.X, "correlations" if options.matrix == "CORR" else "covariances"
    fit = components.fit(X.values, X.cols, of_correlations=options.matrix == "CORR")
    values, names = fit.values, numbered(len(fit.values), "PC")
    k = (
        context.integer(args["components"], "the number of components", 1, len(values))
        if "components" in args
        else len(values)
    )
    if options.matrix == "CORR" and len(X) > X.shape[1] and (null := values < 1e-12 * values[0]).any():
        tied = [title for title, row in zip(X.cols, fit.vectors[:, null]) if np.abs(row).max() > 1e-6]
        monitor.warn(
            f"some of {listing(tied)} are linear functions of the others, so that they count twice. "
            "If they are scores or totals, leave them out with VARS."
        )
    shares, chance = (
        100 * values / values.sum(),
        fit.by_chance() if options.results or options.file else values * np.nan,
    )
    summary = Matrix(
        np.c_[values, shares, shares.cumsum(), chance], names, ["Eigenvalue", "%", "Sum of %", "Chance"]
    )
    above = int(np.argmin(np.append(values > chance, False)))
    stored = {
        "PCA.VALUES": Matrix(values, names, ["eigenvalue"]),
        "PCA.VECTORS": Matrix(fit.vectors[:, :k], X.cols, names[:k]),
        "PCA.LOADINGS": Matrix(fit.loadings[:, :k], X.cols, names[:k]),
        "PCA.SCORES": cases.by_case(fit.scores[:, :k], names[:k]),
    }
    details: list[Part] = [
        *tables(
            Matrix(
                summary.values[: options.most(_MOST_SHOWN)], names[: options.most(_MOST_SHOWN)], summary.cols
            ),
            options,
        ),
        f"Components above chance, by parallel analysis: {above}.",
        "Loadings: eigenvectors times the square roots of their eigenvalues",
        *tables(stored["PCA.LOADINGS"], options),
    ]
    return common.finished(
        [f"Principal components of the {of} of {X.name}  N={len(X)}", *cases.notes],
        details,
        stored,
        options,
        {
            "SCREE": lambda: _scree(values[:_MOST_SHOWN], chance[:_MOST_SHOWN]),
            "BIPLOT": lambda: _biplot(fit, X, shares, cases.groups(options.group)),
        },
        cases.with_scores(context, options.scores, fit.scores[:, :k]),
    )


def _scree(values: np.ndarray, chance: np.ndarray) -> Figure:
    x = np.arange(len(values))
    layers = [
        Line(x, chance, name="Chance (95 %)", color="grey", dash="dashed"),
        Line(x, values, color=0),
        Points(x, values, name="Data", color=0),
    ]
    across = Axis("Component", categories=numbered(len(x)))
    return Figure([Panel(layers, x=across, y=Axis("Eigenvalue", limits=(0, None)))], title="Scree plot")


def _biplot(fit: components.Components, X: Matrix, shares: np.ndarray, groups: Groups) -> Figure:
    if len(shares) < 2:
        raise InputError("a biplot needs at least two variables", at="PICTURE")
    scores, loadings = fit.scores[:, :2], fit.loadings[:, :2]
    longest = np.sort(np.argsort(-np.hypot(*loadings.T), kind="stable")[:_MOST_ARROWS])
    stretch = float(f"{0.8 * np.hypot(*scores.T).max() / np.hypot(*loadings.T).max():.2g}")
    tips, span = stretch * loadings[longest].T, float(np.ptp(scores[:, 0]))
    panel = common.case_map(
        Matrix(scores, X.rows), groups, [f"PC{k + 1} ({shares[k]:.1f} %)" for k in range(2)]
    )
    names = Text(tips[0], tips[1], [X.cols[j] for j in longest], beside=True, outward=True, color="black")
    which = "the loadings" if len(longest) == len(loadings) else f"the {len(longest)} longest loadings"
    return Figure(
        [replace(panel, layers=[*panel.layers, arrows(tips[0], tips[1], (span, span), "black"), names])],
        title="Biplot",
        caption=f"Points: the scores. Arrows: {which}, times {stretch:g}.",
    )


@dataclass(frozen=True, kw_only=True)
class CanonOptions(ScoreOptions, GroupOptions):
    picture: str = picture_option("VARIATES")


@command("CANON <data>", options=CanonOptions, new=True)
def canon(context: Context, args: Arguments, options: CanonOptions) -> Outcome:
    """Canonical correlation analysis of two sets of variables: CANON D / VARS=a(X),b(X),c(Y),d(Y).

    Each row's test asks whether that correlation and all later ones are zero. Stores CANON.CORR, CANON.TESTS,
    the coefficients CANON.X and CANON.Y, the correlations of the variables with their variates CANON.LOADINGS,
    and the variates CANON.SCORES, which have variance 1. SCORES=C adds them as CX1, CY1 and so on.
    """
    asked = select(context, args["data"], options)
    xs, ys = common.two_sets(asked, "CANON")
    cases = common.complete_cases(asked, xs + ys)
    fit = canonical.fit(cases.part(xs), cases.part(ys), xs, ys)
    names = numbered(len(fit.correlations), "Can")
    endings = [*numbered(len(names), "X"), *numbered(len(names), "Y")]
    tests = common.test_matrix(dict(zip(names, fit.tests)), "Wilks")
    stored = {
        "CANON.CORR": Matrix(fit.correlations, names, ["correlation"]),
        "CANON.TESTS": tests,
        "CANON.X": Matrix(fit.coefficients[0], xs, names),
        "CANON.Y": Matrix(fit.coefficients[1], ys, names),
        "CANON.LOADINGS": Matrix(np.vstack(fit.loadings), xs + ys, names),
        "CANON.SCORES": cases.by_case(np.hstack(fit.variates), endings),
    }
    details: list[Part] = [
        *tables(Matrix(np.c_[fit.correlations, tests.values], names, ["Correlation", *tests.cols]), options),
        "Coefficients of the centred variables",
        *tables(stored["CANON.X"], options, "X"),
        *tables(stored["CANON.Y"], options, "Y"),
        "Correlations of the variables with the variates of their own set",
        *tables(stored["CANON.LOADINGS"], options),
    ]

    def variates() -> Figure:
        layers = marked(
            fit.variates[0][:, 0], fit.variates[1][:, 0], cases.groups(options.group), cases.X.rows
        )
        panel = Panel(layers, x=Axis("First variate of X"), y=Axis("First variate of Y"))
        return Figure([panel], title=f"Canonical correlation {fit.correlations[0]:.3f}")

    return common.finished(
        [f"Canonical correlations of {cases.X.name}  N={len(cases.X)}", *cases.notes],
        details,
        stored,
        options,
        {"VARIATES": variates},
        cases.with_scores(context, options.scores, np.hstack(fit.variates), endings),
    )
