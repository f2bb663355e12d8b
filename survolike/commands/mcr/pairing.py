"""The matrices that specifications name, put into the order of the runs, rows, channels and components.

A model keeps its copies in that order. Restoring it therefore pairs nothing anew.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import listing
from survolike.matrix import Array, Matrix, notes, numbered, pairing
from survolike.matrix.labels import Labels, unless_numbered
from survolike.methods.manyway.runs import split_labels

_LIKE_C = "cknown", "cmin", "cmax", "cstart", "correlate"
_LIKE_ST = "sknown", "smin", "smax", "start"


def run_names(D: Matrix | Array, rows: Labels, lengths: Sequence[int]) -> Labels:
    """The names of the runs, from the first mode of an array or from labels such as run/time."""
    if isinstance(D, Array) and len(D.shape) == 3 and list(lengths) == [D.shape[1]] * D.shape[0]:
        return D.labels[0]
    return split_labels(rows, lengths)[0]


@dataclass(frozen=True)
class Layout:
    """The labels of a fit. `species` are those of its kinetic scheme."""

    runs: Labels
    rows: Labels
    channels: Labels
    components: Labels
    species: Labels = ()

    def by_species(self, start: Any, start_c: Any) -> tuple[Any, Any]:
        """START and CSTART in the order of the components, if one of them names all species of the scheme."""
        p, species = len(self.components), set(self.species)
        offers = getattr(start_c, "cols", ()), getattr(start, "rows", ())
        labels = next(
            (each for each in offers if len(set(each)) == len(each) == p and species <= {*each}), ()
        )
        if not (species and labels and species <= set(self.components)):
            return start, start_c
        others = (k for k, label in enumerate(labels) if label not in species)
        order = [labels.index(name) if name in species else next(others) for name in self.components]

        def taken(own: Labels) -> Labels | None:
            return tuple(own[k] for k in order) if unless_numbered(own) else None

        if isinstance(start, Matrix) and len(start) == p:
            start = start.replace(values=start.values[order], rows=taken(start.rows))
        if start_c is not None and start_c.shape[1] == p:
            start_c = start_c.replace(values=start_c.values[:, order], cols=taken(start_c.cols))
        return start, start_c

    def arranged(self, word: str, table: Matrix) -> Matrix:
        """The matrix of the specification `word`, in the order of the fit."""
        what = word.upper()
        rows, cols = np.arange(len(table)), np.arange(table.shape[1])
        down, across = (bool(table.meta.get(title)) for title in ("row_title", "col_title"))
        by_run = word in ("present", "initial") or (word == "correlate" and len(table) != len(self.rows))
        if by_run:
            rows = _by_run(table.rows, self.runs, down, what)
            cols = _by_name(table.cols, self.species if word == "initial" else self.components, what)
        elif word in _LIKE_C:
            rows = _by_number(table.rows, self.rows, down, what)
            _warn_of_misplaced(table.cols, self.components, what, by_name=word != "cstart")
        elif word in _LIKE_ST:
            cols = _by_number(table.cols, self.channels, across, what)
            _warn_of_misplaced(table.rows, self.components, what, by_name=word != "start")
        else:
            rows = _by_number(table.rows, self.rows, down, what)
            own = self.channels if word in ("unc", "weights") else self.rows
            cols = _by_number(table.cols, own, across, what)
        if (np.diff(rows) > 0).all() and (np.diff(cols) > 0).all():
            return table
        down_labels, labels = [table.rows[i] for i in rows], [table.cols[j] for j in cols]
        meta = notes.of_part(table, rows, labels)
        return Matrix(table.values[np.ix_(rows, cols)], down_labels, labels, table.name, meta)


def _order(labels: Labels, own: Labels) -> np.ndarray | None:
    """The index that gives the labels the order of `own`, if they are the same labels."""
    if len(labels) == len(own):
        for fold in str, str.casefold:
            places = pairing.locate(list(map(fold, labels)), list(map(fold, own)))
            if places is not None and (np.sort(places) == np.arange(len(own))).all():
                return places
    return None


def _by_number(labels: Labels, own: Labels, titled: bool, what: str) -> np.ndarray:
    """Pairs 1, 2, 3 with the same numbers in another order. The method itself pairs all other labels."""
    as_given = np.arange(len(labels))
    if bool(unless_numbered(labels)) == bool(unless_numbered(own)) or (places := _order(labels, own)) is None:
        return as_given
    if titled or unless_numbered(labels) or (places == as_given).all():
        return places
    monitor.warn(
        f"The data are numbered {listing(own)}, but {what} has no labels of its own, so it is taken in the "
        "order of the data. Check that it is in that order."
    )
    return as_given


def _by_run(labels: Labels, runs: Labels, titled: bool, what: str) -> np.ndarray:
    if len(labels) != len(runs) or len(runs) == 1 or numbered(len(runs)) in (labels, runs):
        return _by_number(labels, runs, titled, what)
    if (places := _order(labels, runs)) is not None:
        return places
    monitor.warn(
        f"The rows of {what} are {listing(labels)}, but the runs are {listing(runs)}. The rows are taken in "
        "the order of the runs. To match them by name, label them with the names of the runs."
    )
    return np.arange(len(labels))


def _by_name(labels: Labels, names: Labels, what: str) -> np.ndarray:
    if len(labels) == len(names) and set(labels) == set(names):
        return np.array([labels.index(name) for name in names])
    _warn_of_misplaced(labels, names, what, by_name=what == "CORRELATE")
    return np.arange(len(labels))


def _warn_of_misplaced(labels: Labels, names: Labels, what: str, *, by_name: bool) -> None:
    """Warn if profiles are taken in order, though one of them has the name of another component."""
    if not unless_numbered(labels) or (by_name and set(labels) <= set(names)):
        return
    known = set(map(str.casefold, names))
    pairs = [(a, b) for a, b in zip(labels, names) if a.casefold() != b.casefold()]
    if len(labels) <= len(names) and any(label.casefold() in known for label, _ in pairs):
        taken = listing([f"{label} as {name}" for label, name in pairs])
        monitor.warn(
            f"{what} is taken in order, and not by its names: {taken}. "
            f"If that is not meant, give it the names {listing(names)}, in this order."
        )
