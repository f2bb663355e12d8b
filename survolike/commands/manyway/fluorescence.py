"""EEM: corrections of excitation-emission matrices."""

from dataclasses import dataclass, replace

import numpy as np

from survolike.commands import Arguments, Context, Outcome, command, option
from survolike.commands.manyway import lookup, samples
from survolike.errors import InputError
from survolike.matrix import Array, Matrix
from survolike.methods.manyway import fluorescence
from survolike.methods.manyway.fluorescence import Landscapes


@dataclass(frozen=True, kw_only=True)
class EemOptions:
    emission: str | None = option(
        None, "The emission mode. Needed only if no mode has a title such as emission."
    )
    excitation: str | None = option(
        None, "The excitation mode. Needed only if no mode has a title such as excitation."
    )


def _array_or_matrix(context: Context, name: str) -> Array | Matrix:
    value = context.find(name)
    many_way = isinstance(value, Array) and len(value.shape) > 2
    return lookup.array(context, name) if many_way else context.matrix(name).replace(name=name)


def landscapes(context: Context, name: str, options: EemOptions) -> Landscapes:
    """An array of samples, or the matrix of one."""
    X = _array_or_matrix(context, name)
    named = [
        lookup.mode(fluorescence.mode_titles(X), word) if word else None
        for word in (options.emission, options.excitation)
    ]
    return Landscapes.of(X, *named)


@dataclass(frozen=True, kw_only=True)
class AssignOptions(EemOptions):
    assign: str | None = option(
        None,
        "A sample table. Its columns blank and absorbance name each sample's blank and absorbance spectrum.",
    )


def _blank(context: Context, name: str, eem: Landscapes, table: str | None) -> Landscapes:
    blank = fluorescence.as_blank(_array_or_matrix(context, name), eem)
    if not table:
        return blank
    B, m, names = blank.X, blank.others[0], eem.X.labels[eem.others[0]]
    chosen = samples.assigned(context, table, "blank", names, B.labels[m], name, eem.advice)
    labels = [names if n == m else own for n, own in enumerate(B.labels)]
    return replace(blank, X=B.replace(values=B.values.take(chosen, m), labels=labels))


@dataclass(frozen=True, kw_only=True)
class ScatterOptions(EemOptions):
    rayleigh: tuple[float, ...] = option(
        (10, 10), "Half-widths in nm of the Rayleigh bands of first and second order; 0 cuts nothing.", low=0
    )
    raman: tuple[float, ...] = option(
        (5, 5), "Half-widths in nm of the Raman bands of water, first and second order.", low=0
    )
    below: str = option(
        "MISSING",
        "What to put in the cells where the emission wavelength is shorter than the excitation wavelength.",
        choices=("MISSING", "ZERO", "KEEP"),
        name="UNDER",
    )
    interpolate: bool = option(
        False, "1 fills the scatter bands by interpolation along the emission. 0 leaves them missing."
    )


def _orders(widths: tuple[float, ...], name: str) -> tuple[float, float]:
    if len(widths) not in (1, 2):
        raise InputError(f"{name} takes one half-width, or two for the first and second order", at=name)
    return widths[0], widths[-1]


@command("EEM SCATTER <array> TO <name>", options=ScatterOptions)
def scatter(context: Context, args: Arguments, options: ScatterOptions) -> Outcome:
    """Cut the Rayleigh and Raman scatter out of fluorescence landscapes.

    Scatter is not trilinear, so PARAFAC would need extra components for it. Do this after the other corrections.
    """
    rayleigh, raman = _orders(options.rayleigh, "RAYLEIGH"), _orders(options.raman, "RAMAN")
    Y = fluorescence.remove_scatter(
        landscapes(context, args["array"], options),
        rayleigh=rayleigh,
        raman=raman,
        below=options.below.lower(),
        interpolate=options.interpolate,
    )
    done = "interpolated" if options.interpolate else "cut out"
    below = {"MISSING": "missing", "ZERO": "zero", "KEEP": "kept"}[options.below]
    widths = "Rayleigh +-{:g} and +-{:g} nm, Raman +-{:g} and +-{:g} nm (first and second order)".format(
        *rayleigh, *raman
    )
    return lookup.stored(args["name"], Y, f"{widths} {done}", f"Emission below the excitation is {below}")


@dataclass(frozen=True, kw_only=True)
class BlankOptions(AssignOptions):
    interpolate: bool = option(False, "1 interpolates a blank that was measured on another grid.")


@command("EEM BLANK <array>,<blank> TO <name>", options=BlankOptions)
def blank(context: Context, args: Arguments, options: BlankOptions) -> Outcome:
    """Subtract a blank from each sample's excitation-emission matrix (EEM).

    Give one matrix for all samples, or an array with a blank for each sample, matched by the samples' labels.
    """
    eem = landscapes(context, args["array"], options)
    Y = fluorescence.subtract_blank(
        eem, _blank(context, args["blank"], eem, options.assign), interpolate=options.interpolate
    )
    return lookup.stored(args["name"], Y, f"The blank {args['blank']} was subtracted")


@dataclass(frozen=True, kw_only=True)
class RamanOptions(AssignOptions):
    at: float | None = option(
        None, "The excitation wavelength of the Raman peak, in nm. Default: 350.", low=100, high=2000
    )
    band: tuple[float, ...] = option(
        (),
        "The emission range of the Raman peak, in nm. Default: 371,428 for AT=350, shifted for another AT.",
        low=100,
        high=3000,
    )
    area: float | None = option(None, "The area of the Raman peak, if you know it. Then give no blank.")


@command("EEM RAMAN <array>[,<blank>] TO <name>", options=RamanOptions)
def raman(context: Context, args: Arguments, options: RamanOptions) -> Outcome:
    """Convert to Raman units: divide by the area of the Raman peak of pure water.

    Give one blank as a matrix, or an array with a blank for each sample. Do not remove the blank's scatter first.
    """
    eem = landscapes(context, args["array"], options)
    if ("blank" in args) == (options.area is not None):
        raise InputError(
            "EEM RAMAN needs either a blank or AREA, but not both",
            "Write EEM RAMAN X,BLANK TO Y, or give the area of the Raman peak as AREA.",
        )
    if options.area is not None:
        if options.area <= 0 or options.at or options.band:
            raise InputError(
                "AREA must be positive, and cannot be used together with AT or BAND",
                "AT and BAND are only for measuring the area in a blank.",
                at="AREA",
            )
        Y = fluorescence.to_raman_units(eem, np.array([options.area]))
        return lookup.stored(args["name"], Y, f"Divided by the Raman area {options.area:.6g}")
    if options.band and (len(options.band) != 2 or options.band[0] == options.band[1]):
        raise InputError("BAND takes two different wavelengths, as in BAND=371,428", at="BAND")
    water, at = _blank(context, args["blank"], eem, options.assign), options.at or 350.0
    fluorescence.warn_if_one_is_corrected(eem.X, water.X)
    areas = fluorescence.raman_areas(
        water, at=at, band=(options.band[0], options.band[1]) if options.band else None
    )
    Y = fluorescence.to_raman_units(eem, areas, water.X.labels[water.others[0]])
    span = " to ".join(dict.fromkeys(f"{area:.6g}" for area in (areas.min(), areas.max())))
    between = "" if at in water.grid()[1] else ", interpolated between two measured excitations"
    return lookup.stored(
        args["name"], Y, f"Divided by the Raman area {span} at excitation {at:g} nm{between}"
    )


@dataclass(frozen=True, kw_only=True)
class InnerOptions(AssignOptions):
    path: float = option(1.0, "The path length in cm of the cuvette used for the absorbance.", low=1e-4)


@command("EEM INNER <array>,<absorbance> TO <name>", options=InnerOptions)
def inner_filter(context: Context, args: Arguments, options: InnerOptions) -> Outcome:
    """Correct for the inner-filter effect: multiply by 10^((A_ex+A_em)/2).

    The absorbance spectra are the rows or the columns of a matrix, on any grid that covers the
    wavelengths, and are matched to the samples by label. The fluorescence cuvette is taken to be 1 cm wide.
    """
    eem, spectra = landscapes(context, args["array"], options), context.matrix(args["absorbance"])
    if options.assign:
        A, names = fluorescence.absorbance_rows(spectra, ()), eem.X.labels[eem.others[0]]
        chosen = samples.assigned(
            context, options.assign, "absorbance", names, A.rows, args["absorbance"], eem.advice
        )
        spectra = Matrix(A.values[chosen], names, A.cols)
    Y, most = fluorescence.correct_inner_filter(
        eem, spectra.replace(name=args["absorbance"]), path=options.path
    )
    return lookup.stored(
        args["name"], Y, f"Corrected for the inner-filter effect; the largest factor is {most:.3f}"
    )
