"""From measurements to the concentrations X and uncertainties U that PMF fits, by EPA PMF's rules.

With a detection limit MDL and an error fraction e, a concentration x above the limit gets
u = sqrt((e x)^2 + (MDL/2)^2), and one at or below it u = 5/6 MDL (Polissar et al. 1998). A cell that is only
known to be below its limit becomes MDL/2. A missing cell gets no weight, or the species' median with
u = 4 x median, or takes its sample out. Each rule is counted, so that a study can say what was done.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError, did_you_mean, listing
from survolike.matrix import Matrix, as_matrix, notes, numbered, pairing, units
from survolike.methods.air.observations import without_speed_codes
from survolike.methods.air.weather import kind_of
from survolike.methods.pmf.inputs import paired, places
from survolike.methods.pmf.problem import WEAK_FACTOR
from survolike.methods.pmf.screening import signal_to_noise


@dataclass(frozen=True)
class Prepared:
    """Data that are ready for PMF: the result of `prepare`.

    Attributes
    ----------
    X, U : Matrix
        The concentrations and their uncertainties, samples x species.
    rules : tuple of (str, int)
        Each rule that was applied, with the number of cells that it applied to.

    Examples
    --------
    >>> from survolike.methods import pmf
    >>> pmf.prepare([[1.0, 20.0], [2.0, 40.0]], error=10).rules
    (('no limit is given: u = error x', 4),)
    """

    X: Matrix
    U: Matrix
    rules: tuple[tuple[str, int], ...]


def prepare(
    X: Any,
    U: Any = None,
    *,
    limits: Any = None,
    error: Any = None,
    limit_weight: float = 0.5,
    below: str = "keep",
    gaps: str = "noweight",
    exclude: Iterable[Any] = (),
    extra: float = 0.0,
    quadrature: bool = False,
    after_weak: Iterable[Any] = (),
    ventilation: Any = None,
    convert: str | None = None,
) -> Prepared:
    """Make the concentrations and uncertainties for PMF from measurements, by EPA PMF's rules.

    Without `U`, `limits` and `error`, the limits and uncertainties that were read with X are used.

    Parameters
    ----------
    X : array_like
        The measured concentrations, samples x species. NaN is missing.
    U : array_like, optional
        Their uncertainties. Give either `U` or `error`.
    limits : float or array_like, optional
        The detection limit (MDL): one number, or one for each species.
    error : float or array_like, optional
        The error fraction in %: one number, or one for each species.
    limit_weight : float
        Above the limit, u = sqrt((error x)^2 + (limit_weight MDL)^2).
    below : {"keep", "half", "missing"}
        Whether a value at or below the limit is kept, replaced by MDL/2, or made missing.
    gaps : {"noweight", "median", "drop"}
        Whether a missing value gets no weight, is replaced by the species' median with u = 4 x median, or
        removes its sample.
    exclude : iterable of int or str
        The row numbers or labels of samples to leave out.
    extra : float
        The extra modelling uncertainty, in % of the concentration.
    quadrature : bool
        Whether the extra uncertainty is added in quadrature. Otherwise it is added to u.
    after_weak : iterable of int or str
        The weak species whose extra uncertainty is not to be tripled with the rest of u.
    ventilation : array_like, optional
        For dispersion normalisation: each sample's ventilation coefficient, or its mixing height and wind
        speed in two columns.
    convert : str, optional
        A unit, such as "µg/m³", for the results. X, U and the limits are converted from the units that were
        read with them. U and limits without a unit are taken to be in the unit of their species in X.

    Returns
    -------
    Prepared
        X, U and the rules that were applied.

    Examples
    --------
    >>> from survolike.methods import pmf
    >>> prepared = pmf.prepare([[0.2], [4.0]], limits=0.6, error=10, below="half")
    >>> prepared.X.values.tolist(), prepared.U.values.round(3).tolist()
    ([[0.3], [4.0]], [[0.5], [0.5]])
    """
    if below not in ("keep", "half", "missing") or gaps not in ("noweight", "median", "drop"):
        raise InputError("below must be keep, half or missing, and gaps noweight, median or drop")
    cells = _Cells(as_matrix(X, "X"), None if U is None else as_matrix(U, "U"), limits, convert)
    cells.exclude(places(list(exclude), len(cells.x), "sample", cells.source.rows))
    from_file = U is None and error is None and bool(cells.source.meta.get("uncertainties"))
    if from_file:
        cells.uncertainties_of_file()
    elif U is None:
        cells.uncertainties_from(error, limit_weight)
    elif error is not None:
        raise InputError("Uncertainties come either from U or from error fractions, not from both")
    cells.treat_below(below, given=U is not None or from_file)
    cells.treat_gaps(gaps)
    cells.check()
    signal = signal_to_noise(cells.x, cells.u)
    if extra:
        cells.add_extra(
            extra, quadrature, places(list(after_weak), len(signal), "species", cells.source.cols)
        )
    if ventilation is not None:
        cells.normalise(as_matrix(ventilation, "the ventilation"))
    if convert is not None:
        cells.convert(convert)
    return cells.result(signal, extra)


def by_species(given: Any, species: Sequence[str], what: str) -> np.ndarray:
    """A value for each species: from one number, from a labelled vector by name, or by position."""
    vector = as_matrix(given)
    labels, values = vector.cols if len(vector) == 1 else vector.rows, vector.values.ravel()
    if min(vector.shape) > 1:
        raise InputError(f"The {what} must be one number for each species")
    if labels == numbered(len(labels)):
        if len(values) not in (1, len(species)):
            raise InputError(f"There are {len(values)} {what} for {len(species)} species")
        values = np.broadcast_to(values, len(species))
    else:
        known = {label: value for label, value in zip(labels, values) if value == value}
        if lacking := [label for label in species if label not in known]:
            hint = did_you_mean(lacking[0], known.keys() - set(species))
            raise InputError(f"The {what} lack {listing(lacking)}", hint)
        values = np.array([known[label] for label in species])
    for j in np.flatnonzero(~((values >= 0) & np.isfinite(values)))[:1]:
        raise InputError(f"The {what} have {values[j]:g} for {species[j]}, but must be 0 or more")
    return values


def _warn_of_lost_notes(X: Matrix, has_limits: bool, has_uncertainties: bool) -> None:
    effects = {
        "below_limit": np.isnan(X.values).any() and "the marks such as <LOD, so those cells count as missing",
        "limits": not has_limits and "the detection limits",
        "uncertainties": not has_uncertainties and "the uncertainties",
    }
    if lost := [effect for kind in X.meta.get(notes.LOST, ()) if (effect := effects[kind])]:
        monitor.warn(
            f"These data were computed from a matrix that was read from a file, and have lost {'; '.join(lost)}. "
            "Prepare the matrix as it was read, and compute afterwards. To change its units, give CONVERT."
        )


def ventilation_coefficients(ventilation: Matrix) -> np.ndarray:
    """One column of ventilation coefficients, or the product of a mixing height and a wind speed."""
    name, columns = ventilation.name, ventilation.cols
    hint = (
        "Give one column of ventilation coefficients, or two: mixing height and wind speed. "
        "Take them out with MAT first."
    )
    if len(columns) > 2:
        raise InputError(f"{name} must have one column, or two, but has {listing(columns)}", hint)
    kinds = [kind_of(ventilation, column) for column in columns]
    allowed = ["ventilation coefficient"] if len(columns) == 1 else ["mixing height", "wind speed"]
    for column, kind in zip(columns, kinds):
        if kind and len(columns) == 1 and kind in ("mixing height", "wind speed"):
            monitor.warn(
                f"{column} in {name} is taken as the ventilation coefficient, but seems to be a {kind}."
            )
        elif kind and (kind not in allowed or kinds.count(kind) > 1):
            raise InputError(
                f"{' x '.join(columns)} is not a ventilation coefficient: {column} is a {kind}", hint
            )
    if len(columns) == 2 and not all(kinds) and columns != numbered(2):
        monitor.warn(
            f"{' and '.join(columns)} in {name} are taken as mixing height and wind speed. Check that they are."
        )
    speeds = [j for j, kind in enumerate(kinds) if kind == "wind speed"]
    if not speeds and len(columns) == 2:
        speeds = [0 if kinds[1] else 1]
    return without_speed_codes(ventilation, speeds).values.prod(axis=1)


class _Cells:
    """The arrays while the rules work on them. `rows` are the places in the source of the samples left."""

    def __init__(self, X: Matrix, U: Matrix | None, limits: Any, target: str | None) -> None:
        self.rules: list[tuple[str, int]] = []
        self.species, self.units = X.cols, dict(X.meta.get("units", {}))
        _warn_of_lost_notes(X, limits is not None, U is not None)
        self.source, self.rows, self.x = X, np.arange(len(X)), X.values.copy()
        self.u = np.full(X.shape, np.nan)
        if U is not None:
            self.u[:] = self.in_units_of_data(paired(X, U), U, target)
        self.limit = notes.noted(X, "limits")
        if limits is not None:
            given = by_species(limits, X.cols, "detection limits")[None]
            self.limit[:] = self.in_units_of_data(given, as_matrix(limits, "the limits"), target)
        self.censored, self.replaced = np.zeros(X.shape, bool), np.zeros(X.shape, bool)
        for name, found in X.meta.get("below_limit", {}).items():
            for j in [j for j, label in enumerate(X.cols) if label == name]:
                for i, limit in found:
                    if i < len(X) and np.isnan(self.x[i, j]):
                        self.censored[i, j] = True
                        self.limit[i, j] = self.limit[i, j] if limit is None else limit
        self.ratio: np.ndarray | None = None  # of this dispersion normalisation

    def in_units_of_data(self, values: np.ndarray, given: Matrix, target: str | None) -> np.ndarray:
        """Uncertainties or limits, with a column for each species. They are converted only on request,
        because a title such as `MDL (ng/m³)` stays on numbers that the user has converted with MAT."""
        X, values = self.source, np.array(values)
        own, theirs = units.of_columns(X), units.of_columns(given)
        clashes: dict[tuple[str, str], list[int]] = {}
        for j, name in enumerate(X.cols):
            old, new = (units.parsed(each.get(name, "")) for each in (theirs, own))
            if old and new and old != new:
                clashes.setdefault((theirs[name], own[name]), []).append(j)
        for (source, unit), columns in clashes.items():
            names, power = listing([X.cols[j] for j in columns], 30), units.shift(source, unit)
            if target is None or power is None:
                advice = (
                    "Correct the file."
                    if power is None
                    else f"To convert, give CONVERT={units.typed(unit)} to PMF PREPARE."
                )
                monitor.warn(
                    f"{names} {'is' if len(columns) == 1 else 'are'} in {unit} in {X.name}, but in {source} in "
                    f"{given.name}; nothing is converted. {advice}"
                )
                continue
            # Rounding keeps a value that equals its limit from rising above the limit.
            exact = np.vectorize(lambda x: float(f"{x:.15g}"))
            values[:, columns] = exact(values[:, columns] * 10.0**power)
            rule = (
                f"{given.name} converted from {source} to {unit}: {listing([X.cols[j] for j in columns], 4)}"
            )
            self.count(rule, ~np.isnan(values[:, columns]))
        return values

    def convert(self, target: str) -> None:
        X, own = self.source, units.of_columns(self.source)
        if units.parsed(target) is None:
            raise InputError(
                f"{target} is not a unit that can be converted to",
                "Give a unit such as ug/m3, ng/m3, mg/kg or ppb.",
                at=target,
            )
        powers = {name: units.shift(own.get(name, ""), target) for name in X.cols}
        left = [name for name, power in powers.items() if power is None]
        if len(left) == len(powers):
            raise InputError(
                f"no species of {X.name} has a unit that can be converted to {target}",
                "Put a row of units below the names in the file, and prepare the matrix as it was read.",
                at=target,
            )
        if left:
            named = [
                name if units.mentioned(name) else f"{name} ({own.get(name, 'no unit')})" for name in left
            ]
            monitor.warn(
                f"{listing(named, 30)} cannot be converted to {target}, and kept the values of {X.name}."
            )
        changed = [name for name in X.cols if powers[name]]
        for unit, names in units.grouped(own, changed).items():
            columns, factor = np.isin(X.cols, names), 10.0 ** -(powers[names[0]] or 0)
            self.x[:, columns] /= factor
            self.u[:, columns] /= factor
            self.count(
                f"x and u converted from {unit} to {target}: {listing(names, 4)}",
                ~np.isnan(self.x[:, columns]),
            )
        renamed = {name: units.respelt(name, target) for name in changed if units.mentioned(name)}
        self.species = tuple(renamed.get(name, name) for name in X.cols)
        self.units = {
            renamed.get(name, name): units.respelt(unit, target) if powers[name] else unit
            for name, unit in own.items()
        }

    def count(self, rule: str, where: np.ndarray) -> None:
        if where.any():
            self.rules.append((rule, int(where.sum())))

    def refuse(self, where: np.ndarray, problem: str, hint: str) -> None:
        for i, j in np.argwhere(where)[:1]:
            more = f" ({where.sum()} such cells in all)" if where.sum() > 1 else ""
            raise InputError(
                f"{self.source.cols[j]} in {self.source.rows[self.rows[i]]} {problem}{more}", hint
            )

    def drop(self, gone: np.ndarray, rule: str) -> None:
        if gone.all():
            raise InputError(f"No sample is left: all are {rule}")
        count, labels = int(gone.sum()), [self.source.rows[i] for i in self.rows[gone]]
        if count:
            text = f"{count} sample{'s' if count > 1 else ''} {rule}: {listing(labels, 4)}"
            self.rules.append((text, count * self.x.shape[1]))
        for part in ("rows", "x", "u", "limit", "censored", "replaced"):
            setattr(self, part, getattr(self, part)[~gone])

    def exclude(self, rows: Sequence[int]) -> None:
        self.drop(np.isin(self.rows, rows), "excluded")

    def uncertainties_of_file(self) -> None:
        self.u = notes.noted(self.source, "uncertainties")[self.rows]
        self.count("u as the file gives it", ~np.isnan(self.x) & ~np.isnan(self.u))
        low = np.isnan(self.u) & (self.x <= self.limit)
        self.u[low] = 5 / 6 * self.limit[low]
        self.count("no u in the file, and at or below the limit: u = 5/6 MDL", low)
        if (lacking := ~np.isnan(self.x) & np.isnan(self.u)).any():
            monitor.warn(
                f"The file gives no uncertainty for {lacking.sum()} values of "
                f"{listing([self.source.cols[j] for j in np.flatnonzero(lacking.any(axis=0))])}, so they count as "
                "missing. Give LIMITS for values of 0, or ERROR to compute all uncertainties."
            )

    def uncertainties_from(self, error: Any, limit_weight: float) -> None:
        if error is None:
            raise InputError(
                "The data have no uncertainties, and no error fractions are given to compute them",
                "Give U, or detection limits and error fractions (LIMITS, ERROR).",
            )
        fraction = by_species(error, self.source.cols, "error fractions") / 100
        above, limited = ~np.isnan(self.x) & ~(self.x <= self.limit), ~np.isnan(self.limit)
        self.u[above] = np.hypot(fraction * self.x, limit_weight * np.nan_to_num(self.limit))[above]
        self.count(f"above the limit: u = sqrt((error x)^2 + ({limit_weight:g} MDL)^2)", above & limited)
        self.count("no limit is given: u = error x", above & ~limited)

    def treat_below(self, rule: str, given: bool) -> None:
        low = self.x <= self.limit
        if rule == "missing":
            self.x[low] = np.nan
            self.count("at or below the limit: made missing", low | self.censored)
            return
        unknown = self.censored & ~(self.limit > 0)
        # Released fields compute with such cells as gaps.
        if unknown.any() and notes.LOST in self.source.meta:
            self.censored &= ~unknown
            monitor.warn(
                "The detection limit is not known for cells that are marked as below it, so they count as "
                f"missing: {unknown.sum()} in all. Give the limits with LIMITS."
            )
        self.refuse(
            self.censored & unknown,
            "is below a detection limit that is not known",
            "Give the limits with LIMITS, or make such cells missing with BELOW=MISSING.",
        )
        halved = self.censored | (low & (rule == "half"))
        kept = low & ~halved
        self.x[halved] = self.limit[halved] / 2
        self.u = np.where(halved | (kept & (not given)), 5 / 6 * self.limit, self.u)
        self.replaced |= halved
        self.count(f"at or below the limit: x kept, u {'kept' if given else '= 5/6 MDL'}", kept)
        self.count("at or below the limit: x = MDL/2, u = 5/6 MDL", halved & low)
        self.count("given as below the limit: x = MDL/2, u = 5/6 MDL", self.censored)

    def treat_gaps(self, rule: str) -> None:
        self.count("no uncertainty: made missing", ~np.isnan(self.x) & np.isnan(self.u))
        gap = np.isnan(self.x) | np.isnan(self.u)
        self.x[gap] = self.u[gap] = np.nan
        if rule == "drop":
            self.drop(gap.any(axis=1), "dropped for a missing value")
        elif rule == "noweight":
            self.count("missing: no weight", gap)
        else:
            median = np.ma.median(np.ma.masked_invalid(self.x), axis=0).filled(np.nan)
            hint = "Use GAPS=NOWEIGHT, which needs no replacement value."
            self.refuse(gap & ~(median > 0), "is missing, and that species has no positive median", hint)
            self.x, self.u = np.where(gap, median, self.x), np.where(gap, 4 * median, self.u)
            self.replaced |= gap
            self.count("missing: x = median, u = 4 x median", gap)

    def check(self) -> None:
        self.refuse(np.isinf(self.x) | np.isinf(self.u), "is infinite", "Correct it, or make it missing.")
        hint = "Uncertainties must be above 0; a concentration of 0 needs a detection limit."
        self.refuse(self.u <= 0, "has an uncertainty of 0 or less", hint)

    def add_extra(self, percent: float, quadrature: bool, after_weak: Sequence[int]) -> None:
        if not 0 < percent < np.inf:
            raise InputError(f"The extra modelling uncertainty must be 0 % or more, not {percent}")
        later = np.isin(np.arange(self.x.shape[1]), after_weak)
        term = percent / 100 * np.abs(self.x) / np.where(later, WEAK_FACTOR, 1)
        self.u = np.hypot(self.u, term) if quadrature else self.u + term
        rule = f"u = sqrt(u^2 + ({percent:g} % x)^2)" if quadrature else f"u = u + {percent:g} % |x|"
        self.count(f"extra modelling uncertainty: {rule}", ~np.isnan(self.x) & ~later)
        self.count(
            "the same extra uncertainty, counted after the tripling of weak species",
            ~np.isnan(self.x) & later,
        )

    def normalise(self, ventilation: Matrix) -> None:
        """Multiply each sample by its ventilation coefficient over their mean (Dai et al. 2020)."""
        if notes.ventilation(self.source) is not None:
            raise InputError(f"{self.source.name} is dispersion-normalised already", "Leave out VENTILATION.")
        given = np.append(
            ventilation_coefficients(ventilation), np.nan
        )  # the last one is for samples that are absent
        rows = pairing.row_labels(self.source), pairing.row_labels(ventilation)
        own, other = pairing.joint(*rows)
        found = np.arange(len(own)) if other == numbered(len(own)) else pairing.locate(other, own)
        if found is None:
            hint = "Give it the same label columns as the samples, such as Site, or exactly the rows of X."
            raise InputError(f"{ventilation.name} repeats row labels, so its rows cannot be matched", hint)
        if (found != pairing.ABSENT).all():
            pairing.warn_of_unchecked(*rows, found, (self.source.name, ventilation.name))
        coefficients, labels = given[found[self.rows]], [own[i] for i in self.rows]
        if lacking := [label for label, c in zip(labels, coefficients) if not 0 < c < np.inf]:
            hint = (
                "Give a coefficient for every sample, or leave these samples out with EXCLUDE. "
                "If hourly weather has gaps, lower COVERAGE."
            )
            raise InputError(f"{ventilation.name} has no positive coefficient for {listing(lacking)}", hint)
        self.ratio = coefficients / coefficients.mean()
        self.x, self.u = self.x * self.ratio[:, None], self.u * self.ratio[:, None]
        span = f"{self.ratio.min():.3g} to {self.ratio.max():.3g}"
        columns = [f"column {name}" if name.isdecimal() else name for name in ventilation.cols]
        rule = f"dispersion: x and u multiplied by VC / mean VC ({span}); VC = {' x '.join(columns)}"
        self.count(rule, ~np.isnan(self.x))

    def result(self, signal: np.ndarray, extra: float) -> Prepared:
        source, rows = self.source, [self.source.rows[i] for i in self.rows]
        shared = {
            key: source.meta[key] for key in ("row_title", "col_title", "title_units") if key in source.meta
        }
        shared |= notes.of_rows(source, self.rows) | ({"units": self.units} if self.units else {})
        shared.pop(notes.LOST, None)
        earlier = shared.pop("prepared", {}).get("ventilation")
        U = Matrix(self.u, rows, self.species, "U", shared)
        raw = (~np.isnan(self.x) & ~self.replaced).sum(axis=0).tolist()
        record = {
            "excluded": [source.rows[i] for i in np.setdiff1d(np.arange(len(source)), self.rows)],
            "raw": dict(zip(self.species, raw)),
            "signal": {name: s for name, s in zip(self.species, signal.tolist()) if s == s},
            "uncertainties": U.digest,
            "extra": extra,
            "ventilation": earlier if self.ratio is None else self.ratio.tolist(),
            "rules": [list(rule) for rule in self.rules],
        }
        return Prepared(
            Matrix(self.x, rows, self.species, "X", {**shared, "prepared": record}), U, tuple(self.rules)
        )
