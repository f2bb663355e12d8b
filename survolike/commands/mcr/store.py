"""A resolution in the workspace: its results, with the data and the statement that later steps need."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from survolike.commands import Context
from survolike.commands.manyway import lookup
from survolike.commands.mcr.options import Statement
from survolike.commands.mcr.statement import Translation
from survolike.errors import InputError
from survolike.matrix import Array, Matrix

if TYPE_CHECKING:
    from survolike.methods.mcr import Fit

METHOD = "MCR"
tagged = partial(lookup.tagged, METHOD)
FLOOR = 1e-4  # a lack of fit below this many % is rounding error, which is not printed


def percent(lack_of_fit: float) -> str:
    return f"{lack_of_fit:.4g}" if lack_of_fit >= FLOOR else f"<{FLOOR:g}"


def matrix_or_array(context: Context, name: str) -> Matrix | Array:
    value = context.find(name)
    return value if isinstance(value, Array) and len(value.shape) > 2 else context.matrix(name)


def mode_title(D: Array, mode: int) -> str:
    """The title of a mode, if it was given one."""
    return "" if D.modes[mode].rstrip("0123456789") == "mode" else D.modes[mode]


def axis_title(D: Matrix | Array) -> str:
    return mode_title(D, -1) if isinstance(D, Array) else D.meta.get("col_title", "")


def row_title(D: Matrix | Array) -> str:
    return "" if isinstance(D, Array) else D.meta.get("row_title", "")


@dataclass(frozen=True)
class Model:
    """A stored resolution. `notes` holds its statement, its blocks and the numbers that it was given."""

    context: Context
    prefix: str
    C: Matrix
    ST: Matrix
    notes: Mapping[str, Any]

    @classmethod
    def load(cls, context: Context, prefix: str) -> "Model":
        summary = lookup.summary(context, METHOD, prefix, "FIT", "statement", "MCR D,3")
        C, ST = context.matrix(f"{prefix}.C"), context.matrix(f"{prefix}.ST")
        if [*C.shape, *ST.shape] != list(summary.meta["shapes"]):
            raise _changed(prefix)
        return cls(context, prefix, C, ST, summary.meta)

    @property
    def data(self) -> Matrix | Array:
        D = matrix_or_array(self.context, f"{self.prefix}.D")
        if D.shape[-1] != self.ST.shape[1] or D.values.size != self.C.shape[0] * self.ST.shape[1]:
            raise _changed(self.prefix)
        return D

    def fit(self) -> "Fit":
        """The model as the method had it."""
        from survolike.methods.mcr.fitting import restore

        def source(word: str, text: str) -> Matrix | float:
            number = self.notes["numbers"].get(text)
            return self.context.matrix(f"{self.prefix}.{word.upper()}") if number is None else number

        statement = Statement(**self.notes["statement"])
        keywords = Translation(statement, statement.names or (), self.notes["blocks"], source).keywords
        fit = restore(self.data, self.C.values, self.ST.values, **keywords)
        if not abs(fit.lack_of_fit - self.notes["lack_of_fit"]) <= 1e-9 * (1 + fit.lack_of_fit):
            raise _changed(self.prefix)
        return fit


def _changed(prefix: str) -> InputError:
    return InputError(
        f"the results under {prefix} were changed, and no longer belong together", "Fit the model again."
    )
