import numpy as np
import pytest

from survolike import monitor


@pytest.fixture
def warned():
    """The warnings of a test, as a list."""
    heard = []
    with monitor.watching(on_warning=heard.append):
        yield heard


@pytest.fixture
def peaks():
    """Makes a noisy array from positive scores and bell-shaped spectra, and gives its loadings too."""

    def make(shape=(9, 20, 14), rank=2, noise=0.02, gaps=0.0, seed=0):
        random = np.random.default_rng(seed)
        centres = np.linspace(0.3, 0.7, rank)
        loadings = [random.uniform(0.1, 2, (shape[0], rank))]
        loadings += [np.exp(-(((np.linspace(0, 1, n)[:, None] - centres) / 0.2) ** 2)) for n in shape[1:]]
        X = np.einsum(*(x for m, a in enumerate(loadings) for x in (a, [m, 20])), range(len(shape)))
        X += noise * random.standard_normal(shape)
        X[random.random(shape) < gaps] = np.nan
        return X, loadings

    return make
