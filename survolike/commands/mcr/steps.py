"""What comes before and after a resolution: its rank, evolving factors, and bands."""

from dataclasses import dataclass

import numpy as np

from survolike.commands import Arguments, Context, Outcome, TextTable, command, option
from survolike.commands.context import require_storable
from survolike.commands.mcr.fitting import stacked
from survolike.commands.mcr.method import MCR, data_of, restored, runs_of
from survolike.commands.mcr.options import ModelOptions
from survolike.commands.mcr.titles import row_title
from survolike.commands.models.runs import areas_outcome
from survolike.commands.models.stored import load
from survolike.commands.models.wording import percent
from survolike.commands.ownership import tagged
from survolike.matrix import Matrix, numbered
from survolike.methods.manyway.normalised import original_scale


@command("MCR RANK <data>[,<more...>]", options=ModelOptions)
def rank(context: Context, args: Arguments, options: ModelOptions) -> Outcome:
    """How many components the data hold: singular values, and the lowest lack of fit at each rank.

    Count the singular values that are well above the noise. Closure and linked reactions can hide a component;
    drift and peak shifts add components. Stores MCR.RANK. It lists 8 ranks; MCR RANK D,12 lists 12.
    MCR RANK A,B,C takes several runs together.
    """
    from survolike.methods import mcr

    names, count = [args["data"], *args.words("more")], 8
    last = context.made(names[-1])
    is_run = (last is not None and last.shape != (1, 1)) or context.block("DATA", names[-1])
    if len(names) > 1 and (not is_run or context.definition(names[-1])):
        count = context.integer(names.pop(), "the number of ranks", 1)
    found = mcr.rank(stacked(context, names)[0], count)
    values = np.column_stack([found.singular_values, found.lack_of_fit])
    table = Matrix(
        values,
        None,
        ["singular value", "lack of fit %"],
        meta={"row_title": "rank", "floor": found.noise_floor},
    )
    rows = [
        [
            str(k),
            f"{value:.5g}" if value > 1e-7 * values[0, 0] else "0",
            percent(lack),
            "signal" if k <= found.suggested else "",
        ]
        for k, (value, lack) in enumerate(values, 1)
    ]
    verdict = f"Singular values above the noise floor: {found.suggested}"
    lines: list[str | TextTable] = [
        TextTable(["Rank", "Singular value", "Lack of fit %", ""], rows, labels=0),
        verdict,
    ]
    return Outcome(lines=lines, values=tagged("MCR", require_storable(options.model), {"RANK": table}))


@command("MCR AREAS", options=ModelOptions, capitals=True)
def peak_areas(context: Context, options: ModelOptions) -> Outcome:
    """The area of each component in each run, stored as MCR.AREAS. CALIBRATE turns areas into amounts."""
    model = load(context, MCR, options.model)
    data_of(model)  # refuses loadings of another shape
    names, times, runs = runs_of(model)
    profiles = np.split(original_scale(model["C"]), np.cumsum([len(run) for run in runs])[:-1])
    return areas_outcome(model, names, times, profiles, model["ST"].values.T)


@command("MCR EFA <data>,<rank>", options=ModelOptions)
def evolving(context: Context, args: Arguments, options: ModelOptions) -> Outcome:
    """Evolving factor analysis: where, in rows ordered by time, each component appears and disappears.

    A component appears where one more singular value of the rows so far rises above the noise. The first
    component to appear is assumed to disappear first. Stores MCR.FORWARD and MCR.BACKWARD (squared singular
    values), and MCR.WINDOWS, which has 0 outside each concentration window. Widen the windows before you use
    them as CKNOWN, because a true profile begins a little before it can be detected.
    """
    from survolike.methods import mcr

    D, p = context.matrix(args["data"]), context.integer(args["rank"], "the number of components", 1)
    found = mcr.efa(D, p + (p < min(D.shape)))
    floor = max(found.forward[-1, p] if p < min(D.shape) else 0.0, 1e-14 * found.forward[-1, 0])
    inside, names = found.profiles(p) > floor, numbered(p, "C")
    meta = {"row_title": row_title(D), "floor": float(floor)}
    parts = {part: Matrix(values, D.rows, meta=meta) for part, values in zip(("FORWARD", "BACKWARD"), found)}
    parts["WINDOWS"] = Matrix(np.where(inside, np.nan, 0.0), D.rows, names, meta=meta)
    spans = [[D.rows[i] for i in np.flatnonzero(column)] or ["-"] for column in inside.T]
    table = TextTable(
        ["Component", "From row", "To row"], [[name, span[0], span[-1]] for name, span in zip(names, spans)]
    )
    return Outcome(lines=[table], values=tagged("MCR", require_storable(options.model), parts))


@dataclass(frozen=True, kw_only=True)
class DispOptions(ModelOptions):
    rise: float | None = option(
        None,
        "The allowed relative rise in the lack of fit, in %. Default: 1, or more for a small matrix.",
        low=0,
    )
    points: int | None = option(
        None, "How many values of each profile are displaced. Default: 3 x (components - 1).", low=1
    )


@command("MCR DISP", options=DispOptions, long=True)
def displace(context: Context, options: DispOptions) -> Outcome:
    """Rotational ambiguity: bands of the profiles that meet the same constraints and fit nearly as well.

    A profile is unique if rotation cannot change it. Its band then reflects only the noise. DISP supports
    non-negativity, bounds, known and absent cells, closure, unimodal, monotone and trilinear profiles, kinetics,
    peak shapes, blocks and weights; not penalties, transforms or the correlation constraint.
    Stores MCR.C.LOWER, MCR.C.UPPER, MCR.ST.LOWER, MCR.ST.UPPER and the table MCR.BANDS.
    """
    from survolike.methods import mcr

    model = load(context, MCR, options.model)
    fit = restored(model)
    bands = mcr.disp(fit, rise=options.rise, points=options.points)
    parts = {
        f"{side}.{end}": like.replace(values=limits[side])
        for side, like in (("C", model["C"]), ("ST", model["ST"]))
        for end, limits in (("LOWER", bands.lower), ("UPPER", bands.upper))
    }
    columns = {
        f"{side} {title}": table[side]
        for side in ("C", "ST")
        for title, table in (
            ("width %", bands.width),
            ("by rotation %", bands.rotation),
            ("unique", bands.unique),
        )
    }
    parts["BANDS"] = Matrix(
        np.column_stack(list(columns.values())), model.names, columns, meta={"row_title": "component"}
    )
    words = {
        (True, True): "yes",
        (True, False): "profile only",
        (False, True): "spectrum only",
        (False, False): "no",
    }
    rows = [
        [
            name,
            *(f"{x:.1f}" if x < 2000 else ">2000" for x in row[[0, 1, 3, 4]]),
            words[bool(row[2]), bool(row[5])],
        ]
        for name, row in zip(model.names, parts["BANDS"].values)
    ]
    lines: list[str | TextTable] = [
        f"The bands cover solutions with a lack of fit up to {percent(bands.lack_of_fit)} %; "
        f"the fit has {percent(fit.lack_of_fit)} %",
        "Greatest width of each band, in % of the profile's height, and the part that is due to rotation:",
        TextTable(
            ["Component", "Profile band %", "by rotation", "Spectrum band %", "by rotation", "Unique"], rows
        ),
    ]
    return Outcome(lines=lines, values=model.tagged(parts))
