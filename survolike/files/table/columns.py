"""From a grid to named columns of numbers, dates and text, and from those to a Table or a Matrix."""

import gc
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.files.flags import Flags
from survolike.files.reading import counted
from survolike.files.table import cells, dates, layout, numbers, percent, words
from survolike.files.table.grid import Grid, filled_columns
from survolike.files.table.options import TableOptions
from survolike.files.table.pattern import sampled
from survolike.files.table.timing import Timing
from survolike.matrix import Matrix, Table, frozen
from survolike.matrix.labels import find

NO_TITLE = "label"  # stands for the name of a label column that has none


@dataclass
class Columns:
    """`order` names all columns; `texts` starts with the one that labels the rows, and `numeric` names the
    columns of `values`. `below` is as in `Numbers`."""

    order: list[str]
    texts: dict[str, list[str]]
    numeric: list[str]
    values: np.ndarray
    below: np.ndarray
    units: dict[str, str] = field(default_factory=dict)
    dated: list[str] = field(default_factory=list)
    report: list[str] = field(default_factory=list)
    repeats: dict[str, str] = field(default_factory=dict)  # names that a matrix gets back unnumbered
    flags: Flags = field(default_factory=dict)
    title_units: list[str] = field(default_factory=list)
    percents: dict[str, list[list[float]]] = field(default_factory=dict)  # pairs of a row and the % it shows

    def _meta(self) -> dict[str, Any]:
        rows, columns, limits = self.below[
            np.argsort(self.below[:, 1].astype(np.min_scalar_type(len(self.numeric))), kind="stable")
        ].T
        known = np.where(np.isnan(limits), np.array(None), limits)
        collecting = gc.isenabled()
        gc.disable()  # the collector would walk through millions of new lists again and again
        try:
            pairs = [[row, limit] for row, limit in zip(rows.astype(int).tolist(), known.tolist())]
        finally:
            if collecting:
                gc.enable()
        ends = np.searchsorted(columns, np.arange(len(self.numeric) + 1)).tolist()
        below = {name: pairs[a:b] for name, a, b in zip(self.numeric, ends, ends[1:]) if b > a}
        notes: dict[str, Any] = {"units": self.units, "below_limit": below, "flags": self.flags}
        notes |= {"title_units": self.title_units, "percents": self.percents}
        return {key: entry for key, entry in notes.items() if entry}

    @property
    def looks_long(self) -> bool:
        named = any(map(words.SPECIES.fullmatch, list(self.texts)[1:]))
        return named and any(map(words.VALUE.fullmatch, self.numeric))

    def to_table(self, name: str) -> Table:
        columns: dict[str, Any] = dict(zip(self.numeric, self.values.T))
        columns.update({title: np.array(texts, dtype=object) for title, texts in self.texts.items()})
        return Table({title: columns[title] for title in self.order}, name, self._meta())

    def _names_the_columns(self, corner: str, rows: Sequence[str]) -> bool:
        """Whether the corner of a transposed table stood above the labels that now name the columns."""
        if words.SPECIES.fullmatch(corner):
            return True
        if words.IDENTIFIER.fullmatch(corner) or not all(map(cells.is_value, self.numeric)):
            return False
        is_time = words.CLOCK.fullmatch(corner) or words.DAY.fullmatch(corner)
        return not (is_time and all(map(cells.is_value, rows)))

    def to_matrix(self, name: str, labelled: bool = True, transposed: bool = False) -> Matrix:
        if not self.numeric:
            raise InputError(
                f"no column holds numbers; the columns are: {listing([t[:40] for t in self.order], 5)}",
                "If the columns were split wrongly, give SEPARATOR. "
                "If each species is a row, give TRANSPOSE=1.",
            )
        meta, others, rows = self._meta(), dict(self.texts), None
        if others and labelled:
            title = next(iter(others))
            rows = others.pop(title)
            if title.rstrip("_") != NO_TITLE:
                across = transposed and self._names_the_columns(title, rows)
                meta["col_title" if across else "row_title"] = title
            if "" in rows:
                self.report.append(f"{counted(rows.count(''), 'row')} without a label")
            if repeats := len(rows) - len(set(rows)):
                groups = f"the row labels form {counted(len(set(rows)), 'group')}"
                same = f"{counted(repeats, 'row')} with the same label as an earlier row"
                self.report.append(groups if 2 * repeats > len(rows) and title not in self.dated else same)
        if others:
            meta["labels"] = others
            if self.looks_long:
                self.report.append("this looks like a long table: LONG=1 would give each species a column")
            self.report.append(f"kept as labels: {listing(list(others))}")
        cols = [self.repeats.get(title, title) for title in self.numeric]
        return Matrix(frozen(self.values), rows, cols, name, meta)


def read(grid: Grid, options: TableOptions, *, for_matrix: bool) -> Columns:
    """The table in a grid. For a matrix, numeric columns with names like ID or Wavelength are labels."""
    header, grid = options.header, percent.with_typed_errors(grid)
    if options.transpose:
        grid, header = layout.upright(grid, header), 0 if header == 0 else None
    return _Reader(grid, layout.find(grid, header), options, for_matrix).columns()


class _Reader:
    def __init__(self, grid: Grid, found: layout.Layout, options: TableOptions, for_matrix: bool) -> None:
        self.grid, self.layout, self.options, self.for_matrix = grid, found, options, for_matrix
        self.body, self.report = found.body, [*grid.report]
        self.given = found.names or [""] * grid.kinds.shape[1]
        self.filled = filled_columns(grid.kinds, self.body)
        self.kept = [j for j, name in enumerate(self.given) if name or self.filled[j]]
        # An empty corner says that the first column, and no other, holds labels that may look like numbers.
        self.framed = bool(found.names) and not self.given[self.kept[0]]
        self.names = self._names()

    def place(self, row: int, column: int) -> str:
        return f'{self.grid.where(row)}, {"row" if self.grid.unit == "column" else "column"} "{self.names[column]}"'

    def _names(self) -> dict[int, str]:
        """A distinct name for each column."""
        wanted, times = {}, Counter(self.given)
        meant = [j for j in self.kept if self.given[j].startswith("'") and times[self.given[j]] > 1]
        for number, j in enumerate(self.kept, 1):
            unnamed = _untitled(self.given) if number == 1 and self.framed else f"X{number}"
            wanted[j] = words.unguarded(self.given[j]) if self.given[j] else unnamed
        wanted.update({j: wanted[j][1:] for j in meant if wanted[j] == self.given[j]})
        taken, seen, names = set(wanted.values()), Counter[str](), {}
        for j, name in wanted.items():
            seen[name] += 1
            while seen[name] > 1 and f"{name}_{seen[name]}" in taken:
                seen[name] += 1
            names[j] = name if seen[name] == 1 else f"{name}_{seen[name]}"
            taken.add(names[j])
        self.repeats = {names[j]: wanted[j] for j in meant if self.for_matrix}
        if renamed := [names[j] for j in names if names[j] != wanted[j] and names[j] not in self.repeats]:
            self.report.append(f"repeated names became {listing(renamed, 5)}")
        if self.layout.names and (unnamed_columns := [names[j] for j in self.kept[1:] if not self.given[j]]):
            self.report.append(f"columns without a name became {listing(unnamed_columns, 5)}")
        return names

    def columns(self) -> Columns:
        roles = self._roles()
        chosen = self._labels(roles)
        timing = Timing(
            self.grid, self.body, self.given, roles, self.options.dates, not self.framed, self.place
        )
        stamps = timing.labels(in_parts=self.for_matrix and self.options.labels is None)
        self.report += timing.report
        numeric = [j for j in roles if roles[j] == "number" and j not in chosen and j not in stamps]
        self._mark_limits(roles, numeric)
        found = numbers.read(self.grid, self.body, np.array(numeric, dtype=int), self.options, self.place)
        textual = [j for j in roles if roles[j] != "number" or j in chosen or j in stamps]
        explicit = chosen if isinstance(self.options.labels, Sequence) else []
        textual = list(dict.fromkeys([j for j in (*explicit, *stamps, *textual) if j in roles]))
        texts = {self.names[j]: stamps.get(j) or self._texts(j, found.decimal) for j in textual}
        self._spell_names(numeric, found.decimal)
        units = {self.names[j]: _unit(self.layout.units[j]) for j in numeric if self.layout.units}
        self._note_gaps(numeric)
        return Columns(
            [self.names[j] for j in roles],
            texts,
            [self.names[j] for j in numeric],
            found.values,
            found.below,
            {name: unit for name, unit in units.items() if unit},
            [self.names[j] for j in stamps],
            [*self.report, *found.report, *self.layout.report],
            self.repeats,
            title_units=self.layout.title_units,
            percents=self._percents(numeric),
        )

    def _percents(self, numeric: list[int]) -> dict[str, list[list[float]]]:
        if self.grid.percents is None or not self.for_matrix:
            return {}
        shown = {self.names[j]: self.grid.percents[self.body, j].tolist() for j in numeric}
        pairs = {name: [[i, x] for i, x in enumerate(column) if x == x] for name, column in shown.items()}
        return {name: found for name, found in pairs.items() if found}

    def _roles(self) -> dict[int, str]:
        """Number, date, time or text, by the majority of each column's cells."""
        kinds = self.grid.inspect(sampled(self.body))
        votes = self._votes(kinds)
        for j in np.flatnonzero(self.filled & (votes.sum(axis=0) < min(len(kinds), 10) / 2)).tolist():
            votes[:, j] = self._votes(self.grid.inspect(self.body, j))[:, 0]
        code_words = self.options.missing_codes()[1]
        for j in np.flatnonzero(votes[3]).tolist() if code_words else ():
            votes[3, j] -= sum(text in code_words for text in self.grid.texts(sampled(self.body), j))
        winners = votes.argmax(axis=0).tolist()
        roles = {j: ("number", "date", "time", "text")[winners[j]] for j in self.kept}
        first = kinds[:, self.kept[0]]
        if votes[3, self.kept[0]] and np.isin(first, (cells.WORD, cells.BELOW)).all():
            roles[self.kept[0]] = "text"  # LOD and ND among other words are labels
        for j in [j for j in roles if roles[j] == "date"]:  # 18.00.00 could be either
            timed = words.CLOCK.fullmatch(self.given[j]) or (roles.get(j - 1) == "date" and not self.given[j])
            if timed and all(map(dates.is_time, filter(None, self.grid.texts(sampled(self.body), j)))):
                roles[j] = "time"
            elif words.CAS.fullmatch(self.given[j]):
                roles[j] = "text"
        for j in self.kept[1:]:
            if roles[j] == "text" and not words.IDENTIFIER.fullmatch(self.names[j]):
                texts = self.grid.texts(sampled(self.body), j)
                if votes[0, j] or all(map(words.QUANTITY.fullmatch, filter(None, texts))):
                    odd = next((text for text in texts if not cells.is_value(text) and text), "")
                    monitor.warn(
                        f'the column "{self.names[j]}" is read as text, because many of its cells '
                        f'are like "{odd[:20]}"'
                        + (
                            f'; if that means a missing value, give MISSING="{odd[:20]}"'
                            if odd[:1].isalpha()
                            else "; to read numbers, remove the signs from the cells and put % in the title"
                            if percent.TYPED.fullmatch(odd)
                            else ""
                        )
                    )
        return roles

    @staticmethod
    def _votes(kinds: np.ndarray) -> np.ndarray:
        classes = (cells.IS_NUMBER[kinds], kinds == cells.DATE, kinds == cells.TIME, kinds == cells.WORD)
        return np.array([among.sum(axis=0) for among in classes])

    def _labels(self, roles: dict[int, str]) -> list[int]:
        """The columns that are labels whatever they hold."""
        wanted = self.options.labels
        if isinstance(wanted, int):
            if not 0 <= wanted < len(self.kept):
                raise InputError(
                    f"LABELS={wanted}, but there are {counted(len(self.kept), 'column')}",
                    "Give the number of label columns at the left. "
                    "At least one column must remain for the values.",
                )
            return self.kept[:wanted]
        if wanted is not None:
            names = [self.names[j] for j in self.kept]
            return [self.kept[find(names, name, "column", "the table")] for name in wanted]
        chosen = []
        for j in self.kept[:-1]:
            if roles[j] == "number":
                if not self._is_label(j):
                    break
                chosen.append(j)
        later = [j for j in self.kept if roles[j] == "number" and j not in chosen]
        places = [j for j in later if words.PLACE.fullmatch(self.given[j]) and self._is_label(j)]
        return chosen + places if len(places) < len(later) else chosen

    def _is_label(self, j: int) -> bool:
        leads, name = j == self.kept[0], self.given[j]
        if self.framed or not name:
            return leads and self.framed
        if words.IDENTIFIER.fullmatch(name) and (self.grid.inspect(self.body, j) == cells.WORD).any():
            return True
        if not self.for_matrix:
            return False
        values = self.grid.values[:, j][self.body]
        if words.IDENTIFIER.fullmatch(name) and not np.any(np.nan_to_num(values, posinf=0, neginf=0) % 1):
            return True
        if not leads or not np.isfinite(values).all():
            return False
        if words.DAY.fullmatch(name) and values.min() > 100_000:  # a date in some code, such as 010622
            return True
        steps = np.diff(values)
        # The corner of a table of spectra, as in "sample,400,402", names a column of labels.
        named = (cells.classify(self.given[k])[0] for k in self.kept[1:])
        corner = all(cells.INTEGER <= kind <= cells.EXACT for kind in named) and not cells.is_value(name)
        return corner or bool(words.AXIS.fullmatch(name) and ((steps > 0).all() or (steps < 0).all()))

    def _mark_limits(self, roles: dict[int, str], numeric: list[int]) -> None:
        """Laboratories often put the < of a value below its limit in a column of its own."""
        for j in [j for j in roles if roles[j] == "text" and self.for_matrix and not self.framed]:
            if not set(self.grid.texts(sampled(self.body), j)) <= {"", "<", "="}:
                continue
            rows = self.body[np.array(self.grid.texts(self.body, j)) == "<"]
            beside = [k for k in (j - 1, j + 1) if k in numeric]
            if len(beside) == 1:
                rows = rows[cells.IS_NUMBER[self.grid.inspect(rows, beside[0])[:, 0]]]
                self.grid.kinds[rows, beside[0]] = cells.BELOW
            elif len(rows):
                monitor.warn(
                    f'{self.place(rows[0], j)} has "<", but it is not clear which number it belongs to; '
                    "no value is marked as below a detection limit. "
                    "Put the < in the same cell as its number, as in <0.01."
                )

    def _texts(self, j: int, decimal: str) -> list[str]:
        texts = self.grid.texts(self.body, j)
        texts = _pointed(texts, self.grid.kinds[self.body, j], decimal)
        # A column that names the rows or the species keeps its words: NA may be sodium.
        codes = self.options.missing_codes()[1]
        is_group = codes and len(set(texts)) < len(texts) and not words.SPECIES.fullmatch(self.given[j])
        if is_group and (count := sum(text in codes for text in texts)):
            self.report.append(f"{counted(count, 'cell')} of {self.names[j]} taken as missing")
            texts = ["" if text in codes else text for text in texts]
        return list(map(words.unguarded, texts)) if "'" in "".join(texts) else texts

    def _spell_names(self, numeric: list[int], decimal: str) -> None:
        """Names that are numbers, such as wavelengths, get a decimal point like everything else."""
        if any("," in self.given[j] for j in numeric):
            kinds = np.array([cells.classify(self.given[j])[0] for j in numeric])
            names = _pointed([self.names[j] for j in numeric], kinds, decimal)
            if len(set(names)) == len(names):
                self.names.update(zip(numeric, names))

    def _note_gaps(self, numeric: list[int]) -> None:
        if blank := [self.names[j] for j in numeric if not self.filled[j]]:
            self.report.append(f"no values in {listing(blank, 5)}")
        if inner := self.kept[-1] + 1 - len(self.kept):
            self.layout.report.append(f"skipped {counted(inner, 'empty column')}")


def _untitled(names: list[str]) -> str:
    title = NO_TITLE
    while title in names:
        title += "_"
    return title


def _pointed(labels: list[str], kinds: np.ndarray, decimal: str) -> list[str]:
    """Labels that are all numbers, with points for their decimal commas."""
    if cells.IS_NUMBER[kinds].all() and (decimal == "," or (kinds == cells.COMMA).any()):
        return [
            text.replace(",", ".") if comma else text for text, comma in zip(labels, cells.HAS_COMMA[kinds])
        ]
    return labels


def _unit(cell: str) -> str:
    cell = words.unguarded(cell)
    return cell[1:-1] if cell[:1] + cell[-1:] in ("()", "[]") else "" if cell == "-" else cell
