from types import SimpleNamespace

import numpy as np
import pytest


def _bands(x, centres, width):
    return np.exp(-((x[:, None] - np.array(centres)) ** 2) / (2 * width**2))


@pytest.fixture
def elution():
    """A simulated chromatogram of three overlapping peaks: `clean` is C @ ST, and D has noise too."""
    C = _bands(np.linspace(0, 1, 36), (0.3, 0.5, 0.7), 0.1) * (1.0, 0.7, 0.9)
    ST = _bands(np.linspace(0, 1, 45), (0.25, 0.5, 0.75), 0.13).T + 0.02
    D = C @ ST + np.random.default_rng(0).normal(0, 0.003, (36, 45))
    return SimpleNamespace(C=C, ST=ST, clean=C @ ST, D=D)


@pytest.fixture
def reaction(elution):
    """A -> B -> C with the constants 0.8 and 0.25, by the textbook formula."""
    t = np.linspace(0, 12, 40)
    a, b = np.exp(-0.8 * t), 0.8 * (np.exp(-0.8 * t) - np.exp(-0.25 * t)) / (0.25 - 0.8)
    C = np.column_stack([a, b, 1 - a - b])
    D = C @ elution.ST + np.random.default_rng(1).normal(0, 0.002, (40, 45))
    return SimpleNamespace(t=t, C=C, ST=elution.ST, clean=C @ elution.ST, D=D)
