"""DIST and MDS."""

from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, command, option
from survolike.commands.context import require_storable
from survolike.commands.data.matching import BY_CASE
from survolike.commands.data.selection import DataOptions
from survolike.commands.multivariate import common
from survolike.commands.multivariate.common import Part, PictureOptions, picture_option, tables
from survolike.commands.plot.groups import Groups
from survolike.errors import InputError
from survolike.limits import require_cells
from survolike.matrix import Matrix, checks, numbered, scaling
from survolike.matrix.notes import of_cases
from survolike.methods.correlation import centred
from survolike.methods.multivariate import maps
from survolike.methods.multivariate.common import standardised, whitening
from survolike.plots import Axis, Figure, Line, Panel, Points

# SciPy's name for each.
_MEASURES = {
    "EUCLIDEAN": "euclidean",
    "MANHATTAN": "cityblock",
    "MAXIMUM": "chebyshev",
    "MAHALANOBIS": "euclidean",
    "CORRELATION": "correlation",
    "COSINE": "cosine",
    "CANBERRA": "canberra",
    "BRAYCURTIS": "braycurtis",
    "JACCARD": "jaccard",
}


@dataclass(frozen=True, kw_only=True)
class StandardiseOptions:
    standardise: bool = option(False, "First give each variable the mean 0 and the standard deviation 1.")


@dataclass(frozen=True, kw_only=True)
class DistOptions(DataOptions, StandardiseOptions):
    measure: str = option("EUCLIDEAN", "The distance measure.", choices=tuple(_MEASURES))


def warn_of_units(X: Matrix) -> None:
    """Distances are ruled by the variable with the largest numbers."""
    spreads = scaling.lengths(centred(X.values)[0])
    if (
        len(spreads) > 1
        and spreads.max() > 0
        and (share := 1 / ((spreads / spreads.max()) ** 2).sum()) > 0.95
    ):
        monitor.warn(
            f"{X.cols[spreads.argmax()]} accounts for {100 * share:.0f} % of the squared distances. "
            "If the variables have different units, add STANDARDISE=1."
        )


@command("DIST <data> TO <name>", options=DistOptions, new=True)
def dist(context: Context, args: Arguments, options: DistOptions) -> Outcome:
    """The matrix of distances between the cases, for MDS and HCLUSTER.

    CORRELATION is 1 - r between two cases, and COSINE is 1 - the cosine of their angle. JACCARD uses only
    whether a value is zero.
    """
    from scipy.spatial.distance import pdist, squareform

    cases, measure = common.all_numeric(context, args["data"], options), options.measure
    X, values = cases.X, cases.X.values
    require_cells(len(X), len(X), what="matrix of distances")
    scaled = measure not in ("MAHALANOBIS", "JACCARD", "BRAYCURTIS") and options.standardise
    if scaled or measure == "MAHALANOBIS":
        values = standardised(values, X.cols)[0]
    elif measure in ("EUCLIDEAN", "MANHATTAN", "MAXIMUM"):
        warn_of_units(X)
    if measure == "MAHALANOBIS":
        values = values @ whitening(values, X.cols) * np.sqrt(len(X) - 1)
    if measure in ("BRAYCURTIS", "JACCARD") and values.min() < 0:
        raise InputError(f"{measure} needs values of 0 or more", at=measure)
    unit = float(scaling.units(values.ravel())) if _MEASURES[measure] == "euclidean" else 1.0
    D = squareform(pdist(values > 0 if measure == "JACCARD" else values / unit, _MEASURES[measure])) * unit
    for i, j in np.argwhere(~np.isfinite(D))[:1]:
        raise InputError(
            f'the cases "{X.rows[i]}" and "{X.rows[j]}" have no {measure} distance',
            "One of them has no variation.",
        )
    name, how = require_storable(args["name"]), "standardised " if scaled else ""
    line = f"{name}: {measure.title()} distances between {len(X)} cases, by {len(X.cols)} {how}variables"
    return Outcome(
        lines=[line, *cases.notes],
        values={name: Matrix(D, X.rows, X.rows, meta={"measure": measure} | cases.identity)},
    )


def distances_in(context: Context, name: str) -> Matrix:
    """A matrix of distances. One triangle may be left missing, or zero."""
    M = context.matrix(name).replace(name=name)
    advice = f"If {name} holds data, write DIST {name} TO M first."
    if M.shape[0] != M.shape[1] or len(M) < 2:
        raise InputError(
            f"{name} is {M.shape[0]} x {M.shape[1]}, but a square matrix of distances is needed",
            advice,
            at=name,
        )
    values = M.values.copy()
    if np.nan_to_num(values.diagonal()).any() or (values < 0).any():
        raise InputError(
            f"{name} does not hold distances, which are 0 on the diagonal and never negative", advice, at=name
        )
    np.fill_diagonal(values, 0)
    for half in np.triu, np.tril:
        if not np.nan_to_num(half(values)).any():
            values = np.where(half(np.ones(values.shape, bool)), values.T, values)
    checks.warn_of_order(M.rows, M.cols, f"the rows and the columns of {name}")
    if not (values := checks.symmetric_values(M.replace(values=values), "this command")).any():
        raise InputError(f"all distances in {name} are 0", at=name)
    return M.replace(values=values)


@dataclass(frozen=True, kw_only=True)
class MdsOptions(PictureOptions):
    method: str = option(
        "CLASSICAL",
        "CLASSICAL fits the distances. ORDINAL (non-metric) fits only their order.",
        choices=("CLASSICAL", "ORDINAL"),
    )
    picture: str = picture_option("MAP", "SHEPARD")


@command("MDS <distances>[,<dimensions>]", options=MdsOptions, new=True)
def mds(context: Context, args: Arguments, options: MdsOptions) -> Outcome:
    """Multidimensional scaling: a map from a matrix of distances, by default in two dimensions.

    Stores the points in MDS.POINTS, and all eigenvalues of classical scaling in MDS.VALUES. Negative
    eigenvalues mean that the distances are not Euclidean. PICTURE=SHEPARD plots fitted against given distances.
    """
    from scipy.spatial.distance import pdist, squareform

    M = distances_in(context, args["distances"])
    k = (
        context.integer(args["dimensions"], "the number of dimensions", 1, len(M) - 1)
        if "dimensions" in args
        else min(2, len(M) - 1)
    )
    values, points = maps.classical(M.values, k)
    given, disparities, details = squareform(M.values, checks=False), None, list[Part]()
    if options.method == "ORDINAL":
        fit = maps.ordinal(M.values, k)
        points, disparities = fit.points, fit.disparities
        details.append(f"Kruskal's stress={fit.stress:.5f}")
        if not fit.converged:
            monitor.warn(
                f"the fit did not converge: the stress was still falling after {maps.MOST_STEPS} steps."
            )
        if fit.stress < 0.001 and len(np.unique(np.round(disparities / disparities.max(), 2))) < min(
            len(M), 10
        ):
            monitor.warn(
                "the solution is degenerate: the points form a few tight groups, "
                "so the low stress means little. Try METHOD=CLASSICAL."
            )
    else:
        shares, count = 100 * values / np.abs(values).sum(), min(k + 3, len(M))
        summary = Matrix(
            np.c_[values, shares, shares.cumsum()][:count],
            numbered(count, "Dim"),
            ["Eigenvalue", "%", "Sum of %"],
        )
        details += tables(summary, options)
        if values[-1] < 0:
            details.append(f"The distances are not Euclidean: the smallest eigenvalue is {values[-1]:.5g}.")
        if values[k - 1] <= 0:
            monitor.warn(
                f"only {np.sum(values > 0)} eigenvalues are positive, so the later dimensions are 0."
            )
    found = Matrix(points, M.rows, numbered(k, "Dim"), meta={BY_CASE: True} | of_cases(M))

    def shepard() -> Figure:
        rising = np.sort(given if disparities is None else disparities)
        line = Line(np.sort(given), rising, color="black")
        panel = Panel(
            [Points(given, pdist(points), color=0), line],
            x=Axis("Given distance"),
            y=Axis("Distance on the map"),
        )
        return Figure([panel], title="Shepard diagram")

    return common.finished(
        [f"{options.method.title()} scaling of {M.name}  N={len(M)}"],
        [*details, *tables(found, options)],
        {"MDS.VALUES": Matrix(values, numbered(len(M), "Dim"), ["eigenvalue"]), "MDS.POINTS": found},
        options,
        {
            "MAP": lambda: Figure([common.case_map(found, Groups.one(len(M)))], title=f"Map of {M.name}"),
            "SHEPARD": shepard,
        },
    )
