"""Which case of a table goes with each row of a matrix.

Rows are paired with cases by their labels, or by a column of sample numbers that both have. Where nothing tells
the cases apart, their numbers would not do, because sorting changes those. So a matrix that is made from such
cases notes a key for each, which is computed from the case's values.
"""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.files.table.cells import number_text
from survolike.files.table.words import IDENTIFIER
from survolike.matrix import Matrix, Table, numbered, pairing
from survolike.matrix.labels import are_plain_numbers, unless_numbered
from survolike.matrix.notes import CASE_KEYS
from survolike.matrix.pairing import ABSENT

BY_CASE = "by_case"  # in the meta of a result whose rows are cases, of which some may have been left out
MOST_KEYS = 100_000  # more would slow down every command that stores the matrix


class Match(NamedTuple):
    """The case of each row, from 0 or ABSENT, and in words how it was found. `key` is the variable used."""

    places: np.ndarray
    how: str
    key: str = ""


def keys_of_cases(X: Matrix) -> dict[str, Any]:
    """The meta by which results that are computed from the cases X find those cases again."""
    return {CASE_KEYS: {"variables": list(X.cols), "keys": _keys(X.values)}} if len(X) <= MOST_KEYS else {}


def _keys(values: np.ndarray) -> list[int]:
    return [zlib.crc32(row) << 32 | zlib.adler32(row) for row in np.ascontiguousarray(values + 0.0, "<f8")]


def cases_of_rows(table: Table, matrix: Matrix, names: tuple[str, str]) -> Match | None:
    """None if the sizes differ, and the matrix either brings no new variable or cannot be placed with certainty."""
    same_size = table.shape[0] == len(matrix)
    if not same_size and BY_CASE not in matrix.meta and set(matrix.cols) <= set(table.columns):
        return None
    if found := _by_values(table, matrix, names) or _by_labels(table, matrix):
        return found
    if not same_size:
        return _complete_cases(table, matrix)
    columns = [tuple(table.columns[title]) for title in table.text_columns]
    numerals = any(map(are_plain_numbers, columns))
    if matrix.rows not in columns and (
        numerals or (unless_numbered(matrix.rows) and (columns or are_plain_numbers(matrix.rows)))
    ):
        monitor.warn(
            f"the row labels of {names[1]} do not match the labels of the cases, so rows and cases were "
            "paired in order. Check that they belong together."
        )
    return Match(np.arange(len(matrix)), "in the order of the rows")


def _complete_cases(table: Table, matrix: Matrix) -> Match | None:
    """MAT SAVE DATA keeps the complete cases. A transposition keeps their labels, but not their keys."""
    gaps = [np.isnan(table.columns[title]) for title in table.numeric_columns if title not in matrix.cols]
    complete = np.flatnonzero(~np.any(gaps, axis=0)) if gaps else np.arange(0)
    labelled = any(tuple(table.columns[title][complete]) == matrix.rows for title in table.text_columns)
    return Match(complete, "in the order of the complete cases") if labelled else None


def _by_values(table: Table, matrix: Matrix, names: tuple[str, str]) -> Match | None:
    if not (noted := matrix.meta.get(CASE_KEYS)) or len(wanted := noted["keys"]) != len(matrix):
        return None
    variables, numbers = noted["variables"], pairing.locate(numbered(table.shape[0]), matrix.rows)
    by_number = (
        Match(numbers, "by case number") if numbers is not None and (numbers != ABSENT).all() else None
    )
    if set(variables) <= set(table.numeric_columns):
        have = _keys(np.column_stack([table.columns[title] for title in variables]))
        if have == wanted:
            return Match(np.arange(len(have)), "by case number")
        if by_number and [have[i] for i in by_number.places] == wanted:
            return by_number
        if places := _places_of_keys(have, wanted, matrix, names):
            return Match(np.array(places), f"by the values of {listing(variables, 4)}")
    if not by_number or BY_CASE not in matrix.meta:
        return None
    monitor.warn(
        f"{names[0]} does not hold the values of {listing(variables, 4)} from which {names[1]} was made, so "
        "the rows were paired with the cases by number. Check that the cases are still in the same order."
    )
    return by_number


def _places_of_keys(have: list[int], wanted: list[int], matrix: Matrix, names: tuple[str, str]) -> list[int]:
    """Cases that have equal values are taken in their order."""
    waiting: dict[int, list[int]] = {}
    for i, key in reversed(list(enumerate(have))):
        waiting.setdefault(key, []).append(i)
    places = [waiting[key].pop() for key in wanted if waiting.get(key)]
    if len(places) < len(wanted):
        return []
    if any(waiting[key] for key in wanted):
        if BY_CASE not in matrix.meta:
            return []
        raise InputError(
            f"the cases of {names[0]} are in another order than when {names[1]} was made, and some "
            "cannot be told apart",
            "Add the scores with SCORES= before you sort the data.",
            at=names[1],
        )
    last = {key: i for i, key in enumerate(wanted)}
    twins = [last[key] for key in wanted]
    if (np.diff(places) < 0).any() and not np.allclose(matrix.values, matrix.values[twins], equal_nan=True):
        monitor.warn(
            f"Some cases of {names[0]} have equal values but different rows in {names[1]}, and may have got "
            "each other's rows. Add the columns before you sort the data."
        )
    return places


def _by_labels(table: Table, matrix: Matrix) -> Match | None:
    """The first pair of label columns in which most rows, or most cases, find a partner of their own."""
    for title, of_cases, of_rows in _label_pairs(table, matrix):
        if len(set(of_rows)) == len(of_rows) and (places := pairing.locate(of_cases, of_rows)) is not None:
            found = int((places != ABSENT).sum())
            # A column of whole numbers may be a measurement, so it must match wholly, unless its title is like id.
            are_labels = title and (of_rows is matrix.rows or IDENTIFIER.fullmatch(title))
            smaller = min(len(of_cases), len(places))
            if found == smaller or (are_labels and 2 * found > smaller):
                return Match(places, f"by {title or 'case number'}", title)
    return None


def _label_pairs(table: Table, matrix: Matrix) -> Iterator[tuple[str, Sequence[str], Sequence[str]]]:
    """A variable's title and cells, with the labels of the matrix's rows that may be the same things."""
    heading = str(matrix.meta.get("row_title", "")).casefold()
    has_labels = unless_numbered(matrix.rows) or heading or BY_CASE in matrix.meta
    own = {heading: matrix.rows} if heading else {}
    if not set(matrix.cols) <= set(table.columns):  # else the columns may have been shuffled on purpose
        own |= {t.casefold(): _as_labels(x) for t, x in zip(matrix.cols, matrix.values.T) if _are_whole(x)}
    texts = {title: tuple(table.columns[title]) for title in table.text_columns}
    shared = [
        (title, texts.get(title) or _as_labels(cells), own[title.casefold()])
        for title, cells in table.columns.items()
        if title.casefold() in own
    ]
    yield from (pair for pair in shared if _is_label(pair[0], heading))
    by_rows = [(title, labels, matrix.rows) for title, labels in texts.items() if has_labels]
    by_columns = [pair for pair in shared if not _is_label(pair[0], heading)]
    # Names are surer than a column that may be a rank or a count. Row numbers are less sure.
    yield from by_columns + by_rows if are_plain_numbers(matrix.rows) else by_rows + by_columns
    if BY_CASE in matrix.meta or (
        has_labels and table.shape[0] == len(matrix) and not any(map(are_plain_numbers, texts.values()))
    ):
        yield "", numbered(table.shape[0]), matrix.rows


def _is_label(title: str, heading: str) -> bool:
    return title.casefold() == heading or bool(IDENTIFIER.fullmatch(title))


def _are_whole(numbers: np.ndarray) -> bool:
    return bool(np.isfinite(numbers).all() and not (numbers % 1).any())


def _as_labels(numbers: np.ndarray) -> tuple[str, ...]:
    return tuple(map(number_text, numbers.tolist()))
