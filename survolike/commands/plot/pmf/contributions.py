"""Pictures of the contributions G: over time, by the calendar, and against one another."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from survolike.commands.plot.charts import BOX_CAPTION, five_numbers
from survolike.commands.plot.pmf.study import Study
from survolike.commands.plot.views import Request, view
from survolike.errors import InputError
from survolike.plots import Axis, Boxes, Figure, Layer, Line, Panel, Points, Whiskers

Groups = tuple[Sequence[str], np.ndarray]  # names, and each sample's place among them


@view("PMF", "SERIES", default_for=["G"])
def series(request: Request) -> Figure:
    """Each factor's contributions over time."""
    study = Study(request)
    (G, label), (x, axis) = study.contributions(), study.samples
    panels = [
        Panel([Line(x, G[:, k], color=k)], x=axis, y=Axis(label), title=study.title(k)) for k in study.factors
    ]
    return Figure(panels, title="Factor contributions", share_x=True)


@view("PMF", "GSPACE")
def g_space(request: Request) -> Figure:
    """Pairs of factors' contributions. An edge that leans away from an axis is a sign of rotation."""
    study = Study(request)
    if len(study.factors) < 2:
        raise InputError("a G-space plot needs two factors or more", at="FACTOR")
    (G, label), names = study.contributions(), study.F.rows
    panels = [
        Panel([Points(G[:, a], G[:, b], color=0, size=0.8)], x=Axis(names[a]), y=Axis(names[b]))
        for a, b in itertools.combinations(study.factors, 2)
    ]
    return Figure(
        panels,
        title="G-space",
        caption=f"{label}; a point for each sample.",
        columns=min(4, len(study.factors) - 1),
    )


def _by_groups(study: Study, groups: Groups, title: str) -> Figure:
    (G, label), (names, codes) = study.contributions(), groups
    used = np.unique(codes)
    x, axis = np.arange(len(used)), Axis(categories=[names[code] for code in used])
    panels = []
    for k in study.factors:
        samples = [G[(codes == code) & ~np.isnan(G[:, k]), k] for code in used]
        means = [sample.mean() if sample.size else np.nan for sample in samples]
        numbers = np.column_stack([five_numbers(sample) for sample in samples])
        layers = [Boxes(x, *numbers, color=k), Points(x, means, color="black", size=0.8, name="Mean")]
        panels.append(Panel(layers, x=axis, y=Axis(label), title=study.F.rows[k]))
    counts = np.bincount(codes[~np.isnan(G).all(axis=1)], minlength=len(names))[used]
    sizes = f"{counts.min()} to {counts.max()}" if counts.min() < counts.max() else counts[0]
    caption = f"{BOX_CAPTION} {sizes} samples in a group."
    columns = 2 if len(used) > 7 or len(panels) in (2, 4) else 3
    return Figure(panels, title=f"Contributions by {title}", caption=caption, columns=columns)


def _calendar(word: str, title: str, groups: Callable[[np.ndarray], Groups]) -> None:
    def draw(request: Request) -> Figure:
        study = Study(request)
        if study.samples[1].scale != "time":
            hint = f'The first sample is labelled "{study.G.rows[0]}".'
            raise InputError(
                f"contributions by {title} need samples that are labelled by date", hint, at=word
            )
        return _by_groups(study, groups(np.array(study.G.rows, dtype="datetime64[ms]")), title)

    draw.__doc__ = f"Box plots of the contributions by {title}."
    view("PMF", word)(draw)


def _count(moments: np.ndarray, unit: str) -> np.ndarray:
    """Whole hours, days, months or years since Thursday 1 January 1970."""
    return moments.astype(f"datetime64[{unit}]").astype(int)


def _years(moments: np.ndarray) -> Groups:
    years, codes = np.unique(_count(moments, "Y") + 1970, return_inverse=True)
    return list(map(str, years)), codes


_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_calendar("SEASON", "season", lambda t: (("DJF", "MAM", "JJA", "SON"), (_count(t, "M") + 1) % 12 // 3))
_calendar("MONTH", "month", lambda t: (_MONTHS, _count(t, "M") % 12))
_calendar("WEEKDAY", "day of the week", lambda t: (_DAYS, (_count(t, "D") + 3) % 7))
_calendar("HOUR", "hour of the day", lambda t: ([str(hour) for hour in range(24)], _count(t, "h") % 24))
_calendar("YEAR", "year", _years)


@view("PMF", "GROUPS", default_for=["CONTRIB"])
def group_intervals(request: Request) -> Figure:
    """The mean contributions of groups of samples, with the intervals from PMF INTERVAL."""
    if (table := request.find("CONTRIB")) is None:
        raise Study(request).missing("INTERVAL")
    study, cells = Study(request), table.columns
    mass = study.wants("MASS") and study.total_column() >= 0
    middle, low, high = (
        cells[key]
        for key in (("mass", "mass lower", "mass upper") if mass else ("estimate", "lower", "upper"))
    )
    panels = []
    for k in study.factors:
        rows = np.flatnonzero((cells["factor"] == study.F.rows[k]) & ~np.isnan(middle))
        x = np.arange(len(rows))
        layers: list[Layer] = [Whiskers(x, low[rows], high[rows], color=k), Points(x, middle[rows], color=k)]
        doubtful = ~np.isin(cells["converged"][rows], np.array([1, "yes"], dtype=object)) | np.isinf(
            high[rows]
        )
        if doubtful.any():
            layers.append(
                Points(
                    x[doubtful],
                    middle[rows][doubtful],
                    marker="cross",
                    size=2,
                    color="black",
                    name="Not converged, or without bound",
                )
            )
        if len(rows):
            label = study.contributions()[1]
            panels.append(
                Panel(layers, x=Axis(categories=cells["group"][rows]), y=Axis(label), title=study.F.rows[k])
            )
    if not panels:
        raise InputError(f"{request.prefix}.CONTRIB has no intervals for these factors", at=request.name)
    return Figure(panels, title="Mean contributions of groups, with DISP intervals")
