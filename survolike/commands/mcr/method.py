"""MCR as a method under the shared commands."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from survolike.commands import Context, Outcome, Word
from survolike.commands.mcr import fitting
from survolike.commands.mcr.options import FitOptions, Statement
from survolike.commands.mcr.predicting import PredictOptions, predicted
from survolike.commands.mcr.statement import MATRICES, Translation
from survolike.commands.models import Loading, Method, Stored, register
from survolike.commands.models.samples import cropped
from survolike.commands.models.stored import as_data
from survolike.matrix import Array, Matrix
from survolike.matrix.labels import Labels
from survolike.methods.manyway.runs import split_labels

if TYPE_CHECKING:
    from survolike.methods.factors import Fitted, Prediction
    from survolike.methods.mcr import Fit


class Mcr(Method):
    """The record holds the model's statement, its blocks, and the numbers that it was given."""

    name, options = "MCR", FitOptions
    predict_options = PredictOptions
    signature, copies = "ST", ("D", *MATRICES)
    formats: ClassVar[Mapping[str, str]] = {"lack of fit %": ".4g", "explained %": ".4f"}
    plotted: ClassVar[Mapping[str, float]] = {"lack of fit %": 1e-9}
    more_help: ClassVar[Mapping[str, str]] = {
        "PREDICT": "\n\nThe constraints on C apply to the new rows too, except those for particular rows or runs.\n"
        "For several runs in one matrix, give BLOCKS, unless their row labels are like the model's.",
    }

    def layout(self, record: Mapping[str, Any]) -> Sequence[Loading]:
        return Loading("C", "row"), Loading("ST", "column", turned=True)

    def fit(self, context: Context, names: Sequence[Word], rank: int, options: Any, prefix: str) -> Outcome:
        return fitting.resolved(context, names, rank, options, prefix)

    def restore(self, model: Stored) -> "Fitted":
        from survolike.methods.mcr.shared import McrFitted

        return McrFitted(restored(model))

    def figures(self, model: Stored) -> dict[str, float]:
        return dict(zip(model["FIT"].rows, model["FIT"].values[:, 0].tolist()))

    def predict(self, context: Context, model: Stored, names: Sequence[Word], options: Any) -> "Prediction":
        D = cropped(as_data(context, names[0]).replace(name=names[0]), {-1: model["ST"].cols})
        return predicted(context, model, D, options.blocks)


def data_of(model: Stored) -> Matrix | Array:
    """The model's copy of its data. It is an error if that no longer goes with C and ST."""
    D, C, ST = model["D"], model["C"], model["ST"]
    if [*C.shape, *ST.shape] != list(model.record["shapes"]):
        raise model.broken()
    if (
        not isinstance(D, Matrix | Array)
        or D.shape[-1] != ST.shape[1]
        or D.values.size != len(C) * ST.shape[1]
    ):
        raise model.broken()
    return D


def runs_of(model: Stored) -> tuple[Labels, list[Labels], list[np.ndarray]]:
    """The names of the runs, and each one's times and concentrations."""
    C, D = model["C"], model.find("D")
    lengths = model.record["blocks"][0] or [len(C)]
    names, times = split_labels(C.rows, lengths)
    if isinstance(D, Array) and len(D.shape) == 3 and list(lengths) == [D.shape[1]] * D.shape[0]:
        names, times = D.labels[0], [D.labels[1]] * D.shape[0]
    return tuple(model.record.get("run_names", names)), times, np.split(C.values, np.cumsum(lengths)[:-1])


def restored(model: Stored) -> "Fit":
    """The model as the method had it. Its components bear the names that they had in the fit."""
    from survolike.methods.mcr.fitting import restore
    from survolike.methods.mcr.kinetics import Rates

    record = model.record

    def source(word: str, text: str) -> Matrix | float:
        number = record["numbers"].get(text)
        return model[word.upper()] if number is None else number

    statement = Statement(**record["statement"])
    names = statement.names or ()
    keywords = Translation(statement, names, record["blocks"], source, record.get("species")).keywords
    fit = restore(data_of(model), model["C"].values, model["ST"].values, **keywords)
    if not abs(fit.lack_of_fit - record["lack_of_fit"]) <= 1e-9 * (1 + fit.lack_of_fit):
        raise model.broken()
    if (K := model.own("K")) is not None:
        return replace(fit, rates=Rates(K.rows, *K.values.T))
    return fit


register(MCR := Mcr())
