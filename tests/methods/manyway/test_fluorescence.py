import numpy as np
import pytest

from survolike.errors import InputError
from survolike.matrix import Array, Matrix
from survolike.methods.manyway import fluorescence as eem

EM, EX = np.arange(250, 620, 2.5), np.array([400, 355, 345, 300, 260])  # uneven and falling


def landscapes(values, samples=("a", "b")):
    """Stored as excitation x sample x emission, so that no code can rely on the usual order."""
    values = np.broadcast_to(values, (len(samples), len(EM), len(EX)))
    return eem.Landscapes.of(Array(values.transpose(2, 0, 1), [EX, samples, EM], ["Ex", "sample", "Em (nm)"]))


def stack(X):
    return X.values.transpose(1, 2, 0)


def test_scatter_is_cut_where_it_lies():
    cut = np.isnan(stack(eem.remove_scatter(landscapes(1.0), below="keep")))[0]
    # At 260 nm, water's Raman line is at 285.2 nm, and the second orders at 520 and 570.4 nm.
    bands = [(252.5, 267.5), (282.5, 290), (512.5, 527.5), (567.5, 575)]
    assert EM[cut[:, 4]].tolist() == [x for x in EM if any(low <= x <= high for low, high in bands)]
    assert (stack(eem.remove_scatter(landscapes(1.0), below="zero"))[:, EM <= 390, 0] == 0).all()


def test_interpolation_restores_a_slope_and_leaves_other_gaps():
    values = np.repeat(EM[:, None], 5, axis=1)
    values[-2] = np.nan
    filled = stack(eem.remove_scatter(landscapes(values), below="keep", interpolate=True))
    np.testing.assert_allclose(filled[0], values)


def test_blank_is_matched_by_wavelength_in_either_orientation():
    own = landscapes(EM[:, None] + 2.0 * EX)
    blank = Matrix((EM[::-1, None] + 2.0 * EX).T, EX, EM[::-1])
    assert not eem.subtract_blank(own, eem.as_blank(blank, own)).values.any()
    em, ex = np.array([200, 700]), np.array([200, 500])
    coarse = eem.as_blank(
        Matrix(em[:, None] + 2 * ex, em, ex, meta={"row_title": "em", "col_title": "ex"}), own
    )
    np.testing.assert_allclose(eem.subtract_blank(own, coarse, interpolate=True).values, 0, atol=1e-5)
    with pytest.raises(InputError, match="grids differ"):
        eem.subtract_blank(own, coarse)


def test_raman_area_is_the_integral_of_the_peak():
    peak = np.exp(-0.5 * ((EM[:, None] - 1 / (1 / EX - 3.4e-4)) / 4) ** 2) / (4 * np.sqrt(2 * np.pi))
    water = landscapes(np.array([5, 7])[:, None, None] * peak, ("b", "a"))
    np.testing.assert_allclose(eem.raman_areas(water), [5, 7], rtol=1e-4)
    np.testing.assert_allclose(eem.raman_areas(landscapes(1.0), at=355, band=(371, 428)), 57)
    assert stack(eem.to_raman_units(landscapes(35.0), np.array([5, 7]), ("b", "a")))[:, 0, 0].tolist() == [
        5,
        7,
    ]


def test_inner_filter_follows_the_formula_for_each_sample():
    spectra = Matrix([[0.4, 0], [0.0, 0]], [200, 700], ["b", "a"])

    def absorbance(x):
        return 0.4 * (700 - x) / 500 / 2

    corrected = stack(eem.correct_inner_filter(landscapes(1.0), spectra, path=2)[0])
    np.testing.assert_allclose(corrected[1], 10 ** ((absorbance(EM)[:, None] + absorbance(EX)) / 2))
    assert (corrected[0] == 1).all()
    with pytest.raises(InputError, match="covers 300 to 700 nm"):
        eem.correct_inner_filter(landscapes(1.0), spectra.replace(rows=[300, 700]))


def test_fmax_is_the_height_of_each_components_landscape():
    loadings = [np.random.default_rng(m).random((4 + m, 2)) for m in range(3)]
    expected = np.einsum("if,jf,kf->ijkf", *loadings).max(axis=(1, 2))
    np.testing.assert_allclose(eem.fmax(loadings, 0)[0], expected)


def test_modes_and_wavelengths_are_not_guessed():
    X = Array(np.ones((2, 3, 4)))
    with pytest.raises(InputError, match="which mode is the emission"):
        eem.Landscapes.of(X)
    with pytest.raises(InputError, match="wavelengths in nm"):
        eem.remove_scatter(eem.Landscapes.of(X, 1, 2))
