"""Contributions that gaps leave undetermined, and soft constraints that miss their target."""

import re

import numpy as np
import pytest

from survolike import Matrix

FIT = "PMF X,U,3 / START=F0 TOTAL=PM"
SPECIES = ["PM", "S", "N", "Si", "Ca", "K", "Cu"]
PROFILES = [[8, 2, 1, 0, 0, 0, 0.01], [5, 0, 0.1, 1, 0.5, 0.01, 0.01], [0.2, 0, 0, 0, 0, 0.2, 0]]


def study(session, lacking):
    """Fireworks burn on two days only, and show only in K and in the total. Day 11 has too high a total."""
    rng = np.random.default_rng(1)
    G = rng.lognormal(0, 0.6, (60, 3)) * [1, 1, 0]
    G[[3, 40], 2] = 30
    true = G @ PROFILES
    U = 0.05 * true + 0.005
    X = true + U * rng.normal(size=U.shape)
    X[10, 0] += 4
    X[[10, 20], SPECIES.index(lacking)] = np.nan
    days = [f"day{i + 1}" for i in range(60)]
    session["X"], session["U"] = Matrix(X, days, SPECIES), Matrix(U, days, SPECIES)
    session["F0"] = Matrix(PROFILES, ["Sulfate", "Soil", "Fireworks"], SPECIES)


def test_a_false_episode_is_named_by_the_fit_the_verdict_and_the_paper(told, session):
    study(session, "K")
    text = told(FIT)
    assert session["PMF.G"].values[10, 2] > 3  # the truth is 0
    assert re.search(
        "Fireworks is not determined in 2 samples with no value of K.*: day11 .* and day21", text
    )
    assert "GAPS=MEDIAN" in text and "Soil is not" not in text
    verdict = told("PMF DISP\nPMF SUMMARY").split("Verdict:")[1]
    assert "Fireworks is not determined" in verdict and "is well defined" not in verdict
    assert "They left Fireworks undetermined in 2 samples" in told("PMF PAPER paper.tex")


def test_the_remedies_end_the_warning(told, session):
    study(session, "K")
    told(FIT)
    assert "not determined in 1 sample " in told('PMF CONSTRAIN G("day11",Fireworks)<=1')
    assert "not determined" not in told(
        "PMF PREPARE X,U TO X2,U2 / GAPS=MEDIAN\nPMF X2,U2,3 / START=F0 TOTAL=PM"
    )


def test_a_gap_that_other_species_make_up_for_draws_no_warning(told, session):
    study(session, "Si")
    assert "not determined" not in told(FIT)


def test_a_missed_constraint_gives_its_target_and_the_value_reached(told, session):
    study(session, "Si")
    text = told(f"{FIT}\nPMF CONSTRAIN F(Soil,Ca)/F(Soil,Si)=0.4 / DQ=2")
    F = session["PMF.F"].values
    reached = re.search(r"target 0\.4, reached (\S+)", text)[1]
    assert float(reached) == pytest.approx(F[1, 4] / F[1, 3], rel=1e-3)
    paper = told("PMF DISP\nPMF PAPER paper.tex")
    cost = re.search(rf"soft, allowed dQ 2, actual dQ (\S+), not met: target 0.4, reached {reached}", paper)[
        1
    ]
    assert float(cost) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("rule", "sides"),
    [
        ("CONSTRAIN F(Soil,Ca)+F(Soil,Si)=3", lambda F: (3, F[1, 3] + F[1, 4])),
        ("CONSTRAIN F(Soil,PM)=F(Soil,Ca)+F(Soil,Si)", lambda F: (F[1, 3] + F[1, 4], F[1, 0])),
        ("PULL F(Soil,Ca) TO 2", lambda F: (2, F[1, 4])),
    ],
)
def test_sums_and_pulls_give_their_targets(told, session, rule, sides):
    study(session, "Si")
    found = re.search(r"target (\S+), reached (\S+)", told(f"{FIT}\nPMF {rule} / DQ=1"))
    assert tuple(map(float, found.groups())) == pytest.approx(sides(session["PMF.F"].values), rel=1e-3)
