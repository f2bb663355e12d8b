import numpy as np
import pytest

from survolike.errors import InputError
from survolike.methods.baseline import baseline

x = np.linspace(1800, 400, 400)
PEAKS = 10 * np.exp(-(((x - 700) / 12) ** 2)) + 6 * np.exp(-(((x - 1300) / 20) ** 2))
CURVES = np.array([2 + x / 900, 5 - ((x - 900) / 700) ** 2])


@pytest.mark.parametrize(
    ("arguments", "tolerance"),
    [({}, 0.25), ({"method": "polynomial"}, 0.15), ({"method": "polynomial", "free": PEAKS < 1e-9}, 1e-8)],
)
def test_a_smooth_background_is_found_under_peaks_and_across_gaps(arguments, tolerance):
    Y = CURVES + PEAKS
    Y[0, 40:50] = np.nan
    assert abs(baseline(Y, x, **arguments) - CURVES).max() < tolerance


def test_spectra_do_not_influence_each_other():
    Y = CURVES + PEAKS
    np.testing.assert_allclose(baseline(Y[None], x)[0, 1], baseline(Y[1], x), atol=1e-9)


def test_ends_and_minimum():
    Y = [[np.nan, 1, 9, 3, np.nan]]
    assert baseline(Y, [0, 1, 2, 5, 6], "ends").tolist() == [[0.5, 1, 1.5, 3, 3.5]]
    assert baseline(Y, method="minimum").tolist() == [[1] * 5]


def test_too_few_points_are_refused():
    with pytest.raises(InputError, match="needs 3 points, but spectrum 1 has 2"):
        baseline([[1, np.nan, 2, np.nan]], method="polynomial")
