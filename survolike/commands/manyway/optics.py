"""EEM CORRECT, DILUTION, INDICES and SLOPES."""

from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.context import require_storable
from survolike.commands.manyway import lookup, samples
from survolike.commands.manyway.fluorescence import EemOptions, landscapes
from survolike.errors import InputError, listing
from survolike.matrix import Matrix
from survolike.matrix.labels import Labels
from survolike.methods.manyway import fluorescence, indices
from survolike.methods.manyway.axes import places

SHOWN = 10
_INTERPOLATE_HELP = "1 interpolates between the measured wavelengths."


@dataclass(frozen=True, kw_only=True)
class GridOptions(EemOptions):
    interpolate: bool = option(False, _INTERPOLATE_HELP)


@dataclass(frozen=True, kw_only=True)
class CorrectOptions(GridOptions):
    emfactors: str | None = option(
        None, "The emission correction: a column of factors, labelled by wavelength."
    )
    exfactors: str | None = option(
        None, "The excitation correction: a column of factors, labelled by wavelength."
    )


@command("EEM CORRECT <array> TO <name>", options=CorrectOptions)
def correct(context: Context, args: Arguments, options: CorrectOptions) -> Outcome:
    """Multiply by the instrument's correction factors for emission and excitation. Correct the blanks too."""
    eem = landscapes(context, args["array"], options)
    fluorescence.refuse_repeat(eem.X, "CORRECT", "has had the instrument's corrections already")
    given, stack = (options.emfactors, options.exfactors), eem.stack()
    if not any(given):
        raise InputError("no correction factors are given", "Give EMFACTORS, EXFACTORS or both.")
    for name, m, grid in zip(given, (eem.emission, eem.excitation), eem.grid()):
        if name:
            M = context.matrix(name)
            labels, factors = M.rows if M.shape[1] == 1 else M.cols, M.values.ravel()
            if 1 not in M.shape:
                raise InputError(
                    f"{name} must be one column, labelled by wavelength", "READ it with LABELS=1.", at=name
                )
            if options.interpolate:
                factors = fluorescence.resampled(
                    factors, fluorescence.wavelengths(labels, name), grid.ravel(), name
                )
            else:
                factors = factors[places(labels, eem.X.labels[m], eem.X.modes[m], name)]
            if not (factors > 0).all():
                raise InputError(
                    f"{name} has no positive factor at {grid.ravel()[np.argmin(factors > 0)]:g} nm", at=name
                )
            stack = stack * factors.reshape(grid.shape)
    return lookup.stored(
        args["name"], eem.holding(stack, "CORRECT"), f"Multiplied by {' and '.join(filter(None, given))}"
    )


@command("EEM DILUTION <array>,<table> TO <name>", options=EemOptions)
def dilution(context: Context, args: Arguments, options: EemOptions) -> Outcome:
    """Correct for dilution: multiply each sample by its dilution factor, such as 5 for a fivefold dilution.

    The table has a row for each sample, and a column called dilution. Do this after EEM BLANK and EEM INNER.
    """
    eem = landscapes(context, args["array"], options)
    fluorescence.refuse_repeat(eem.X, "DILUTION", "is corrected for dilution already")
    names = eem.X.labels[eem.others[0]]
    factors = samples.amounts(context, args["table"], "dilution", names, eem.advice)
    Y = eem.holding(eem.stack() * eem.by_sample(factors[:, None, None], names, args["table"]), "DILUTION")
    return lookup.stored(
        args["name"], Y, f"Multiplied by dilution factors of {factors.min():g} to {factors.max():g}"
    )


def _index_outcome(name: str, found: dict[str, np.ndarray], names: Labels, interpolated: bool) -> Outcome:
    M = Matrix(np.transpose(list(found.values())), names, found, meta={"row_title": "sample"})
    if lacking := [title for title, values in found.items() if np.isnan(values).any()]:
        hint = "" if interpolated else " For wavelengths between the measured ones, give INTERPOLATE=1."
        monitor.warn(
            f"Some values of {', '.join(lacking)} are missing, "
            f"because the data that they need are missing or not positive.{hint}"
        )
    rows = [
        [label, *("-" if np.isnan(x) else f"{x:.4g}" for x in row)]
        for label, row in zip(names[:SHOWN], M.values)
    ]
    more = f"The first {SHOWN} of {len(names)} rows of" if len(names) > SHOWN else "Stored as"
    return Outcome(
        lines=[TextTable(["sample", *found], rows), f"{more} {name}"], values={require_storable(name): M}
    )


@command("EEM INDICES <array> TO <name>", options=GridOptions)
def fluorescence_indices(context: Context, args: Arguments, options: GridOptions) -> Outcome:
    """The indices FI, HIX and BIX, and Coble's peaks B, T, A, M and C, for each sample."""
    eem = landscapes(context, args["array"], options)
    if len(eem.others) != 1:
        raise InputError(
            f"the indices need one mode of samples, not {listing([eem.X.modes[m] for m in eem.others])}",
            "Use SLICE to take one part of the array at a time.",
        )
    em, ex = (each.ravel() for each in eem.grid())
    names = eem.X.labels[eem.others[0]]
    found = indices.of_fluorescence(
        eem.stack() * fluorescence.sizes(eem.X, names, eem.others[0])[:, None, None],
        em,
        ex,
        options.interpolate,
    )
    return _index_outcome(args["name"], found, names, options.interpolate)


@dataclass(frozen=True, kw_only=True)
class SlopeOptions:
    path: float = option(1.0, "The path length in cm of the cuvette used for the absorbance.", low=1e-4)
    doc: str | None = option(
        None, "For SUVA: a sample table whose column DOC has the carbon in the measured solution, in mg/l."
    )
    interpolate: bool = option(False, _INTERPOLATE_HELP)


@command("EEM SLOPES <absorbance> TO <name>", options=SlopeOptions)
def absorbance_indices(context: Context, args: Arguments, options: SlopeOptions) -> Outcome:
    """From absorbance spectra: absorption at 254 nm, E2/E3, the spectral slopes and their ratio, and SUVA."""
    A = fluorescence.absorbance_rows(context.matrix(args["absorbance"]), ())
    nm = np.array(A.cols, dtype=float)
    found = indices.of_absorbance(A.values / options.path, nm, options.interpolate)
    if options.doc:
        found["SUVA254"] = found["a254"] / np.log(10) / samples.amounts(context, options.doc, "DOC", A.rows)
    return _index_outcome(args["name"], found, A.rows, options.interpolate)
