import itertools

import numpy as np
import pytest
import scipy.optimize

from survolike.kernels.nnls import bounded, nnls


@pytest.mark.parametrize("p", [1, 3, 12, 70])
def test_non_negative_rows_agree_with_scipy(p):
    rng = np.random.default_rng(p)
    A, Y = rng.normal(size=(90, p)) * 10.0 ** rng.uniform(-3, 3, p), rng.normal(size=(20, 90))
    expected = np.array([scipy.optimize.nnls(A, y)[0] for y in Y])
    assert nnls(A.T @ A, Y @ A) == pytest.approx(expected, rel=1e-7, abs=1e-10)
    assert nnls(A.T @ A, Y @ A, rng.normal(size=(20, p))) == pytest.approx(expected, rel=1e-7, abs=1e-10)


def test_a_gram_matrix_for_each_row_and_two_sided_bounds():
    rng = np.random.default_rng(0)
    A, Y = rng.normal(size=(30, 12, 4)), rng.normal(size=(30, 12))
    x = bounded(A.mT @ A, np.einsum("ijk,ij->ik", A, Y), lower=-0.1, upper=[0.2, np.inf, 0.1, 0.3])
    for a, y, found in zip(A, Y, x):
        expected = scipy.optimize.lsq_linear(a, y, (-0.1, [0.2, np.inf, 0.1, 0.3]), method="bvls").x
        assert found == pytest.approx(expected, abs=1e-9)


def best_on_any_face(G, b, member, total, upper):
    """The minimum, by trying every variable free, at 0 and at its upper bound."""
    best = np.inf
    for states in itertools.product([None, 0.0, upper], repeat=len(b)):
        held = [k for k, state in enumerate(states) if state is not None]
        E = np.vstack([np.eye(len(b))[held], member])
        targets = [*(states[k] for k in held), total]
        system = np.block([[G, E.T], [E, np.zeros((len(E), len(E)))]])
        x = np.linalg.lstsq(system, [*b, *targets])[0][: len(b)]
        if np.allclose(E @ x, targets) and x.min() > -1e-9 and x.max() < upper + 1e-9:
            best = min(best, x @ G @ x / 2 - b @ x)
    return best


@pytest.mark.parametrize("blank", [False, True])
def test_closure_gives_the_best_point_of_the_simplex(blank):
    rng = np.random.default_rng(3)
    A, Y = rng.normal(size=(9, 4)), rng.normal(size=(25, 9)) * 2
    A[:, 1] *= not blank  # a species that does not absorb
    Y[0] = 0
    G, B, member = A.T @ A, Y @ A, np.array([1, 1, 0, 1])
    X = bounded(G, B, rng.normal(size=B.shape), lower=0, upper=0.7, groups=member - 1, totals=[1.0])
    assert X @ member == pytest.approx(1) and X.min() >= 0 and X.max() <= 0.7
    for x, b in zip(X, B):
        assert x @ G @ x / 2 - b @ x == pytest.approx(best_on_any_face(G, b, member, 1.0, 0.7), abs=1e-9)


def test_a_missing_total_leaves_the_row_free():
    X = bounded(np.eye(2), [[2.0, 2.0], [2.0, 2.0]], groups=[0, 0], totals=[[1.0], [np.nan]])
    assert pytest.approx(np.array([[0.5, 0.5], [2, 2]])) == X


def test_equal_columns_still_give_the_best_fit():
    A = np.array([[1.0, 1, 0], [2, 2, 1], [0, 0, 1]])
    y = A @ [1, 1, 3]
    assert A @ nnls(A.T @ A, [y @ A])[0] == pytest.approx(y)
