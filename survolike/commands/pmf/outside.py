"""Series from outside the data, such as tracers and the weather, brought to the samples."""

from typing import NamedTuple

import numpy as np

from survolike.commands.air.records import PeriodOptions
from survolike.errors import InputError
from survolike.matrix import Matrix, numbered, pairing
from survolike.methods.air import periods


class Beside(NamedTuple):
    """A row of values for each sample, with NaN where there is none. If they are means, the periods of both."""

    values: np.ndarray
    record: periods.Periods | None = None
    samples: periods.Periods | None = None

    @property
    def how(self) -> str:
        if self.record is None or self.samples is None:
            return ""
        return (
            f"{self.record.name} (steps of {self.record.described}) is averaged over each sample's period "
            f"({self.samples.described})."
        )


def one_column(T: Matrix, name: str, column: str | None = None) -> Matrix:
    """The named column of T, or its only one."""
    if column is None and T.shape[1] != 1:
        raise InputError(
            f"{name} has {T.shape[1]} columns, but one is needed",
            "Name the column, or take it out with MAT first.",
            at=name,
        )
    j = 0 if column is None else T.col_index(column)
    return T.replace(values=T.values[:, [j]], cols=[T.cols[j]])


def is_paired_by_time(X: Matrix, T: Matrix, name: str, options: PeriodOptions) -> bool:
    """Whether T is a record with times of its own. Otherwise its rows name samples of X, or all of them."""
    if not (periods.is_dated(X) and periods.is_dated(T)):
        return False
    if (places := _places(X, T)) is None:
        return True
    record, samples = periods.periods_of(T, name), periods.periods_of(X, X.name, options.duration)
    return periods.has_own_times(record, samples, places != pairing.ABSENT)


def beside(X: Matrix, T: Matrix, name: str, options: PeriodOptions) -> Beside:
    """The values of T for each sample of X: those of the row with its label, or the means over its period."""
    if is_paired_by_time(X, T, name, options):
        return by_time(X, T, name, options)
    if (places := _places(X, T)) is None:
        raise InputError(
            f"the rows of {name} cannot be matched with the {len(X)} samples",
            "Give its rows the labels of the samples, or give one unlabelled row for each sample.",
            at=name,
        )
    return Beside(np.where(places[:, None] == pairing.ABSENT, np.nan, T.values[places]))


def by_time(X: Matrix, T: Matrix, name: str, options: PeriodOptions) -> Beside:
    """As `beside`, for two dated matrices. A slower row of T counts for every sample in its period."""
    record, samples = periods.periods_of(T, name), periods.periods_of(X, X.name, options.duration)
    if (rows := periods.same_samples(record, samples)) is not None:
        return Beside(T.values[rows])
    samples.warn_if_irregular()
    return Beside(periods.average(T.values, record, samples, options.coverage), record, samples)


def _places(X: Matrix, T: Matrix) -> np.ndarray | None:
    """The row of T that has each sample's labels, or ABSENT. None if no row can be paired in that way."""
    if T.rows == numbered(len(T)):
        return np.arange(len(X)) if len(T) == len(X) else None
    own, other = pairing.joint(pairing.row_labels(X), pairing.row_labels(T))
    places = pairing.locate(other, own)
    return None if places is None or (places == pairing.ABSENT).all() else places
