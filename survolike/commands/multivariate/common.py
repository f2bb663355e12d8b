"""What these commands share: their cases, scores added to the data, tables and pictures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from survolike import monitor
from survolike.commands import Context, Outcome, TextTable, option
from survolike.commands.data.adding import added_to_data
from survolike.commands.data.lookup import variable
from survolike.commands.data.matching import BY_CASE, keys_of_cases
from survolike.commands.data.printing import AnalysisOptions, PrintOptions, column_cells, p_cell
from survolike.commands.data.selection import DataOptions, Selection, missing, select
from survolike.commands.plot.groups import Groups, groups_in, marked
from survolike.commands.plot.output import FigureOptions, show
from survolike.errors import InputError
from survolike.matrix import Matrix, Value
from survolike.matrix.display import ends
from survolike.methods.correlation import require_no_infinity
from survolike.methods.multivariate.common import Test
from survolike.plots import Axis, Figure, Layer, Panel, Text

Part = str | TextTable
MOST_NAMED = 60  # points that a map names
_ACROSS = 7


def picture_option(*kinds: str) -> str:
    """The specification PICTURE, whose default is the first kind."""
    return option(kinds[0], "The picture below the tables.", choices=tuple(dict.fromkeys((*kinds, "NONE"))))


@dataclass(frozen=True, kw_only=True)
class PictureOptions(PrintOptions, FigureOptions):
    picture: str = "NONE"


@dataclass(frozen=True, kw_only=True)
class ScoreOptions(AnalysisOptions, PictureOptions):
    scores: str | None = option(None, "Add the scores to the data. SCORES=PC names them PC1, PC2 and so on.")


@dataclass(frozen=True, kw_only=True)
class GroupOptions:
    group: str | None = option(None, "A variable whose values colour the cases in the picture.")


@dataclass(frozen=True)
class Cases:
    """The complete cases of the chosen variables. `notes` count those that were left out."""

    asked: Selection
    chosen: Selection
    X: Matrix
    notes: list[str]

    def part(self, titles: Sequence[str]) -> np.ndarray:
        return self.X.values[:, [self.X.cols.index(title) for title in titles]]

    @cached_property
    def identity(self) -> dict[str, Any]:
        """The meta by which a result with a row for each case finds its cases again."""
        return {BY_CASE: True} | ({} if _names(self.chosen) else keys_of_cases(self.X))

    def by_case(self, values: np.ndarray, columns: Sequence[str]) -> Matrix:
        return Matrix(values, self.X.rows, columns, meta=self.identity)

    def groups(self, name: str | None) -> Groups:
        return groups_in(
            replace(self.chosen, roles=dict.fromkeys(self.chosen.table.columns, "A")).subtable(), name
        )

    def with_scores(
        self, context: Context, stem: str | None, scores: np.ndarray, endings: Sequence[str] = ()
    ) -> Outcome:
        """The data with the scores as new variables, if SCORES asks for them."""
        if stem is None:
            return Outcome()
        titles = [f"{stem}{ending}" for ending in endings or range(1, scores.shape[1] + 1)]
        if used := [title for title in titles if title in self.X.cols]:
            hint = "Choose the variables with VARS, or give SCORES another name."
            raise InputError(f"the scores would replace {used[0]}, which this analysis uses", hint, at=stem)
        return added_to_data(context, self.asked, self.chosen, dict(zip(titles, scores.T)), "SCORES")


def case_labels(chosen: Selection) -> list[str]:
    return _names(chosen) or list(map(str, (chosen.rows + 1).tolist()))


def _names(chosen: Selection) -> list[str] | None:
    """The first text variable that tells all the cases apart."""
    labels = (chosen.labels(title) for title in chosen.table.text_columns)
    distinct = (found for found in labels if len(set(found) - {""}) == len(found))
    return next(distinct, None)


def complete_cases(asked: Selection, numeric: Sequence[str], others: Sequence[str] = ()) -> Cases:
    """The cases that have all the `numeric` variables, and the `others`, which may be text."""
    chosen, notes = asked.complete(list(dict.fromkeys([*asked.numeric(list(numeric)), *others])))
    X = chosen.matrix(list(numeric)).replace(rows=case_labels(chosen))
    require_no_infinity(X)
    asked.warn_of_computed(numeric)
    return Cases(asked, chosen, X, notes)


def all_numeric(context: Context, name: str, options: DataOptions, group: str | None = None) -> Cases:
    """The complete cases of the chosen numeric variables, except `group`, which only colours the picture."""
    asked = select(context, name, options)
    if group is not None:
        variable(asked.table, group)
    if not (titles := [title for title in asked.numeric() if title != group]):
        raise InputError(
            f"{name} has no numeric variable to analyse, apart from the GROUP variable {group}", at=name
        )
    cases = complete_cases(asked, titles)
    _warn_if_not_cases(cases.X, name)
    return cases


def _warn_if_not_cases(X: Matrix, name: str) -> None:
    """A matrix of correlations or distances is easily given in the place of the cases."""
    if len(X) > 2 and X.rows == X.cols and np.allclose(X.values, X.values.T, atol=0):
        if not (diagonal := np.diag(X.values)).any():
            kind = "distances, which MDS and HCLUSTER take"
        elif np.allclose(diagonal, 1) or (X.values % 1).any():
            kind = "correlations or covariances, which FACTA and MAT SPECTRAL DECOMPOSITION take"
        else:
            return  # counts
        monitor.warn(
            f"the rows of {name} were taken as cases, but it seems to hold {kind}. Give the original data."
        )


def two_sets(asked: Selection, command: str) -> tuple[list[str], list[str]]:
    X, Y = asked.with_role("X"), asked.with_role("Y")
    if not (X and Y):
        raise InputError(f"{command} needs variables with the roles X and Y", "Write / VARS=a(X),b(X),c(Y).")
    asked.warn_of_idle("XY")
    return X, Y


def tables(M: Matrix, options: PrintOptions, corner: str = "") -> list[Part]:
    """A matrix with five digits, in pieces that fit 80 columns. A column named P holds P values."""
    rows, pieces = ends(len(M), options.most()), []
    for first in range(0, min(M.shape[1], options.most(2 * _ACROSS)), _ACROSS):
        columns = range(first, min(first + _ACROSS, M.shape[1]))
        cells = [
            list(map(p_cell, M.values[:, j])) if M.cols[j] == "P" else column_cells(M.values[:, j])
            for j in columns
        ]
        body = [["..."] if i is None else [M.rows[i], *(column[i] for column in cells)] for i in rows]
        pieces.append(TextTable([corner, *(M.cols[j] for j in columns)], body))
    return (
        [*pieces, "More columns are stored; RESULTS=100 prints them."]
        if columns.stop < M.shape[1]
        else [*pieces]
    )


def test_matrix(tests: Mapping[str, Test], statistic: str) -> Matrix:
    return Matrix(list(tests.values()), list(tests), [statistic, "F", "df1", "df2", "P"])


def case_map(scores: Matrix, groups: Groups, titles: Sequence[str] = (), *, equal: bool = True) -> Panel:
    """The cases by their first two scores; by one score, they stand in the order of the data."""
    titles = titles or scores.cols
    x, y = (
        scores.values.T[:2] if scores.shape[1] > 1 else (np.arange(1.0, len(scores) + 1), scores.values[:, 0])
    )
    across, up = titles[:2] if scores.shape[1] > 1 else ("Case", titles[0])
    layers: list[Layer] = marked(x, y, groups, scores.rows)
    if len(scores) <= MOST_NAMED:
        layers.append(Text(x, y, scores.rows, beside=True, color="grey"))
    return Panel(layers, x=Axis(across), y=Axis(up), equal=equal and scores.shape[1] > 1)


def finished(
    heading: Sequence[Part],
    details: Sequence[Part],
    values: Mapping[str, Value],
    options: PictureOptions,
    pictures: Mapping[str, Callable[[], Figure]],
    added: Outcome | None = None,
) -> Outcome:
    """The outcome with the picture that PICTURE names. RESULTS=0 leaves just the heading, and any file.

    `added` holds the data with new variables.
    """
    added = added or Outcome()
    lines, values = (
        [*heading, *added.lines, *(details if options.results else ())],
        {**values, **added.values},
    )
    if options.picture == "NONE" or not (options.results or options.file):
        return Outcome(lines=lines, values=values)
    shown = show(pictures[options.picture](), options)
    return replace(shown, lines=[*lines, *shown.lines], values=values)


def new_cases(
    context: Context, cases: Cases, needed: Sequence[str], sought: Sequence[str], name: str | None
) -> Matrix | None:
    """The cases of other data; or without a `name`, the chosen ones that lack only `sought` variables."""
    asked = cases.asked if name is None else select(context, name, DataOptions())
    titles = asked.numeric([variable(asked.table, title, at=name) for title in needed])
    if name is None:
        lacking = np.any([missing(asked.table.columns[title][asked.rows]) for title in sought], axis=0)
        asked = replace(asked, rows=asked.rows[lacking & ~np.isnan(asked.matrix(titles).values).any(axis=1)])
        if not len(asked.rows):
            return None
    new = complete_cases(replace(asked, swept=()), titles)
    for note in new.notes:
        monitor.warn(f"{name}: {note}")
    return new.X
