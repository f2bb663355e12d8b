"""Each method against scikit-learn, statsmodels, SciPy or a published table."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn import cluster, cross_decomposition, datasets, decomposition, metrics, model_selection
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from statsmodels.multivariate.cancorr import CanCorr
from statsmodels.multivariate.factor_rotation import rotate_factors
from statsmodels.multivariate.manova import MANOVA

from survolike import FieldError, Matrix

IRIS = datasets.load_iris()
X, KIND = IRIS.data, IRIS.target
FRAME = pd.DataFrame(X, columns=list("abcd")).assign(g=IRIS.target_names[KIND])
approx = pytest.approx


@pytest.fixture(autouse=True)
def iris(session):
    session["D"] = FRAME


def values(session, name):
    return np.squeeze(session[name].values)


@pytest.mark.parametrize("matrix", ["CORR", "COV"])
def test_pca(run, session, matrix):
    text = run(f"PCA D,2 / MATRIX={matrix} SCORES=PC")
    peer = decomposition.PCA().fit(Z := stats.zscore(X, ddof=1) if matrix == "CORR" else X)
    assert values(session, "PCA.VALUES") == approx(peer.explained_variance_)
    assert np.abs(session["D"].columns["PC2"]) == approx(np.abs(peer.transform(Z)[:, 1]))
    assert "by parallel analysis: 1." in text and "Scree plot" in text


def test_parallel_analysis_finds_nothing_in_noise(run, session):
    session["N"] = np.random.default_rng(3).normal(size=(80, 9))
    assert "by parallel analysis: 0." in run("PCA N")


def test_scores_of_a_block_with_a_gap_are_the_same_at_every_run(run, session):
    text = run("DATA B\nx y\n1 2\n- 1\n3 5\n4 4\n\nPCA B,1 / SCORES=S PICTURE=BIPLOT\nFILE LOAD B")
    assert "Left out 1 of 4" in text and np.isnan(session["B"].columns["S1"]).tolist() == [0, 1, 0, 0]
    assert run(text) == text


def test_canon(run, session):
    run("CANON D / VARS=a(X),b(X),c(Y),d(Y) SCORES=C")
    peer, columns = CanCorr(X[:, 2:], X[:, :2]), session["D"].columns
    assert values(session, "CANON.CORR") == approx(peer.cancorr)
    table = peer.corr_test().stats[["Wilks' lambda", "F Value", "Num DF", "Den DF", "Pr > F"]]
    assert values(session, "CANON.TESTS") == approx(table.to_numpy(float))
    assert np.cov(columns["CX2"], columns["CY2"])[0] == approx([1, peer.cancorr[1]])


def test_discr(run, session):
    session["E"] = FRAME.iloc[[3, 70, 133], :4]
    run("DISCR D / VARS=g(G),ALL NEW=E PRIORS=EQUAL")
    assert values(session, "DISCR.VALUES") == approx([32.1919, 0.28539], rel=1e-4)  # as in every textbook
    table = MANOVA.from_formula("a + b + c + d ~ g", FRAME).mv_test().results["g"]["stat"].to_numpy(float)
    ours = values(session, "DISCR.TESTS")
    assert ours[:, 0] == approx(table[:, 0]) and ours[[0, 1, 3], 1] == approx(table[[0, 1, 3], 3])
    peer = LinearDiscriminantAnalysis(priors=[1 / 3] * 3)
    left_out = model_selection.cross_val_predict(peer, X, KIND, cv=model_selection.LeaveOneOut())
    assert values(session, "DISCR.TABLE").tolist() == metrics.confusion_matrix(KIND, left_out).tolist()
    means = np.array([X[k == KIND].mean(axis=0) for k in range(3)])
    pooled = np.cov((X - means[KIND]).T) * 149 / 147
    densities = np.array([stats.multivariate_normal(mean, pooled).pdf(X[[3, 70, 133]]) for mean in means])
    assert values(session, "DISCR.NEW")[:, 1:] == approx((densities / densities.sum(axis=0)).T, abs=1e-9)


def test_leaving_a_case_out_is_fitting_again():
    from survolike.methods.multivariate import discriminant

    fit, rest = discriminant.fit(X, KIND, "abcd", equal_priors=True), np.arange(150) != 83
    again = discriminant.fit(X[rest], KIND[rest], "abcd", equal_priors=True)
    assert fit.left_out[83] == approx(again.posteriors(X[83:84])[0])


def test_cases_without_a_group_are_classified(run, session):
    session["D"] = FRAME.assign(g=FRAME.g.where(FRAME.index != 7))
    assert "8         setosa" in run("DISCR D / VARS=g(G),a,b,c")


def test_corresp_gives_greenacres_smokers(run, session):
    session["T"] = [[4, 2, 3, 2], [4, 3, 7, 4], [25, 10, 12, 4], [18, 24, 33, 13], [10, 6, 7, 2]]
    assert "Chi^2=16.44" in run("CORRESP T")
    assert values(session, "CORRESP.VALUES") ** 2 == approx([0.074759, 0.010017, 0.000414], abs=1e-6)
    assert np.abs(values(session, "CORRESP.ROWS")[:, 0]) == approx(
        [0.066, 0.259, 0.381, 0.233, 0.201], abs=6e-4
    )


@pytest.mark.parametrize(
    ("options", "metric"),
    [
        ("", "euclidean"),
        ("STANDARDISE=1", "seuclidean"),
        ("MEASURE=MANHATTAN", "l1"),
        ("MEASURE=MAHALANOBIS", "mahalanobis"),
    ],
)
def test_dist(run, session, options, metric):
    run(f"DIST D TO M / {options}")
    assert session["M"].values == approx(metrics.pairwise_distances(X, metric=metric), abs=1e-6)


def test_mds_recovers_a_plane_from_its_distances_or_from_their_order(run, session):
    points = np.random.default_rng(1).random((25, 2))
    D = cdist(points, points)
    session["M"], session["BENT"] = np.where(np.tri(25), D, np.nan), D**3
    run("MDS M,2 / PICTURE=SHEPARD")
    assert cdist(*[session["MDS.POINTS"].values] * 2) == approx(D)
    assert values(session, "MDS.VALUES")[:3] == approx([*24 * np.linalg.eigvalsh(np.cov(points.T))[::-1], 0])
    assert "not Euclidean" in run("MDS BENT")
    run("MDS BENT,2 / METHOD=ORDINAL")
    assert np.corrcoef(cdist(*[session["MDS.POINTS"].values] * 2).ravel(), D.ravel())[0, 1] > 0.9995


@pytest.mark.parametrize("method", ["single", "complete", "average", "ward"])
def test_hcluster(run, session, method):
    session["E"] = Y = X + np.random.default_rng(1).normal(size=X.shape) / 100
    text = run(
        f"DIST E TO M\nHCLUSTER M / METHOD={method} GROUPS=4\nFILE COPY D TO F\nFILE SAVE MAT HCLUSTER.GROUPS TO F"
    )
    peer = cluster.AgglomerativeClustering(4, linkage=method, compute_distances=True).fit(Y)
    assert values(session, "HCLUSTER.HEIGHTS") == approx(peer.distances_)
    assert metrics.adjusted_rand_score(session["F"].columns["Cluster"], peer.labels_) == 1
    assert f"Mean silhouette={metrics.silhouette_score(Y, peer.labels_):.4f}" in text
    run(f"HCLUSTER M / METHOD={method} HEIGHT={peer.distances_[-3:-1].mean()} PICTURE=SILHOUETTES")
    assert values(session, "HCLUSTER.GROUPS").max() == 3


def test_cluster(run, session):
    run("CLUSTER D,3 / SCORES=k RUNS=20 SEED=3")
    assert values(session, "CLUSTER.WITHIN").sum() == approx(78.85144)  # the proved optimum for these data
    assert values(session, "CLUSTER.SILHOUETTES") == approx(
        metrics.silhouette_samples(X, session["D"].columns["k"])
    )


@pytest.fixture
def unbalanced(session):
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(
        {"a": rng.choice(list("pqr"), 60), "b": rng.choice([1, 2], 60), "x": rng.random(60) + 1}
    )
    session["U"] = frame = frame.assign(
        y=rng.normal(size=60) + frame.x + (frame.a == "q"), w=rng.random(60) + 0.2
    )
    return frame


@pytest.mark.parametrize(
    "right", ["a*C(b) + x", "a + a:x", "(a + C(b) + x)^2 - a:x", "a/x + I(x^2)", "a + log(x) - 1"]
)
@pytest.mark.parametrize("weights", ["", "WEIGHTS=w"])
def test_anova(run, session, unbalanced, right, weights):
    run(f'ANOVA U / FORMULA="y ~ {right}" {weights} CONFIDENCE=0.9 SCORES=M PICTURE=RESIDUALS')
    theirs = right.replace("^", "**").replace("log", "np.log")
    peer = smf.wls(f"y ~ {theirs}", unbalanced, weights=unbalanced.w if weights else 1.0).fit()
    table, ours = sm.stats.anova_lm(peer, typ=2).to_numpy(), values(session, "ANOVA.M")
    assert ours[np.argsort(ours[:, 0])] == approx(table[np.argsort(table[:, 0])], nan_ok=True)
    wanted = np.c_[peer.params, peer.bse, peer.tvalues, peer.pvalues, peer.conf_int(0.1)]
    assert np.sort(values(session, "ANOVA.COEFF"), axis=0) == approx(np.sort(wanted, axis=0))
    design = session["ANOVA.X"].values
    assert design @ values(session, "ANOVA.COEFF")[:, 0] == approx(session["U"].columns["Mfit"])


def test_an_empty_cell_costs_a_degree_of_freedom(run, session, unbalanced):
    session["U"] = unbalanced[(unbalanced.a != "r") | (unbalanced.b != 2)]
    assert "have no cases: a=r:factor(b)=2" in run('ANOVA U / FORMULA="y ~ a*factor(b)"')
    assert values(session, "ANOVA.M")[:3, 1].tolist() == [2, 1, 1]


def test_anova_gives_nists_certified_values(run, session):
    """Longley; Wampler1, whose coefficients are all 1; and SmLs04, whose values agree in seven digits."""
    session["L"] = sm.datasets.longley.load_pandas().data
    run('ANOVA L / FORMULA="TOTEMP ~ ."')
    assert values(session, "ANOVA.COEFF")[:2, :2].ravel() == approx(
        [-3482258.63459582, 890420.383607373, 15.0618722713733, 84.9149257747669], rel=1e-10
    )
    x = np.arange(21.0)
    session["W"] = Matrix(np.c_[x, sum(x**k for k in range(6))], cols="xy")
    run('ANOVA W / FORMULA="y ~ x + I(x^2) + I(x^3) + I(x^4) + I(x^5)"')
    assert values(session, "ANOVA.COEFF")[:, 0] == approx(np.ones(6), rel=1e-8)
    y = np.add.outer([0.4, *[0.3, 0.5] * 4], [0, *[-0.1, 0.1] * 10]) + 1e6
    session["S"] = Matrix(np.c_[np.repeat(np.arange(9), 21), y.ravel()], cols="ty")
    run('ANOVA S / FORMULA="y ~ factor(t)"')
    assert values(session, "ANOVA.M")[:, :3].ravel()[:5] == approx([1.68, 8, 21, 1.8, 180], rel=1e-8)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a ~ b^2", r"write I\(x\^2\)"),
        ("a ~ bb", "no variable bb"),
        ("a = b", "one ~"),
        ("a ~ b +", "missing"),
        ("g ~ a", "text"),
    ],
)
def test_a_bad_formula_is_explained(run, formula, message):
    with pytest.raises(FieldError, match=message):
        run(f'ANOVA D / FORMULA="{formula}"')


SLEEP = (
    [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0, 2],
    [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4],
)


def test_compare_gives_students_sleep_data(run, session):
    session["S"] = Matrix(
        np.c_[np.ravel(SLEEP), np.repeat([1, 2], 10), [*range(10)] * 2][::-1], cols=["y", "g", "id"]
    )
    run("COMPARE S,y BY g")
    plain, welch, ranks = values(session, "COMPARE.TESTS")
    assert welch[[0, 1, 2, 5, 6]] == approx([-1.8608, 17.776, 0.07939, -3.36548, 0.20548], rel=1e-4)
    assert plain[2] == approx(0.07919, rel=1e-3) and ranks[[0, 2]] == approx([25.5, 0.06933], rel=1e-3)
    session["P"] = Matrix(np.transpose(SLEEP), cols="uv")
    for line in "COMPARE S,y BY g / PAIRS=id", "COMPARE P,u,v / PICTURE=NORMAL":
        run(line)
        paired, ranks = values(session, "COMPARE.TESTS")
        assert paired[[0, 2, 5]] == approx([-4.0621, 0.002833, -2.45989], rel=2e-4)
        assert ranks[[0, 2]] == approx([0, 0.009091], rel=1e-3)
    run("COMPARE P,u / MEAN=2")
    assert values(session, "COMPARE.TESTS")[0, 2] == approx(stats.ttest_1samp(SLEEP[0], 2).pvalue)


def test_compare_of_three_groups(run, session):
    from statsmodels.stats.oneway import anova_oneway

    run("COMPARE D,b BY g")
    tests, groups = values(session, "COMPARE.TESTS"), [X[k == KIND, 1] for k in range(3)]
    assert tests[:2, 0] == approx([stats.f_oneway(*groups).statistic, anova_oneway(groups).statistic])
    assert tests[5, 2] == approx(stats.tukey_hsd(*groups).pvalue[2, 1])


@pytest.mark.parametrize("scale", [0, 1])
def test_pls(run, session, scale):
    run(f"PLS D,2 / VARS=a(X),b(X),c(X),d(Y) FOLDS=5 STANDARDISE={scale} NEW=D PICTURE=PREDICTED")
    peer = cross_decomposition.PLSRegression(2, scale=bool(scale))
    folds = model_selection.PredefinedSplit(np.arange(150) % 5)
    errors = np.ravel(model_selection.cross_val_predict(peer, X[:, :3], X[:, 3], cv=folds)) - X[:, 3]
    assert values(session, "PLS.RMSECV")[2] == approx(np.sqrt(np.mean(errors**2)))
    assert values(session, "PLS.NEW") == approx(np.ravel(peer.fit(X[:, :3], X[:, 3]).predict(X[:, :3])))
    run("LINCO D,PLS.COEFF(guess)")
    assert session["D"].columns["guess"] == approx(values(session, "PLS.NEW"))
    assert "in 3 folds" in run("PLS D,1 / VARS=a(X),b(X),c(Y),d(Y) REPLICATES=g PICTURE=COEFFICIENTS")


def test_regressions_give_p_and_intervals_to_the_right(run, session):
    text = run("LINREG D / VARS=a(Y),b(X) CONFIDENCE=0.99 PICTURE=RESIDUALS")
    peer = smf.ols("a ~ b", FRAME).fit()
    assert values(session, "REGT.M") == approx(np.c_[peer.tvalues, peer.pvalues, peer.conf_int(0.01)])
    row = next(
        line.split() for line in text.splitlines() if line.startswith(">|b") and len(line.split()) == 8
    )
    assert row[5] == f"{peer.pvalues['b']:.4f}" and "Leverage" in text


class TestFactors:
    PATTERN = np.array([[0.8, 0], [0.7, 0], [0.6, 0], [0, 0.8], [0, 0.7], [0, 0.5]])
    PHI = np.array([[1, 0.4], [0.4, 1]])

    def test_oblimin_finds_a_simple_pattern_as_statsmodels_does(self, run, session):
        session["F"] = F = self.PATTERN @ np.linalg.cholesky(self.PHI) @ [[0.8, 0.6], [-0.6, 0.8]]
        run("ROTATE F / ROTATION=OBLIMIN")
        assert np.sort(np.abs(values(session, "AFACT.M"))) == approx(np.sort(self.PATTERN), abs=1e-5)
        assert abs(values(session, "RFACT.M")[0, 1]) == approx(0.4, abs=1e-5)
        session["F"] = F = F + np.random.default_rng(1).normal(size=F.shape) / 10
        run("ROTATE F / ROTATION=OBLIMIN")
        peer = rotate_factors(F, "quartimin")[0]
        assert np.sort(np.abs(values(session, "AFACT.M"))) == approx(np.sort(np.abs(peer)), abs=1e-4)

    def test_promax_keeps_the_fit_and_nears_the_pattern(self, run, session):
        session["F"] = F = self.PATTERN @ np.linalg.cholesky(self.PHI)
        run("ROTATE F / ROTATION=PROMAX")
        A, Phi = values(session, "AFACT.M"), values(session, "RFACT.M")
        assert approx(F @ F.T) == A @ Phi @ A.T and np.abs(A) == approx(self.PATTERN, abs=0.01)

    @pytest.mark.parametrize("estimate", ["REGRESSION", "BARTLETT"])
    def test_scores_follow_the_true_factors_as_closely_as_is_claimed(self, run, session, estimate):
        rng = np.random.default_rng(1)
        true = rng.multivariate_normal([0, 0], self.PHI, 20_000)
        noise = rng.normal(size=(20_000, 6)) * np.sqrt(1 - self.PATTERN.sum(axis=1) ** 2)
        session["Y"] = Matrix(50 + 10 * (true @ self.PATTERN.T + noise), cols="uvwxyz")
        text = run(
            "CORR Y\nFACTA CORR.M,2\nROTATE FACT.M / ROTATION=OBLIMIN\n"
            f"FCOEFF AFACT.M / ESTIMATE={estimate}\nLINCO Y,FCOEFF.M"
        )
        scores = session["Y"].values[:, 6:]
        claimed = [float(line.split()[1]) for line in text.partition("with the factor\n")[2].splitlines()[:2]]
        assert np.abs(np.corrcoef(scores.T, true.T)[:2, 2:]).max(axis=1) == approx(claimed, abs=0.01)
        assert scores.mean(axis=0) == approx([0, 0], abs=1e-9)


def test_sample(run, session):
    run(
        "MAT A=CUM(CON(2000,1))\nSAMPLE A TO B\nSAMPLE A TO C / REPLACE=1\nSAMPLE D TO E / DRAWS=7 CASES=g:setosa"
    )
    assert (
        np.sort(values(session, "B")).tolist()
        == values(session, "A").tolist()
        != values(session, "B").tolist()
    )
    assert len(set(values(session, "C"))) / 2000 == approx(1 - np.exp(-1), abs=0.02)
    assert session["E"].columns["g"].tolist() == ["setosa"] * 7


@pytest.mark.parametrize(
    "line", ["PCA RESULTS", "CLUSTER ANALYSIS 2", "ANOVA TABLE k=3", "SAMPLE SIZE", "Compare A,B"]
)
def test_an_old_heading_with_a_new_command_word_stays_prose(run, line):
    text = run(f"{line}\n1+1=")
    assert text.endswith("1+1=2") and ("taken as ordinary text" in text) == line.split()[0].isupper()
    with pytest.raises(FieldError, match="does not have the form"):
        run("CLUSTER D")


GAPS = "DATA G\nx y z g\n1 2 4 0\n2 - 1 0\n2 1 3 0\n8 9 1 1\n9 7 2 1\n7 9 5 1\n\n"


@pytest.mark.parametrize(
    ("commands", "warning"),
    [
        ("CORR G\nPCA CORR.M", "seems to hold correlations"),
        ("DIST G TO M\nCLUSTER M,2", "seems to hold distances"),
        ("PCA G,1 / VARS=x,y SCORES=PC\nPCA G / VARS=x,y,z,PC1", "some of x, y, PC1 are linear functions"),
        ("PCA G / VARS=x,y,z RESULTS=0 PICTURE=NONE", None),
    ],
)
def test_results_in_the_place_of_data_draw_a_warning(run, commands, warning):
    text = run(GAPS + commands).replace("\n>|", " ")
    assert warning in text if warning else "Warning" not in text


def test_clusters_go_back_to_data_with_a_case_left_out(run, session):
    run(GAPS + "DIST G TO M\nHCLUSTER M / GROUPS=2\nFILE SAVE MAT HCLUSTER.GROUPS TO G")
    np.testing.assert_array_equal(session["G"].columns["Cluster"], [1, np.nan, 1, 2, 2, 2])
    np.testing.assert_array_equal(session["G"].columns["x"], [1, 2, 2, 8, 9, 7])


def test_numbered_groups_do_not_read_as_a_subtraction(run):
    assert "The difference is (g=0) - (g=1)." in run(GAPS + "COMPARE G,x BY g")


def test_scores_from_algebra_go_to_the_complete_cases(session, run):
    table = "DATA W\nKind x y\nred 1 2\nred - 1\nred 2 5\nwhite 8 9\n\n"
    text = run(table + "FILE COPY W TO E\nMAT SAVE DATA E TO X\nMAT S=SUM(X')'\nFILE SAVE MAT S TO E")
    assert "Warning" not in text
    np.testing.assert_array_equal(session["E"].columns["Sum"], [3, np.nan, 7, 17])


def test_a_cluster_number_among_the_variables_draws_a_warning(run):
    clustered = "FILE COPY D TO E\nDIST E TO M\nHCLUSTER M / GROUPS=3\nFILE SAVE MAT HCLUSTER.GROUPS TO E\n"
    assert "write -Cluster after ALL" in run(clustered + "PCA E")
    assert "Warning" not in run(clustered + "PCA E / VARS=ALL,-Cluster")
