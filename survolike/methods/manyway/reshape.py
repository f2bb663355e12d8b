"""Slicing a labelled array, unfolding it to a matrix, and folding a matrix or a long table into one.

An unfolded row or column is labelled by its places in the modes, with bars between them: `300|240`. The
labels are all that folding needs, so it works on any matrix that was computed from an unfolded one.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError, did_you_mean, listing
from survolike.limits import require_cells
from survolike.matrix import Array, Matrix, frozen, numbered
from survolike.methods.manyway.axes import axis_times, axis_values
from survolike.methods.manyway.normalised import normalised_mode


def locate(labels: Sequence[str], wanted: str, title: str) -> list[int]:
    """The places of a label, which may be another spelling of a number; `#3` is the third place."""
    if found := [place for place, label in enumerate(labels) if label == wanted]:
        return found
    if re.fullmatch(r"#[0-9]{1,12}", wanted) and 1 <= int(wanted[1:]) <= len(labels):
        return [int(wanted[1:]) - 1]
    values, value = axis_values(labels), axis_values([wanted])
    if values is not None and value is not None and (same := np.isclose(values, value, 1e-12, 0)).any():
        return np.flatnonzero(same).tolist()
    hint = f"{did_you_mean(wanted, labels)} It has {listing(labels)}. #1 means the first position.".strip()
    raise InputError(f'{title} has no label "{wanted}"', hint, at=wanted)


def between(labels: Sequence[str], first: str, last: str, title: str) -> list[int]:
    """The places from one label to another. Numbers and times need not be labels themselves."""
    for parse in (axis_values, axis_times):
        values, ends = parse(labels), parse([first, last])
        if values is not None and ends is not None:
            if parse is axis_times and len(max(first, last)) == len(
                "2001-01-01"
            ):  # the whole of the last day
                ends[ends.argmax()] += np.timedelta64(86_399_999, "ms")
            inside = np.flatnonzero((values >= ends.min()) & (values <= ends.max()))
            if not len(inside):
                raise InputError(f"{title} has nothing from {first} to {last}", f"It has {listing(labels)}.")
            return inside.tolist()
    ends_at = locate(labels, first, title) + locate(labels, last, title)
    return list(range(min(ends_at), max(ends_at) + 1))


def history(X: Array | Matrix) -> dict[str, Any]:
    """The note of the corrections that the values have had, which holds for any part of them."""
    return {key: X.meta[key] for key in ("corrections", "sizes", "sized_mode", "scalings") if key in X.meta}


def take(X: Array, chosen: Mapping[int, Sequence[int]]) -> Array:
    """The given places of some modes, and the whole of the others."""
    index = [chosen.get(m, range(size)) for m, size in enumerate(X.shape)]
    require_cells(*map(len, index), what="array")
    labels = [[own[i] for i in places] for own, places in zip(X.labels, index)]
    return Array(frozen(X.values[np.ix_(*index)]), labels, X.modes, meta=history(X))


def filled_places(X: Array) -> dict[int, list[int]]:
    """For each mode, the places that have any data."""
    seen, modes = ~np.isnan(X.values), range(len(X.shape))
    return {m: np.flatnonzero(seen.any(axis=tuple(n for n in modes if n != m))).tolist() for m in modes}


def permute(X: Array, order: Sequence[int]) -> Array:
    """The modes in the given order. Any that is left out must have a single place, and is dropped."""
    rest = [m for m in range(len(X.shape)) if m not in order]
    if len(set(order)) < len(order) or any(X.shape[m] > 1 for m in rest):
        raise InputError(f"the order must name each mode once: {listing(X.modes)}")
    values = X.values.transpose([*order, *rest]).reshape([X.shape[m] for m in order])
    notes = history(X)
    if (m := normalised_mode(X)) is not None and m in rest:
        notes["sizes"] = {label: notes["sizes"][label] for label in X.labels[m]}
    return Array(values, [X.labels[m] for m in order], [X.modes[m] for m in order], meta=notes)


def simplest(X: Array) -> Array | Matrix:
    """An array of two modes or fewer as a matrix."""
    if len(X.shape) > 2:
        return X
    titles = dict(zip(("row_title", "col_title"), X.modes))
    return Matrix(X.values, X.labels[0], X.labels[1] if len(X.shape) == 2 else None, meta=titles | history(X))


def _joined(parts: Sequence[str]) -> str:
    return "|".join(part.replace("\\", "\\\\").replace("|", "\\|") for part in parts)


def _parts(label: str) -> list[str]:
    return [re.sub(r"\\([\\|])", r"\1", part) for part in re.findall(r"((?:\\.|[^|])*)\|", label + "|", re.S)]


def unfold(X: Array, rows: Sequence[int]) -> Matrix:
    """The modes `rows` run down the matrix and the others across it; the last of each runs fastest."""
    columns = [m for m in range(len(X.shape)) if m not in rows]
    if not rows or not columns or len(set(rows)) < len(rows):
        raise InputError(f"the rows need some of the modes {listing(X.modes)}, each once, but not all")
    shape = [prod(X.shape[m] for m in side) for side in (rows, columns)]
    require_cells(*shape)
    down, across = ([_joined(p) for p in product(*(X.labels[m] for m in side))] for side in (rows, columns))
    titles = [_joined([X.modes[m] for m in side]) for side in (rows, columns)]
    meta = {"row_title": titles[0], "col_title": titles[1], "modes": list(X.modes), **history(X)}
    return Matrix(X.values.transpose([*rows, *columns]).reshape(shape), down, across, meta=meta)


def fold(M: Matrix, modes: Sequence[str] = ()) -> Array:
    """The inverse of `unfold`. `modes` are the titles: those of the rows first, then of the columns."""
    sides = [_split_labels(labels, what) for labels, what in ((M.rows, "row"), (M.cols, "column"))]
    count = sum(map(len, sides))
    if count < 3:
        hint = "FOLD needs labels such as 300|240, as UNFOLD makes them. Otherwise give SHAPE, MODES with VALUE, or BY."
        raise InputError(f"the labels of {M.name or 'the matrix'} do not say how to fold it", hint)
    known = [_parts(M.meta.get(key) or "") for key in ("row_title", "col_title")]
    usable = all(len(titles) == len(side) and all(titles) for titles, side in zip(known, sides))
    titles = checked_titles(modes or (known[0] + known[1] if usable else ()), count)
    coded = [[_coded(labels, ordered=False) for labels in side] for side in sides]
    labels = [own for side in coded for own, _ in side]
    require_cells(*map(len, labels), what="array")
    flat = [
        _cells([codes for _, codes in side], [own for own, _ in side], names)
        for side, names in zip(coded, (titles[: len(sides[0])], titles[len(sides[0]) :]))
    ]
    values = np.full([prod(len(own) for own, _ in side) for side in coded], np.nan)
    values[np.ix_(*flat)] = M.values
    X = Array(frozen(values).reshape([len(own) for own in labels]), labels, titles, meta=history(M))
    before = list(M.meta.get("modes", ()))
    return (
        permute(X, [titles.index(t) for t in before]) if not modes and sorted(before) == sorted(titles) else X
    )


def _split_labels(labels: Sequence[str], what: str) -> list[tuple[str, ...]]:
    parts = [_parts(label) for label in labels]
    for label, own in zip(labels, parts):
        if len(own) != len(parts[0]):
            raise InputError(f'the {what} labels "{labels[0]}" and "{label}" have different numbers of parts')
    return list(zip(*parts))


def checked_titles(titles: Sequence[str], count: int) -> list[str]:
    """A different title for each of `count` modes; mode1, mode2 ... if none is given."""
    if titles and (len(titles) != count or len({title.casefold() for title in titles}) < count):
        raise InputError(
            f"the array has {count} modes, and each needs a title of its own, not {listing(titles)}"
        )
    return [str(title) for title in titles or numbered(count, "mode")]


def fold_shape(M: Matrix, shape: Sequence[int], modes: Sequence[str] = ()) -> Array:
    """Fold by position: the rows are the first mode or modes, and the last mode runs fastest."""
    cuts = [k for k in range(1, len(shape)) if (prod(shape[:k]), prod(shape[k:])) == M.shape]
    if len(shape) < 3 or not cuts:
        sizes = [" x ".join(map(str, each)) for each in (M.shape, shape)]
        hint = "Give three or more sizes. The first of them make up the rows, and the others the columns."
        raise InputError("a {} matrix cannot be folded to {}".format(*sizes), hint)
    labels: list[Sequence[str] | None] = [None] * len(shape)
    labels[0] = M.rows if cuts[0] == 1 else None
    labels[-1] = M.cols if cuts[-1] == len(shape) - 1 else None
    return Array(M.values.reshape(shape), labels, checked_titles(modes, len(shape)))


def fold_long(columns: Mapping[str, np.ndarray], modes: Sequence[str], value: str) -> Array:
    """A table with one row for each cell. Numbers and times are sorted; other labels keep their order."""
    for name in (*modes, value):
        if name not in columns:
            hint = f"{did_you_mean(name, columns)} It has {listing(list(columns), 12)}.".strip()
            raise InputError(f'the table has no column "{name}"', hint, at=name)
    if columns[value].dtype == object or value in modes:
        raise InputError(f'the column "{value}" cannot hold the values', "They must be numbers.", at=value)
    if len(modes) < 3:
        raise InputError(
            "an array needs three or more columns that give each cell's position",
            "Name these columns with MODES.",
        )
    titles, coded = checked_titles(modes, len(modes)), []
    for title in titles:
        texts = [x if isinstance(x, str) else f"{x:.15g}" if x == x else "" for x in columns[title].tolist()]
        if "" in texts:
            raise InputError(f"row {texts.index('') + 1} of the table has no {title}")
        coded.append(_coded(texts, ordered=True))
    labels, codes = zip(*coded)
    shape = [len(own) for own in labels]
    require_cells(*shape, what="array")
    _require_one_grid(codes, labels, titles)
    values = np.full(prod(shape), np.nan)
    values[_cells(codes, labels, titles)] = columns[value]
    return Array(frozen(values).reshape(shape), labels, titles)


def _require_one_grid(
    codes: Sequence[np.ndarray], labels: Sequence[list[str]], titles: Sequence[str]
) -> None:
    """Name the samples that lack points of an axis; it is an error if theirs lie between the others'."""
    for m in range(1, len(titles)):
        present = np.zeros((len(labels[0]), len(labels[m])), dtype=bool)
        present[codes[0], codes[m]] = True
        if present.all() or axis_values(labels[m]) is None:
            continue
        fullest = int(present.sum(axis=1).argmax())
        first, last = np.flatnonzero(present[fullest])[[0, -1]]
        between_points = ~present[fullest] & np.isin(range(len(labels[m])), range(first, last))
        odd = np.flatnonzero(3 * (present & between_points).sum(axis=1) > present.sum(axis=1))
        if len(odd):
            names = listing([labels[0][i] for i in odd])
            message = f"{titles[0]} {names} and {labels[0][fullest]} are on different grids of {titles[m]}"
            raise InputError(message, "Nothing is interpolated. Bring them to one grid first.")
        names = listing([labels[0][i] for i in np.flatnonzero(~present.all(axis=1))])
        monitor.warn(
            f"For {titles[0]} {names}, the table has no rows for some points of {titles[m]}. These cells are missing."
        )


def _coded(texts: Sequence[str], ordered: bool) -> tuple[list[str], np.ndarray]:
    """The distinct labels, and each text's place among them."""
    labels = list(dict.fromkeys(texts))
    for parse in (axis_values, axis_times) if ordered else ():
        if (values := parse(labels)) is not None:
            labels = [labels[i] for i in np.argsort(values, kind="stable")]
    place = {label: i for i, label in enumerate(labels)}
    return labels, np.array([place[text] for text in texts], dtype=np.int64)


def _cells(codes: Sequence[np.ndarray], labels: Sequence[list[str]], titles: Sequence[str]) -> np.ndarray:
    """Flat places, of which none may come twice."""
    flat = np.ravel_multi_index(tuple(codes), [len(own) for own in labels])
    _, first, counts = np.unique(flat, return_index=True, return_counts=True)
    if (counts > 1).any():
        row = first[counts > 1].min()
        cell = ", ".join(f"{title} {own[code[row]]}" for title, own, code in zip(titles, labels, codes))
        raise InputError(f"there is more than one value for {cell}", "Each cell may be given once only.")
    return flat
