"""`fit`: check the arguments, try the starts, and keep the best solution."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.matrix import numbered
from survolike.methods.factors.assignment import assign, congruence
from survolike.methods.factors.checks import whole
from survolike.methods.mcr import result
from survolike.methods.mcr.axes import profiles
from survolike.methods.mcr.constraints import Closure
from survolike.methods.mcr.data import COLUMNS, ROWS, Data
from survolike.methods.mcr.engine import Control, Descent, State
from survolike.methods.mcr.explore import require_rank
from survolike.methods.mcr.kinetics import Kinetics
from survolike.methods.mcr.problem import Problem, component_names, make_factor
from survolike.methods.mcr.region import Region
from survolike.methods.mcr.starts import appearance, estimated_starts, exchanges, prepared
from survolike.tasks import map_tasks

_TRIAL_ITERATIONS = 100  # iterations


def fit(
    D: Any,
    p: int,
    start: Any = None,
    closure: Any = None,
    *,
    start_c: Any = None,
    nonnegative: bool | Literal["C", "ST"] = True,
    on_c: Sequence[Any] = (),
    on_st: Sequence[Any] = (),
    c_step: Any = None,
    st_step: Any = None,
    blocks: Sequence[int] | None = None,
    column_blocks: Sequence[int] | None = None,
    weights: Any = None,
    normalise: Literal["auto", "length", "height", "area"] | None = "auto",
    names: Sequence[str] | None = None,
    runs: int = 0,
    seed: int = 1,
    control: Control | None = None,
    workers: int | None = None,
) -> result.Fit:
    """Resolve mixture spectra D into the concentrations C and pure spectra ST of p components.

    Parameters
    ----------
    D : array_like or list of array_like
        A matrix with a spectrum in each row, and NaN in missing cells. It may also be a list of runs, which
        are stacked, or an array whose last mode is the spectral one, such as an image.
    p : int
        The number of components.
    start : array_like or {"rows", "simplisma", "efa"}, optional
        The initial spectra (p x n), or the method that estimates them. Default: the best of the three methods.
    closure : float or array_like, optional
        The sum of each row of C: one number, or a number for each row.
    start_c : array_like, optional
        The initial concentrations (m x p).
    nonnegative : bool or {"C", "ST"}, default True
        Whether both C and ST are non-negative, or the name of the one that is.
    on_c, on_st : sequence
        Constraints on C and on ST, such as `Unimodal()`, which are met exactly. The lists may also hold
        `transforms`, which are applied after each regression in the order given.
    c_step, st_step : optional
        The regression for C and for ST: "ols", "nnls", `Ridge`, `Lasso`, `Regressor`, or a scikit-learn
        regressor. Default: least squares under the constraints.
    blocks : sequence of int, optional
        The number of rows in each run, if D holds stacked runs.
    column_blocks : sequence of int, optional
        The number of columns of each technique, if D holds several side by side.
    weights : array_like, optional
        1 / standard deviation, shaped like D, or as one row or one column. The fit minimises the sum of
        (weight x residual)^2.
    normalise : {"auto", "length", "height", "area"} or None, default "auto"
        How the spectra are scaled. "auto" gives unit length, unless a constraint or transform sets the scale.
    names : sequence of str, optional
        The names of the components. Default: the labels of the start, or C1, C2 ...
    runs : int, default 0
        The number of random starts to try, besides the estimates from the data.
    seed : int, default 1
        The seed of the random starts.
    control : Control, optional
        The stopping rules and callbacks.
    workers : int, optional
        The number of threads that try the starts. The result does not depend on it.

    Returns
    -------
    Fit
        C, ST and the figures of fit.

    Examples
    --------
    >>> import numpy as np
    >>> from survolike.methods import mcr
    >>> C = np.array([[1.0, 0.0], [0.7, 0.3], [0.4, 0.6], [0.0, 1.0]])
    >>> ST = np.array([[2.0, 1.0, 0.0], [0.0, 1.0, 3.0]])
    >>> fit = mcr.fit(C @ ST, 2, closure=1)
    >>> fit.ST.round(3).tolist()
    [[2.0, 1.0, 0.0], [0.0, 1.0, 3.0]]
    """
    data, control = Data(D, weights, blocks, column_blocks), control or Control()
    p = require_rank(data, p)
    if nonnegative not in (True, False, "C", "ST"):
        raise InputError(f'nonnegative must be True, False, "C" or "ST", not {nonnegative!r}')
    method = start.lower() if isinstance(start, str) else None
    given, labels = _given_start(data, p, start_c, None if method else start)
    start_given = given.C is not None or given.S is not None
    runs, seed = whole(runs, "runs", 0), whole(seed, "the seed", 0)
    workers = 1 if workers is None else whole(workers, "workers")
    if start_given and (runs or method):
        raise InputError(
            "a starting matrix cannot be used together with random starts or a starting method",
            "Remove the starting matrix, or remove the random starts and the method (ROWS, SIMPLISMA or EFA).",
        )
    on_c = [*_listed(on_c), *([] if closure is None or closure is False else [Closure(closure)])]
    titles = component_names(p, labels if names is None else names, on_c)
    on_c = [each.placed(titles) if isinstance(each, Kinetics) else each for each in on_c]
    problem = _pose(data, given, titles, nonnegative, on_c, _listed(on_st), c_step, st_step, normalise)
    result.warn_of_gaps(data, p, [ROWS, COLUMNS])
    result.warn_of_empty_closed_rows(problem)
    starts = (
        [("the given start", prepared(problem, given))]
        if start_given
        else estimated_starts(problem, method, runs, seed)
    )
    best = _best_of(problem, control, starts, start_given, workers)
    if problem.reactions and labels and tuple(labels) == titles != numbered(p, "C"):
        _warn_of_moved_names(best, given)
    return best


def _warn_of_moved_names(fit: result.Fit, start: State) -> None:
    """The scheme, and not the start, decides which species a component becomes."""
    data = fit.problem.data

    def other_side(side: int, X: Any) -> np.ndarray:
        return Region(data.axes[side], fit.names, []).step(data.normal(side, X), None)

    C = other_side(ROWS, start.S) if start.C is None else start.C
    S = other_side(COLUMNS, start.C) if start.S is None else start.S
    order = assign(congruence(fit.C, C) * congruence(fit.ST.T, S)).order
    if moved := [f"{fit.names[k]} is most like its {fit.names[a]}" for k, a in enumerate(order) if a != k]:
        monitor.warn(
            f"The components have the names of the start, but {', and '.join(moved)}. "
            "Write the scheme with the names of the start, in the order in which they react."
        )


def restore(
    D: Any, C: np.ndarray, ST: np.ndarray, *, weights: Any, blocks: Any, column_blocks: Any, **statement: Any
) -> result.Fit:
    """A fit from its stored factors and the arguments that `fit` had, without any iteration."""
    state = State(np.array(C, order="C"), np.array(ST.T, order="C"))
    return result.measured(
        _pose(Data(D, weights, blocks, column_blocks), state, **statement), state.C, state.S
    )


def _pose(
    data: Data,
    start: State,
    names: Sequence[str],
    nonnegative: bool | str,
    on_c: Sequence[Any],
    on_st: Sequence[Any],
    c_step: Any,
    st_step: Any,
    normalise: str | None,
) -> Problem:
    return Problem(
        make_factor(data, ROWS, names, on_c, c_step, nonnegative in (True, "C"), start.C),
        make_factor(data, COLUMNS, names, on_st, st_step, nonnegative in (True, "ST"), start.S),
        normalise,
    )


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, list | tuple) else [items]


def _given_start(data: Data, p: int, start_c: Any, start: Any) -> tuple[State, Sequence[str] | None]:
    """The start, and the names that its labels give to the components."""
    factors, names = [], None
    for source, axis, what in zip((start_c, start), data.axes, ("the start for C", "the start")):
        X, labels = (None, None) if source is None else profiles(source, axis, p, what)
        if X is not None and not np.isfinite(X).all():
            i, k = np.argwhere(~np.isfinite(X))[0]
            raise InputError(
                f'{what} has no finite value for component {k + 1} at {axis.word} "{axis.label(i)}"'
            )
        if X is not None and labels and names and set(labels) == set(names):
            X = np.array(X[:, [labels.index(name) for name in names]], order="C")
        factors.append(X)
        names = names or (labels if labels and len(set(labels)) == p else None)
    return State(factors[ROWS], factors[COLUMNS]), names


def _best_of(problem: Problem, control: Control, starts: Any, start_given: bool, workers: int) -> result.Fit:
    """Each start gets a short trial, and the best one is then iterated to the end.

    A later start must be clearly better to win, so that rounding never chooses among equal fits.
    """
    best, winner, tried = None, "", []
    has_callbacks = control.after_half or control.after_iteration  # callbacks see one unbroken run
    trials: Any = (_trial_run((problem, control), start) for start in starts)
    if workers > 1 and not has_callbacks:
        trials = map_tasks(_trial_run, (problem, control), starts, workers=workers, label="MCR starts")
    for name, descent in trials:
        tried.append((name, result.lack_of_fit(problem.data, descent.best.C, descent.best.S)))
        if best is None or _clearly_better(descent, best):
            best, winner = descent, name
        if has_callbacks:
            break
    assert best
    if problem.exact and not (start_given or has_callbacks or control.error):
        best = _exchanged(best)
    best.run()
    sort = not start_given and problem.interchangeable
    order = appearance(problem, best.best.C) if sort else np.arange(len(problem.names))
    return result.finished(best, order, winner, tried)


def _trial_run(shared: tuple[Problem, Control], start: tuple[str, State]) -> tuple[str, Descent]:
    name, state = start
    return name, Descent(*shared, state).run(f"MCR from {name}", until=_TRIAL_ITERATIONS)


def _clearly_better(new: Descent, old: Descent) -> bool:
    data = old.problem.data
    floor = 1e-16 * data.total / data.count if old.control.error is None else 0.0
    return bool(new.best.error < old.best.error - 1e-3 * abs(old.best.error) - floor)


def _exchanged(best: Descent) -> Descent:
    """Let two components change places for as long as that clearly lowers the error."""
    for _ in best.problem.names:
        trials = [
            Descent(best.problem, best.control, state).run(
                "MCR with components exchanged", until=_TRIAL_ITERATIONS // 4
            )
            for state in exchanges(best.problem, best.best)
        ]
        candidate = min(trials, key=lambda trial: trial.best.error, default=None)
        if candidate is None or not _clearly_better(candidate.run(until=_TRIAL_ITERATIONS), best):
            break
        best = candidate
    return best
