"""Models of several runs: the areas of their peaks, and the picture of their profiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from survolike.commands import Outcome
from survolike.commands.models.stored import Stored
from survolike.commands.models.wording import head
from survolike.matrix import Matrix, notes
from survolike.matrix.labels import Labels
from survolike.methods.manyway.axes import axis_values
from survolike.methods.manyway.runs import areas
from survolike.plots import Axis, Line, Panel

MOST_PANELS = 16


def areas_outcome(
    model: Stored, names: Labels, times: Sequence[Labels], profiles: Sequence[np.ndarray], spectra: np.ndarray
) -> Outcome:
    """Stores each component's signal, summed over the channels and integrated over each run."""
    values, timed = areas(profiles, times)
    meta = {"row_title": "run", "col_title": model.method.noun, **_imposed_runs(model, names, profiles)}
    table = Matrix(values * spectra.sum(axis=0), names, model.names, meta=meta)
    how = "the time in the row labels" if timed else "the scans, because the row labels are not rising times"
    lines = [
        f"Each component's signal, summed over the channels and integrated over {how}",
        *head(table, model.name("AREAS"), [".5g"] * len(model.names)),
    ]
    if "sizes" in model[model.layout[0].part].meta:
        lines.append("The scaling by ARRAY NORMALIZE is undone in these areas.")
    return Outcome(lines=lines, values=model.tagged({"AREAS": table}))


def _imposed_runs(model: Stored, names: Labels, profiles: Sequence[np.ndarray]) -> dict[str, Any]:
    """The note on the areas that were given to the fit, because the whole profile of their run was."""
    scores = model[model.layout[0].part]
    if not (cells := notes.imposed(scores)).any():
        return {}
    runs = np.split(cells, np.cumsum([len(run) for run in profiles])[:-1])
    return notes.of_imposed(np.array([run.all(axis=0) for run in runs]), names)


def time_places(labels: Labels) -> np.ndarray:
    x = axis_values(labels)
    return np.arange(1.0, len(labels) + 1) if x is None else x


def overlaid(
    times: Sequence[Labels],
    profiles: Sequence[np.ndarray],
    names: Labels,
    chosen: Sequence[int],
    x: str,
    y: str,
) -> Panel:
    """The chosen components of all these runs, on their own times."""
    gap = np.array([np.nan])
    across = np.concatenate([part for labels in times for part in (time_places(labels), gap)])
    layers = [
        Line(
            across,
            np.concatenate([part for B in profiles for part in (B[:, f], gap)]),
            name=names[f],
            color=f,
            thin=len(times) > 1,
        )
        for f in chosen
    ]
    return Panel(layers, x=Axis(x), y=Axis(y))
