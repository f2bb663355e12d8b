"""Judging a model: core consistency and the misfit of each slice; and scores for new samples."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.kernels.nnls import bounded
from survolike.matrix import Array, Matrix, numbered
from survolike.methods.factors import coverage
from survolike.methods.factors.checks import real_array
from survolike.methods.factors.fitted import Misfit, Prediction
from survolike.methods.factors.loadings import khatri_rao
from survolike.methods.manyway.axes import places
from survolike.methods.parafac.data import Data, multiply
from survolike.methods.parafac.model import Fit
from survolike.methods.parafac.problem import Mode, ModeName, Values, observed_counts, prepare

LARGEST_CORE = 2**24  # cells


def core_consistency(fit: Fit) -> float:
    """The core consistency diagnostic (CORCONDIA), which falls when a model has too many components.

    Parameters
    ----------
    fit : Fit
        The model.

    Returns
    -------
    float
        100 (1 - |core - identity|^2 / components), which is 100 for perfectly trilinear data. It is NaN if a
        component is empty, if the loadings of a mode are linearly dependent, or if the core would be too large.

    Notes
    -----
    The core is that of the least-squares Tucker model with the same loadings, scaled to length 1 in all modes
    but the first. It is computed as the identity plus the projected residuals. Missing cells have the residual 0,
    and weights count relative to their mean.

    References
    ----------
    Bro and Kiers (2003). A new efficient method for determining the number of components in PARAFAC models.
    Journal of Chemometrics 17, 274-286.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import parafac
    >>> rng = np.random.default_rng(1)
    >>> A, B, C = (rng.random((size, 2)) for size in (6, 5, 4))
    >>> X = np.einsum("if,jf,kf->ijk", A, B, C)
    >>> round(parafac.core_consistency(parafac.fit(X, 2)))
    100
    """
    problem, rank, sizes = fit.problem, fit.problem.rank, fit.sizes
    if not sizes.all() or rank ** len(fit.loadings) > LARGEST_CORE:
        return np.nan
    units = [a / np.linalg.norm(a, axis=0) for a in fit.loadings]
    if any(np.linalg.matrix_rank(a, 1e-10) < rank for a in units):
        return np.nan
    inverses = [np.linalg.pinv(a) for a in units]
    excess = np.zeros((rank,) * len(units))
    for rows, residuals, weights in problem.data.residuals(fit.loadings):
        part = residuals if problem.data.plain else np.multiply(residuals, weights, out=residuals)
        for m in range(len(units) - 1, 0, -1):
            part = multiply(part, inverses[m], m)
        excess += multiply(part, inverses[0][:, rows] / sizes[:, None], 0)
    excess /= problem.data.mean_weight
    return float(100 * (1 - np.vdot(excess, excess) / rank))


def misfit(data: Data, loadings: Sequence[np.ndarray], mode: int) -> Misfit:
    nothing = [np.zeros((len(a), 1)) for a in loadings]
    losses, totals = (_slice_losses(data, each, mode) for each in (loadings, nothing))
    return Misfit(losses, totals, observed_counts(data, mode))


def _slice_losses(data: Data, loadings: Sequence[np.ndarray], mode: int) -> np.ndarray:
    losses, others = np.zeros(data.shape[mode]), tuple(m for m in range(len(data.shape)) if m != mode)
    for rows, residuals, weights in data.residuals(loadings):
        losses[rows if mode == 0 else slice(None)] += (weights * residuals**2).sum(axis=others)
    return losses


def _as_one_sample(X: Any, mode: int, title: str) -> Any:
    if not isinstance(X, Matrix):
        return None if X is None else np.expand_dims(real_array(X, "the data"), mode)
    titles, labels = [X.meta.get(f"{side}_title") or side for side in ("row", "col")], [X.rows, X.cols]
    titles.insert(mode, title)
    labels.insert(mode, (X.name or "1",))
    return Array(np.expand_dims(X.values, mode), labels, titles, X.name)


def _grid(old: Mode, new: Mode) -> np.ndarray:
    """The model's place for each place of a new array: by label, unless the labels are a mere count."""
    if new.labels != numbered(len(new.labels)) and not (old.unlabelled or new.unlabelled):
        return places(old.labels, new.labels, old.title, "the model")
    if len(new.labels) != len(old.labels):
        raise InputError(
            f"{old.title} has {len(old.labels)} points in the model, but {len(new.labels)} in the new data"
        )
    return np.arange(len(old.labels))


def predict(fit: Fit, X: Values, *, mode: ModeName = 0, weights: Values | None = None) -> Prediction:
    """Estimate the scores of new samples, with the loadings of all other modes held fixed.

    Parameters
    ----------
    fit : Fit
        The model. If its scores are non-negative, the new scores are too.
    X : array_like or Array
        The new samples. One sample may be given without the sample mode. A labelled array is matched to a
        labelled model by its labels, and may cover only a part of the model's grid. A warning names the
        components whose scores the observed cells hardly determine.
    mode : int or str, default 0
        The mode of the samples.
    weights : array_like or Array, optional
        The weights of the new cells, as in `fit`.

    Returns
    -------
    Prediction
        The `scores` (samples x components), their labels, and each sample's misfit.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import parafac
    >>> X = np.einsum("i,j,k->ijk", [1, 2], [0.6, 0.8], [0.8, 0.6])
    >>> parafac.predict(parafac.fit(X, 1), 5 * X[0]).scores.round(3).tolist()
    [[5.0]]
    """
    return predict_named(fit, numbered(fit.problem.rank, "C"), X, mode=mode, weights=weights)


def predict_named(
    fit: Fit, names: Sequence[str], X: Values, *, mode: ModeName = 0, weights: Values | None = None
) -> Prediction:
    """As `predict`, with the components' names for its warnings."""
    m, known = fit.problem.mode_number(mode), fit.problem.modes
    if real_array(X, "the data").ndim == len(known) - 1:
        X, weights = _as_one_sample(X, m, known[m].title), _as_one_sample(weights, m, known[m].title)
    data, modes = prepare(X, weights)
    if len(modes) != len(known):
        raise InputError(f"the model has {len(known)} modes, but the new array has {len(modes)}")
    titles = [[each.title for each in side] for side in (modes, known)]
    if titles[0] != titles[1] and sorted(titles[0]) == sorted(titles[1]):
        raise InputError(f"the new array must have its modes in the model's order: {', '.join(titles[1])}")
    grids = {n: _grid(old, new) for n, (old, new) in enumerate(zip(known, modes)) if n != m}
    loadings = [
        np.zeros((data.shape[m], fit.problem.rank)) if n == m else a[grids[n]]
        for n, a in enumerate(fit.loadings)
    ]
    if (empty := observed_counts(data, m) == 0).any():
        raise InputError(f"there are no data for {modes[m].named(empty)}")
    G, M = data.normal_equations(np.concatenate(loadings), m)
    scale = np.sqrt(np.einsum("iff->if", G)) + 1e-300
    if (loose := np.linalg.eigvalsh(G / scale[:, :, None] / scale[:, None, :])[:, 0] < 1e-12).any():
        monitor.warn(
            f"The observed cells of {modes[m].named(loose)} do not distinguish the components, "
            "so the scores are arbitrary."
        )
    loadings[m] = bounded(G, M, lower=0.0 if known[m].lowest == 0 else -np.inf)
    labels = numbered(data.shape[m]) if modes[m].unlabelled else modes[m].labels
    own = Misfit(*np.array([[fit.loss], [fit.problem.data.total], [fit.problem.observed]]))
    growth, remarks = _lacking_cells(fit, data, m, grids)
    coverage.warn_of_growth(np.where(loose[:, None], 1.0, growth), names, labels)
    return Prediction(loadings[m], labels, misfit(data, loadings, m), own, remarks)


def _lacking_cells(
    fit: Fit, new: Data, mode: int, grids: Mapping[int, np.ndarray]
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The growth of each score's standard error, and a remark on each mode that has places without new data."""
    shape = [len(fit.loadings[n]) for n in grids]
    usual = np.broadcast_to(fit.problem.data.weights.mean(axis=mode), shape)
    observed = np.moveaxis(new.weights > 0, mode, 0)  # one pattern, if all samples have the same gaps
    seen = np.zeros((len(observed), *shape), bool)
    seen[np.ix_(np.arange(len(seen)), *grids.values())] = observed
    profiles = khatri_rao([fit.loadings[n] for n in grids])
    growth = coverage.error_growth(profiles, usual.ravel(), seen.reshape(len(seen), -1))
    remarks, anywhere = [], np.any(seen, axis=0)
    for axis, n in enumerate(grids):
        own, others = fit.problem.modes[n], tuple(set(range(len(shape))) - {axis})
        if (absent := np.any(usual, axis=others) & ~np.any(anywhere, axis=others)).any():
            remarks.append(
                f"The new samples have no data at {own.title} {coverage.spans(own.labels, absent)}"
            )
    return np.broadcast_to(growth, (new.shape[mode], fit.problem.rank)), tuple(remarks)
