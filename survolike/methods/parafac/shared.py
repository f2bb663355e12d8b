"""A PARAFAC fit as the functions of `survolike.methods.factors` take it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.methods import factors
from survolike.methods.factors.fitted import Fitted, Misfit, Prediction, Resample, as_fitted
from survolike.methods.parafac import checks, fitting
from survolike.methods.parafac.model import Fit
from survolike.methods.parafac.problem import observed_counts
from survolike.tasks import single_blas


@dataclass(frozen=True, eq=False)
class ParafacFitted(Fitted):
    fit: Fit
    names: tuple[str, ...] = ()  # of the components, for warnings

    @cached_property
    def model(self) -> factors.FactorModel:
        modes = self.fit.problem.modes
        labels = [None if mode.unlabelled else mode.labels for mode in modes]
        return factors.FactorModel.of(self.fit.loadings, labels, modes=[mode.title for mode in modes])

    def misfit(self, mode: int) -> Misfit:
        return checks.misfit(self.fit.problem.data, self.fit.loadings, mode)

    def figures(self) -> dict[str, float]:
        return {"explained %": self.fit.explained, "core consistency": checks.core_consistency(self.fit)}

    def free_modes(self) -> list[int]:
        return self.fit.problem.free

    def require_resampling(self, mode: int) -> None:
        if (own := self.fit.problem.modes[mode]).smoother or own.shaped:
            hint = "Its loadings depend on each other. Choose a mode of independent samples with MODE."
            raise InputError(
                f"{own.title} cannot be resampled, because it is smoothed, unimodal, orthogonal or partly fixed",
                hint,
            )

    def require_halving(self, mode: int) -> None:
        if (own := self.fit.problem.modes[mode]).shaped:
            self.require_resampling(mode)
        if own.smoother:
            monitor.warn(
                f"In the halves, {own.title} is not smoothed. The other modes are fitted as in the model."
            )

    def refit(self, part: Resample) -> tuple[list[np.ndarray], bool]:
        problem = self.fit.problem.subset(part.mode, part.samples)
        for m in problem.free:
            if m == part.mode and self.fit.problem.modes[m].smoother:
                continue  # its empty places have no bearing on the other modes
            if (empty := observed_counts(problem.data, m) == 0).any() and not problem.modes[m].smoother:
                hint = "Leave those slices out."
                raise InputError(f"{part.name} has no data for {problem.modes[m].named(empty)}", hint)
        if not problem.data.total:
            raise InputError(f"{part.name} contains only zeros")
        start = [a[part.samples] if m == part.mode else a for m, a in enumerate(self.fit.loadings)]
        settings = fitting.checked_settings(part.runs or 1, part.seed)
        with single_blas():
            new = fitting.solve(problem, settings, None if part.runs else start)[0]
        return new.loadings, new.converged

    def predict(self, *data: Any, **options: Any) -> Prediction:
        return checks.predict_named(self.fit, self.names or self.model.names, *data, **options)


as_fitted.register(Fit, ParafacFitted)


def scan(X: Any, ranks: Iterable[int], **options: Any) -> factors.Scan:
    """Fit a model for each number of components, and compare the fits. See also `ranks`.

    Parameters
    ----------
    X : array_like or Array
        The data, with three or more modes.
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
    >>> from survolike.methods import parafac
    >>> rng = np.random.default_rng(1)
    >>> A, B, C = (rng.random((size, 2)) for size in (6, 5, 4))
    >>> X = np.einsum("if,jf,kf->ijk", A, B, C)
    >>> round(parafac.scan(X, [1, 2]).fits[2].explained, 3)
    100.0
    """
    return factors.scan(fitting.fit, X, ranks=ranks, **options)
