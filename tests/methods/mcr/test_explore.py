import numpy as np
import pytest

from survolike.errors import ResultWarning
from survolike.methods import mcr


def test_the_rank_table_is_the_truncated_svd(elution):
    found = mcr.rank(elution.D, 5)
    U, s, VT = np.linalg.svd(elution.D)
    left = [np.linalg.norm(elution.D - U[:, :k] * s[:k] @ VT[:k]) for k in range(1, 6)]
    assert found.lack_of_fit == pytest.approx(100 * np.array(left) / np.linalg.norm(elution.D))
    assert found.suggested == mcr.rank(elution.clean).suggested == 3


def test_gaps_do_not_raise_the_rank(elution):
    D = np.where(np.random.default_rng(0).random(elution.D.shape) < 0.1, np.nan, elution.D)
    with pytest.warns(ResultWarning, match="estimates"):
        found = mcr.rank(D, 8)
    assert found.suggested == 3
    assert found.lack_of_fit[2] == pytest.approx(mcr.rank(elution.D).lack_of_fit[2], rel=0.05)


def test_simplisma_finds_the_selective_columns():
    rng = np.random.default_rng(0)
    ST = rng.uniform(0.3, 1, (3, 30))
    ST[:, [4, 11, 25]] = np.eye(3)
    assert sorted(mcr.simplisma(rng.random((40, 3)) @ ST, 3, noise=1)) == [4, 11, 25]


def test_efa_holds_the_singular_values_of_growing_windows(elution):
    found = mcr.efa(elution.D, 4)
    assert found.forward[19] == pytest.approx(np.linalg.svd(elution.D[:20], compute_uv=False)[:4] ** 2)
    assert found.backward[19] == pytest.approx(np.linalg.svd(elution.D[19:], compute_uv=False)[:4] ** 2)
    assert abs(found.profiles(3).argmax(axis=0) - elution.C.argmax(axis=0)).max() <= 4
