"""Everything that EPA's files say about one model, as plain arrays, and the files that hold it."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from survolike.files import output
from survolike.files.output import Row

Sheets = dict[str, list[Row]]


@dataclass(frozen=True)
class Interval:
    """The parts of one method's interval, such as "5th", in each scaling: each is factors x species."""

    scalings: Mapping[str, Mapping[str, np.ndarray]]
    active: Sequence[str] = ()
    levels: Sequence[float] = ()
    swaps: np.ndarray | None = None  # levels x factors
    notes: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """`run` is the number of the run shown; `scalings` has its profiles by concentration, species and total."""

    factors: Sequence[str]
    species: Sequence[str]
    samples: Sequence[str | datetime.datetime]
    total: str | None
    run: int
    converged: bool
    constrained: bool
    G: np.ndarray
    mass: np.ndarray | None
    scalings: Mapping[str, np.ndarray]
    residuals: np.ndarray
    scaled: np.ndarray
    q_species: np.ndarray
    q_samples: np.ndarray

    @property
    def origin(self) -> str:
        kind = "Constrained" if self.constrained else "Base"
        return f"from {kind} Run #{self.run} ({'Convergent' if self.converged else 'Non-convergent'} Run)"


MISSING = -999.0  # EPA's mark for a sample without contributions


def _spelt(cell: Any) -> Any:
    """Numbers as EPA writes them, 1.051100E+001, though with more digits where they have more."""
    if isinstance(cell, datetime.datetime):
        return f"{cell:%m/%d/%y %H:%M}" + f":{cell:%S}" * bool(cell.second)
    if not isinstance(cell, float):
        return cell
    if not np.isfinite(cell):
        return "*"
    return np.format_float_scientific(cell, min_digits=6, exp_digits=3).upper()


def text_file(rows: Sequence[Row], separator: str = ",") -> bytes:
    return output.delimited(([_spelt(cell) for cell in row] for row in rows), separator, line_end="\r\n")
