"""Scores reach their own cases, are not mixed with older ones, and do not enter a later model unnoticed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import datasets, decomposition

from survolike import FieldError, Matrix

IRIS = datasets.load_iris()
FRAME = pd.DataFrame(IRIS.data, columns=list("abcd")).assign(g=IRIS.target_names[IRIS.target])


@pytest.fixture(autouse=True)
def iris(session):
    session["D"] = FRAME


def frame(session, name):
    return pd.DataFrame(dict(session[name].columns))


def first_component(data):
    return np.abs(decomposition.PCA().fit_transform(stats.zscore(data[list("abcd")], ddof=1))[:, 0])


@pytest.mark.parametrize("scores", ["PCA.SCORES", "PCA.SCORES(*,1:1)", "PCA.SCORES*1"])
@pytest.mark.parametrize("keys", ["-b", "g,b"])
def test_scores_find_their_cases_in_sorted_data(run, session, scores, keys):
    text = run(f"PCA D,2 / RESULTS=0\nMAT P={scores}\nFILE SORT D BY {keys} TO S\nFILE SAVE MAT P TO S")
    S = frame(session, "S")
    assert np.abs(S.PC1.to_numpy()) == pytest.approx(first_component(S))
    assert "by the values of a, b, c, d" in text and "Warning" not in text


def test_scores_of_a_group_and_clusters_of_distances_find_their_cases(run, session):
    run(
        "PCA D,1 / CASES=g:setosa RESULTS=0\nDIST D TO M\nHCLUSTER M / GROUPS=2 METHOD=SINGLE RESULTS=0\n"
        "FILE SORT D BY b TO S\nFILE SAVE MAT PCA.SCORES TO S\nFILE SAVE MAT HCLUSTER.GROUPS TO S"
    )
    S = frame(session, "S")
    setosa = S[S.g == "setosa"]
    assert np.abs(setosa.PC1.to_numpy()) == pytest.approx(first_component(setosa)) and S.PC1.count() == 50
    assert ((S.Cluster == setosa.Cluster.iloc[0]) == (S.g == "setosa")).all()


def test_cases_that_cannot_be_found_again_are_pointed_out(run):
    text = run("PCA D,2 / RESULTS=0\nFILE SORT D BY b TO S / VARS=g,b\nFILE SAVE MAT PCA.SCORES TO S")
    assert "paired with the cases by number" in " ".join(text.replace("│", "").split())
    with pytest.raises(FieldError, match="cannot be told apart"):
        run("PCA D,1 / VARS=a,b IND=ORDER,51,100\nFILE SORT D BY -c TO S\nFILE SAVE MAT PCA.SCORES TO S")


def test_shuffled_scores_stay_shuffled(run, session):
    run("PCA D,1 / RESULTS=0\nSAMPLE PCA.SCORES TO P\nFILE COPY D TO NEW S\nFILE SAVE MAT P TO S")
    assert session["S"].columns["PC1"].tolist() == session["P"].values.ravel().tolist()


@pytest.mark.parametrize(("first", "second"), [("123", "312"), ("312", "123"), ("231", "312")])
def test_samples_that_are_numbered_in_another_order(run, session, tmp_path, first, second):
    for name, order, scale in (("x", first, 1), ("y", second, 10)):
        rows = "".join(f"{i},{scale * int(i)}.5,0.25\n" for i in order)
        (tmp_path / f"{name}.csv").write_text(f"Sample,{name},{name}2\n{rows}")
    text = run("READ x.csv TO X\nREAD y.csv TO Y\nMAT Z=[X,Y]\nFILE SAVE MAT Y TO X")
    assert text.count("belong together") == 1
    assert session["X"].columns["y"].tolist() == [10 * int(i) + 0.5 for i in first]


def test_rows_without_labels_are_paired_in_order_and_numbers_that_differ_are_pointed_out(run, session):
    session["Y"] = Matrix([1, 2, 3], ["7", "8", "9"], ["y"])
    text = run("DATA B\nx\n4\n5\n6\n\nMAT N=CON(3,1)\nMAT Z=[N,Y]\nFILE SAVE MAT N TO B")
    assert "Warning" not in text
    assert "paired in order" in " ".join(run("DATA B\nx\n4\n5\n6\n\nFILE SAVE MAT Y TO B").split())


def test_scores_of_two_analyses_are_not_mixed(run, session):
    text = run("PCA D,3 / SCORES=PC RESULTS=0\nPCA D,2 / VARS=a,b,c,d CASES=g:setosa SCORES=PC RESULTS=0")
    D = frame(session, "D")
    assert D.PC1.count() == 50 and np.abs(D.PC1[:50].to_numpy()) == pytest.approx(first_component(D[:50]))
    assert "Added PC1, PC2, PC3 to D." in text and "100 cases" in text and "still hold PC3" in text


def test_residuals_may_be_filled_in_group_by_group(run, session):
    text = run("\n".join(f"REGDIAG D / VARS=a(Y),b(X),e(R) CASES=g:{g}" for g in IRIS.target_names))
    assert frame(session, "D").groupby("g").e.sum().to_numpy() == pytest.approx(0, abs=1e-9)
    assert "Warning" not in text
    assert "keep their earlier values" in run("REGDIAG D / VARS=a(Y),c(X),e(R) CASES=g:setosa")


@pytest.mark.parametrize(
    "adding",
    [
        "PCA D,1 / SCORES=PC RESULTS=0",
        "CLUSTER D,2 / RESULTS=0\nFILE COPY D TO NEW E\nFILE SAVE MAT CLUSTER.GROUPS TO E\nFILE COPY E TO NEW D",
        "REGDIAG D / VARS=a(Y),b(X),e(R)",
    ],
)
@pytest.mark.parametrize(
    "model",
    [
        "PLS D,2 / VARS=a(Y),ALL(X)",
        "REGDIAG D / VARS=a(Y),ALL(X),-c",
        "DIST D TO M",
        'ANOVA D / FORMULA="a ~ ."',
    ],
)
def test_added_variables_do_not_enter_a_model_unnoticed(run, adding, model):
    assert "An earlier analysis added" in run(f"{adding}\n{model}")


def test_added_variables_that_are_named_or_left_out_draw_no_warning(run):
    models = (
        "PLS D,2 / VARS=a(Y),ALL(X),-PC1",
        "PLS D,2 / VARS=a(Y),PC1(X),ALL(X)",
        "CLUSTER D,2 / VARS=PC1",
        "CORR D",
    )
    assert "earlier analysis" not in run("\n".join(["PCA D,1 / SCORES=PC RESULTS=0", *models]))


def test_factor_scores_need_the_correlations_of_their_loadings(run):
    assert "not the matrix" not in run("CORR D\nFACTA CORR.M,1\nROTATE FACT.M\nFCOEFF AFACT.M")
    assert "not the matrix from which" in run("CORR D / CASES=g:setosa\nFCOEFF AFACT.M")
