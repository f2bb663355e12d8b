"""ARRAY JOIN, CENTER, SCALE and NORMALIZE."""

from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, command, option
from survolike.commands.manyway import lookup
from survolike.commands.manyway.along import Along
from survolike.errors import InputError, listing
from survolike.matrix import Array, Matrix, frozen, numbered
from survolike.methods.manyway.axes import aligned
from survolike.methods.manyway.fluorescence import corrections, scalings
from survolike.methods.manyway.reshape import history


@dataclass(frozen=True, kw_only=True)
class ModeOptions:
    mode: str = option("1", "The mode to work on: its title, letter or number. Default: the first.")


def _along(context: Context, name: str, options: ModeOptions) -> Along:
    X = lookup.array(context, name)
    return Along(X, lookup.mode(X.modes, options.mode))


def _noted(X: Array | Matrix, step: str) -> Array | Matrix:
    return X.replace(meta={**X.meta, "scalings": [*scalings(X), step]})


@command("ARRAY JOIN <arrays...> TO <name>", options=ModeOptions, capitals=True)
def join(context: Context, args: Arguments, options: ModeOptions) -> Outcome:
    """Join arrays along a mode. The other modes must have the same labels, in any order."""
    first, *others = (lookup.array(context, name) for name in args.words("arrays"))
    m, parts = lookup.mode(first.modes, options.mode), [first.values]
    for X in others:
        rest = [n for n in range(len(first.shape)) if n != m]
        parts.append(aligned(X, first, rest))
        for n in rest:
            if X.shape[n] != first.shape[n] or (X.shape[n] == 1 and X.labels[n] != first.labels[n]):
                hint = "SLICE or SPECTRA REGRID gives them the same grid."
                raise InputError(f"{X.name} and {first.name} differ in {first.modes[n]}", hint, at=X.name)
        if "sizes" in X.meta or "sizes" in first.meta:
            raise InputError(
                "normalised arrays cannot be joined", "Join them first, and then run ARRAY NORMALIZE."
            )
        if corrections(X) != corrections(first):
            monitor.warn(f"{X.name} and {first.name} have not had the same EEM corrections.")
    own = [X.labels[m] for X in (first, *others)]
    labels = [label for each in own for label in each]
    if all(each == numbered(len(each)) for each in own):
        labels = list(numbered(len(labels)))
    if twice := [label for label in dict.fromkeys(labels) if labels.count(label) > 1]:
        raise InputError(
            f"{first.modes[m]} {listing(twice)} would appear twice in the joined array",
            "Change the labels of one array first, with ARRAY and RELABEL.",
        )
    every = [labels if n == m else each for n, each in enumerate(first.labels)]
    return lookup.stored(
        args["name"], Array(frozen(np.concatenate(parts, m)), every, first.modes, meta=history(first))
    )


@command("ARRAY CENTER|CENTRE <array> TO <name>", options=ModeOptions, capitals=True)
def centre(context: Context, args: Arguments, options: ModeOptions) -> Outcome:
    """Centre across a mode: from each cell, subtract the mean taken along that mode."""
    X = _along(context, args["array"], options)
    Y = X.spectra
    means = np.nansum(Y, axis=1) / np.maximum((~np.isnan(Y)).sum(axis=1), 1)
    return lookup.stored(
        args["name"], _noted(X.holding(Y - means[:, None]), "ARRAY CENTER"), f"Centred across {X.title}"
    )


def _sizes(X: Along) -> np.ndarray:
    """Each slice's root mean square over its observed cells; 1 where it has nothing to scale."""
    sizes = np.sqrt(np.nansum(X.spectra**2, axis=0) / np.maximum((~np.isnan(X.spectra)).sum(axis=0), 1))
    return np.where(sizes > 0, sizes, 1.0)


@command("ARRAY SCALE <array> TO <name>", options=ModeOptions, capitals=True)
def scale(context: Context, args: Arguments, options: ModeOptions) -> Outcome:
    """Scale within a mode: divide each of its slices by that slice's root mean square."""
    X = _along(context, args["array"], options)
    return lookup.stored(
        args["name"], _noted(X.holding(X.spectra / _sizes(X)), "ARRAY SCALE"), f"Scaled within {X.title}"
    )


@command("ARRAY NORMALIZE|NORMALISE <array> TO <name>", options=ModeOptions, capitals=True)
def normalise(context: Context, args: Arguments, options: ModeOptions) -> Outcome:
    """Scale each sample to a root mean square of 1, so that weak samples count as much as strong ones.

    The scale factors are kept with the array. PARAFAC FMAX, AREAS and CALIBRATE undo the scaling.
    """
    X = _along(context, args["array"], options)
    if "sizes" in X.value.meta:
        raise InputError(f"{X.value.name} is normalised already", at=args["array"])
    if len(set(X.labels)) < len(X.labels):
        raise InputError(
            f"the labels of {X.title} repeat", "Give each sample its own label, with ARRAY and RELABEL."
        )
    Y = X.holding(X.spectra / (sizes := _sizes(X)))
    Y = Y.replace(meta={**Y.meta, "sizes": dict(zip(X.labels, sizes.tolist())), "sized_mode": X.title})
    return lookup.stored(
        args["name"],
        Y,
        f"Each {X.title} was divided by its root mean square, {sizes.min():.4g} to {sizes.max():.4g}",
    )
