"""The results of Mustonen's paper, from the example fields and the supplied sucros."""

from pathlib import Path

import numpy as np
import pytest

from survolike.matrix.streams import stream
from survolike.methods import factor, subset

EXAMPLES = Path(__file__).parents[3] / "examples" / "survo"


def example(name):
    return (EXAMPLES / f"{name}.field").read_text(encoding="utf-8")


def test_the_factor_experiment_finds_the_markers(run, session):
    run(example("factor_experiment"))
    found = [int(label.removeprefix("Y")) - 1 for label in session["AFACT.M"].cols]
    assert sorted(found) == list(range(7))
    assert session["L"].values == pytest.approx(np.eye(7)[found], abs=0.15)
    assert not any(label.startswith("Y") for label in session["CHOSEN"].rows)


def test_colcomp_collects_what_the_searches_give(run, session):
    run("/COLCOMP 4,9,3,17,D.TXT\nFILE SAVE D.TXT TO D")
    assert session["D"].columns["Seed"].tolist() == [17, 18, 19]
    for seed, *collected in np.asarray(session["D"]):
        A = stream("rand", seed).take(36).reshape(4, 9) - 0.5
        A /= np.linalg.norm(A, axis=0)
        searches = [subset.maxdet(A.T @ A, 4, method) for method in ("exact", "stepwise", "improved")]
        expected = [x for found in searches for x in (found.determinant, found.orthogonality)]
        assert collected == pytest.approx(expected, rel=1e-5)


def test_subsamples_measures_each_fit(run, session):
    model = example("subsamples").partition("\n/SUBSAMPLES")[0]
    run(f"{model}\n/SUBSAMPLES SAMPLE,F,101,102,A.TXT\n/SUBSAMPLES SAMPLE,F,1000,1000,B.TXT")
    run("FILE SAVE A.TXT TO D\nFILE SAVE B.TXT TO D")
    F, sample = session["F"].values, np.asarray(session["SAMPLE"])
    assert session["D"].columns["Found"].tolist() == [0, 0, 1]
    for n, rss, largest, markers, _ in np.asarray(session["D"]):
        rotation = factor.cosine(factor.fit(np.corrcoef(sample[: int(n)].T), 7).loadings)
        E = rotation.loadings @ np.linalg.lstsq(rotation.loadings, F, rcond=None)[0] - F
        assert (rss, largest) == pytest.approx(((E**2).sum(), np.abs(E).max()), abs=1e-5)
        assert markers == sum(i < 7 for i in rotation.markers)


@pytest.mark.slow
def test_colcomp_gives_the_papers_table(run, session):
    run(example("colcomp") + "TAB D10_20,S1 / S1=0.9,0.95,0.99,0.9999999,1")
    assert session["TAB.M"].values[:, 0].tolist() == [2, 335, 260, 403]
    assert np.count_nonzero(session["D10_20"].columns["S2"] == 1) == 976


def test_a_heywood_case_that_is_only_a_local_minimum_is_left_behind(run, session):
    model = example("subsamples").partition("\n/SUBSAMPLES")[0] + "\nCORR SAMPLE / IND=ORDER,1,107\n"
    assert "Heywood" in run(model + "FACTA CORR.M,7 / RUNS=1")
    assert "Heywood" not in run(model + "FACTA CORR.M,7")
