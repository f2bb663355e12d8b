"""The cases and variables that a picture shows."""

import numpy as np

from survolike.commands import Context
from survolike.commands.data import selection
from survolike.commands.data.lookup import find_data, subtable, variable
from survolike.errors import InputError
from survolike.matrix import Matrix, Table, as_matrix
from survolike.plots.layers import as_floats


def chosen_cases(context: Context, name: str, options: selection.CaseOptions) -> Table:
    """The cases that IND, CASES and SELECT leave, with their numbers in the whole table as ORDER."""
    table = context.table(name)
    table = table.replace(columns={"ORDER": np.arange(1.0, table.shape[0] + 1), **table.columns}, name=name)
    return subtable(table, np.flatnonzero(selection.chosen_cases(context, table, options)))


def chosen_matrix(context: Context, name: str, options: selection.DataOptions) -> Matrix:
    """The numeric variables and the cases that the specifications leave."""
    whole = as_matrix(find_data(context, name), name)
    if not any((options.ind, options.cases, options.select, options.vars, options.mask)):
        return whole
    chosen = selection.select(context, name, options)
    return chosen.matrix(chosen.numeric()).replace(meta=whole.meta)


def column(table: Table, name: str) -> np.ndarray:
    return table.columns[variable(table, name)]


def numbers(table: Table, name: str) -> np.ndarray:
    """A variable that must be numeric."""
    if (values := column(table, name)).dtype == object:
        raise InputError(f"{name} holds text, but numbers are needed here", at=name)
    return as_floats(values)
