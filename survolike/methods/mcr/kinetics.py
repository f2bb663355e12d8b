"""First-order kinetic models: concentrations that follow from a reaction scheme and its rate constants.

A scheme gives a matrix K with dc/dt = K c, so c(t) = exp(K t) c(0). The constants are found by variable
projection: for any trial constants the spectra take their own exact step, so that only the few logarithms
of the constants are searched. Their errors come from the Jacobian of the residuals at the minimum.
"""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.matrix import frozen
from survolike.methods.mcr.axes import Places, chosen, real_array, vector
from survolike.methods.mcr.constraints import Constraint
from survolike.methods.mcr.data import COLUMNS, Data, Normal
from survolike.methods.mcr.region import Region


@dataclass(frozen=True, eq=False)
class Kinetics(Constraint):
    """Constraint: the concentrations follow first-order reactions (hard modelling).

    The rate constants are fitted, and returned in `Fit.rates`.

    Parameters
    ----------
    scheme : str
        The reactions, such as "A->B->C", "A<->B" or "A->B, A->C". In "B->", the product gives no signal.
    times : array_like, optional
        The time of each row, counted from the start of its run. Default: the row labels.
    initial : array_like, optional
        The amounts of the species at time 0, or a row of them for each run. By default only the first species
        is present, at the closure total or at 1.
    rates : sequence of float, optional
        First guesses of the rate constants, one for each step.
    components : sequence of int, optional
        The component of each species, in the order in which the scheme names the species. Default: the
        components of those names, if the fit has them all, and else the first components.
    blocks : int or sequence of int, optional
        The runs that it applies to, numbered from 0. Default: all.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import mcr
    >>> t = np.arange(10.0)
    >>> D = np.column_stack([np.exp(-0.3 * t), 1 - np.exp(-0.3 * t)]) @ [[2, 1, 0], [0, 1, 3]]
    >>> fit = mcr.fit(D, 2, on_c=[mcr.Kinetics("A->B", t)])
    >>> fit.rates.steps, fit.rates.values.round(3).tolist()
    (('A->B',), [0.3])
    """

    scheme: str
    times: Any = None
    _: KW_ONLY
    initial: Any = None
    rates: Sequence[float] | None = None
    components: Places = None
    blocks: Places = None
    title = "the kinetic model"

    def members(self, p: int) -> list[int]:
        """The component of each species, numbered from 0, in a model of p components."""
        count = len(parse_scheme(self.scheme)[0])
        members = (
            list(range(min(count, p))) if self.components is None else chosen(self.components, p, "component")
        )
        if len(members) != count:
            raise InputError(
                f"the scheme {self.scheme} has {count} species, but there are {len(members)} components for them",
                'A final product that gives no signal may be left out, as in "A->B->".',
            )
        return members

    def placed(self, names: Sequence[str]) -> "Kinetics":
        """The constraint with each species on the component of its name, if all of them have one.

        Parameters
        ----------
        names : sequence of str
            The names of the components.

        Returns
        -------
        Kinetics
            With its `components` set. A warning says if only some names agree, and in other places.
        """
        species = parse_scheme(self.scheme)[0]
        if self.components is not None:
            return self
        if set(species) <= set(names):
            return replace(self, components=[names.index(name) for name in species])
        members = self.members(len(names))
        if any(name in names and name != names[k] for name, k in zip(species, members)):
            pairs = ", ".join(f"{name} is {names[k]}" for name, k in zip(species, members))
            monitor.warn(
                f"Only some species of {self.scheme} have a component's name, so they are taken in order: "
                f"{pairs}. Write the scheme with the names of the components."
            )
        return replace(self, components=members)

    def impose(self, region: Region) -> None:
        if region.name != "C":
            raise InputError("a kinetic model describes C, not ST")
        for k in self.members(len(region.names)):
            region.hold(self, k, region.blocks(self))

    def suits_new_rows(self) -> bool:
        return False


class Rates(NamedTuple):
    """The rate constants of the `steps`, in the inverse unit of the times, with their standard errors."""

    steps: tuple[str, ...]
    values: np.ndarray
    errors: np.ndarray


def parse_scheme(scheme: str) -> tuple[list[str], list[tuple[str, str]]]:
    """The species in order of appearance, and the steps as (from, to); "" is the unseen."""
    steps = []
    for chain in re.split(r"[,;]", scheme):
        parts = [part.strip() for part in re.split(r"(<[-=]?>|-?>)", chain)]
        named = parts[:-1:2] if parts[-1] == "" and "<" not in chain else parts[::2]
        if len(parts) < 3 or not all(re.fullmatch(r"[^\W\d][\w*']*", name) for name in named):
            hint = "Only first-order steps are modelled: A->B->C, A<->B, or A->B,A->C."
            raise InputError(f'"{chain.strip()}" is not a chain of reactions', hint)
        for source, arrow, product in zip(parts[::2], parts[1::2], parts[2::2]):
            steps += [(source, product), (product, source)] if "<" in arrow else [(source, product)]
    if len(set(steps)) < len(steps) or any(source == product for source, product in steps):
        raise InputError(f"the scheme {scheme} repeats a step, or turns a species into itself")
    return [name for name in dict.fromkeys(name for step in steps for name in step) if name], steps


class Reactions:
    """A `Kinetics` constraint bound to the data."""

    def __init__(self, kinetics: Kinetics, region: Region) -> None:
        self.species, self.steps = parse_scheme(kinetics.scheme)
        self.members, self.runs = kinetics.members(len(region.names)), region.blocks(kinetics)
        self.times = self._times(kinetics.times, region)
        self.initial = self._initial(kinetics.initial, region)
        self.span = max(times.max() for times in self.times)
        self.guesses = self._guesses(kinetics.rates)
        self._check(region)

    def _times(self, given: Any, region: Region) -> list[np.ndarray]:
        if given is None:
            labels = [region.axis.numbers(run) for run in self.runs]
            times = [numbers for numbers in labels if numbers is not None]
            if len(times) < len(labels):
                raise InputError(
                    "the kinetic model needs the time of each row",
                    "The row labels must be plain numbers, such as 4.5, without a unit. "
                    "Or give a vector of times with TIMES.",
                )
        else:
            flat = vector(given, region.axis, "the vector of times")
            if len(flat) != region.axis.size:
                raise InputError(f"there are {len(flat)} times for {region.axis.size} rows")
            times = [flat[run] for run in self.runs]
        if not all((np.isfinite(t) & (t >= 0)).all() and np.ptp(t) > 0 for t in times):
            raise InputError(
                "the times of a run must be 0 or more, must not be missing, and must not all be equal"
            )
        return times

    def _initial(self, given: Any, region: Region) -> np.ndarray:
        shape = len(self.runs), len(self.species)
        if given is None:
            initial, group = np.zeros(shape), region.groups[self.members[0]]
            alone = group >= 0 and set(np.flatnonzero(region.groups == group)) <= set(self.members)
            totals = [region.full(region.totals)[run.start, group] if alone else 1.0 for run in self.runs]
            initial[:, 0] = np.nan_to_num(totals, nan=1.0)
            return initial
        initial = np.atleast_2d(real_array(given, "the initial amounts").astype(float))
        if initial.shape not in (shape, (1, shape[1])) or not (np.isfinite(initial) & (initial >= 0)).all():
            raise InputError(
                f"the kinetic model needs an initial amount, 0 or more, for each of {', '.join(self.species)}"
            )
        return np.broadcast_to(initial, shape)

    def _guesses(self, rates: Sequence[float] | None) -> list[np.ndarray]:
        count = len(self.steps)
        if rates is None:
            falling = np.geomspace(8.0, 2.0, count) / self.span
            return [falling, falling * np.geomspace(10.0, 2.0, count), falling[::-1], falling * 40]
        guess = real_array(rates, "the rate constants").astype(float).ravel()
        if len(guess) != count or not (np.isfinite(guess) & (guess > 0)).all():
            raise InputError(f"the scheme needs {count} positive rate constants, for {', '.join(self.names)}")
        return [guess]

    def _check(self, region: Region) -> None:
        """The kinetic model sets its cells completely, so no other constraint may restrict them."""
        held = region.held
        if (region.full(region.lower)[held] > 0).any() or (region.full(region.upper)[held] < np.inf).any():
            raise InputError(
                "the kinetic model and the known values or bounds of its species contradict each other"
            )
        one, other = (self.profiles(self.guesses[0] * f, np.zeros(held.shape)) for f in (1.0, 2.0))
        for group, totals in enumerate(region.full(region.totals).T):
            members = region.groups == group
            rows = np.isfinite(totals) & held[:, members].any(axis=1)
            sums, totals = one[rows][:, members].sum(axis=1), totals[rows]
            rest = np.where(held, 0.0, region.upper)[rows][:, members].sum(axis=1)
            slack = 1e-8 * abs(totals)
            steady = np.allclose(sums, other[rows][:, members].sum(axis=1), rtol=1e-8, atol=0)
            if not steady or (sums > totals + slack).any() or (sums + rest < totals - slack).any():
                hint = "The species in the closure must keep a constant sum that agrees with its total."
                raise InputError("the kinetic model and closure contradict each other", hint)
            if (rest > 0).any() and (sums >= totals - slack).all():
                hint = (
                    "The species already add up to the total. Leave the other components out of the closure."
                )
                raise InputError("the kinetic model and closure leave nothing for the other components", hint)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{source}->{product}" for source, product in self.steps)

    def profiles(self, rates: np.ndarray, C: np.ndarray) -> np.ndarray:
        """C with the model's concentrations in the species' columns."""
        from scipy.linalg import expm

        K, C = np.zeros((len(self.species),) * 2), C.copy()
        for (source, product), rate in zip(self.steps, rates):
            K[self.species.index(source), self.species.index(source)] -= rate
            if product:
                K[self.species.index(product), self.species.index(source)] += rate
        roots, vectors = np.linalg.eig(K)
        distinct = np.linalg.cond(vectors) < 1e3
        for run, times, initial in zip(self.runs, self.times, self.initial):
            if distinct:
                amounts = (
                    np.exp(np.outer(times, roots)) * np.linalg.solve(vectors, initial) @ vectors.T
                ).real
            else:
                amounts = expm(times[:, None, None] * K) @ initial
            C[run, self.members] = np.maximum(amounts, 0.0)
        return C

    def rigid(self, region: Region, rates: np.ndarray, C: np.ndarray) -> bool:
        """Whether no small rotation turns the species' profiles into those of other constants.

        A rotation stays in the span of C, so it is ruled out if every change of the constants leaves that span.
        A<->B fails this test, since its profiles show only the sum of the constants. The constants are first
        moved apart, because two equal ones can be exchanged, and so look free.
        """
        if not region.held[:, self.members].all():
            return False
        rates = rates * np.geomspace(1.0, 1.7, len(rates))
        span, slopes = np.linalg.qr(self.profiles(rates, C))[0], []
        for unit in np.eye(len(rates)):
            up, down = (self.profiles(rates * np.exp(h * unit), C) for h in (1e-4, -1e-4))
            slopes.append(((up - down) - span @ (span.T @ (up - down))).ravel() / 2e-4)
        return bool(np.linalg.svd(slopes, compute_uv=False)[-1] > 1e-6 * np.linalg.norm(C[:, self.members]))

    def _trial(
        self, data: Data, spectra: Region, rates: np.ndarray, C: np.ndarray, S: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        C = self.profiles(rates, C)
        return C, spectra.step(data.normal(COLUMNS, C), S)

    def refine(
        self,
        data: Data,
        spectra: Region,
        rates: np.ndarray,
        C: np.ndarray,
        S: np.ndarray | None,
        max_steps: int,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Better constants, with the C and S that go with them. S is feasible, or None."""

        def residuals(logs: np.ndarray) -> np.ndarray:
            return data.residuals(*self._trial(data, spectra, np.exp(logs), C, S))

        logs, damping = np.log(rates), 1e-6
        limits = np.log(1e-6 / self.span), np.log(1e9 / self.span)
        now = residuals(logs)
        for _ in range(max_steps):  # Levenberg-Marquardt
            J = np.array([(residuals(logs + 1e-6 * unit) - now) * 1e6 for unit in np.eye(len(logs))])
            curvature, slope, before = J @ J.T, J @ now, now @ now
            while damping < 1e4:
                move = np.linalg.lstsq(curvature + damping * np.diag(np.diag(curvature)), -slope)[0]
                trial = np.clip(logs + move / max(1.0, abs(move).max()), *limits)
                if (after := residuals(trial)) @ after <= before:
                    logs, now, damping = trial, after, damping / 10
                    break
                damping = max(damping * 30, 1e-4)
            if before - now @ now <= 1e-10 * before:
                break
        return np.exp(logs), *self._trial(data, spectra, np.exp(logs), C, S)

    def nearest(self, region: Region, normal: Normal, rates: np.ndarray, C: np.ndarray) -> np.ndarray:
        """The allowed C of least cost for given spectra, by Gauss-Newton steps from these constants."""

        def allowed(logs: np.ndarray) -> np.ndarray:
            return region.step(normal, self.profiles(np.exp(logs), C), feasible=False)

        now = allowed(logs := np.log(rates))
        for _ in range(12):
            J = np.array([(allowed(logs + 1e-6 * unit) - now) * 1e6 for unit in np.eye(len(logs))])
            curvature = np.tensordot(J, [normal.times(change) for change in J], ((1, 2), (1, 2)))
            move = np.linalg.lstsq(curvature, np.tensordot(J, normal.rhs - normal.times(now)))[0]
            trial = allowed(logs := logs + move / max(1.0, abs(move).max()))
            if not normal.cost(trial) < normal.cost(now):
                break
            now = trial
            if abs(move).max() < 1e-5:
                break
        return now

    def report(
        self, data: Data, spectra: Region, rates: np.ndarray, C: np.ndarray, S: np.ndarray, variance: float
    ) -> Rates:
        """The constants with errors that allow for the spectra, and the other profiles, being fitted too."""
        soft = np.linalg.qr(np.delete(S, self.members, axis=1))[0]
        J = []
        for unit in np.eye(len(rates)):
            up, down = (
                data.residuals(*self._trial(data, spectra, rates * np.exp(h * unit), C, S))
                for h in (1e-4, -1e-4)
            )
            change = (up - down).reshape(data.shape) / 2e-4
            J.append((change - change @ soft @ soft.T).ravel())
        roots, vectors = np.linalg.eigh(np.array(J) @ np.array(J).T)
        spread = (vectors**2 / np.maximum(roots, 1e-30 * data.total)).sum(axis=1)
        return Rates(self.names, frozen(np.array(rates)), frozen(rates * np.sqrt(variance * spread)))

    def equivalent_orders(
        self, data: Data, spectra: Region, rates: np.ndarray, C: np.ndarray, sse: float
    ) -> list[np.ndarray]:
        """The same constants in another order, where that fits as well."""
        found = []
        for order in list(permutations(range(len(rates))))[1:] if len(rates) <= 4 else []:
            other = rates[list(order)]
            residuals = data.residuals(*self._trial(data, spectra, other, C, None))
            if residuals @ residuals <= sse * (1 + 4 / data.count) + 1e-16 * data.total:
                found.append(other)
        return [other for other in found if not np.allclose(other, rates, rtol=1e-3)]
