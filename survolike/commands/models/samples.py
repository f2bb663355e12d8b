"""PREDICT and RESIDUALS: the scores of new samples, and how well the old ones are fitted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable
from survolike.commands.context import require_storable
from survolike.commands.manyway import lookup
from survolike.commands.manyway.along import Along
from survolike.commands.models.method import Method
from survolike.commands.models.stored import Stored, holds_model, load, normalised_remark
from survolike.commands.models.wording import FLOOR, SHOWN, head, percent, table
from survolike.errors import listing
from survolike.matrix import Array, Matrix, Value, frozen, notes
from survolike.matrix.labels import Labels, unless_numbered
from survolike.methods.manyway.axes import axis_values
from survolike.methods.manyway.normalised import notes_for_scores

LARGE = 1 << 24  # cells: beyond this the fit and the residuals of a two-way model are not stored
MARKED = 3  # times the average
WORSE = 2  # new samples with this many times the model's lack of fit, and residuals, draw a warning


def sample_mode(model: Stored, options: Any) -> int:
    return lookup.mode(model.factors.modes, options.mode) if model.method.many_way else 0


def cropped(X: Any, labels: Mapping[int, Labels]) -> Any:
    """New data without the wavelengths that the model was cropped of. `labels` has the model's, by mode."""
    for m, own in labels.items():
        along, x = Along(X, m % len(X.shape)), axis_values(own)
        new = axis_values(along.labels)
        if x is None or new is None or not (unless_numbered(own) and unless_numbered(along.labels)):
            continue
        if not (kept := np.isin(new, x)).all() and np.isin(x, new).all():
            lost = ~kept & ~np.isnan(along.spectra).all(axis=0)
            if dropped := [along.labels[i] for i in np.flatnonzero(lost)]:
                monitor.warn(
                    f"The model has no {along.title} {listing(dropped)}, so these are left out of {X.name}."
                )
            names = tuple(label for label, stays in zip(along.labels, kept) if stays)
            X = along.holding(along.spectra[:, kept], names).replace(name=X.name)
    return X


def predict(method: Method, context: Context, args: Arguments, options: Any) -> Outcome:
    """Scores for new samples, with the model's profiles kept fixed.

    The new data are matched to the model by their labels, and their lack of fit is set beside the model's.
    The scores are stored as {name}.NEW or under the given name, and each sample's fit as that name with .FIT.
    """
    model = load(context, method, options.model)
    name = require_storable(args["name"]) if "name" in args else model.name("NEW")
    names = [args[word] for word in method.data]
    found, m = method.predict(context, model, names, options), sample_mode(model, options)
    source = context.find(names[0])
    meta = {"row_title": model.along(m, model.factors.values[m]).meta["row_title"]}
    if isinstance(source, Matrix) and source.rows == found.labels:
        meta |= {key: note for key, note in notes.of_rows(source).items() if key != "prepared"}
    scaling = notes_for_scores([source], found.labels, m) if isinstance(source, Matrix | Array) else {}
    if getattr(options, "fmax", False):
        scaling.pop("sizes", None)
    scores = Matrix(found.scores, found.labels, model.names, meta=meta | scaling | {"col_title": method.noun})
    fits = Matrix(np.c_[found.explained, found.loss], found.labels, ["explained", "loss"], meta=meta)
    values: dict[str, Value] = model.tagged({"NEW": scores, "NEW.FIT": fits})
    if "name" in args:  # a model's own table of fit may have that name
        values = {name: scores} if holds_model(context, name) else {name: scores, f"{name}.FIT": fits}
    new, own = found.misfit, found.own
    if (
        new.lack_of_fit > max(WORSE * own.lack_of_fit, 100 * FLOOR)
        and new.mean_square > WORSE**2 * own.mean_square
    ):
        monitor.warn(
            f"The new samples fit much worse than those of {model.prefix}. They may hold something that the "
            "model lacks, or be prepared in another way."
        )
    rounded = np.where(
        abs(scores.values) < 1e-9 * np.nanmax(abs(scores.values), initial=0), 0.0, scores.values
    )
    shown = Matrix(np.c_[rounded, found.explained], found.labels, [*model.names, "Explained %"], meta=meta)
    lines = [
        f"Lack of fit {percent(new.lack_of_fit)} % (the model's own samples have {percent(own.lack_of_fit)} %)",
        *found.remarks,
        *head(shown, name, [*[".5g"] * len(model.names), ".4f"]),
        *normalised_remark(method, name, scores),
    ]
    return Outcome(lines=lines, values=values)


def residuals(method: Method, context: Context, options: Any) -> Outcome:
    """Leverage and residuals of each sample, to find outliers.

    {name}.LEVERAGE has each sample's leverage, its sum of squared weighted residuals, and their mean square
    against that of all the data. {name}.FITTED and the unweighted {name}.RESIDUALS are shaped like the data.
    A sample is marked if its leverage or its mean square is over three times the average.
    """
    from survolike.methods import factors

    model = load(context, method, options.model)
    m = sample_mode(model, options)
    found = factors.influence(model.fitted, m)
    stored = model.along(
        m, np.c_[found.leverage, found.loss, found.relative], ["leverage", "SSE", "relative_MSE"]
    )
    excess = np.nan_to_num(np.c_[found.leverage / found.leverage.mean(), found.relative])
    worst = np.argsort(-excess.max(axis=1).round(9), kind="stable")[:SHOWN].tolist()
    lines: list[str | TextTable] = [table(stored, [".3f", ".5g", ".2f"], worst)]
    for what, column in zip(("leverage", "residuals"), excess.T):
        marked = [stored.rows[i] for i in np.argsort(-column, kind="stable") if column[i] > MARKED]
        lines.append(f"High {what}: {listing(marked) if marked else 'none'}")
    parts, X = {"LEVERAGE": stored}, model[method.copies[0]]
    if method.many_way or X.values.size <= LARGE:
        whole = model.factors.fitted()
        fitted = frozen((np.vstack(whole) if model.factors.runs else whole).reshape(X.shape))
        meta = {
            key: note for key, note in X.meta.items() if key in ("row_title", "col_title", "labels", "units")
        }
        parts["FITTED"] = X.replace(values=fitted, meta=meta)
        parts["RESIDUALS"] = X.replace(values=frozen(X.values - fitted), meta=meta)
    return Outcome(lines=lines, values=model.tagged(parts))
