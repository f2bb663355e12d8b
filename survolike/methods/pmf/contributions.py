"""Intervals for a factor's mean contribution over groups of samples, by displacement.

The mean becomes one more unknown, tied to G by a link. Then it can be pushed as an element of F is, and so
can its product with the factor's total mass, or its ratio to another such mean.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from survolike import monitor
from survolike.errors import InputError, did_you_mean
from survolike.matrix import frozen
from survolike.methods.pmf.engine import Engine, one_thread
from survolike.methods.pmf.inputs import place, places
from survolike.methods.pmf.pushing import SIDES, Origin, Push, checked_levels, end_index
from survolike.methods.pmf.result import Fit
from survolike.tasks import map_tasks

LEAST_DENOMINATOR = 1e-4  # a mean that can fall to this counts as able to reach 0


class Quantity(NamedTuple):
    """A factor's mean over `samples`, times its element for `total`, or over its mean in `others`."""

    factor: int
    samples: tuple[int, ...]
    total: int | None = None
    others: tuple[int, ...] | None = None

    @property
    def means(self) -> list[tuple[int, tuple[int, ...]]]:
        return [(self.factor, group) for group in (self.samples, self.others) if group]

    def value(self, fit: Fit) -> float:
        weights, series = fit.problem.weights, np.nan_to_num(fit.G[:, self.factor])
        mean, *other = (np.average(series[list(rows)], weights=weights[list(rows)]) for _, rows in self.means)
        if other:
            return float(mean / other[0]) if other[0] > 0 else np.nan
        return float(mean if self.total is None else mean * fit.F[self.factor, self.total])


class Found(NamedTuple):
    """The arrays are sides x levels; z has the unknowns of each end besides, or NaN for an infinite end."""

    values: np.ndarray
    converged: np.ndarray
    z: np.ndarray


@dataclass(frozen=True, eq=False)
class Intervals:
    """`base` and the arrays by level have a row for each of `names` and a column for each of `factors`."""

    names: tuple[str, ...]
    factors: tuple[int, ...]
    levels: tuple[float, ...]
    base: np.ndarray
    lower: dict[float, np.ndarray]
    upper: dict[float, np.ndarray]
    converged: dict[float, np.ndarray]
    _fit: Fit = field(repr=False)
    _found: dict[tuple[str, int], tuple[Quantity, Found]] = field(repr=False)

    def witness(self, name: str, factor: int, side: str, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The G and F that attain the "lower" or "upper" end of an interval."""
        if (name, factor) not in self._found:
            raise InputError(
                f'There is no interval for "{name}" and factor number {factor}',
                did_you_mean(name, self.names),
            )
        quantity, found = self._found[name, factor]
        z = found.z[end_index(self.levels, side, level)]
        if np.isnan(z).any():
            raise InputError(f'The ratio "{name}" has no {side} end, because its denominator can reach 0')
        with one_thread():
            engine = Engine(self._fit.problem, quantity.means)
            return engine.contributions(engine.at(z)), engine.profiles(z).copy()


@dataclass(frozen=True, eq=False)
class Contributions:
    """Mean contributions on the scale where all samples have mean 1, in mass units, and as ratios."""

    normalised: Intervals
    mass: Intervals | None
    ratios: Intervals | None


def contribution_intervals(
    fit: Fit,
    groups: Mapping[str, Any],
    *,
    total: int | None = None,
    ratios: Iterable[tuple[str, str]] = (),
    factors: Iterable[int] | None = None,
    levels: Iterable[float] = (4,),
    workers: int | None = None,
) -> Contributions:
    """How low and how high each factor's mean contribution in each group can be, for a rise in the loss.

    `groups` maps names to row numbers or masks. With `total`, the column of the total mass, there are
    intervals in mass units too. `ratios` holds pairs of names; a ratio whose denominator can reach 0 has
    infinite ends.
    """
    problem, chosen = fit.problem, checked_levels(levels)
    rows = {name: _rows(fit, name, samples) for name, samples in groups.items()}
    ks = places(range(problem.p) if factors is None else factors, problem.p, "factor")
    if not (rows and ks):
        raise InputError("At least one group of samples and one factor are needed")
    pairs = {f"{one}/{other}": (_group(rows, one), _group(rows, other)) for one, other in ratios}
    column = None if total is None else place(total, fit.F.shape[1], "species", problem.cols)
    tables = [
        {(name, k): Quantity(k, rows[name]) for name in rows for k in ks},
        {(name, k): Quantity(k, rows[name], column) for name in rows for k in ks if column is not None},
        {(name, k): Quantity(k, one, None, other) for name, (one, other) in pairs.items() for k in ks},
    ]
    quantities = list(dict.fromkeys(quantity for table in tables for quantity in table.values()))
    results = map_tasks(_push, (fit, chosen), quantities, workers=workers, label="Contribution intervals")
    if unsettled := sum((~found.converged).sum() for found in results):
        monitor.warn(f"{unsettled} ends did not converge. They are marked, and may lie too near the fit.")
    found = dict(zip(quantities, results, strict=True))
    normalised, mass, quotients = (
        _tabulate(fit, chosen, table, found) if table else None for table in tables
    )
    assert normalised is not None
    return Contributions(normalised, mass, quotients)


def _rows(fit: Fit, name: str, samples: Any) -> tuple[int, ...]:
    weights = fit.problem.weights
    rows = tuple(i for i in places(samples, len(weights), "sample", fit.problem.rows) if weights[i])
    if not rows:
        raise InputError(f'The group "{name}" holds no sample that was fitted')
    return rows


def _group(rows: dict[str, tuple[int, ...]], name: str) -> tuple[int, ...]:
    if name not in rows:
        raise InputError(f'There is no group "{name}"', did_you_mean(str(name), map(str, rows)))
    return rows[name]


def _tabulate(
    fit: Fit, levels: tuple[float, ...], table: dict[tuple[str, int], Quantity], found: dict[Quantity, Found]
) -> Intervals:
    names, factors = (tuple(dict.fromkeys(part)) for part in zip(*table, strict=True))
    shape = len(names), len(factors)
    base = np.reshape([quantity.value(fit) for quantity in table.values()], shape)
    ends = np.stack([found[quantity].values for quantity in table.values()], axis=-1).reshape(2, -1, *shape)
    settled = np.stack([found[quantity].converged.all(axis=0) for quantity in table.values()], axis=-1)
    arrays = np.fmin(ends[0], base), np.fmax(ends[1], base), settled.reshape(-1, *shape)
    lower, upper, converged = (dict(zip(levels, frozen(array), strict=True)) for array in arrays)
    kept = {key: (quantity, found[quantity]) for key, quantity in table.items()}
    return Intervals(names, factors, levels, frozen(base), lower, upper, converged, fit, kept)


def _push(shared: tuple[Fit, tuple[float, ...]], quantity: Quantity) -> Found:
    fit, levels = shared
    origin, mean = Origin(fit, quantity.means), fit.F.size
    times = -1 if quantity.total is None else quantity.factor * fit.F.shape[1] + quantity.total
    over, finite = -1, len(levels)
    if quantity.others:
        over = mean + 1
        finite = int((origin.push(Push(-1.0, over), levels).z[:, over] > LEAST_DENOMINATOR).sum())
    shape = len(SIDES), len(levels)
    found = Found(np.empty(shape), np.ones(shape, bool), np.full((*shape, origin.engine.size), np.nan))
    for side, sign in enumerate(SIDES.values()):
        found.values[side] = sign * np.inf
        if finite:
            ends = _furthest(origin, Push(sign, mean, times, over), levels[:finite])
            found.values[side, :finite] = [_value(z, mean, times, over) for z in ends[0]]
            found.z[side, :finite], found.converged[side, :finite] = ends
    return found


def _furthest(origin: Origin, push: Push, levels: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The unknowns at each level's end, and whether it converged.

    A product has a saddle where a part of it is 0, so it is also pushed from the far end of each part.
    """
    ends = [origin.push(push, levels)]
    if push.times >= 0:
        for part in Push(push.sign, push.value), Push(1.0, push.times):
            ends.append(origin.push(push, levels, origin.push(part, levels[:1]).z[0]))
    best = np.argmax([[push.sign * _value(z, *push[1:]) for z in one.z] for one in ends], axis=0)
    chosen = [(ends[index].z[level], ends[index].converged[level]) for level, index in enumerate(best)]
    return np.array([z for z, _ in chosen]), np.array([converged for _, converged in chosen])


def _value(z: np.ndarray, value: int, times: int, over: int) -> float:
    return float(z[value] * (z[times] if times >= 0 else 1) / (z[over] if over >= 0 else 1))
