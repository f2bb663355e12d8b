"""Data that meet all constraints must be fitted as well as by their true profiles, from no given start."""

import numpy as np
import pytest

from survolike.errors import InputError
from survolike.kernels.isotonic import UNIMODAL
from survolike.methods import mcr
from survolike.methods.mcr.coupled import Programme
from survolike.methods.mcr.data import Normal

pytestmark = pytest.mark.filterwarnings("error")


def closed_mixture(seed):
    """Four components in no particular order, their noise, and a few known concentrations."""
    random = np.random.default_rng(seed)
    centres = np.linspace(0.25, 0.75, 4)
    C = np.exp(-(((np.linspace(0, 1, 20)[:, None] - random.permutation(centres)) / 0.2) ** 2))
    C /= C.sum(axis=1, keepdims=True)
    ST = 0.02 + np.exp(-(((np.linspace(0, 1, 30) - random.permutation(centres)[:, None]) / 0.17) ** 2))
    noise = random.normal(0, 1e-3, (20, 30))
    return C @ ST + noise, noise, np.where(random.random(C.shape) < 0.08, C, np.nan)


@pytest.mark.parametrize("seed", range(12))
def test_components_find_the_places_of_their_known_values(seed):
    D, noise, known = closed_mixture(seed)
    m = mcr.fit(D, 4, closure=1, on_c=[mcr.Known(known)])
    assert m.mse < np.mean(noise**2)
    np.testing.assert_array_equal(m.C[~np.isnan(known)], known[~np.isnan(known)])


def two_closed_peaks(known):
    """The step for a guess whose first profile falls, and whose second rises."""
    guess = np.column_stack([np.linspace(1, 0, 7), np.linspace(0, 1, 7)])
    lower, upper = np.zeros((7, 2)), np.ones((7, 2))
    for row, value in known.items():
        lower[row, 0] = upper[row, 0] = guess[row, 0] = value
    orders = [(k, 0, 7, UNIMODAL) for k in (0, 1)]
    programme = Programme(Normal.nearest(guess), lower, upper, np.zeros(2, int), np.ones((7, 1)), orders)
    return programme.solve(guess, None)


def test_known_values_that_move_a_peak_are_no_contradiction():
    C = two_closed_peaks({2: 0.3, 4: 0.4})  # two such profiles are monotone, so the first must rise
    assert (np.diff(C[:, 0]) >= -1e-9).all()
    np.testing.assert_allclose([*C[[2, 4], 0], *C.sum(axis=1)], [0.3, 0.4, *[1] * 7], atol=1e-9)


def test_known_values_that_leave_a_valley_are_a_contradiction():
    assert two_closed_peaks({1: 0.2, 3: 0.8, 5: 0.2}) is None


def test_numbers_too_small_to_square_are_not_called_zeros():
    with pytest.raises(InputError, match="too small to be squared"):
        mcr.fit(1e-170 * closed_mixture(0)[0], 4)
