import numpy as np
import pytest
import scipy.linalg

from survolike.kernels.polar import projections
from survolike.methods.parafac2.solver import polar


@pytest.mark.parametrize("scales", [[1], [1, 1, 1], [1, 1e-4, 1e4, 1, 1]])
def test_polar_factors_are_those_of_scipy(scales):
    M = np.random.default_rng(0).normal(size=(7, 12, len(scales))) * scales
    np.testing.assert_allclose(polar(M), [scipy.linalg.polar(each)[0] for each in M], atol=1e-9)


@pytest.mark.parametrize("factor", [0.0, 1.0, 0.3])
def test_a_matrix_of_low_rank_gets_orthonormal_columns(factor):
    M = np.random.default_rng(0).normal(size=(4, 9, 3))
    M[:, :, 2] = factor * M[:, :, 0]
    P = polar(M)
    np.testing.assert_allclose(P.transpose(0, 2, 1) @ P, np.tile(np.eye(3), (4, 1, 1)), atol=1e-12)
    np.testing.assert_allclose((P * M).sum(axis=(1, 2)), np.linalg.svd(M)[1].sum(axis=1))


@pytest.mark.parametrize(("rows", "rank"), [(1, 1), (3, 3), (8, 2), (13, 5), (62, 3)])
def test_projections_use_the_polar_factors_of_scipy(rows, rank):
    random = np.random.default_rng(rows)
    X, C, A, H = (random.normal(size=size) for size in ((4, rows, 9), (9, rank), (4, rank), (rank, rank)))
    Y = np.empty((4, rank, 9))
    assert projections(X, C.T.copy(), A, H, Y)
    expected = [scipy.linalg.polar(run @ C * a @ H.T)[0].T @ run for run, a in zip(X, A)]
    np.testing.assert_allclose(Y, expected, atol=1e-8)
