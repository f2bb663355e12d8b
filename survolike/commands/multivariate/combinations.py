"""LINCO, the coefficients of factor scores, and drawing cases at random."""

import re
from dataclasses import dataclass, replace

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, command, option
from survolike.commands.context import require_storable
from survolike.commands.data.adding import added_to_data
from survolike.commands.data.lookup import find_data, subtable, variable
from survolike.commands.data.printing import PrintOptions
from survolike.commands.data.selection import CaseOptions, DataOptions, select
from survolike.commands.data.transfer import stored
from survolike.commands.multivariate.common import complete_cases, tables
from survolike.commands.statistics.correlation import RandomOptions
from survolike.errors import InputError, listing
from survolike.limits import require_cells
from survolike.matrix import Matrix, notes
from survolike.matrix.labels import are_plain_numbers
from survolike.methods.correlation import require_definite, require_finite, symmetric


@command("LINCO <data>,<coefficients>", options=CaseOptions, new=True)
def linco(context: Context, args: Arguments, options: CaseOptions) -> Outcome:
    """Add linear combinations of the variables to the data, such as factor scores or predictions.

    The rows of the matrix name the variables, and a row called Constant is the intercept. Each column gives
    a new variable, named by its label or as in LINCO D,FCOEFF.M(Verbal,Number).
    """
    word = args["coefficients"]
    named = re.fullmatch(r"([^(]+)\((.+)\)", word)
    name = word.part(*named.span(1)) if named else word
    B = context.matrix(name).replace(name=name)
    require_finite(B)
    titles = list(map(str, word.part(*named.span(2)).items())) if named else list(B.cols)
    if len(set(titles)) < len(titles) or len(titles) > B.shape[1] or are_plain_numbers(tuple(titles)):
        hint = f"Write LINCO {args['data']},{name}(a,b), with at most {B.shape[1]} different names."
        raise InputError(
            "each new variable needs a name of its own, and a column of coefficients", hint, at=word
        )
    asked = select(
        context, args["data"], DataOptions(ind=options.ind, cases=options.cases, select=options.select)
    )
    constant = np.array(
        [label.casefold() == "constant" and label not in asked.table.columns for label in B.rows]
    )
    used = [
        variable(asked.table, label, at=name)
        for label, is_constant in zip(B.rows, constant)
        if not is_constant
    ]
    if not used:
        raise InputError(f"no row of {name} names a variable", at=name)
    if not named and (old := [title for title in titles if title in asked.table.columns]):
        hint = f"Name the new variables, as in LINCO {args['data']},{name}(new)."
        raise InputError(
            f"the column labels of {name} would replace {listing(old)} in the data", hint, at=word
        )
    cases, values = complete_cases(replace(asked, swept=()), used), B.values[:, : len(titles)]
    scores = cases.X.values @ values[~constant] + values[constant].sum(axis=0)
    added = added_to_data(context, asked, cases.chosen, dict(zip(titles, scores.T)))
    return Outcome(lines=[*added.lines, *cases.notes], values=added.values)


@dataclass(frozen=True, kw_only=True)
class FactorScoreOptions(PrintOptions):
    estimate: str = option(
        "REGRESSION",
        "Thomson's regression scores, or Bartlett's unbiased scores.",
        choices=("REGRESSION", "BARTLETT"),
    )


@command("FCOEFF <loadings>[,<correlations>,<moments>]", options=FactorScoreOptions, new=True)
def fcoeff(context: Context, args: Arguments, options: FactorScoreOptions) -> Outcome:
    """The coefficients of factor scores, in FCOEFF.M. Then LINCO D,FCOEFF.M adds the scores to the data D.

    It takes the loadings from FACTA or ROTATE, and by default CORR.M and MSN.M from CORR. After an oblique
    rotation, the correlations of the factors are taken into account automatically.
    """
    A = context.matrix(args["loadings"]).replace(name=args["loadings"])
    R, MSN = (
        context.matrix(args.get(slot) or usual)
        for slot, usual in (("correlations", "CORR.M"), ("moments", "MSN.M"))
    )
    require_finite(A)
    if A.meta.get("correlations", R.digest) != R.digest:
        monitor.warn(
            f"{args.get('correlations') or 'CORR.M'} is not the matrix from which the loadings in {A.name} came, so "
            "the coefficients may be wrong. Run CORR on the same cases and variables as for FACTA."
        )
    places = [R.row_index(label) for label in A.rows]
    R = Matrix(symmetric(R)[np.ix_(places, places)], A.rows, A.rows, R.name)
    if MSN.shape[1] < 2 or np.abs(R.values.diagonal() - 1).max() > 1e-6:
        raise InputError(
            "FCOEFF needs a matrix of correlations, and a matrix of means and standard deviations",
            "Run CORR first. It stores them as CORR.M and MSN.M.",
        )
    means, deviations = MSN.values[[MSN.row_index(label) for label in A.rows], :2].T
    Phi = np.array(A.meta.get("factor_correlations", np.eye(A.shape[1])))
    if options.estimate == "REGRESSION":
        require_definite(R, R.values, strictly=True)
        W = np.linalg.solve(R.values, A.values @ Phi)
    else:
        unique = 1 - (A.values @ Phi * A.values).sum(axis=1)
        if unique.min() < 1e-4 or np.linalg.matrix_rank(A.values) < A.shape[1]:
            raise InputError(
                "Bartlett's scores need independent factors, and a unique variance in every variable",
                "Use ESTIMATE=REGRESSION, or fit fewer factors.",
            )
        W = np.linalg.solve(A.values.T / unique @ A.values, A.values.T / unique).T
    B, factors = W / deviations[:, None], [f"{label}_score" if label in A.rows else label for label in A.cols]
    coefficients = Matrix(np.vstack([-means @ B, B]), ["Constant", *A.rows], factors)
    validity = (W * (A.values @ Phi)).sum(axis=0) / np.sqrt((W * (R.values @ W)).sum(axis=0))
    kind = "correlated" if "factor_correlations" in A.meta else "uncorrelated"
    details = [
        *tables(coefficients, options),
        *tables(Matrix(validity, factors, ["Correlation with the factor"]), options, "Score"),
    ]
    heading = f"Coefficients of {options.estimate.lower()} scores, for {kind} factors"
    return Outcome(lines=[heading, *(details if options.results else ())], values={"FCOEFF.M": coefficients})


@dataclass(frozen=True, kw_only=True)
class SampleOptions(CaseOptions, RandomOptions):
    draws: int | None = option(None, "The number of rows to draw. Default: as many as there are.", low=1)
    replace: bool = option(False, "1 draws with replacement, as the bootstrap does.")


@command("SAMPLE <data> TO <name>", options=SampleOptions, new=True)
def sample(context: Context, args: Arguments, options: SampleOptions) -> Outcome:
    """Draw rows of a matrix or cases of data at random, for a bootstrap or a permutation test.

    By default all rows are drawn once, which shuffles them. Without a seed, each line and each round of a
    sucro draws other rows, and every run of the field draws the same.
    """
    data, name = find_data(context, args["data"]), require_storable(args["name"])
    asked = select(
        context, args["data"], DataOptions(ind=options.ind, cases=options.cases, select=options.select)
    )
    n, source = len(asked.rows), options.new_source(context)
    require_cells(count := options.draws or n, data.shape[1])
    if options.replace:
        rows = asked.rows[np.minimum(source.take(count) * n, n - 1).astype(int)]
    elif count > n:
        raise InputError(
            f"{count} rows cannot be drawn from {n}", "Add REPLACE=1 to draw with replacement.", at="DRAWS"
        )
    else:
        rows = asked.rows[np.argsort(source.take(n), kind="stable")[:count]]
    if not isinstance(data, Matrix):
        return stored(name, subtable(asked.table, rows))
    # The rows are numbered anew, or MAT would warn of each product with a shuffled matrix.
    meta = {
        key: note
        for key, note in notes.of_part(data, rows, data.cols).items()
        if key not in ("row_title", notes.CASE_KEYS)
    }
    return Outcome(values={name: Matrix(data.values[rows], None, data.cols, name, meta)})
