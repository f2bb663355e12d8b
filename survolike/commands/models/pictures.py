"""The pictures that every factor model has, unless its method has one of the same TYPE."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from survolike.commands.models.method import METHODS, Method
from survolike.commands.models.resampling import interval_part
from survolike.commands.models.stored import Stored, load
from survolike.commands.ownership import LASTING
from survolike.commands.plot.arrays import chosen_modes
from survolike.commands.plot.views import Request, shared_view, watch
from survolike.errors import InputError
from survolike.matrix import Matrix
from survolike.plots import (
    Axis,
    Band,
    Figure,
    Layer,
    Line,
    Panel,
    Points,
    Rule,
    Text,
    Whiskers,
    grouped,
    positions,
)

FEW = 12  # places of a mode that are drawn as bars
Ends = tuple[np.ndarray, np.ndarray] | None  # the lower and the upper ends, places x components


def share_with(method: Method) -> None:
    """Let PLOT know the method, and warn when it draws a model whose parts or data have changed."""

    def check(request: Request) -> None:
        if (
            request.part not in LASTING
            and (model := Stored(method, request.prefix, request.context.find)).record
        ):
            model.check(request.context)

    parts = [each.part for each in method.layout({})]
    watch(method.name, method.anchor, check)
    shared_view(method.name, "LOADINGS", loadings, ["", *parts, *(f"{part}.SE" for part in parts)])
    ends = [f"BS.{part}{end}" for part in ("", *(f"{part}." for part in parts)) for end in ("LOWER", "UPPER")]
    shared_view(method.name, "BOOTSTRAP", bootstrap, ends)
    shared_view(method.name, "SPLIT", halves, ["SPLIT", "SPLITS"])
    shared_view(method.name, "LEVERAGE", leverage, ["LEVERAGE"])
    shared_view(method.name, "SCAN", scan, ["SCAN", "TABLE"])


def model_of(request: Request) -> Stored:
    """The model to draw. PLOT has checked it already."""
    model = Stored(METHODS[request.method], request.prefix, request.context.find)
    return model if model.record else load(request.context, model.method, request.prefix)


def loading_panel(M: Matrix, chosen: Sequence[int], ends: Ends, label: str, *, scores: bool = False) -> Panel:
    """Lines along an axis; bars for a few separate things, and points for many. `scores` are always separate."""
    title = M.meta.get("row_title", "")
    x, axis = positions(M.rows, title)
    counting = M.rows == tuple(str(i + 1) for i in range(len(x)))
    scores = (
        scores or title.casefold().removesuffix("s") in ("sample", "run") or (counting and title == "mode1")
    )
    separate = scores or bool(axis.categories) or (len(x) <= FEW and counting)
    layers: list[Layer] = []
    if separate and len(x) <= FEW:
        all_bars = grouped(np.arange(len(x)), M.values.T[list(chosen)], [M.cols[f] for f in chosen])
        for f, bars in zip(chosen, all_bars):
            layers.append(replace(bars, color=f))
            layers += [Whiskers(bars.x, ends[0][:, f], ends[1][:, f], color="black")] if ends else []
        return Panel(layers, x=Axis(title, categories=M.rows), y=Axis(label))
    order = np.argsort(x, kind="stable")
    for f in chosen:
        if ends:
            layers.append(
                (Whiskers if separate else Band)(x[order], ends[0][order, f], ends[1][order, f], color=f)
            )
        layers.append((Points if separate else Line)(x[order], M.values[order, f], name=M.cols[f], color=f))
    return Panel(layers, x=axis, y=Axis(label))


def _components_as_columns(model: Stored, mode: int, M: Matrix) -> np.ndarray:
    return M.values.T if model.layout[mode].turned else M.values


def _panels(request: Request, model: Stored, modes: Sequence[int], ends: Sequence[Ends]) -> list[Panel]:
    chosen = request.choose("FACTOR", model.names)
    return [
        loading_panel(model.along(m, model.factors.values[m]), chosen, own, "Loading")
        for m, own in zip(modes, ends)
    ]


def loadings(request: Request) -> Figure:
    """The loadings, one panel for each mode, with any jack-knife errors. MODE and FACTOR choose."""
    model, part = model_of(request), request.part.removesuffix(".SE")
    parts, values = [each.part for each in model.layout], model.factors.values
    varying = [m for m, a in enumerate(values) if np.nanmax(a) > np.nanmin(a)] or [0]
    modes = chosen_modes(request, model.factors.modes, [parts.index(part)] if part in parts else varying)
    errors = [request.find(f"{parts[m]}.SE") for m in modes]
    ends = [
        None if e is None else (values[m] - 2 * e.values, values[m] + 2 * e.values)
        for m, e in zip(modes, errors)
    ]
    caption = "Bands and whiskers show ± 2 jack-knife standard errors." if any(ends) else ""
    panels = _panels(request, model, modes, ends)
    return Figure(
        panels, title=f"Loadings of {model.prefix}", caption=caption, columns=2 if len(panels) > 3 else 1
    )


def bootstrap(request: Request) -> Figure:
    """The profiles with their intervals from BS."""
    model, ends = model_of(request), {}
    for m in range(0 if len(model.layout) > 2 else 1, len(model.layout)):
        lower, upper = (model.own(interval_part(model, m, end)) for end in ("LOWER", "UPPER"))
        if lower is not None and upper is not None:
            ends[m] = _components_as_columns(model, m, lower), _components_as_columns(model, m, upper)
    if not ends:
        hint = f"Run {model.advice('BS')} first."
        raise InputError(f"the model {model.prefix} has no BS results", hint, at=request.name)
    modes = chosen_modes(request, model.factors.modes, list(ends))
    panels = _panels(request, model, modes, [ends.get(m) for m in modes])
    caption = "Bands and whiskers run from the 5th to the 95th percentile of the resamples."
    return Figure(panels, title=f"Bootstrap of {model.prefix}", caption=caption, columns=1)


def halves(request: Request) -> Figure:
    """The loadings of the two halves of SPLIT, one on top of the other."""
    from survolike.methods.factors.resampling import VALID

    model, compared, panels = model_of(request), request.matrix("SPLIT").cols, []
    chosen, modes = request.choose("FACTOR", model.names), model.factors.modes
    for m in chosen_modes(request, modes, [modes.index(title) for title in compared]):
        first, second = (
            _components_as_columns(model, m, request.matrix(f"HALF{half}.{model.layout[m].part}"))
            for half in (1, 2)
        )
        if len(first) != len(model.factors.loadings[m]):
            raise InputError(
                f"{modes[m]} is the mode that was split, so its halves cannot be compared",
                "Choose another MODE.",
                at="MODE",
            )
        x, axis = positions(model.factors.loadings[m].rows, modes[m])
        layers = [Line(x, first[:, f], name=model.names[f], color=f) for f in chosen]
        layers += [Line(x, second[:, f], color=f, dash="dashed") for f in chosen]
        panels.append(Panel(layers, x=axis, y=Axis("Loading")))
    caption = "The second half is dashed."
    if (splits := request.find("SPLITS")) is not None:  # format 1 made one split, and has no SPLITS
        least = splits.values[chosen].min(axis=0)
        if (worst := int(least.argmin())) > 0 and least[worst] <= VALID:
            caption += (
                f" This is the first split. In split {worst + 1} the halves do NOT agree: "
                f"a congruence is only {least[worst]:.2f}."
            )
    return Figure(panels, title="Split-half analysis", caption=caption, columns=1)


def scan(request: Request) -> Figure:
    """The table of SCAN against the number of components."""
    method = METHODS[request.method]
    table = request.value if request.part in ("SCAN", "TABLE") else request.matrix("TABLE")
    ranks, column = table.values[:, 0], dict(zip(table.cols, table.values.T))
    sites, counts = np.array(table.meta.get("sites") or [""] * len(table.rows)), np.unique(ranks)
    x = Axis(f"Number of {method.noun}s", ticks=counts.tolist(), limits=(counts[0] - 0.3, counts[-1] + 0.3))
    panels: list[Panel] = []
    for label, least in (method.plotted or dict.fromkeys(table.cols[1:2], 0.0)).items():
        if panels and np.isnan(column[label]).all():
            continue
        layers: list[Layer] = []
        values = np.maximum(column[label], 0) if least else column[label]
        for k, site in enumerate(dict.fromkeys(sites.tolist())):
            p, y = ranks[sites == site], values[sites == site]
            layers += [Line(p, y, color=k, name=site), Points(p, y, color=k, name=site)]
        up = (
            Axis(limits=(0, 1.05 * float(np.nanmax(values, initial=least))), grid=True)
            if least
            else Axis(grid=True)
        )
        panels.append(Panel(layers, x=x, y=up, title=label))
    return Figure(panels, title=f"Choosing the number of {method.noun}s", share_x=True)


def leverage(request: Request) -> Figure:
    """Residuals against leverage. Outliers stand apart, upwards or to the right."""
    M = request.matrix("LEVERAGE")
    x, y = M.values[:, 0], M.values[:, 2]
    named = np.unique(np.r_[np.argsort(-x)[:4], np.argsort(-y)[:4]])
    layers: list[Layer] = [
        Points(x, y, color=0, samples=M.rows),
        Text(x[named], y[named], [M.rows[i] for i in named], beside=True),
    ]
    layers += [Rule(x=3 * x.mean(), color="grey")] if x.max() > 2 * x.mean() else []
    layers += [Rule(y=3, color="grey")] if (y > 2).any() else []
    panel = Panel(
        layers, x=Axis("Leverage", limits=(0, None)), y=Axis("Relative mean square", limits=(0, None))
    )
    caption = "A dashed line is at three times the average." if len(layers) > 2 else ""
    return Figure(
        [panel], title=f"Leverage and residuals by {M.meta.get('row_title', 'row')}", caption=caption
    )
