"""Tucker compression: a small stand-in for the array, on which the starts are run.

Each long mode is projected on a few more directions than there are components, found by subspace
iteration on the array as compressed so far. A mode along which the weights vary is left alone, so the
stand-in has the very gaps and weights of the array, and no cell is invented. Only in a large array are
scattered gaps first filled in, for the starts alone: the polish sees just the observed cells.

An unconstrained mode is fitted in the new coordinates. A constrained one keeps its own, where the
constraint has a meaning, and only its contractions go through the projection.
"""

from collections.abc import Collection
from math import prod

import numpy as np

from survolike import monitor
from survolike.methods.parafac.data import SLAB, Data, multiply, shrink, slabs

SPARE = 4  # directions beyond the rank
WORTHWHILE = 4096  # smaller arrays are fitted as they are
COSTLY = 200_000  # cells of a stand-in, beyond which scattered gaps are filled to get a smaller one
MOST_FILLED = 0.4  # as a share of the cells
FILLS = 8


class Compressed(Data):
    """The array times `bases[mode]`' in each compressed mode, and times the basis again in `kept` ones."""

    def __init__(self, data: Data, rank: int, kept: Collection[int]) -> None:
        self.core, self.bases = data, {}
        for mode in sorted(range(len(data.shape)), key=lambda mode: -data.shape[mode]):
            if data.weights.shape[mode] == 1 and data.shape[mode] > rank + SPARE:
                self.bases[mode], values = _project(self.core, mode, rank + SPARE)
                self.core = Data(values, None if data.plain else data.weights, data.total)
        self.kept = {mode: basis for mode, basis in self.bases.items() if mode in kept}
        shape = [data.shape[mode] if mode in kept else size for mode, size in enumerate(self.core.shape)]
        super().__init__(np.broadcast_to(np.nan, shape), data.weights, data.total)
        self.values = self.core.values

    def contractions(self, A: np.ndarray) -> np.ndarray:
        if not self.kept:
            return self.core.contractions(A)
        small = [self.kept[m].T @ a if m in self.kept else a for m, a in enumerate(self.split(A))]
        sums = self.core.split(self.core.contractions(np.concatenate(small)))
        return np.concatenate([self.kept[m] @ a if m in self.kept else a for m, a in enumerate(sums)])

    def _turned(self, mode: int) -> bool:
        return mode in self.bases and mode not in self.kept

    def reduce(self, loadings: list[np.ndarray]) -> np.ndarray:
        """Loadings of the array as stacked loadings of the stand-in."""
        return np.concatenate([self.bases[m].T @ a if self._turned(m) else a for m, a in enumerate(loadings)])

    def restore(self, A: np.ndarray) -> np.ndarray:
        """Stacked loadings of the stand-in as those of the array."""
        return np.concatenate(
            [self.bases[m] @ a if self._turned(m) else a for m, a in enumerate(self.split(A))]
        )


def compress(data: Data, rank: int, kept: Collection[int]) -> Compressed | None:
    """The stand-in, unless it would save little."""
    if _compressed_size(data.shape, data.weights, rank) > COSTLY and data.weights.dtype == bool:
        data = _filled(data, rank)
    worthwhile = max(WORTHWHILE, _compressed_size(data.shape, data.weights, rank)) < data.values.size
    return Compressed(data, rank, kept) if worthwhile else None


def _compressed_size(shape: tuple[int, ...], weights: np.ndarray, rank: int) -> int:
    return prod(min(size, rank + SPARE) if count == 1 else size for size, count in zip(shape, weights.shape))


def _filled(data: Data, rank: int) -> Data:
    """The array with only those gaps that run through a whole mode; the others are filled by projection."""
    patterns = [shrink(data.weights.max(axis=m, keepdims=True)) for m in range(len(data.shape))]
    size = _compressed_size(data.shape, data.weights, rank)
    patterns = [pattern for pattern in patterns if 2 * _compressed_size(data.shape, pattern, rank) < size]
    pattern = min(patterns, key=np.mean, default=None)
    if pattern is None or data.weights.mean() < (1 - MOST_FILLED) * pattern.mean():
        return data
    values = np.empty(data.shape, dtype=np.float32 if 1e-40 < data.total < 1e60 else np.float64)
    for index, cells, _ in data.cells():
        values[index] = cells
    filled = Data(values, None if pattern.all() else pattern, 1.0)
    for _ in range(FILLS):
        small = Compressed(filled, rank, ())
        model = small.core.values
        for mode in small.bases.keys() - {0}:
            model = multiply(model, small.bases[mode], mode)
        for (rows,) in slabs(data.shape):
            part = multiply(model, small.bases[0][rows], 0) if 0 in small.bases else model[rows]
            seen = data.weights[rows] if len(data.weights) > 1 else data.weights
            np.copyto(values[rows], part, where=seen == 0)
    return Data(values, None if pattern.all() else pattern)


def _project(data: Data, mode: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis for the leading directions of a mode, and the array in that basis."""
    size = data.shape[mode]
    across = max((m for m in range(len(data.shape)) if m != mode), key=lambda m: (data.shape[m] > 8, -m))
    basis = np.random.default_rng(mode).standard_normal((size, count))
    for _ in range(2):
        monitor.check()
        image = np.zeros_like(basis)
        for _, values, weights in data.cells(across, 8 * SLAB):
            table = np.moveaxis(values if data.plain else values * np.sqrt(weights, dtype=float), mode, 0)
            table = table.reshape(size, -1)
            image += table @ (basis.T @ table).T
        basis = np.linalg.qr(image)[0]
    core = np.empty([count if m == mode else length for m, length in enumerate(data.shape)])
    for index, values, _ in data.cells(across, 8 * SLAB):
        turned = np.moveaxis(values, mode, 0)
        np.moveaxis(core[index], mode, 0)[:] = (basis.T @ turned.reshape(size, -1)).reshape(
            -1, *turned.shape[1:]
        )
    return basis, core
