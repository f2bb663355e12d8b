"""Positive matrix factorisation, with its error estimates, rotations and constraints."""

from survolike.methods.pmf.base import fit, refit, restore
from survolike.methods.pmf.constraints import (
    Anchor,
    Constraint,
    ContributionLimit,
    ContributionPull,
    Equation,
    ProfileLimit,
    ProfilePull,
    SeriesAnchor,
    ratio,
)
from survolike.methods.pmf.contributions import Contributions, Intervals, contribution_intervals
from survolike.methods.pmf.displacement import Disp, disp
from survolike.methods.pmf.preparation import Prepared, prepare
from survolike.methods.pmf.resampled_disp import BsDisp, bs_disp
from survolike.methods.pmf.resampling import Bootstrap, bootstrap
from survolike.methods.pmf.result import Fit
from survolike.methods.pmf.rotation import constrain, fpeak
from survolike.methods.pmf.simulation import Simulation, simulate

__all__ = [
    "Anchor",
    "Bootstrap",
    "BsDisp",
    "Constraint",
    "ContributionLimit",
    "ContributionPull",
    "Contributions",
    "Disp",
    "Equation",
    "Fit",
    "Intervals",
    "Prepared",
    "ProfileLimit",
    "ProfilePull",
    "SeriesAnchor",
    "Simulation",
    "bootstrap",
    "bs_disp",
    "constrain",
    "contribution_intervals",
    "disp",
    "fit",
    "fpeak",
    "prepare",
    "ratio",
    "refit",
    "restore",
    "simulate",
]
