import threading
from itertools import combinations

import numpy as np
import pytest

from survolike import monitor
from survolike.errors import Cancelled, InputError
from survolike.matrix.streams import stream
from survolike.methods.subset import maxdet, orthogonality


def cosines(m, n, seed):
    A = stream("rand", seed).take(m * n).reshape(m, n) - 0.5
    A /= np.linalg.norm(A, axis=0)
    return A.T @ A


def minor(C, subset):
    return np.linalg.det(C[np.ix_(subset, subset)])


def brute_force(C, r):
    """The first of the best sets in dictionary order, and its determinant."""
    sets = np.array(list(combinations(range(len(C)), r)))
    values = np.linalg.det(C[sets[:, :, None], sets[:, None, :]])
    first = (values >= values.max() * (1 - 1e-11)).argmax()
    return tuple(sets[first]), values[first]


@pytest.mark.parametrize(
    ("m", "n", "r"), [(5, 13, 5), (8, 12, 4), (20, 11, 8), (6, 6, 6), (3, 9, 2), (4, 5, 1)]
)
@pytest.mark.parametrize("scaled", [False, True])
def test_exact_equals_brute_force(m, n, r, scaled):
    for seed in range(40):
        scale = np.exp(3 * stream("urand", seed + 1).take(n)) if scaled else np.ones(n)
        C = cosines(m, n, seed) * np.outer(scale, scale)
        found, (indices, determinant) = maxdet(C, r, "exact"), brute_force(C, r)
        assert (found.indices, found.proved, found.gap) == (indices, True, 0)
        assert found.determinant == pytest.approx(determinant, rel=1e-9)


@pytest.mark.parametrize("r", [3, 4])
def test_of_equal_sets_the_first_wins(r):
    rng = np.random.default_rng(0)
    for _ in range(150):
        A = rng.integers(-1, 2, (4, 10)).astype(float)  # with repeated and zero columns
        if np.linalg.matrix_rank(A) >= r:
            assert maxdet(A.T @ A, r).indices == brute_force(A.T @ A, r)[0]
    assert maxdet(np.eye(60), 30, limit=1000).proved


def test_the_papers_experiment():
    hits = {"stepwise": 0, "improved": 0}
    for seed in range(90001, 91001):
        C = cosines(10, 20, seed)
        best = maxdet(C, 10, "exact").indices
        for method in hits:
            hits[method] += maxdet(C, 10, method).indices == best
    assert hits == {"stepwise": 403, "improved": 976}


@pytest.mark.parametrize("method", ["improved", "random-improved"])
def test_no_exchange_improves_an_improved_set(method):
    C = cosines(9, 25, 3)
    found = maxdet(C, 6, method, trials=3)
    assert found.determinant == pytest.approx(minor(C, found.indices))
    for out in found.indices:
        rest = [i for i in found.indices if i != out]
        assert max(minor(C, [*rest, h]) for h in range(25)) <= found.determinant * (1 + 1e-9)


def test_random_sets_are_drawn_by_survos_shuffle():
    deck = list(range(12))
    for i, u in enumerate(stream("rand", 5).take(4)):
        j = int(i + (12 - i) * u)
        deck[i], deck[j] = deck[j], deck[i]
    C = cosines(4, 12, 1)
    assert maxdet(C, 4, "random", trials=1, seed=5).order == tuple(deck[:4])
    assert maxdet(C, 4, "random").indices == brute_force(C, 4)[0]


@pytest.mark.parametrize("m", [10, 14])
def test_the_gap_at_the_work_limit_holds_the_optimum(m):
    C = cosines(m, 24, 7)
    best = maxdet(C, 10)
    for limit in (1, 100, 3000):
        early = maxdet(C, 10, limit=limit)
        assert not early.proved and 0 < early.gap < 1
        assert early.log_determinant - 1e-9 <= best.log_determinant <= early.log_bound <= 1e-9


def test_a_determinant_too_small_for_a_float_still_guides_the_search():
    C = cosines(8, 14, 2)
    assert maxdet(C * 1e-60, 8).indices == maxdet(C, 8).indices


@pytest.mark.parametrize("r", [2, 7, 50])
@pytest.mark.parametrize("x", [0.01, 0.5, 0.999])
def test_the_index_is_the_angle_of_a_regular_simplex(r, x):
    determinant = np.linalg.det(np.full((r, r), x) + (1 - x) * np.eye(r))
    assert orthogonality(determinant, r) == pytest.approx(2 / np.pi * np.arccos(x), rel=1e-8)


@pytest.mark.parametrize(
    ("C", "r", "message"),
    [
        (np.ones((2, 3)), 2, "square"),
        ([[1, 0.5], [0.2, 1]], 2, "not symmetric"),
        ([[1, 2], [2, 1]], 2, "not positive definite"),
        ([[1, np.nan], [np.nan, 1]], 2, "missing"),
        (np.eye(3), 4, "cannot choose 4 of the 3"),
        (cosines(3, 8, 1), 4, "rank 3"),
        (np.zeros((3, 3)), 2, "rank 0"),
    ],
)
def test_bad_input(C, r, message):
    with pytest.raises(InputError, match=message):
        maxdet(C, r)


def test_the_proof_can_be_cancelled():
    cancel = threading.Event()

    def listen(label, done, total):
        if "proof" in label:
            cancel.set()

    with monitor.watching(cancel=cancel, on_progress=listen), pytest.raises(Cancelled):
        maxdet(cosines(30, 60, 1), 30)


@pytest.mark.parametrize("method", ["exact", "stepwise", "random"])
def test_rounding_errors_are_never_taken_for_a_further_dimension(method):
    rng = np.random.default_rng(0)
    for _ in range(100):
        A = rng.normal(size=(4, 4)) * np.logspace(0, -3, 4) @ rng.normal(size=(4, 9))
        with pytest.raises(InputError, match="rank 4"):
            maxdet(A.T @ A, 5, method, trials=50)
