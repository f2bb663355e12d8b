"""Adds the command GEOMEAN to survolike. Install it with `pip install .` in this folder."""

from dataclasses import dataclass

import numpy as np

from survolike import InputError, Matrix
from survolike.commands import Arguments, Context, Outcome, TextTable, command, option


@dataclass(frozen=True, kw_only=True)
class GeomeanOptions:
    digits: int = option(4, "Significant digits shown.", low=1, high=15)


@command("GEOMEAN <matrix>", options=GeomeanOptions)
def geomean(context: Context, args: Arguments, options: GeomeanOptions) -> Outcome:
    """The geometric mean of each column, stored as GEOMEAN.M."""
    X = context.matrix(args["matrix"])
    if (bad := np.argwhere(X.values <= 0)).size:
        i, j = bad[0]
        raise InputError(
            f'the value at row "{X.rows[i]}", column "{X.cols[j]}" is not positive', at=args["matrix"]
        )
    means = np.exp(np.nanmean(np.log(X.values), axis=0))
    rows = [[label, f"{mean:.{options.digits}g}"] for label, mean in zip(X.cols, means)]
    return Outcome(
        lines=[TextTable(["Column", "Mean"], rows)], values={"GEOMEAN.M": Matrix(means, X.cols, ["mean"])}
    )
