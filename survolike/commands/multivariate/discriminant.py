"""DISCR."""

from dataclasses import dataclass, replace

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.data.selection import select
from survolike.commands.multivariate import common
from survolike.commands.multivariate.common import Part, ScoreOptions, picture_option, tables
from survolike.commands.plot.groups import Groups
from survolike.commands.plot.statistical import grouped_boxes
from survolike.errors import InputError
from survolike.matrix import Matrix, numbered
from survolike.matrix.display import ends
from survolike.methods.multivariate import discriminant
from survolike.plots import Figure

_MOST_GROUPS = 200


@dataclass(frozen=True, kw_only=True)
class DiscrOptions(ScoreOptions):
    priors: str = option(
        "SIZES", "The prior probabilities: the groups' shares, or equal.", choices=("SIZES", "EQUAL")
    )
    new: str | None = option(
        None, "Data with new cases to classify. Default: the cases whose group is missing."
    )
    picture: str = picture_option("SCORES")


@command("DISCR <data>", options=DiscrOptions, new=True)
def discr(context: Context, args: Arguments, options: DiscrOptions) -> Outcome:
    """Linear discriminant analysis, with MANOVA tests and classification: DISCR D / VARS=g(G),a,b.

    Stores the eigenvalues of inv(W)*B in DISCR.VALUES, and DISCR.COEFF, DISCR.MEANS, DISCR.TESTS and DISCR.SCORES.
    DISCR.TABLE counts how each case is classified when it is left out of the fit. DISCR.NEW holds the class
    (by its row in DISCR.MEANS) and the posterior probabilities of each new case.
    """
    asked = select(context, args["data"], options)
    if len(marked := asked.with_role("G")) != 1:
        raise InputError(
            "DISCR needs one variable with the role G, the grouping variable", "Write / VARS=g(G),a,b."
        )
    others = replace(asked, roles={title: role for title, role in asked.roles.items() if role != "G"})
    cases = common.complete_cases(asked, others.numeric(), marked)
    X, groups = cases.X, Groups.of(marked[0], cases.chosen.table.columns[marked[0]][cases.chosen.rows])
    if not 2 <= len(levels := list(groups.rows)) <= _MOST_GROUPS:
        raise InputError(
            f"{marked[0]} has {len(levels)} values, but DISCR needs 2 to {_MOST_GROUPS} groups", at=marked[0]
        )
    fit = discriminant.fit(X.values, groups.codes(), X.cols, equal_priors=options.priors == "EQUAL")
    names, counts = numbered(len(fit.values), "LD"), np.zeros((len(levels),) * 2)
    np.add.at(counts, (groups.codes(), fit.left_out.argmax(axis=1)), 1)
    stored = {
        "DISCR.VALUES": Matrix(fit.values, names, ["eigenvalue"]),
        "DISCR.COEFF": Matrix(
            np.vstack([-fit.centre @ fit.coefficients, fit.coefficients]), ["Constant", *X.cols], names
        ),
        "DISCR.MEANS": Matrix(fit.means, levels, X.cols),
        "DISCR.TESTS": common.test_matrix(fit.tests, "Value"),
        "DISCR.TABLE": Matrix(
            counts, levels, levels, meta={"row_title": marked[0], "col_title": "classified as"}
        ),
        "DISCR.SCORES": cases.by_case(fit.scores(X.values), names),
    }
    sequence = np.array([(test.value, test.p) for test in fit.sequence])
    roots = np.c_[
        fit.values,
        100 * fit.values / (fit.values.sum() or np.nan),
        np.sqrt(fit.values / (1 + fit.values)),
        sequence,
    ]
    right = int(counts.trace())
    details: list[Part] = [
        *tables(Matrix(np.c_[counts.sum(axis=1), fit.means], levels, ["N", *X.cols]), options, "Means"),
        "Are the means of the groups the same? (MANOVA; Roy's P is a lower bound)",
        *tables(stored["DISCR.TESTS"], options),
        *tables(Matrix(roots, names, ["Eigenvalue", "%", "Correlation", "Wilks", "P"]), options),
        *tables(stored["DISCR.COEFF"], options, "Coefficients"),
        f"Leave-one-out: {right} of {len(X)} cases ({100 * right / len(X):.1f} %) are classified correctly:",
        *tables(stored["DISCR.TABLE"], options, "True \\ predicted"),
    ]
    if (new := common.new_cases(context, cases, X.cols, marked, options.new)) is not None:
        posteriors = fit.posteriors(new.values)
        best = posteriors.argmax(axis=1)
        stored["DISCR.NEW"] = Matrix(np.c_[best + 1, posteriors], new.rows, ["class", *levels])
        rows = [
            ["..."] if i is None else [new.rows[i], levels[best[i]], f"{posteriors[i, best[i]]:.3f}"]
            for i in ends(len(new), options.most())
        ]
        details.append(TextTable(["New case", "Class", "Probability"], rows, labels=2))
    if small := [name for name, rows in groups.rows.items() if len(rows) == 1]:
        monitor.warn(
            f"the group {small[0]} has one case, which cannot be classified correctly when it is left out."
        )

    def picture() -> Figure:
        scores = stored["DISCR.SCORES"]
        figure = (
            Figure([common.case_map(scores, groups)]) if len(names) > 1 else grouped_boxes(scores, groups)
        )
        return replace(figure, title="Discriminant scores")

    return common.finished(
        [f"Discriminant analysis of {X.name} by {marked[0]}  N={len(X)}", *cases.notes],
        details,
        stored,
        options,
        {"SCORES": picture},
        cases.with_scores(context, options.scores, stored["DISCR.SCORES"].values),
    )
