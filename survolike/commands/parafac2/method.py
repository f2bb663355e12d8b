"""PARAFAC2 as a method under the shared commands: scores as prefix.A, profiles as prefix.B, spectra as prefix.C."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from survolike.commands import Arguments, Context, Outcome, TextTable, Word, command, option
from survolike.commands.guidance import task
from survolike.commands.models import Loading, Method, Stored, register
from survolike.commands.models.runs import areas_outcome
from survolike.commands.models.starts import start_loadings, warn_of_idle
from survolike.commands.models.stored import as_data, claim, load, rank_of, storing
from survolike.commands.models.wording import percent
from survolike.matrix import Matrix, numbered
from survolike.matrix.labels import Labels, unless_numbered
from survolike.methods.manyway.normalised import original_scale
from survolike.methods.manyway.runs import Runs, as_runs, split_labels

if TYPE_CHECKING:
    from survolike.methods.factors import Prediction
    from survolike.methods.parafac2 import Fit

_SIGNS: dict[str, Any] = {"ALL": True, "SPECTRA": "spectra", "SCORES": False}
_NONNEGATIVE_PARTS = {
    "ALL": "scores, profiles and spectra",
    "SPECTRA": "scores and spectra",
    "SCORES": "scores",
}


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    model: str = option("PARAFAC2", "The prefix of the stored results.")


@dataclass(frozen=True, kw_only=True)
class FitOptions(ModelOptions):
    nonneg: str = option(
        "ALL",
        "What is non-negative: ALL, the scores and SPECTRA, or the SCORES alone.",
        choices=tuple(_SIGNS),
    )
    runs: int = option(
        10,
        "The number of starts. The first is estimated from the data, and the others are random.",
        low=1,
        high=100_000,
    )
    seed: int = option(1, "The seed of the random starts.", low=0)
    start: str | None = option(
        None, "A model, or a matrix of spectra, to start from. It replaces the other starts."
    )
    tol: float = option(
        1e-9,
        "Converged when the relative change in the residual sum of squares is below this.",
        low=0,
        high=0.1,
    )
    maxiter: int = option(5000, "The maximum number of iterations for each start.", low=1)


def _runs(context: Context, names: Sequence[str]) -> Runs:
    if len(names) == 1:
        X = as_data(context, names[0]).replace(name=names[0])
        if isinstance(X, Matrix):  # stacked runs, such as a model's DATA, have rows that are called run/time
            lengths = [len(list(rows)) for _, rows in groupby(label.rpartition("/")[0] for label in X.rows)]
            if len(lengths) > 1 and min(lengths) > 1:
                return Runs(
                    np.split(X.values, np.cumsum(lengths)[:-1]), *split_labels(X.rows, lengths), X.cols
                )
        return as_runs(X)
    return as_runs([context.matrix(name).replace(name=name) for name in names])


class Parafac2(Method):
    name, options, signature = "PARAFAC2", FitOptions, "B"
    formats: ClassVar[Mapping[str, str]] = {"explained %": ".4f", "lack of fit %": ".4g", "starts %": ".0f"}
    plotted: ClassVar[Mapping[str, float]] = {"lack of fit %": 0, "starts %": 100}
    more_help: ClassVar[Mapping[str, str]] = {
        "PREDICT": "\n\nThe new data are an array of runs, or one run's matrix."
    }

    def layout(self, record: Mapping[str, Any]) -> Sequence[Loading]:
        return list(map(Loading, "ABC", record.get("modes", Runs.titles)))

    def fit(self, context: Context, names: Sequence[Word], rank: int, options: Any, prefix: str) -> Outcome:
        from survolike.methods import parafac2

        data = _runs(context, names)
        start, components = self._start(context, options.start, data.channels, rank)
        start_keywords = {"runs": options.runs, "seed": options.seed} if start is None else {"start": start}
        fit = parafac2.fit(
            data,
            rank,
            _SIGNS[options.nonneg],
            tolerance=options.tol,
            max_iterations=options.maxiter,
            **start_keywords,
        )
        figures = fit.figures() | {"starts %": 100 * fit.agreeing / fit.starts, "gap": fit.gap}
        parts = {
            letter: M.replace(cols=components, meta={"row_title": title, "col_title": "component"})
            for letter, M, title in zip("ABC", fit.model.loadings, data.titles)
        }
        parts["B"] = parts["B"].replace(meta={**parts["B"].meta, "runs": list(data.lengths)})
        parts["DATA"] = Matrix(np.vstack(data.values), data.row_labels, data.channels)
        record = {"modes": list(data.titles), "nonneg": str(options.nonneg)}
        parts["FIT"] = Matrix(list(figures.values()), figures, ["value"], meta=record)
        lengths = " to ".join(map(str, sorted({min(data.lengths), max(data.lengths)})))
        starts = (
            f"{fit.agreeing} of {fit.starts} starts gave this solution"
            if start is None
            else "started from the given spectra"
        )
        lines = [
            f"{len(data.names)} runs of {lengths} x {len(data.channels)}; "
            f"non-negative: {_NONNEGATIVE_PARTS[options.nonneg]}",
            f"Explained {fit.explained:.4f} %; lack of fit {percent(figures['lack of fit %'])} %",
            f"{'Converged' if fit.converged else 'NOT converged'}; {starts}",
            _peaks(fit, components),
            "Loadings: "
            + ", ".join(f"{prefix}.{letter} ({title})" for letter, title in zip("ABC", data.titles)),
        ]
        return storing(self, prefix, parts, {name: as_data(context, name) for name in names}, lines)

    def _start(self, context: Context, name: str | None, channels: Labels, rank: int) -> tuple[Any, Labels]:
        from survolike.methods.factors.plain import on_columns

        if name is None:
            return None, numbered(rank, "C")
        warn_of_idle(context, "START", "RUNS", "SEED")
        given = start_loadings(context, self, name)
        M = given if isinstance(given, Matrix) else given.loadings[-1]
        if M.shape[1] == rank and (len(M) != rank or M.cols != channels):
            M = Matrix(M.values.T, M.cols, M.rows)
        return on_columns(M.replace(name=name), channels).T, unless_numbered(M.rows) or numbered(rank, "C")

    def restore(self, model: Stored) -> "Fit":
        from survolike.methods.parafac2 import Fit

        factors, X = model.factors, model["DATA"]
        A, B, C = factors.loadings
        lengths = factors.runs.get(1, ())
        if X.shape != (len(B), len(C)) or len(lengths) != len(A) or sum(lengths) != len(B):
            raise model.broken()
        values = np.split(X.values, np.cumsum(lengths)[:-1])
        data = Runs(values, A.rows, split_labels(B.rows, lengths)[1], C.rows, factors.modes)
        return Fit(A.values, factors.by_run(1), C.values, data, _SIGNS[model.record["nonneg"]])

    def figures(self, model: Stored) -> dict[str, float]:
        stored = dict(zip(model["FIT"].rows, model["FIT"].values[:, 0].tolist()))
        return {title: stored.get(title, np.nan) for title in self.formats}

    def predict(self, context: Context, model: Stored, names: Sequence[Word], options: Any) -> "Prediction":
        return model.fitted.predict(_runs(context, names))


def _peaks(fit: "Fit", names: Labels) -> TextTable:
    data, rows = fit.data, []
    for f, name in enumerate(names):
        k = int(fit.scores[:, f].argmax())
        time, channel = (
            data.times[k][fit.profiles[k][:, f].argmax()],
            data.channels[fit.spectra[:, f].argmax()],
        )
        rows.append([name, f"{np.linalg.norm(fit.scores[:, f]):.5g}", data.names[k], time, channel])
    return TextTable(["Component", "Size", *(f"Peak in {title}" for title in data.titles)], rows)


PARAFAC2 = Parafac2()


@command("PARAFAC2 <data>,<rank...>", options=FitOptions, long=True, new=True)
def parafac2(context: Context, args: Arguments, options: FitOptions) -> Outcome:
    """Resolve runs whose peaks shift or whose lengths differ, as in PARAFAC2 X,3 or PARAFAC2 R1,R2,R3,R4,3.

    X is an array of run x time x channel; or name one matrix for each run. The runs share their spectra,
    stored as PARAFAC2.C. Each run has its own time profiles, in PARAFAC2.B, and its scores, in PARAFAC2.A.
    Peaks may move between runs, as long as they overlap each other to the same degree in all of them.
    """
    *more, word = args.words("rank")
    rank = rank_of(context, PARAFAC2, args["data"], word)
    return PARAFAC2.fit(
        context, [args["data"], *more], rank, options, claim(context, PARAFAC2, options.model)
    )


@command("PARAFAC2 AREAS", options=ModelOptions, new=True, capitals=True)
def peak_areas(context: Context, options: ModelOptions) -> Outcome:
    """The area of each component in each run, stored as PARAFAC2.AREAS. CALIBRATE turns areas into amounts."""
    model = load(context, PARAFAC2, options.model)
    fit = PARAFAC2.restore(model)
    profiles = [B * a for a, B in zip(original_scale(model["A"]), fit.profiles)]
    return areas_outcome(model, fit.data.names, fit.data.times, profiles, fit.spectra)


register(PARAFAC2)
task(
    "Chromatography: shifting peaks, areas, concentrations",
    "PARAFAC2",
    "PARAFAC2 AREAS",
    "MCR AREAS",
    "CALIBRATE",
)
