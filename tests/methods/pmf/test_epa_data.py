"""Against EPA PMF 5's own runs, and the best known losses and DISP intervals of its example data."""

import json

import numpy as np
import pandas as pd
import pytest
from pmf_general import General

from survolike.methods import pmf

slow = pytest.mark.slow
# Huber's loss of EPA's own solutions with 4, 5 and 6 factors.
ACCRA = {
    "RFsH": (4982.98, 3303.76, 2406.31),
    "TFcH": (9066.29, 6308.52, 4545.26),
    "RGcH": (2362.46, 1795.27, 1395.70),
}
# With 6 and 7 factors: not robust with G >= 0, and then robust with G >= -0.2.
BEST_KNOWN = {
    "StLouis": (6527.50, 2372.79, 5608.35, 2219.40),
    "Baltimore": (17712.86, 13991.64, 16858.53, 13417.74),
    "BatonRouge": (63818.66, 57272.04, 59315.91, 52951.08),
}


def read(shared, pattern):
    files = (next((shared / "data" / "pmf").glob(pattern.format(part))) for part in ("con", "unc"))
    return [pd.read_csv(file, sep="[,\t]", engine="python", index_col=0).dropna(how="all") for file in files]


@pytest.mark.parametrize("p", [pytest.param(4, marks=slow), 5, pytest.param(6, marks=slow)])
@pytest.mark.parametrize("site", ACCRA)
def test_accra_runs_of_epa_pmf(shared, site, p):
    fit = pmf.fit(*read(shared, f"accra/{site}-{{}}.csv"), p, weak=["mass"])
    epa = pd.read_csv(shared / "data/pmf/epa-pmf5-q.csv").query("set == @site and factors == @p").iloc[0]
    assert fit.converged and fit.loss <= ACCRA[site][p - 4] + 0.1
    assert (fit.q_true, fit.q_robust) == pytest.approx((epa.q_true, epa.q_robust), rel=0.002)


@slow
@pytest.mark.parametrize("case", range(4))
@pytest.mark.parametrize("name", BEST_KNOWN)
def test_the_default_search_reaches_the_best_known_loss(shared, name, case):
    settings = {} if case >= 2 else {"robust": False, "g_min": 0}
    fit = pmf.fit(*read(shared, f"Dataset-{name}?{{}}.*"), 6 + case % 2, **settings)
    assert fit.converged and fit.loss < BEST_KNOWN[name][case] + 0.05


@pytest.mark.parametrize("case", ["StLouis-6", pytest.param("Baltimore-7", marks=slow)])
def test_disp_is_as_wide_as_the_reference(shared, case):
    known = json.loads((shared / "data" / "pmf" / f"disp-{case}.json").read_text())
    X, U = (frame.to_numpy() for frame in read(shared, f"Dataset-{known['set']}?{{}}.*"))
    settings = {"robust": known["robust"], "g_min": known["g_min"]}
    fit = pmf.fit(X, U, known["factors"], start=known["F"], **settings)
    d, general = pmf.disp(fit), General(X, U, known["factors"], **settings)
    assert d.converged and not d.swaps[25].any() and d.q_drop < 0.01
    for level in d.levels:
        expected = np.subtract(known["upper"][str(level)], known["lower"][str(level)])
        np.testing.assert_allclose(d.upper[level] - d.lower[level], expected, rtol=0.1)
        assert np.mean(d.upper[level] - d.lower[level] >= 0.98 * expected) >= 0.99
        for k, j in list(np.ndindex(fit.F.shape))[::3]:
            G, F = d.witness(k, j, "upper" if j % 2 else "lower", level)
            assert general.allows(G, F) and general.loss(G, F) <= fit.loss + level
