"""PARAFAC as a method under the shared commands: loadings as prefix.A, prefix.B ..., with the array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from survolike import monitor
from survolike.commands import Context, Outcome, Word, option
from survolike.commands.models import Loading, Method, Stored, register
from survolike.commands.models.samples import cropped, sample_mode
from survolike.commands.parafac import fitting, openfluor, settings
from survolike.commands.parafac.settings import LETTERS
from survolike.errors import InputError
from survolike.matrix import Array, Matrix
from survolike.methods.manyway.fluorescence import fmax, sizes, warn_of_other_corrections

if TYPE_CHECKING:
    from survolike.methods.factors import Matching, Prediction
    from survolike.methods.parafac.shared import ParafacFitted


@dataclass(frozen=True, kw_only=True)
class PredictOptions(settings.WeightOptions):
    fmax: bool = option(False, "1 gives the scores as Fmax.")


class Parafac(Method):
    name, data, many_way = "PARAFAC", ("array",), True
    options, predict_options = fitting.FitOptions, PredictOptions
    anchor, signature, copies = "COMPONENTS", "COMPONENTS", ("DATA", "WEIGHTS")
    own_commands = frozenset({"RANKS"})
    formats: ClassVar[Mapping[str, str]] = {
        "explained %": ".4f",
        "core consistency": ".2f",
        "starts %": ".0f",
    }
    plotted: ClassVar[Mapping[str, float]] = {"explained %": 0, "core consistency": 100, "starts %": 100}
    more_help: ClassVar[Mapping[str, str]] = {
        "MATCH": "\n\nThe other may also be an OpenFluor model on any grid: a file, a folder of files, "
        "or the matrix that READ makes of a file.",
        "PREDICT": "\n\nThe new array, or the matrix of one sample, may have missing cells and fewer wavelengths. "
        "A warning names the components that the remaining cells hardly determine.",
    }

    @property
    def example(self) -> str:
        return "PARAFAC X,3"

    def layout(self, record: Mapping[str, Any]) -> Sequence[Loading]:
        return list(map(Loading, LETTERS, record["settings"]["modes"] if record else LETTERS))

    def fit(self, context: Context, names: Sequence[Word], rank: int, options: Any, prefix: str) -> Outcome:
        if len(names) > 1:
            raise InputError("PARAFAC takes one array", "Write ranks as a range, such as 2-6.", at=names[1])
        return fitting.fitted(context, names[0], rank, options, prefix)

    def restore(self, model: Stored) -> "ParafacFitted":
        from survolike.methods.parafac.model import assess
        from survolike.methods.parafac.problem import pose
        from survolike.methods.parafac.shared import ParafacFitted

        known, values = model.record["settings"], model.factors.values
        if any(np.isnan(a).any() for a in values):
            raise model.broken()
        fixed = {m: values[m] for m in known["fixed"]}
        for m, columns in known.get("held", ()):
            fixed[m] = np.where(np.isin(range(len(model.names)), columns), values[m], np.nan)
        problem = pose(
            data_of(model),
            len(model.names),
            weights=model["WEIGHTS"] if known["weighted"] else None,
            fixed=fixed,
            **settings.keywords(known),
        )
        return ParafacFitted(assess(problem, values), model.names)

    def figures(self, model: Stored) -> dict[str, float]:
        fit = dict(zip(model["FIT"].cols, model["FIT"].values[0].tolist()))
        if not {"explained", "core_consistency", "agreeing", "starts"} <= fit.keys():
            return model.fitted.figures()
        starts = 100 * fit["agreeing"] / fit["starts"]
        return {
            "explained %": fit["explained"],
            "core consistency": fit["core_consistency"],
            "starts %": starts,
        }

    def scan_notes(self, options: Any) -> list[str]:
        return ["Starts %: the share of the random starts that reached the best loadings."]

    def predict(self, context: Context, model: Stored, names: Sequence[Word], options: Any) -> "Prediction":
        m = sample_mode(model, options)
        X: Any = context.value(names[0]).replace(name=names[0])
        if not isinstance(X, Array) or len(X.shape) < len(model.layout):
            X = context.matrix(X.name).replace(name=X.name)
        weights = settings.weights(context, options)
        if model.record["settings"]["weighted"] and weights is None:
            monitor.warn(f"{model.prefix} was fitted with weights, but the new samples have none.")
        warn_of_other_corrections(X, data_of(model), model.prefix)
        grids = [a.rows for a in model.factors.loadings]
        if len(X.shape) == len(grids):
            X = cropped(X, {n: own for n, own in enumerate(grids) if n != m})
        elif len(X.shape) == len(grids) - 1 and weights is None:
            X = cropped(X, dict(enumerate(grids[:m] + grids[m + 1 :])))
        found = model.fitted.predict(X, mode=m, weights=weights)
        if not options.fmax:
            return found
        scores = found.scores * sizes(X, found.labels, m if len(X.shape) == len(grids) else None)[:, None]
        return replace(
            found,
            scores=fmax([scores if n == m else a for n, a in enumerate(model.factors.values)], m)[m],
        )

    def match_files(self, model: Stored, path: Path, name: Word, options: Any) -> Outcome:
        return openfluor.match_files(model, path, name, options)

    def match_table(self, model: Stored, other: str, names: Sequence[str], pairs: "Matching") -> Matrix:
        """A row for each pair: the partner's number, the congruence in each mode, and their product."""
        titles = [other, *(model.layout[each.mode].title for each in pairs.overlaps), "product"]
        values = np.c_[pairs.second + 1, pairs.congruence, pairs.congruence.prod(axis=1)]
        return Matrix(values, [model.names[f] for f in pairs.first], titles, meta={"row_title": self.noun})


def data_of(model: Stored) -> Array:
    X = model["DATA"]
    if not isinstance(X, Array) or X.shape != tuple(map(len, model.factors.loadings)):
        raise model.broken()
    return X


register(PARAFAC := Parafac())
