"""Tucker compression: a small stand-in for the array, on which the starts are run.

Each long mode is projected on a few more directions than there are components, found by subspace
iteration on the array as compressed so far. A mode along which the weights vary is left alone, so the
stand-in has the very gaps and weights of the array, and no cell is invented.

An unconstrained mode is fitted in the new coordinates. A constrained one keeps its own, where the
constraint has a meaning, and only its contractions go through the projection.
"""

from collections.abc import Collection

import numpy as np

from survolike import monitor
from survolike.methods.parafac.data import SLAB, Data

SPARE = 4  # directions beyond the rank
WORTHWHILE = 4096  # smaller arrays are fitted as they are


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
    shrinks = any(count == 1 and size > rank + SPARE for size, count in zip(data.shape, data.weights.shape))
    return Compressed(data, rank, kept) if shrinks and data.values.size > WORTHWHILE else None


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
