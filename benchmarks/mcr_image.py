"""The simulated image of Camp (2019), and the paper's five models as arguments of `mcr.fit`."""

import numpy as np

from survolike.methods import mcr
from survolike.methods.mcr.transforms import FitPeak, Nonneg, Norm

IDEAL_MSE = 62490.02663703561

MODELS = {
    "ALS": {"c_step": "ols", "st_step": "ols", "on_c": [Nonneg(), Norm()], "on_st": [Nonneg()]},
    "NNLS": {"on_c": [Norm()]},
    "Gauss": {"on_c": [Norm()], "on_st": [FitPeak()]},
    "Ridge": {
        "nonnegative": False,
        "st_step": mcr.Ridge(10),
        "on_c": [Nonneg(), Norm()],
        "on_st": [Nonneg()],
    },
    "Lasso": {
        "c_step": mcr.Lasso(1, intercept=True),
        "st_step": "ols",
        "on_c": [Norm()],
        "on_st": [Nonneg()],
    },
}


def paper_image():
    """D (5000 x 200), the paper's start, and the true C and ST."""
    axis = np.linspace(400, 2800, 200)
    bands = (1200, 300), (1600, 500), (2000, 300)
    ST = np.array(
        [1000 + 10000 * np.exp(-((axis - centre) ** 2) / (2 * width**2)) for centre, width in bands]
    )
    y, x = np.indices((50, 100))
    maps = np.dstack(
        [np.exp(-((x - a) ** 2 + (y - b) ** 2) / 800) for a, b in ((10, 10), (90, 10), (50, 50))]
    )
    maps /= maps.sum(axis=2, keepdims=True)
    for k in range(3):
        maps[maps[..., k] >= 0.999 * maps[..., k].max()] = np.eye(3)[k]
    rng = np.random.RandomState(0)
    for i, j in np.ndindex(3, 6):
        while len(pair := np.unique(rng.randint(0, 3, 2))) < 2:
            pass
        mixture = np.zeros(3)
        mixture[pair] = rng.dirichlet((1, 1))
        maps[(y - 10 - 15 * i) ** 2 + (x - 10 - 15 * j) ** 2 < 25] = mixture
    C = maps.reshape(-1, 3)
    D = C @ ST + 250 * rng.randn(5000, 200)
    start = abs(np.linalg.eigh(D.T @ D)[1][:, :-4:-1].T)
    return D, start * D.max() / start.max(), C, ST
