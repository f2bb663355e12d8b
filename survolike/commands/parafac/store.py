"""A PARAFAC model in the workspace: loadings as prefix.A, prefix.B ..., with the array and its weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike.commands import Context, TextTable
from survolike.commands.manyway import lookup
from survolike.commands.parafac import settings
from survolike.errors import InputError
from survolike.matrix import Array, Matrix, numbered

if TYPE_CHECKING:
    from survolike.methods.parafac import Fit

METHOD = "PARAFAC"
tagged = partial(lookup.tagged, METHOD)
LETTERS = ascii_uppercase


def components(rank: int) -> tuple[str, ...]:
    return numbered(rank, "C")


def labelled(values: np.ndarray, rows: Sequence[str], title: str, cols: Sequence[str] = ()) -> Matrix:
    """A matrix with a row for each place of a mode, and by default a column for each component."""
    meta = {"row_title": title} if cols else {"row_title": title, "col_title": "component"}
    return Matrix(values, rows, cols or components(values.shape[1]), meta=meta)


def table(M: Matrix, forms: Sequence[str], rows: Sequence[int] | None = None) -> TextTable:
    """Some rows of a matrix, each column in its format."""
    cells = [
        [M.rows[i], *("-" if np.isnan(x) else format(x, form) for x, form in zip(M.values[i], forms))]
        for i in (range(len(M.rows)) if rows is None else rows)
    ]
    return TextTable([M.meta.get("row_title", ""), *M.cols], cells)


@dataclass(frozen=True)
class Model:
    """A stored model."""

    context: Context
    prefix: str
    loadings: list[Matrix]
    settings: dict[str, Any]

    @classmethod
    def load(cls, context: Context, prefix: str) -> "Model":
        summary = lookup.summary(context, METHOD, prefix, "COMPONENTS", "settings", "PARAFAC X,3")
        known = summary.meta["settings"]
        loadings = [context.matrix(f"{prefix}.{letter}") for letter in LETTERS[: len(known["modes"])]]
        for letter, loading in zip(LETTERS, loadings):
            if loading.shape[1] != summary.shape[0] or np.isnan(loading.values).any():
                raise InputError(
                    f"{prefix}.{letter} was changed, and no longer belongs to the model", "Fit it again."
                )
        return cls(context, prefix, loadings, known)

    @property
    def modes(self) -> list[str]:
        return self.settings["modes"]

    @property
    def values(self) -> list[np.ndarray]:
        return [loading.values for loading in self.loadings]

    @property
    def rank(self) -> int:
        return self.loadings[0].shape[1]

    def data(self) -> Array:
        X = self.context.value(f"{self.prefix}.DATA")
        if not isinstance(X, Array) or X.shape != tuple(len(loading.rows) for loading in self.loadings):
            raise InputError(
                f"{self.prefix}.DATA and the loadings no longer belong together", "Fit the model again."
            )
        return X

    def fit(self) -> "Fit":
        """The model as the method's checks take it."""
        from survolike.methods.parafac.model import assess
        from survolike.methods.parafac.problem import pose

        weights: Any = self.context.value(f"{self.prefix}.WEIGHTS") if self.settings["weighted"] else None
        fixed = {m: self.values[m] for m in self.settings["fixed"]}
        problem = pose(
            self.data(), self.rank, weights=weights, fixed=fixed, **settings.keywords(self.settings)
        )
        return assess(problem, [values.copy() for values in self.values])

    def like(self, m: int, values: np.ndarray, cols: Sequence[str] = ()) -> Matrix:
        """Values labelled as the loadings of a mode are."""
        return labelled(values, self.loadings[m].rows, self.modes[m], cols)
