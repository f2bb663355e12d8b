"""A model as tidy tables: one observation a row, one variable a column."""

import numpy as np

from survolike.commands import Context
from survolike.commands.models.export import crossed
from survolike.commands.pmf.diagnose import fit_statistics, scalings
from survolike.commands.pmf.mass import masses
from survolike.commands.pmf.model import Model
from survolike.matrix import Table
from survolike.matrix.groups import label_columns


def tables(context: Context, model: Model) -> dict[str, Table]:
    from survolike.methods.pmf.diagnostics import REGRESSION

    samples = {model.row_title: model.samples, **label_columns(model.X)}
    factors, species = {"factor": model.factors}, {"species": model.species}
    fitted = model.G.values @ model.F.values
    cells = {
        "observed": model.X.values,
        "uncertainty": model.U.values,
        "fitted": fitted,
        "scaled residual": model.residuals.values,
    }
    regression, q_species, _ = fit_statistics(model)
    categories = ["weak" if name in model.weak else "strong" for name in model.species]
    return {
        "profiles": crossed(factors, species, _profiles(context, model)),
        "contributions": crossed(samples, factors, {"normalised": model.G.values, "mass": masses(model)}),
        "cells": crossed(samples, species, cells),
        "species": Table(
            {**species, "category": categories, **dict(zip(REGRESSION, regression.T)), "Q/Qexp": q_species}
        ),
    }


def _profiles(context: Context, model: Model) -> dict[str, np.ndarray]:
    columns = dict(
        zip(("concentration", "% of species", "% of total"), scalings(model, model.F.values).values())
    )
    for kind, method in (("BS", "BS"), ("DISP", "DISP"), ("BSDISP", "BS-DISP")):
        ends = {end: model.stored(context, f"{kind}.{end.upper()}") for end in ("lower", "upper")}
        columns |= {f"{method} {end}": M.values for end, M in ends.items() if M is not None}
        if ends["lower"] is not None and kind != "BS":
            active = np.isin(model.species, ends["lower"].meta["active"])
            columns[f"{method} displaced"] = np.broadcast_to(active, model.F.shape)
    if (open_ends := model.stored(context, "DISP.OPEN")) is not None:
        columns["DISP converged"] = open_ends.values == 0
    return columns
