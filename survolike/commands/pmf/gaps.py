"""What a fit, the verdict and the paper say of contributions that missing cells leave undetermined."""

from typing import NamedTuple

import numpy as np

from survolike import monitor
from survolike.commands.models.wording import counted, joined, number
from survolike.commands.pmf.model import Model

REMEDY = "Run PMF PREPARE with GAPS=MEDIAN, or EXCLUDE these samples, and fit again."
MOST_NAMED = 4


class Undetermined(NamedTuple):
    """A factor's undetermined samples, largest first; the species that they lack; their % of its mass."""

    factor: int
    rows: np.ndarray
    species: list[str]
    share: float


def undetermined(model: Model) -> list[Undetermined]:
    """The factors that have such samples, those with the largest share first."""
    from survolike.methods.pmf import gaps

    if not (missing := np.isnan(model.X.values)).any():
        return []
    found, sizes = [], np.abs(model.in_air(model.G.values))
    signal = model.F.values / np.nanmedian(np.where(missing, np.nan, model.U.values), axis=0)
    for k, marked in enumerate(gaps.undetermined(model.fit).T):
        if len(rows := np.flatnonzero(marked)):
            rows = rows[np.argsort(-sizes[rows, k], kind="stable")]
            markers = np.where(missing[rows], signal[k], -1).argmax(axis=1)
            species = [model.species[j] for j in dict.fromkeys(markers.tolist())]
            share = 100 * sizes[rows, k].sum() / np.nansum(sizes[:, k])
            found.append(Undetermined(k, rows, species, float(share)))
    return sorted(found, key=lambda one: -one.share)


def _first(names: list[str], count: int) -> str:
    return joined([*names, f"{count - len(names)} more"] if count > len(names) else names)


def sentence(model: Model, one: Undetermined) -> str:
    """Names the factor, the missing species, and the samples with their fitted masses."""
    named = [f"{model.samples[i]} ({number(model.masses[i, one.factor], 3)})" for i in one.rows[:MOST_NAMED]]
    return (
        f"{model.factors[one.factor]} is not determined in {counted(len(one.rows), 'sample')} with no value of "
        f"{' or '.join(one.species[:MOST_NAMED])}{' or others' if len(one.species) > MOST_NAMED else ''}. "
        f"Its fitted mass there is {one.share:.1f} % of its total: {_first(named, len(one.rows))}."
    )


def warn_of_undetermined(model: Model) -> None:
    """Call this wherever a solution is stored."""
    if found := undetermined(model):
        told = " ".join(sentence(model, one) for one in found)
        monitor.warn(f"Missing values can give a factor a false episode, or hide a true one. {told} {REMEDY}")
