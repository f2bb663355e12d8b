"""The specifications of MCR."""

from dataclasses import dataclass
from typing import Any

from survolike.commands import option

_WHICH = "Give ALL, NONE, or numbers and names such as 1,3-4. 2@1 means component 2 in run 1."


def _components(help: str) -> Any:
    return option(None, help)


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    model: str = option("MCR", "The prefix of the stored results.")


@dataclass(frozen=True, kw_only=True)
class Statement(ModelOptions):
    """What is known about the mixture. It is stored with the results, for the later steps."""

    names: tuple[str, ...] | None = option(
        None, "Names of the components. Default: the labels in START or CSTART, or C1, C2 ..."
    )
    blocks: tuple[int, ...] | None = option(
        None,
        "For runs stacked in one matrix: the number of rows in each run, or one number if all are equal.",
        low=1,
    )
    sblocks: tuple[int, ...] | None = option(
        None, "For spectra of several techniques side by side: the number of columns in each block.", low=1
    )
    cnonneg: tuple[str, ...] | None = _components(f"Non-negative concentrations; by default all. {_WHICH}")
    snonneg: tuple[str, ...] | None = _components("Non-negative spectra; by default all.")
    closure: str | None = option(
        None, "Closure (mass balance): the sum of each row of C. Give a number, or a matrix of one column."
    )
    closed: tuple[str, ...] | None = _components("The components in the closure; by default all.")
    unimodal: tuple[str, ...] | None = _components(
        "Concentration profiles with one peak in each run, such as ALL."
    )
    rising: tuple[str, ...] | None = _components("Concentration profiles that never fall within a run.")
    falling: tuple[str, ...] | None = _components("Concentration profiles that never rise within a run.")
    sunimodal: tuple[str, ...] | None = _components("Spectra with one peak in each block.")
    srising: tuple[str, ...] | None = _components("Spectra that never fall within a block.")
    sfalling: tuple[str, ...] | None = _components("Spectra that never rise within a block.")
    trilinear: tuple[str, ...] | None = _components("Concentration profiles of the same shape in every run.")
    maxshift: int | None = option(
        None, "With TRILINEAR: the largest shift of a profile between runs, in rows.", low=0
    )
    correlate: str | None = option(
        None,
        "Correlation constraint: a matrix of known amounts, rows (or runs) x components. "
        "Leave unknown amounts missing.",
    )
    absent: tuple[str, ...] | None = _components("Components that are absent from runs, such as 3@1,3@2.")
    sabsent: tuple[str, ...] | None = _components("Components that give no signal in a block of columns.")
    present: str | None = option(
        None,
        "A matrix of runs x components, with 0 where a component is absent. It is matched by its labels.",
    )
    cknown: str | None = option(
        None, "A matrix like C with the known values; missing or infinite cells are free."
    )
    sknown: str | None = option(
        None,
        "A matrix like ST with the known values. With fewer rows, it gives the spectra that it names, "
        "or the first ones.",
    )
    cmin: str | None = option(None, "A lower bound on C, in place of 0: a number, or a matrix like C.")
    cmax: str | None = option(None, "An upper bound on C: a number, or a matrix like C.")
    smin: str | None = option(None, "A lower bound on ST, in place of 0.")
    smax: str | None = option(None, "An upper bound on ST.")
    cfix: tuple[str, ...] | None = _components(
        "Concentration profiles that are fixed at their values in CSTART."
    )
    sfix: tuple[str, ...] | None = _components("Spectra that are fixed at their values in START.")
    cpeak: tuple[str, ...] | None = _components(
        "Concentration profiles that are one Gaussian or Lorentzian peak in each run."
    )
    speak: tuple[str, ...] | None = _components(
        "Spectra that are one Gaussian or Lorentzian peak in each block."
    )
    peak: str | None = option(
        None, "The peak shape for CPEAK and SPEAK. Default: GAUSSIAN.", choices=("GAUSSIAN", "LORENTZIAN")
    )
    offset: bool | None = option(None, "0 fits the peaks of CPEAK and SPEAK without a constant baseline.")
    kinetics: tuple[str, ...] | None = option(
        None,
        "First-order reactions, as A->B->C or A<->B,A->C, among the components of those names, or else the first.",
    )
    times: str | None = option(None, "A vector of the rows' times, for KINETICS. Default: the row labels.")
    initial: tuple[str, ...] | None = option(
        None, "For KINETICS: the species' amounts at time 0, or a matrix of runs x species."
    )
    rates: tuple[float, ...] | None = option(None, "First guesses of the rate constants.", low=0)
    unc: str | None = option(
        None, "A matrix of the cells' standard deviations, or one row or column of them."
    )
    weights: str | None = option(
        None, "In place of UNC: a matrix of weights, which multiply the residuals. 0 leaves a cell out."
    )
    norm: str | None = option(
        None,
        "How the spectra are normalised. Default: to unit LENGTH, unless a constraint sets their scale.",
        choices=("LENGTH", "HEIGHT", "AREA", "NONE"),
    )
    cstep: str | None = option(None, "The regression for C: NNLS, OLS, Ridge(alpha) or Lasso(alpha).")
    sstep: str | None = option(None, "The regression for ST: NNLS, OLS, Ridge(alpha) or Lasso(alpha).")
    cthen: tuple[str, ...] | None = option(
        None, "Transforms of C after each regression, in order: Nonneg,CutBelow(0.01),Norm."
    )
    sthen: tuple[str, ...] | None = option(None, "Transforms of ST after each regression, in order.")


@dataclass(frozen=True, kw_only=True)
class FitOptions(Statement):
    start: str | None = option(
        None,
        "Initial spectra: a matrix, a model, or the method ROWS, SIMPLISMA or EFA. Default: the best of the methods.",
    )
    cstart: str | None = option(None, "A matrix of concentrations to start from.")
    runs: int = option(
        0, "The number of random starts to try, besides the estimates from the data.", low=0, high=10000
    )
    seed: int = option(1, "The seed of the random starts.", low=0)
    maxiter: int = option(3000, "The maximum number of iterations.", low=1)
    tol: float = option(
        1e-5,
        "Converged when the relative change of the error in an iteration is below this. 0 turns the rule off.",
        low=0,
    )
    tolchange: float | None = option(
        None, "Stop when the mean squared residual changes by less than this.", low=0
    )
    tolincrease: float | None = option(
        None, "Stop when an update of C or ST raises the error by more than this fraction.", low=0
    )
    maxrises: int | None = option(
        None, "Stop when the error has risen more than this many times in a row.", low=0
    )
    maxabove: int | None = option(
        None,
        "Stop when the error has stayed above its minimum for more than this many updates of C or ST.",
        low=0,
    )
