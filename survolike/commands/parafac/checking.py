"""PARAFAC JACKKNIFE and PARAFAC FMAX."""

import numpy as np

from survolike import monitor
from survolike.commands import Context, Outcome, TextTable, command
from survolike.commands.manyway import lookup
from survolike.commands.models.stored import Stored, load
from survolike.commands.models.wording import head, table
from survolike.commands.parafac.method import PARAFAC
from survolike.commands.parafac.settings import LETTERS, SampleOptions
from survolike.matrix import Array, Matrix
from survolike.methods.manyway.fluorescence import fmax, scalings, sizes


def _model(context: Context, options: SampleOptions) -> tuple[Stored, int]:
    model = load(context, PARAFAC, options.model)
    return model, lookup.mode(model.factors.modes, options.mode)


@command("PARAFAC JACKKNIFE", options=SampleOptions, long=True)
def jackknife(context: Context, options: SampleOptions) -> Outcome:
    """Standard errors of the loadings, by fitting again without each sample in turn.

    They are stored as PARAFAC.A.SE, PARAFAC.B.SE and so on, and PLOT PARAFAC then draws them. PARAFAC.SHIFT
    tells how far the loadings move when each sample is left out. The errors of the scores reflect only the
    uncertainty of the other modes, not the noise of the sample itself. PLOT with TYPE=INFLUENCE or IDENTITY
    draws the two outlier plots of Riu and Bro.
    """
    from survolike.methods import parafac

    model, m = _model(context, options)
    fit = PARAFAC.restore(model).fit
    found = parafac.jackknife(fit, mode=m)
    parts: dict[str, Matrix | Array] = {
        f"{LETTERS[n]}.SE": model.along(n, found.errors[n]) for n in fit.problem.free
    }
    parts["SHIFT"] = model.along(m, found.shift[:, None], ["shift"])
    parts["INFLUENCE"] = model.along(m, np.c_[found.shift**2, found.residuals], ["change", "residual"])
    parts["IDENTITY"] = model.along(m, found.scores)
    shares = [
        100
        * np.linalg.norm(found.errors[n], axis=0)
        / np.where(fit.sizes > 0, np.linalg.norm(fit.loadings[n], axis=0), np.nan)
        for n in fit.problem.free
    ]
    titles = [model.factors.modes[n] for n in fit.problem.free]
    errors = Matrix(np.transpose(shares), model.names, titles, meta={"row_title": "Error %"})
    most = np.argsort(-found.shift.round(7), kind="stable")[:3]
    lines: list[str | TextTable] = [
        f"{len(found.shift)} fits, each without one {model.factors.modes[m]}. Standard errors, "
        "in % of each loading's length:",
        table(errors, [".2f"] * len(titles)),
        "Largest change in the loadings when left out: "
        + ", ".join(f"{model.factors.loadings[m].rows[i]} ({100 * found.shift[i]:.2f} %)" for i in most),
    ]
    return Outcome(lines=lines, values=model.tagged(parts))


@command("PARAFAC FMAX", options=SampleOptions)
def peak_intensities(context: Context, options: SampleOptions) -> Outcome:
    """Each component's intensity at its peak, for each sample, in the unit of the data.

    It is stored as PARAFAC.FMAX. The spectra, scaled to a peak of 1, are PARAFAC.B.MAX, PARAFAC.C.MAX ...
    """
    model, m = _model(context, options)
    if steps := scalings(model["DATA"]):
        monitor.warn(
            f"The data went through {' and '.join(steps)}, which is not undone, so these are not measured "
            "intensities. Only ARRAY NORMALIZE is undone."
        )
    loadings = model.factors.values
    loadings[m] = loadings[m] * sizes(model["DATA"], model.factors.loadings[m].rows, m)[:, None]
    scaled = [model.along(n, a) for n, a in enumerate(fmax(loadings, m))]
    parts: dict[str, Matrix | Array] = {
        "FMAX" if n == m else f"{LETTERS[n]}.MAX": a for n, a in enumerate(scaled)
    }
    if steps:
        parts["FMAX"] = scaled[m].replace(meta={**scaled[m].meta, "scalings": steps})
    lines = head(scaled[m], f"{model.prefix}.FMAX", [".5g"] * len(model.names))
    return Outcome(lines=lines, values=model.tagged(parts))
