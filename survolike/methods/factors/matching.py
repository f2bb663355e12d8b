"""Pairing the components of two models, which may be of different methods, ranks and grids.

Modes are compared at the labels that they share. The similarity of two components is the product over
the compared modes of their congruence, without regard to sign. If two models share samples that are not compared,
the correlation of their scores decides between pairings that are nearly equally good.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from survolike.errors import InputError, listing
from survolike.matrix import Matrix, as_matrix, pairing
from survolike.matrix.labels import Labels, unless_numbered
from survolike.methods.factors import fitted
from survolike.methods.factors.assignment import correlations, map_rows
from survolike.methods.factors.loadings import FactorModel

LEAST = 3  # labels that two modes must share
TIE = 0.02  # similarities that differ by less than this may be a tie


class Overlap(NamedTuple):
    """A `mode` of the first model, and the second's `values` at its places: NaN where that `lacks` a label."""

    mode: int
    values: np.ndarray
    lacks: tuple[str, ...]


@dataclass(frozen=True)
class Matching:
    """The pairs of components of two models: the result of `match`.

    Attributes
    ----------
    first, second : ndarray of int
        Component `first[k]` of the first model is paired with component `second[k]` of the second.
    congruence : ndarray
        Pairs x compared modes: Tucker's congruence, without its sign.
    similarity : ndarray
        The product of the congruences over the compared modes, for every component of the first model
        (rows) and every component of the second (columns).
    overlaps : tuple of Overlap
        For each compared mode, the second model's loadings at the first model's labels.
    samples : ndarray or None
        The correlations of the two models' scores, if the models share samples that were not compared.
    score : float
        The factor match score: the mean similarity of the pairs.
    targets : ndarray of int
        For each component of the first model, the component that it is paired with, or -1.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import factors
    >>> model = factors.FactorModel.of([np.eye(2), [[1, 0], [2, 1], [0, 3]]])
    >>> pairs = factors.match(model, np.array([[0, 2, 6]]))
    >>> pairs.targets.tolist(), round(pairs.score, 6)
    ([-1, 0], 1.0)
    """

    first: np.ndarray
    second: np.ndarray
    congruence: np.ndarray
    similarity: np.ndarray
    overlaps: tuple[Overlap, ...] = ()
    samples: np.ndarray | None = None

    @property
    def score(self) -> float:
        """The factor match score: the mean over the pairs of the product over the modes."""
        return float(self.congruence.prod(axis=1).mean()) if len(self.first) else np.nan

    @property
    def targets(self) -> np.ndarray:
        """For each component of the first model, its partner, or -1."""
        targets = np.full(len(self.similarity), -1)
        targets[self.first] = self.second
        return targets


def match(first: Any, second: Any, *, modes: Sequence[int] = (), threshold: float = 0.0) -> Matching:
    """Pair the components of two models, one to one, for the greatest total similarity.

    Unless `modes` is given, the correlation of the scores in shared samples decides a near tie.

    Parameters
    ----------
    first, second : object
        Fits or `FactorModel`s. The second may be a matrix of reference profiles, in rows or in columns.
        Both may also be lists of the loadings to compare, with a matrix for each mode.
    modes : sequence of int
        The first model's modes to compare. The default is the profiles of a two-way model, and all the modes
        that a many-way model shares with the second model.
    threshold : float
        The minimum similarity of a pair.

    Returns
    -------
    Matching
        The pairs and their congruences.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import factors
    >>> model = factors.FactorModel.of([np.eye(2), [[1, 0], [2, 1], [0, 3]]])
    >>> factors.match(model, np.array([[0, 2, 6], [5, 10, 0]])).second.tolist()
    [1, 0]
    """
    if isinstance(first, list | tuple):
        return match_loadings(first, second, threshold)
    own = fitted.model(first)
    is_matrix = hasattr(second, "shape") or isinstance(second, list | tuple)
    other = reference(as_matrix(second, "the matrix"), own) if is_matrix else fitted.model(second)
    found = _overlaps(own, other, modes)
    chosen = list(dict.fromkeys(modes)) or [m for m in found if m or len(own.modes) > 2]
    if not modes and chosen == [0] and len(other.modes) != len(own.modes):
        chosen = []  # the samples alone say too little of a model of another kind
    if absent := [m for m in chosen if m not in found] or ([] if chosen else [1]):
        m = absent[0]
        counts = (len(set(pairing.keys(own.labels(m))) & set(pairing.keys(a.rows))) for a in other.loadings)
        raise InputError(
            f"the two have only {max(counts)} {own.modes[m]} in common",
            f"The model has {listing(own.labels(m))}; the other has {listing(other.loadings[-1].rows)}.",
        )
    samples = None
    if 0 in found and 0 not in chosen:
        samples = correlations(own.values[0], found[0].values, centred=True)
    overlaps = tuple(found[m] for m in chosen)
    pairs = match_loadings(
        [own.compared(m) for m in chosen],
        [own.compared(m, found[m].values) for m in chosen],
        threshold,
        None if modes else _agreement(own, overlaps, samples),
    )
    return replace(pairs, overlaps=overlaps, samples=samples)


def _agreement(
    own: FactorModel, overlaps: Sequence[Overlap], samples: np.ndarray | None
) -> np.ndarray | None:
    """The correlations of the scores, once the other model's profiles have been given this model's signs."""
    if samples is None:
        return None
    cosines = [correlations(own.compared(m), own.compared(m, values)) for m, values, _ in overlaps if m]
    return samples * np.where(np.prod(cosines, axis=0) < 0, -1, 1)


def _margin(similarity: np.ndarray) -> np.ndarray:
    """How far below a similarity another is as good: little near 1, so that an exact match is never in doubt."""
    return np.minimum(TIE, 0.75 * (1 - similarity))


def doubts(own: FactorModel, names: Sequence[str], pairs: Matching, threshold: float = 0.0) -> list[str]:
    """Sentences on the pairs that may be wrong. `names` are those of the other model's components."""
    scores = next((each.values for each in pairs.overlaps if each.mode == 0), None)
    samples = pairs.samples if scores is None else correlations(own.values[0], scores, centred=True)
    r, similarity = _agreement(own, pairs.overlaps, samples), pairs.similarity
    found, owner = [], dict(zip(pairs.second.tolist(), pairs.first.tolist()))
    for t, k in owner.items():
        if r is not None and r[k, t] < -0.5:
            found.append(
                f"{own.names[k]} is paired with {names[t]}, but one is high in the samples where the other "
                f"is low (r = {r[k, t]:.2f})."
            )
        # Each rival is the cells of `similarity` that would take the place of the present ones.
        rivals = [([k], [t], [k], [u]) for u in range(len(names)) if u not in owner]
        rivals += [([k], [t], [j], [t]) for j in range(own.rank) if j not in pairs.first]
        rivals += [([k, j], [t, u], [k, j], [u, t]) for u, j in owner.items() if j > k]
        for rows, columns, new_rows, new_columns in rivals:
            if similarity[new_rows, new_columns].min() < threshold:
                continue
            now, instead = similarity[rows, columns].mean(), similarity[new_rows, new_columns].mean()
            lead = 0.0 if r is None else r[rows, columns].mean() - r[new_rows, new_columns].mean()
            rival = " and ".join(f"{own.names[i]} with {names[j]}" for i, j in zip(new_rows, new_columns))
            if instead > now + 1e-9 and lead > 0:
                found.append(f"The profiles alone would pair {rival}, by a small margin; the scores decided.")
            elif now - instead <= _margin(instead) and lead < 0.3:
                found.append(f"Pairing {rival} is nearly as good: {instead:.4f} against {now:.4f}.")
    return found


def match_loadings(
    first: Sequence[Any], second: Sequence[Any], threshold: float = 0.0, agreement: np.ndarray | None = None
) -> Matching:
    """As `match`, for loadings that are on the same places already. NaN leaves a place out.

    `agreement` has correlations from another mode. Those above 0.5 help to decide a near tie.
    """
    if len(first) != len(second) or not len(first):
        raise InputError(f"models of {len(first)} and of {len(second)} modes cannot be compared")
    cosines = []
    for a, b in zip(first, second):
        if len(a) != len(b):
            raise InputError(f"profiles of {len(a)} and of {len(b)} points cannot be compared")
        cosines.append(correlations(*(np.asarray(x, dtype=float).reshape(len(a), -1) for x in (a, b))))
    by_mode = np.minimum(np.abs(cosines), 1.0)
    similarity = by_mode.prod(axis=0)
    bonus = 0.0 if agreement is None else _margin(similarity) * np.clip(2 * agreement - 1, 0, 1)
    targets = map_rows(np.where(similarity >= threshold, similarity + bonus, -1.0), 0.0)
    rows = np.flatnonzero(targets >= 0)
    return Matching(rows, targets[rows], by_mode[:, rows, targets[rows]].T, similarity)


def reference(matrix: Matrix, like: FactorModel) -> FactorModel:
    """Reference profiles as a model of one mode. They are in the rows, unless only the columns can hold them."""

    def fitness(profiles: Matrix) -> tuple[int, bool]:
        sides = [like.labels(m) for m in range(1, len(like.modes))]
        own = set(pairing.keys(unless_numbered(profiles.rows) or ()))
        common = max(len(own.intersection(pairing.keys(side))) for side in sides)
        return common, len(profiles) in map(len, sides)

    profiles = max(Matrix(matrix.values.T, matrix.cols, matrix.rows), matrix, key=fitness)
    return FactorModel((profiles,), ("profile",))


def _overlaps(own: FactorModel, other: FactorModel, asked: Sequence[int]) -> dict[int, Overlap]:
    """For each mode that has a partner in the other model, that partner's loadings.

    Where the modes do not answer to each other by title or by number, those with the most alike labels do.
    """
    count, candidates = len(own.modes), []
    for m in (m for m in range(count) if m not in own.runs and (m == 0 or m in asked or not asked)):
        if set(own.modes) == set(other.modes) and len(set(own.modes)) == count:
            partners = [other.modes.index(own.modes[m])]
        elif len(other.modes) == count:
            partners = [m]
        else:  # samples can only answer to samples, which a matrix of profiles lacks
            partners = [n for n in range(len(other.modes)) if (m == 0) == (n == 0 and len(other.modes) > 1)]
        for n in partners:
            places = shared_places(own.labels(m), other.labels(n), m in asked, by_count=m > 0 and count == 2)
            if places is not None:
                common = np.count_nonzero(places != pairing.ABSENT)
                candidates.append((common / (len(places) + len(other.loadings[n]) - common), m, n, places))
    found, taken = {}, set()
    for _, m, n, places in sorted(candidates, key=lambda candidate: -candidate[0]):
        if m not in found and n not in taken:
            absent = places == pairing.ABSENT
            lacks = tuple(label for label, gone in zip(own.labels(m), absent) if gone)
            found[m] = Overlap(m, np.where(absent[:, None], np.nan, other.values[n][places]), lacks)
            taken.add(n)
    return dict(sorted(found.items()))


def shared_places(
    own: Labels, other: Labels, asked: bool = False, by_count: bool = False
) -> np.ndarray | None:
    """Where each own label stands among the others, if enough of them do.

    Labels that merely count are taken at their word only if they are equally many, or if that is `asked`.
    With `by_count`, they also answer to any labels that are equally many.
    """
    counting = [unless_numbered(labels) is None for labels in (own, other)]
    if by_count and any(counting) and len(own) == len(other):
        return np.arange(len(own))
    if all(counting) and len(own) != len(other) and not asked:
        return None
    mine, theirs = pairing.joint(own, other)
    places = pairing.locate(theirs, mine)
    if places is None or len(set(places.tolist()) - {pairing.ABSENT}) < min(len(own), len(other), LEAST):
        return None
    return places
