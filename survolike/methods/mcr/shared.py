"""A resolution as the functions of `survolike.methods.factors` take it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survolike.errors import InputError
from survolike.matrix import Matrix
from survolike.methods import factors
from survolike.methods.factors import coverage
from survolike.methods.factors.fitted import Fitted, Misfit, Prediction, Resample, as_fitted
from survolike.methods.mcr import fitting
from survolike.methods.mcr.constraints import Peak
from survolike.methods.mcr.data import COLUMNS, ROWS
from survolike.methods.mcr.result import Fit


@dataclass(frozen=True, eq=False)
class McrFitted(Fitted):
    fit: Fit

    @property
    def scaled(self) -> bool:  # type: ignore[override]
        return bool(self.fit.problem.scaled.any())

    @cached_property
    def model(self) -> factors.FactorModel:
        fit = self.fit
        return factors.FactorModel.of(
            [fit.C, fit.ST.T], (fit.rows, fit.cols), names=fit.names, modes=("row", "column")
        )

    def misfit(self, mode: int) -> Misfit:
        return _misfit(self.fit, mode, weighted=True)

    def figures(self) -> dict[str, float]:
        return {"explained %": self.fit.explained, "lack of fit %": self.fit.lack_of_fit, "MSE": self.fit.mse}

    def require_resampling(self, mode: int) -> None:
        super().require_resampling(mode)
        for each in self.fit.problem.regions[ROWS].constraints:
            if not each.suits_new_rows() or isinstance(each, Peak):
                raise InputError(
                    f"the rows cannot be resampled, because {each.title} applies to particular rows of C",
                    "MCR DISP gives bands for the profiles; a kinetic fit has standard errors for its rate constants.",
                )

    def refit(self, part: Resample) -> tuple[list[np.ndarray], bool]:
        problem, rows = self.fit.problem, part.samples
        data, (on_c, on_st) = problem.data, problem.factors
        lengths = [int(((rows >= run.start) & (rows < run.stop)).sum()) for run in data.axes[ROWS].blocks]
        afresh = part.runs and not on_st.region.fixed.any()
        new = fitting.fit(
            Matrix(data.values[rows], cols=data.axes[COLUMNS].given),
            len(problem.names),
            None if afresh else self.fit.ST,
            nonnegative=False,  # it is among the constraints by now
            on_c=[*on_c.region.constraints, *on_c.transforms],
            on_st=[*on_st.region.constraints, *on_st.transforms],
            c_step=on_c.step,
            st_step=on_st.step,
            blocks=[length for length in lengths if length],
            column_blocks=data.axes[COLUMNS].lengths or None,
            weights=None if data.weights is None else data.weights[rows],
            normalise="auto" if problem.scaled.any() else problem.norm,  # type: ignore[arg-type]
            names=problem.names,
            runs=part.runs if afresh else 0,
            seed=part.seed,
        )
        return [new.C, new.ST.T], new.stopped != "max_iter"

    def predict(self, *data: Any, **options: Any) -> Prediction:
        """The new rows may have no weights where the old ones had, so both are judged without."""
        new = self.fit.predict(*data, **options)
        _warn_of_lacking_cells(self.fit, new)
        factor = new.problem.factors[ROWS]
        kept = [
            *(each.title for each in factor.region.constraints),
            *(type(t).__name__ for t in factor.transforms),
        ]
        remark = f"Constraints applied to the new rows: {', '.join(dict.fromkeys(kept)) or 'none'}"
        misfits = (_misfit(each, ROWS, weighted=False) for each in (new, self.fit))
        return Prediction(new.C, new.rows, next(misfits), next(misfits), (remark,))


as_fitted.register(Fit, McrFitted)


def _warn_of_lacking_cells(fit: Fit, new: Fit) -> None:
    old, data = fit.problem.data, new.problem.data
    if not data.complete:
        usual = sum(np.broadcast_to(W, D.shape).sum(axis=0) for _, D, W in old.slices()) / old.shape[ROWS]
        order = old.axes[COLUMNS].order(data.axes[COLUMNS].given, "the matrix of new rows")
        seen = np.vstack([W > 0 for _, _, W in data.slices()])[:, order]
        growth = coverage.error_growth(fit.ST.T, np.asarray(usual), seen)
        coverage.warn_of_growth(growth, fit.names, new.rows)


def _misfit(fit: Fit, side: int, *, weighted: bool) -> Misfit:
    data = fit.problem.data
    sums = np.zeros((2, data.shape[side]))
    for rows, D, W in data.slices():
        for total, cells in zip(sums, (D - fit.C[rows] @ fit.ST, D)):
            total[rows if side == ROWS else slice(None)] += (cells**2 * (W if weighted else W > 0)).sum(
                1 - side
            )
    return Misfit(sums[0], sums[1], data.observed[side])


def scan(D: Any, ranks: Iterable[int], **options: Any) -> factors.Scan:
    """Fit a model for each number of components, and compare the fits.

    Parameters
    ----------
    D : array_like
        The data, with a spectrum in each row. NaN marks a missing cell.
    ranks : iterable of int
        The numbers of components.
    **options
        Further arguments of `fit`.

    Returns
    -------
    Scan
        The model for each number of components in `fits`, with one table of their figures of fit.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import mcr
    >>> C = np.array([[1.0, 0.0], [0.7, 0.3], [0.4, 0.6], [0.0, 1.0]])
    >>> ST = np.array([[2.0, 1.0, 0.0], [0.0, 1.0, 3.0]])
    >>> round(mcr.scan(C @ ST, [1, 2]).fits[2].explained, 3)
    100.0
    """
    return factors.scan(fitting.fit, D, ranks=ranks, **options)
