"""Which case of a table goes with each row of a matrix.

Rows are paired with cases by their labels. Where no text variable tells the cases apart, an analysis labels
its scores with the cases' numbers, and sorting changes those. So such scores also note a key for each case,
which is made from the values that were analysed.
"""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from survolike import monitor
from survolike.commands.data.selection import missing
from survolike.errors import InputError, listing
from survolike.matrix import Matrix, Table, numbered, pairing
from survolike.matrix.labels import are_plain_numbers, unless_numbered
from survolike.matrix.notes import CASE_KEYS

BY_CASE = "by_case"  # in the meta of a result whose rows are cases, of which some may have been left out


def notes_of_cases(X: Matrix, *, by_number: bool) -> dict[str, Any]:
    """The meta of a result that has a row for each row of the analysed cases X."""
    keys = {CASE_KEYS: {"variables": list(X.cols), "keys": _keys(X.values)}} if by_number else {}
    return {BY_CASE: True, **keys}


def notes_from_distances(M: Matrix) -> dict[str, Any]:
    """The same for a result that is computed from the distances between the cases."""
    return {BY_CASE: True} | {key: M.meta[key] for key in M.meta.keys() & {CASE_KEYS}}


def _keys(values: np.ndarray) -> list[int]:
    return [zlib.crc32(row) << 32 | zlib.adler32(row) for row in np.ascontiguousarray(values + 0.0, "<f8")]


def cases_of_rows(table: Table, matrix: Matrix, names: tuple[str, str]) -> list[int]:
    """The case of each row, from 0; none if the sizes differ and the rows cannot be placed with certainty."""
    if CASE_KEYS in matrix.meta and (places := _by_values(table, matrix, matrix.meta[CASE_KEYS], names)):
        return places
    if table.shape[0] > len(matrix):
        return (_by_label(table, matrix) if BY_CASE in matrix.meta else []) or _complete(table, matrix)
    if table.shape[0] < len(matrix):
        return []
    in_order = list(range(len(matrix)))
    columns = [tuple(table.columns[title]) for title in table.text_columns]
    if matrix.rows in columns:
        return in_order
    has_labels = unless_numbered(matrix.rows) or BY_CASE in matrix.meta or matrix.meta.get("row_title")
    if has_labels and (places := _by_label(table, matrix)):
        return places
    numerals = any(map(are_plain_numbers, columns))
    if numerals or (unless_numbered(matrix.rows) and (columns or are_plain_numbers(matrix.rows))):
        monitor.warn(
            f"the row labels of {names[1]} do not match the labels of the cases, so rows and cases were "
            "paired in order. Check that they belong together."
        )
    return in_order


def _by_values(table: Table, matrix: Matrix, noted: Mapping[str, Any], names: tuple[str, str]) -> list[int]:
    """By the keys of the cases. Cases that have equal values are taken in their order."""
    wanted, variables = noted["keys"], noted["variables"]
    if len(wanted) != len(matrix) or not set(variables) <= set(table.numeric_columns):
        return _unchecked(table, matrix, variables, names)
    have = _keys(np.column_stack([table.columns[title] for title in variables]))
    numbers = _distinct(pairing.locate(numbered(len(have)), matrix.rows))
    if [have[i] for i in numbers] == wanted:
        return numbers
    waiting: dict[int, list[int]] = {}
    for i, key in reversed(list(enumerate(have))):
        waiting.setdefault(key, []).append(i)
    places = [waiting[key].pop() for key in wanted if waiting.get(key)]
    if len(places) == len(wanted):
        if any(waiting[key] for key in wanted):
            raise InputError(
                f"the cases of {names[0]} are in another order than when {names[1]} was made, and some "
                "cannot be told apart",
                "Add the scores with SCORES= before you sort the data.",
                at=names[1],
            )
        return places
    return _unchecked(table, matrix, variables, names)


def _unchecked(table: Table, matrix: Matrix, variables: Sequence[str], names: tuple[str, str]) -> list[int]:
    if places := _distinct(pairing.locate(numbered(table.shape[0]), matrix.rows)):
        monitor.warn(
            f"{names[0]} does not hold the values of {listing(variables, 4)} from which {names[1]} was made, so "
            "the rows were paired with the cases by number. Check that the cases are still in the same order."
        )
    return places


def _distinct(places: np.ndarray | None) -> list[int]:
    """The places, if every row has one of its own."""
    found = [] if places is None else places.tolist()
    return found if pairing.ABSENT not in found and len(set(found)) == len(found) else []


def _by_label(table: Table, matrix: Matrix) -> list[int]:
    """By a text variable, by the variable that has the title of the rows, or by the number of the case."""
    title = str(matrix.meta.get("row_title", "")).casefold()
    columns: list[Sequence[str]] = [tuple(table.columns[name]) for name in table.text_columns]
    columns += [
        tuple(map(str, table.columns[name])) for name in table.numeric_columns if name.casefold() == title
    ]
    if BY_CASE in matrix.meta or not any(are_plain_numbers(tuple(labels)) for labels in columns):
        columns.append(numbered(table.shape[0]))
    return next(filter(None, (_distinct(pairing.locate(labels, matrix.rows)) for labels in columns)), [])


def _complete(table: Table, matrix: Matrix) -> list[int]:
    """MAT SAVE DATA keeps the complete cases, and matrix algebra keeps their labels."""
    gaps = [missing(table.columns[title]) for title in table.numeric_columns if title not in matrix.cols]
    complete = np.flatnonzero(~np.any(gaps, axis=0)) if gaps else np.arange(0)
    labelled = any(tuple(table.columns[title][complete]) == matrix.rows for title in table.text_columns)
    return complete.tolist() if labelled else []
