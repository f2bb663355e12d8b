"""Corrections of excitation-emission matrices. They go by wavelength in nm, so any grid will do.

Rayleigh scatter lies where the emission equals the excitation, and water's Raman scatter 3400 per cm to
the red of that. A grating shows both again at twice the wavelength. Raman units follow Lawaetz and
Stedmon (2009), and the inner-filter correction is the usual one from absorbance for a centred beam.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.matrix import Array, Matrix, frozen, numbered
from survolike.matrix.pairing import row_labels
from survolike.methods.manyway.axes import axis_values, mode_number, places
from survolike.methods.manyway.normalised import normalised_mode
from survolike.methods.manyway.reshape import history

RAMAN_SHIFT = 3.4e-4  # per nm
RAMAN_BAND = (371.0, 428.0)  # at an excitation of 350 nm
MOST_ABSORBANCE = 1.5  # beyond this the inner-filter formula fails
FILLED = "SCATTER filled"  # noted beside SCATTER where numbers have taken the place of the scatter
_FIRST_COLUMN = "If the wavelengths are in the first column of the file, READ it with LABELS=1."
_TITLES = {"emission": r"em(ission|ax)?(?![a-z]).*", "excitation": r"ex(citation|ax|c)?(?![a-z]).*"}


def spectral_modes(
    titles: Sequence[str], emission: int | str | None = None, excitation: int | str | None = None
) -> tuple[int, int]:
    """The emission and the excitation. Unless named, they must have titles such as emission, Em or ExAx."""
    found = []
    for role, name in (("emission", emission), ("excitation", excitation)):
        titled = [title for title in titles if re.fullmatch(_TITLES[role], title, re.I)]
        if name is None and len(titled) != 1:
            hint = f"The modes are {listing(titles)}. Say which is the {role} with {role.upper()}=title."
            if len(titles) == 2:
                hint = (
                    "If the matrix is one landscape, READ it with AXES=emission,excitation, or with "
                    "AXES=excitation,emission if its rows are the excitations. "
                    "If it holds several samples, FOLD it into an array."
                )
            raise InputError(f"it is not clear which mode is the {role}", hint)
        found.append(mode_number(titles, titled[0] if name is None else name))
    if found[0] == found[1]:
        raise InputError(f"{titles[found[0]]} cannot be both the emission and the excitation")
    return found[0], found[1]


def mode_titles(X: Array | Matrix) -> tuple[str, ...]:
    if isinstance(X, Array):
        return X.modes
    return X.meta.get("row_title") or "rows", X.meta.get("col_title") or "columns"


def _one_sample(X: Matrix, label: str) -> Array:
    """A landscape as an array whose last mode has one sample."""
    return Array(X.values[..., None], [X.rows, X.cols, [label]], [*mode_titles(X), "sample"], X.name, X.meta)


@dataclass(frozen=True)
class Landscapes:
    """An array of samples, with the numbers of its emission and excitation modes.

    A `single` landscape came as a matrix. It is one sample with the matrix's name, and goes back as a matrix.
    """

    X: Array
    emission: int
    excitation: int
    single: bool = False

    @classmethod
    def of(
        cls, X: Array | Matrix, emission: int | str | None = None, excitation: int | str | None = None
    ) -> "Landscapes":
        found = spectral_modes(mode_titles(X), emission, excitation)
        if isinstance(X, Matrix):
            return cls(_one_sample(X, X.name or "1"), *found, single=True)
        return cls(X, *found)

    @property
    def advice(self) -> str:
        """What to do if a sample is not found by its label."""
        if not self.single:
            return ""
        return (
            "A single landscape is found by the name of its matrix, so store it under the sample's name. "
            "Or keep it as an array of one sample, as in SLICE with sample=S1:S1."
        )

    @property
    def others(self) -> list[int]:
        return [m for m in range(len(self.X.shape)) if m not in (self.emission, self.excitation)]

    def grid(self) -> tuple[np.ndarray, np.ndarray]:
        """The emission wavelengths as a column, and the excitation wavelengths as a row."""
        hint = _FIRST_COLUMN if self.single else "ARRAY with RELABEL gives a mode new labels."
        em, ex = (
            wavelengths(self.X.labels[m], self.X.modes[m], hint) for m in (self.emission, self.excitation)
        )
        return em[:, None], ex[None, :]

    def stack(self) -> np.ndarray:
        """The values with emission and excitation as the last two modes."""
        return np.moveaxis(self.X.values, (self.emission, self.excitation), (-2, -1))

    def holding(self, stack: np.ndarray, *steps: str) -> Array | Matrix:
        """The array or the single matrix with these values, and a note of the corrections that gave them."""
        values = np.ascontiguousarray(np.moveaxis(stack, (-2, -1), (self.emission, self.excitation)))
        X, done = self.X, {"corrections": [*corrections(self.X), *steps]}
        if self.single:
            titles = dict(zip(("row_title", "col_title"), X.modes))
            return Matrix(values[..., 0], X.labels[0], X.labels[1], meta=titles | history(X) | done)
        return X.replace(values=frozen(values), name="", meta={**X.meta, **done})

    def by_sample(self, values: np.ndarray, labels: tuple[str, ...], owner: str) -> np.ndarray:
        """Entries for one sample or for each, in the order of the samples, and shaped to meet `stack`."""
        if len(values) > 1:
            first = self.others[0]
            values = values[places(labels, self.X.labels[first], self.X.modes[first], owner, self.advice)]
        return values.reshape(len(values), *[1] * (len(self.others) - 1), *values.shape[1:])


def corrections(X: Array | Matrix) -> list[str]:
    """The EEM commands that have made these values, in their order."""
    return list(X.meta.get("corrections", ()))


def scalings(X: Array | Matrix) -> list[str]:
    """The commands that have centred or scaled these values by figures which are not kept."""
    return list(X.meta.get("scalings", ()))


def sizes(X: Array | Matrix, samples: tuple[str, ...], mode: int | None) -> np.ndarray:
    """What ARRAY NORMALIZE has divided these samples by, or else ones. `mode` is theirs, if X still has it."""
    known = X.meta.get("sizes")
    if known and len(known) == 1:  # one sample, which may have lost its mode and its label
        return np.full(len(samples), *known.values())
    is_theirs = mode is not None and normalised_mode(X) == mode
    if known and (absent := [label for label in samples if label not in known or not is_theirs]):
        hint = "Name the mode that was normalised, and keep its labels as they were."
        if isinstance(X, Matrix):
            hint = "Take the sample from the array again, and keep its mode, as in SLICE with sample=S5:S5."
        raise InputError(
            f"the data were normalised, but the scale factor of {listing(absent)} is not known", hint
        )
    return np.array([known[label] if known else 1.0 for label in samples])


def refuse_repeat(X: Array, step: str, state: str) -> None:
    if step in corrections(X):
        hint = f"Leave out this EEM {step}, or start again from the data as they were read."
        raise InputError(f"{X.name or 'the array'} {state}", hint)


def warn_if_one_is_corrected(X: Array, blank: Array) -> None:
    """The instrument's factors must be applied to the samples and their blank alike."""
    if ("CORRECT" in corrections(X)) != ("CORRECT" in corrections(blank)):
        names = X.name or "the array", blank.name or "the blank"
        monitor.warn(f"Only one of {names[0]} and {names[1]} went through EEM CORRECT. Correct both.")


def require_measured_scale(X: Array) -> None:
    """A blank, and the samples that it is subtracted from, must be on the instrument's scale."""
    if steps := [*scalings(X), *(["ARRAY NORMALIZE"] if "sizes" in X.meta else [])]:
        raise InputError(
            f"{X.name or 'the array'} went through {listing(steps)}, so it is not on the scale of the measurement",
            "Make the EEM corrections first.",
        )


def _warn_of_unlike_blank(X: Array, blank: Array) -> None:
    done, other = corrections(X), corrections(blank)
    names = X.name or "the array", blank.name or "the blank"
    if "BLANK" in done:
        monitor.warn(
            f"A blank has been subtracted from {names[0]} before, so it has now had two subtractions."
        )
    if ("RAMAN" in done) != ("RAMAN" in other):
        converted, plain = names if "RAMAN" in done else names[::-1]
        monitor.warn(
            f"{converted} is in Raman units, but {plain} has not been through EEM RAMAN. "
            "Run EEM BLANK before EEM RAMAN."
        )
    warn_if_one_is_corrected(X, blank)
    if "DILUTION" in done:
        monitor.warn(f"{names[0]} is corrected for dilution, but the blank is not. Run EEM BLANK first.")
    if FILLED in done and FILLED not in other:
        monitor.warn(
            f"The scatter was removed from {names[0]} but not from {names[1]}, so the result has negative scatter. "
            "Run EEM BLANK before EEM SCATTER."
        )


def warn_of_other_corrections(new: Array | Matrix, old: Array | Matrix, model: str) -> None:
    """New samples must have been corrected as the samples of the model were."""
    had, has = (dict.fromkeys(step for step in corrections(X) if step != FILLED) for X in (old, new))
    if lacking := [f"EEM {step}" for step in had if step not in has]:
        monitor.warn(
            f"The samples of {model} went through {listing(lacking)}, but those of {new.name} did not. "
            "Correct them in the same way, or their scores are wrong."
        )
    if (steps := [*scalings(old), *scalings(new)]) and not np.array_equal(
        new.values, old.values, equal_nan=True
    ):
        monitor.warn(
            f"{listing(list(dict.fromkeys(steps)))} computes its means or scale factors from the array it "
            "is given. The scores "
            f"are right only if {new.name} and the samples of {model} went through it together, as one array."
        )
    if extra := [f"EEM {step}" for step in has if step not in had]:
        monitor.warn(f"{new.name} went through {listing(extra)}, but the samples of {model} did not.")


def wavelengths(labels: tuple[str, ...], title: str, hint: str = "") -> np.ndarray:
    values = axis_values(labels)
    if values is None or not (values >= 100).all() or len(set(values)) < len(values):
        raise InputError(
            f"the labels of {title} must be different wavelengths in nm, but are {listing(labels, 5)}", hint
        )
    return values


def remove_scatter(
    eem: Landscapes,
    *,
    rayleigh: tuple[float, float] = (10, 10),
    raman: tuple[float, float] = (5, 5),
    below: str = "missing",
    interpolate: bool = False,
) -> Array | Matrix:
    """Cut out cells nearer to a ridge than its half-width, given for the first and second order.

    Cells to the blue of the first Rayleigh band become missing or zero, or are kept, as `below` says.
    `interpolate` bridges the bands along the emission, but never reaches beyond the data.
    """
    em, ex = eem.grid()
    water = 1 / (1 / ex - RAMAN_SHIFT)
    ridges = zip((ex, 2 * ex, water, 2 * water), (*rayleigh, *raman))
    cut = np.any([np.abs(em - ridge) < width - 1e-9 for ridge, width in ridges], axis=0)
    blue = (em < ex) & ~cut
    stack = eem.stack().copy()
    absent = np.isnan(stack)
    stack[..., cut] = np.nan
    if below != "keep":
        stack[..., blue] = 0.0 if below == "zero" else np.nan
    if interpolate:
        _interpolate_bands(stack, em[:, 0], cut & ~absent)
    for axis, m in ((-2, eem.emission), (-1, eem.excitation)):
        after, before = (
            np.moveaxis(gaps, axis, 0).reshape(stack.shape[axis], -1).all(axis=1)
            for gaps in (np.isnan(stack), absent)
        )
        if emptied := [eem.X.labels[m][i] for i in np.flatnonzero(after & ~before)]:
            remedy = "" if eem.single else " Before a fit, remove these wavelengths by SLICE with EMPTY=DROP."
            monitor.warn(f"No data are left at {eem.X.modes[m]} {listing(emptied)}.{remedy}")
    return eem.holding(stack, "SCATTER", *([FILLED] if interpolate or below == "zero" else []))


def _interpolate_bands(stack: np.ndarray, em: np.ndarray, wanted: np.ndarray) -> None:
    """Fill the wanted cells by shape-preserving cubics, which cannot overshoot."""
    from scipy.interpolate import PchipInterpolator

    order = np.argsort(em)
    for j in range(stack.shape[-1]):
        monitor.check()
        spectra = stack[..., j].reshape(-1, len(em))
        patterns, group = np.unique(~np.isnan(spectra), axis=0, return_inverse=True)
        filled = np.full(spectra.shape, np.nan)
        for number, seen in enumerate(patterns):
            rows, known = np.flatnonzero(group.ravel() == number), order[seen[order]]
            if len(known) > 1:
                filled[rows] = PchipInterpolator(em[known], spectra[np.ix_(rows, known)], 1, False)(em)
        np.copyto(stack[..., j], filled.reshape(stack.shape[:-1]), where=wanted[..., j])


def as_blank(blank: Array | Matrix, eem: Landscapes) -> Landscapes:
    """One blank, or one for each sample.

    Its modes are known by their titles or, failing that, by which of them holds the samples' wavelengths.
    """
    if isinstance(blank, Matrix):
        blank = _one_sample(blank, "1")
    if len(blank.shape) != 3:
        raise InputError(f"the blank must have two or three modes, not {len(blank.shape)}")
    roles = []
    for role, m in (("emission", eem.emission), ("excitation", eem.excitation)):
        same = [n for n, own in enumerate(blank.labels) if _same_grid(own, eem.X.labels[m])]
        named = [
            n
            for n, t in enumerate(blank.modes)
            if t == eem.X.modes[m] or re.fullmatch(_TITLES[role], t, re.I)
        ]
        if len(named) != 1 and len(same) != 1:
            hint = "Its grid differs from the samples'. Give its modes the titles emission and excitation."
            raise InputError(f"it is not clear which mode of {blank.name or 'the blank'} is the {role}", hint)
        roles.append(named[0] if len(named) == 1 else same[0])
    return Landscapes.of(blank, *roles)


def _same_grid(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    a, b = axis_values(first), axis_values(second)
    return a is not None and b is not None and np.array_equal(np.sort(a), np.sort(b))


def resampled(
    values: np.ndarray, have: np.ndarray, wanted: np.ndarray, what: str, unit: str = " nm"
) -> np.ndarray:
    """Linear interpolation along the last axis. A point of the grid keeps its value, whatever lies beside."""
    if wanted.min() < have.min() - 1e-9 or wanted.max() > have.max() + 1e-9:
        spans = [f"{each.min():g} to {each.max():g}{unit}" for each in (have, wanted)]
        hint = "Nothing is extrapolated. Use only the range that is covered: SLICE and CROP cut out a range."
        raise InputError(f"{what} covers {spans[0]}, but {spans[1]} is needed", hint)
    order = np.argsort(have)
    place = np.interp(wanted, have[order], np.arange(len(have))).round(9)
    low, high = order[np.floor(place).astype(int)], order[np.ceil(place).astype(int)]
    return values[..., low] + place % 1 * (values[..., high] - values[..., low])


def subtract_blank(eem: Landscapes, blank: Landscapes, *, interpolate: bool = False) -> Array | Matrix:
    """The samples less the blank, which must hold their wavelengths unless it may be interpolated."""
    stack, owner = blank.stack(), blank.X.name or "the blank"
    require_measured_scale(eem.X)
    require_measured_scale(blank.X)
    _warn_of_unlike_blank(eem.X, blank.X)
    for axis, own, other, have, wanted in zip(
        (-2, -1), (eem.emission, eem.excitation), (blank.emission, blank.excitation), blank.grid(), eem.grid()
    ):
        title, turned = eem.X.modes[own], np.moveaxis(stack, axis, -1)
        if interpolate:
            turned = resampled(turned, have.ravel(), wanted.ravel(), f"the {title} of {owner}")
        else:
            turned = turned[..., places(blank.X.labels[other], eem.X.labels[own], title, owner)]
        stack = np.moveaxis(turned, -1, axis)
    return eem.holding(eem.stack() - eem.by_sample(stack, blank.X.labels[blank.others[0]], owner), "BLANK")


def raman_areas(
    blank: Landscapes, *, at: float = 350.0, band: tuple[float, float] | None = None
) -> np.ndarray:
    """For each blank, the area of its Raman peak at the excitation `at`, over the emission `band`.

    The band is by default 371 to 428 nm, moved with the peak for another excitation. Between two
    excitations of the grid, the areas of their own peaks are interpolated.
    """
    require_measured_scale(blank.X)
    em, ex = (each.ravel() for each in blank.grid())
    owner = blank.X.name or "the blank"
    shifts = 1 / (350.0 if band is None else at) - 1 / np.array(sorted(band or RAMAN_BAND), dtype=float)
    shares = resampled(np.eye(len(ex)), ex, np.array([at]), f"the excitation of {owner}")[:, 0]
    areas = np.zeros(len(blank.stack()))
    for j in np.flatnonzero(shares):
        low, high = (1 / (1 / ex[j] - shifts)).round(9)
        nodes = np.r_[low, np.sort(em[(em > low) & (em < high)]), high]
        spectra = resampled(blank.stack()[..., j], em, nodes, f"the emission of {owner}")
        areas += shares[j] * np.trapezoid(spectra, nodes)
    if not (areas > 0).all():
        hint = "Use the blank as it was measured, before its scatter is removed."
        raise InputError(f"the Raman peak of {owner} has missing cells, or no positive area", hint)
    return areas


def to_raman_units(eem: Landscapes, areas: np.ndarray, labels: tuple[str, ...] = ("1",)) -> Array | Matrix:
    """The samples divided by one area, or each by that with its label."""
    refuse_repeat(eem.X, "RAMAN", "is in Raman units already")
    if "NORMALIZED" in corrections(eem.X):
        monitor.warn(
            f"The instrument has normalised {eem.X.name or 'the array'}. If that was by the Raman area, "
            "leave out EEM RAMAN, which divides a second time."
        )
    return eem.holding(eem.stack() / eem.by_sample(areas[:, None, None], labels, "the blanks"), "RAMAN")


def absorbance_rows(absorbance: Matrix, samples: tuple[str, ...]) -> Matrix:
    """The matrix with a spectrum in each row, whichever way it came. Its columns are wavelengths."""

    def fitness(spectra: Matrix) -> tuple[bool, bool]:
        values = axis_values(spectra.cols)
        return values is not None and bool((values >= 100).all()), set(samples) <= set(spectra.rows)

    spectra = max(absorbance, Matrix(absorbance.values.T, absorbance.cols, absorbance.rows), key=fitness)
    wavelengths(spectra.cols, f"the spectra in {absorbance.name or 'the absorbance'}", _FIRST_COLUMN)
    return spectra


def correct_inner_filter(
    eem: Landscapes, absorbance: Matrix, *, path: float = 1.0
) -> tuple[Array | Matrix, float]:
    """The samples times 10^((A_ex + A_em) / 2), and the largest factor.

    A is the absorbance in a 1 cm cell, from spectra measured in one of `path` cm. These may be the rows or
    the columns of the matrix, and are matched to the samples by their labels.
    """
    refuse_repeat(eem.X, "INNER", "is corrected for the inner-filter effect already")
    owner, mode = absorbance.name or "the absorbance", eem.others[0]
    samples = eem.X.labels[mode]
    spectra = absorbance_rows(absorbance, samples)
    own = np.array(spectra.cols, dtype=float)
    if len(spectra.rows) == 1 < len(samples) and spectra.rows != numbered(1):
        monitor.warn(f"The one spectrum in {owner} is used for every sample.")
    values = spectra.values / path
    if len(values) > 1:
        values = values[places(row_labels(spectra), samples, eem.X.modes[mode], owner, eem.advice)]
    em, ex = (resampled(values, own, each.ravel(), owner) for each in eem.grid())
    total = em[:, :, None] + ex[:, None, :]
    worst = np.broadcast_to(total.max(axis=(1, 2)), len(samples))
    if np.isnan(worst).any():
        raise InputError(
            f"{owner} has missing values for {listing([samples[i] for i in np.flatnonzero(np.isnan(worst))])}"
        )
    if too_absorbing := [samples[i] for i in np.flatnonzero(worst > MOST_ABSORBANCE)]:
        monitor.warn(
            f"The absorbance A_ex + A_em exceeds {MOST_ABSORBANCE} for {listing(too_absorbing)}, "
            "so the correction is not reliable. Dilute these samples and measure them again."
        )
    factors = 10 ** (total / 2)
    return eem.holding(eem.stack() * eem.by_sample(factors, samples, owner), "INNER"), float(factors.max())


def fmax(loadings: list[np.ndarray], mode: int) -> list[np.ndarray]:
    """The same model with every spectrum scaled to a peak of 1, so that `mode` holds the peak intensities."""
    scaled = [a.copy() for a in loadings]
    for m, a in enumerate(loadings):
        if m != mode:
            peaks = a[np.abs(a).argmax(axis=0), np.arange(a.shape[1])]
            scaled[m] /= np.where(peaks != 0, peaks, 1.0)
            scaled[mode] *= peaks
    return scaled
