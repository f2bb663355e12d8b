"""The variables that an analysis adds to its data: scores, clusters, predictions and residuals."""

import re
from collections.abc import Mapping

import numpy as np

from survolike import monitor
from survolike.commands import Context, Outcome
from survolike.commands.data.lookup import COMPUTED, find_data, with_columns
from survolike.commands.data.selection import Selection
from survolike.errors import InputError, listing
from survolike.matrix import Table


def added_to_data(
    context: Context, asked: Selection, chosen: Selection, columns: Mapping[str, np.ndarray], by: str = ""
) -> Outcome:
    """The data with new values for the `chosen` cases, and a line that says so.

    The other `asked` cases get missing values. So do all other cases if these are SCORES, since the scores of
    two analyses cannot be compared. `by` is the specification that asks for the variables. Only its own line
    tells that a command changes a DATA block.
    """
    if not columns:
        return Outcome()
    table, name, whole = chosen.table, chosen.table.name, {}
    if by and context.block("DATA", name) and by not in context.used:
        hint = f"Move {by} to this line, or work on a copy: FILE COPY {name} TO NEW W."
        raise InputError(f"to add variables to the block DATA {name}, {by} must be on this line", hint)
    left = np.ones(table.shape[0], dtype=bool)
    left[asked.rows] = False
    earlier = [
        t for t in columns if t in table.numeric_columns and not np.isnan(table.columns[t][left]).all()
    ]
    for title, values in columns.items():
        kept = title in earlier and by != "SCORES"
        whole[title] = np.where(left, table.columns[title], np.nan) if kept else np.full(len(left), np.nan)
        whole[title][chosen.rows] = values
    # Values that only fill gaps, as residuals do group by group, need no warning.
    if earlier and by == "SCORES":
        monitor.warn(
            f"The {left.sum()} cases that were not chosen have lost their earlier values of {listing(earlier)}. "
            "To keep both sets of scores, give SCORES another name."
        )
    elif any(not np.isnan(table.columns[title][asked.rows]).all() for title in earlier):
        monitor.warn(
            f"The {left.sum()} cases that were not chosen keep their earlier values of {listing(earlier)}."
        )
    if by and (measured := [t for t in columns if _is_measured(table, t)]):
        monitor.warn(
            f"The values of {listing(measured)} in {name} were replaced by results. To keep them, give the "
            "results a new name, and run the field again from the top."
        )
    if by == "SCORES":
        _warn_of_leftovers(list(table.meta.get(COMPUTED, ())), list(columns))
    data = with_columns(find_data(context, name), name, whole, computed=True)
    return Outcome(lines=[f"Added {listing(list(columns))} to {name}."], values={name: data})


def _is_measured(table: Table, title: str) -> bool:
    """Whether the variable holds the user's own values. Survo's way is to make an empty or constant one first."""
    if title not in table.numeric_columns or title in table.meta.get(COMPUTED, ()):
        return False
    return len(np.unique(table.columns[title])) > 1


def _warn_of_leftovers(computed: list[str], new: list[str]) -> None:
    """PC3 of an earlier analysis would seem to belong to the new PC1 and PC2."""
    stems = {re.sub(r"\d+$", "", title) for title in new if title[-1].isdigit()}
    if old := [t for t in computed if t not in new and t[-1].isdigit() and re.sub(r"\d+$", "", t) in stems]:
        monitor.warn(
            f"The data still hold {listing(old)} from an earlier analysis. Do not use these scores together "
            f"with the new {listing(new)}."
        )
