"""Runs that lack a component, as pure standards and blanks do."""

from dataclasses import replace

import numpy as np
import pytest

from survolike.methods import parafac2

SPECTRA = np.exp(-(((np.arange(30.0)[:, None] - [6, 15, 24]) / 7) ** 2))
AMOUNTS = np.vstack([2 * np.eye(3), np.eye(3), np.random.default_rng(0).uniform(0.1, 1, (5, 3)), np.zeros(3)])


def simulated(amounts):
    """Runs of unequal length, whose peaks move together."""
    times = [np.arange(60.0 - k)[:, None] + 3 * np.sin(k) for k in range(len(amounts))]
    return [np.exp(-(((t - [22, 27, 32]) / 4) ** 2)) * a @ SPECTRA.T for t, a in zip(times, amounts)]


def amounts_from(scores, fit):
    """Every simulated peak has the same length, so the amounts follow from the scores."""
    order = np.argsort(fit.spectra.argmax(axis=0))
    return scores[:, order] / np.linalg.norm(SPECTRA, axis=0) / np.sqrt(4 * np.sqrt(np.pi / 2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise", [0, 1e-5, 0.003])
def test_standards_and_a_blank_are_fitted_as_well_as_by_the_true_model(noise):
    random, exact = np.random.default_rng(1), simulated(AMOUNTS)
    X = [run + random.normal(0, noise, run.shape) for run in exact]
    fit = parafac2.fit(X, 3, runs=2)
    truth = 100 * (1 - ((np.vstack(X) - np.vstack(exact)) ** 2).sum() / (np.vstack(X) ** 2).sum())
    assert fit.converged and fit.iterations < 400 and fit.gap < 1e-4
    assert fit.explained > truth - 1e-9
    assert min(B.min() for B in fit.profiles) >= 0
    for scores in fit.scores[:-1], fit.predict(X[:-1]).scores:
        np.testing.assert_allclose(amounts_from(scores, fit), AMOUNTS[:-1], atol=1e-6 + 3 * noise)


def test_the_gap_counts_only_the_components_that_a_run_holds():
    fit = parafac2.fit(simulated(AMOUNTS), 3, runs=1)

    def gap_after_moving(run, component):
        profiles = [B.copy() for B in fit.profiles]
        profiles[run][:, component] = np.roll(profiles[run][:, component], 3)
        return replace(fit, profiles=profiles).gap

    assert gap_after_moving(0, fit.scores[0].argmin()) < 1e-5
    assert gap_after_moving(7, 0) > 0.01


def test_pure_standards_alone_do_not_say_how_a_mixture_overlaps():
    X = simulated(AMOUNTS)
    fit = parafac2.fit(X[:6], 3, runs=1)
    with pytest.warns(UserWarning, match="overlap of their peaks is unknown"):
        fit.predict(X[6:7])
