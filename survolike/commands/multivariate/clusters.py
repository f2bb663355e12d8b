"""HCLUSTER and CLUSTER."""

from dataclasses import dataclass, replace

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.data.matching import BY_CASE
from survolike.commands.data.printing import fixed
from survolike.commands.multivariate import common
from survolike.commands.multivariate.common import Part, PictureOptions, ScoreOptions, picture_option, tables
from survolike.commands.multivariate.distances import StandardiseOptions, distances_in, warn_of_units
from survolike.commands.plot.groups import Groups
from survolike.errors import InputError, listing
from survolike.matrix import Matrix, numbered, scaling
from survolike.matrix.notes import of_cases
from survolike.methods.multivariate import clusters, components
from survolike.methods.multivariate.common import standardised
from survolike.plots import Axis, Bars, Figure, Layer, Line, Panel, Rule

_MOST_SILHOUETTES = 30_000


@dataclass(frozen=True, kw_only=True)
class TreeOptions(PictureOptions):
    method: str = option(
        "COMPLETE",
        "The linkage: how the distance between two clusters is defined.",
        choices=("SINGLE", "COMPLETE", "AVERAGE", "WARD"),
    )
    groups: int | None = option(None, "Cut the tree into this number of clusters.", low=2)
    height: float | None = option(None, "Cut the tree at this height.", low=0)
    picture: str = picture_option("DENDROGRAM", "SILHOUETTES")


@command("HCLUSTER <distances>", options=TreeOptions, new=True)
def hcluster(context: Context, args: Arguments, options: TreeOptions) -> Outcome:
    """Hierarchical cluster analysis of a matrix of distances, with its dendrogram.

    Stores the heights at which clusters join, rising, in HCLUSTER.HEIGHTS. With GROUPS or HEIGHT, each case's
    cluster goes to HCLUSTER.GROUPS; FILE SAVE MAT HCLUSTER.GROUPS TO D adds it to the data D. Ward's heights
    are those of R's ward.D2, from distances that are not squared.
    """
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    M = distances_in(context, args["distances"])
    if options.method == "WARD" and M.meta.get("measure", "EUCLIDEAN") not in ("EUCLIDEAN", "MAHALANOBIS"):
        monitor.warn(
            f"Ward's method is meant for Euclidean distances, but {M.name} holds {M.meta['measure']} distances."
        )
    given = squareform(M.values, checks=False)
    tree = hierarchy.linkage(given, options.method.lower())
    heights, n = tree[:, 2], len(M)
    stored = {"HCLUSTER.HEIGHTS": Matrix(heights, None, ["height"])}
    details: list[Part] = [
        f"Cophenetic correlation={fixed(hierarchy.cophenet(tree, given)[0], 4)}",
        *tables(
            Matrix(heights[::-1][:6], numbered(min(n - 1, 6)), ["Joined at height"]), options, "Clusters"
        ),
    ]
    groups, widths, k = np.zeros(n, int), None, _cut(heights, options)
    if k > 1:
        groups = _groups_after(tree, n - k)
        widths = clusters.silhouettes(lambda rows: M.values[rows], groups)
        stored["HCLUSTER.GROUPS"] = Matrix(
            groups + 1, M.rows, ["Cluster"], meta={BY_CASE: True} | of_cases(M)
        )
        members = [[M.rows[i] for i in np.flatnonzero(groups == g)] for g in range(min(k, options.most()))]
        rows = [
            [str(g + 1), listing(own, 5), str(len(own)), fixed(widths[groups == g].mean(), 3)]
            for g, own in enumerate(members)
        ]
        details += [TextTable(["Cluster", "Cases", "N", "Silhouette"], rows, labels=2), _mean_width(widths)]
    pictures = {
        "DENDROGRAM": lambda: _dendrogram(tree, M, groups),
        "SILHOUETTES": lambda: _silhouettes(widths, groups),
    }
    heading = f"Hierarchical clusters of {M.name}, {options.method.lower()} linkage  N={n}"
    outcome = common.finished([heading], details, stored, options, pictures)
    return replace(outcome, deletions=["HCLUSTER.GROUPS"])


def _cut(heights: np.ndarray, options: TreeOptions) -> int:
    """The number of clusters that is asked for, or 1."""
    n = len(heights) + 1
    if options.groups is None:
        if options.height is not None and options.height >= heights[-1]:
            monitor.warn(f"HEIGHT lies above the top of the tree, {heights[-1]:.5g}, so nothing was cut.")
        return 1 if options.height is None else 1 + int(np.sum(heights > options.height))
    if (k := options.groups) > n:
        raise InputError(f"{n} cases cannot make {k} clusters", at="GROUPS")
    if k < n and heights[n - k] - heights[n - k - 1] <= 1e-12 * heights[-1]:
        monitor.warn(
            f"two merges have the same height at the cut, so the {k} clusters may depend on the order of the cases."
        )
    return k


def _groups_after(tree: np.ndarray, joins: int) -> np.ndarray:
    n = len(tree) + 1
    top = np.arange(n + joins)
    for step in reversed(range(joins)):
        top[tree[step, :2].astype(int)] = top[n + step]
    return clusters.in_order_met(top[:n])


def _dendrogram(tree: np.ndarray, M: Matrix, groups: np.ndarray) -> Figure:
    from scipy.cluster.hierarchy import leaves_list

    n, order, k = len(M), leaves_list(tree), groups.max() + 1
    places, heights, owners = list(np.argsort(order) * 1.0), [0.0] * n, list(groups)
    paths: dict[int, list[tuple[float, float]]] = {}
    for a, b, height, _ in tree.tolist():
        a, b = int(a), int(b)
        owner = owners[a] if owners[a] == owners[b] else -1
        corners = [(places[a], heights[a]), (places[a], height), (places[b], height), (places[b], heights[b])]
        paths.setdefault(owner, []).extend([*corners, (np.nan, np.nan)])
        places.append((places[a] + places[b]) / 2)
        heights.append(height)
        owners.append(owner)
    layers: list[Layer] = [
        Line(
            *np.transpose(path),
            thin=True,
            color="black" if g < 0 else int(g),
            name=f"Cluster {g + 1}" if g >= 0 and 1 < k <= 12 else "",
        )
        for g, path in sorted(paths.items())
    ]
    if 1 < k < n:
        layers.append(Rule(y=tree[n - k - 1 : n - k + 1, 2].mean(), color="grey"))
    named = n <= common.MOST_NAMED
    along = Axis(categories=[M.rows[i] for i in order]) if named else Axis("Cases, in the order of the tree")
    return Figure(
        [Panel(layers, x=along, y=Axis("Height", limits=(0, None)), flip=named)], title="Dendrogram"
    )


def _mean_width(widths: np.ndarray) -> str:
    return f"Mean silhouette={widths.mean():.4f}. Clusters are clear above 0.5, and doubtful below 0.25."


def _silhouettes(widths: np.ndarray | None, groups: np.ndarray) -> Figure:
    if widths is None:
        raise InputError(
            f"silhouettes need at least two clusters, and at most {_MOST_SILHOUETTES} cases", at="PICTURE"
        )
    places = np.argsort(np.lexsort((-widths, groups))) + 1.0
    layers: list[Layer] = [
        Bars(places[groups == g], widths[groups == g], width=1.0, color=g, name=f"Cluster {g + 1}")
        for g in range(groups.max() + 1)
    ]
    panel = Panel(
        [*layers, Rule(y=widths.mean(), color="black")], x=Axis("Cases, by cluster"), y=Axis("Silhouette")
    )
    return Figure(
        [panel],
        title="Silhouettes",
        caption="A case below 0 lies nearer to another cluster. The line is the mean.",
    )


@dataclass(frozen=True, kw_only=True)
class MeansOptions(ScoreOptions, StandardiseOptions):
    runs: int = option(50, "The number of random starts.", low=1, high=100_000)
    seed: int = option(1, "The seed of the starts.", low=0)
    scores: str | None = option(None, "Add each case's cluster to the data, as a variable of this name.")
    picture: str = picture_option("MAP", "SILHOUETTES")


@command("CLUSTER <data>,<clusters>", options=MeansOptions, new=True)
def cluster(context: Context, args: Arguments, options: MeansOptions) -> Outcome:
    """Cluster analysis by k-means: the clusters with the least sum of squares within them.

    Stores each case's cluster in CLUSTER.GROUPS and its silhouette in CLUSTER.SILHOUETTES, the means in
    CLUSTER.CENTRES, and the sums of squares in CLUSTER.WITHIN. The map shows the first two principal components.
    """
    from scipy.spatial.distance import cdist

    cases = common.all_numeric(context, args["data"], options)
    X, k = cases.X, context.integer(args["clusters"], "the number of clusters", 1, min(len(cases.X), 1000))
    if not options.standardise:
        warn_of_units(X)
    Z = standardised(X.values, X.cols)[0] if options.standardise else X.values
    unit = float(scaling.units(Z.ravel()))
    fit, names = clusters.k_means(Z := Z / unit, k, options.runs, options.seed), numbered(k)
    groups, total = fit.groups, ((Z - Z.mean(axis=0)) ** 2).sum()
    widths = (
        clusters.silhouettes(lambda rows: cdist(Z[rows], Z), groups)
        if k > 1 and len(Z) <= _MOST_SILHOUETTES
        else None
    )
    each = np.full(len(Z), np.nan) if widths is None else widths
    stored = {
        "CLUSTER.GROUPS": cases.by_case(groups + 1, ["Cluster"]),
        "CLUSTER.SILHOUETTES": cases.by_case(each, ["Silhouette"]),
        "CLUSTER.CENTRES": Matrix(clusters.group_means(X.values, groups, k), names, X.cols),
        "CLUSTER.WITHIN": Matrix(fit.within * unit * unit, names, ["SS"]),
    }
    sizes = np.c_[
        np.bincount(groups), stored["CLUSTER.WITHIN"].values, clusters.group_means(each[:, None], groups, k)
    ]
    details: list[Part] = [
        f"The clusters explain {fixed(100 - 100 * fit.within.sum() / total, 1)} % of the sum of squares.",
        f"{fit.hits} of {options.runs} starts gave this solution."
        + (" More RUNS may find better clusters." if fit.hits == 1 else ""),
        *tables(Matrix(sizes, names, ["N", "Within SS", "Silhouette"]), options, "Cluster"),
        *([] if widths is None else [_mean_width(widths)]),
        *tables(stored["CLUSTER.CENTRES"], options, "Means"),
    ]

    def picture() -> Figure:
        plane, titles = Z * unit, X.cols
        if len(titles) > 2:
            found = components.fit(plane, X.cols, of_correlations=False)
            plane, titles = (
                found.scores,
                tuple(f"PC{j + 1} ({100 * found.values[j] / found.values.sum():.1f} %)" for j in (0, 1)),
            )
        shown = cases.by_case(X.values if len(X.cols) <= 2 else plane[:, :2], titles)
        return Figure(
            [common.case_map(shown, Groups.of("Cluster", groups + 1.0), equal=len(X.cols) > 2)],
            title="Clusters",
        )

    how = ", standardised" if options.standardise else ""
    return common.finished(
        [f"k-means clusters of {X.name}{how}  N={len(X)}", *cases.notes],
        details,
        stored,
        options,
        {"MAP": picture, "SILHOUETTES": lambda: _silhouettes(widths, groups)},
        cases.with_scores(context, options.scores, groups[:, None] + 1.0, [""]),
    )
