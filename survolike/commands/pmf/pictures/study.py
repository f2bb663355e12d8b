"""A stored PMF model as its pictures need it: chosen factors and species, units, and intervals."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survolike.commands.plot.views import ModelPlotOptions, Request, on_demand
from survolike.commands.pmf.mixed_units import warn_of_mixed_units
from survolike.commands.pmf.model import Model
from survolike.errors import InputError
from survolike.matrix import Matrix, units
from survolike.matrix.groups import label_columns
from survolike.matrix.notes import ventilation
from survolike.methods.descriptive import column_percents
from survolike.plots import Axis, positions

METHODS = {"DISP": "DISP", "BS-DISP": "BSDISP", "BS": "BS"}  # as users say them, and as they are stored


@dataclass(frozen=True)
class Interval:
    """One method's intervals, factors x species, with the species that it did not displace."""

    method: str
    lower: np.ndarray
    upper: np.ndarray
    passive: np.ndarray
    open_ends: np.ndarray  # 1: the lower did not converge; 2: the upper; 3: neither
    description: str


class Study:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.options = on_demand(ModelPlotOptions, request.context)
        self.F = self.own("F")
        self.total: str | None = self.F.meta.get("total")

    def own(self, part: str) -> Matrix:
        """A matrix of the model. One that MAT has put in its place need not fit the others."""
        if (matrix := self.request.matrix(part)).meta.get("part") != part:
            name = f"{self.request.prefix}.{part}"
            raise InputError(
                f"{name} has been replaced since the fit",
                "To fit the model again, run the PMF line that fitted it.",
            )
        return matrix

    @property
    def run_name(self) -> str:
        return "Base run" if self.request.find("BASE.F") is None else "Constrained run"

    @cached_property
    def G(self) -> Matrix:
        return self.own("G")

    @cached_property
    def X(self) -> Matrix:
        """The data. A multi-time model has no one matrix of them, and gives only their times and units."""
        if self.request.method == "MULTITIME":
            return self.G.replace(meta={"units": self.F.meta["units"]})
        return self.own("X")

    @cached_property
    def factors(self) -> list[int]:
        return self.request.choose("FACTOR", self.F.rows)

    @cached_property
    def species(self) -> list[int]:
        return self.request.choose("SPECIES", self.F.cols)

    @property
    def species_axis(self) -> Axis:
        return Axis(categories=[self.F.cols[j] for j in self.species])

    @cached_property
    def samples(self) -> tuple[np.ndarray, Axis]:
        """Where the samples stand: at their times, else in their order."""
        x, axis = positions(self.G.rows)
        return (x, axis) if axis.scale == "time" else (np.arange(1.0, len(x) + 1), Axis("Sample"))

    @cached_property
    def site_column(self) -> str:
        """The label column that SITE names, else one whose title says site or station, else none."""
        titles = (title for title in label_columns(self.X) if re.search("site|station", title, re.IGNORECASE))
        return self.options.site or next(titles, "")

    @cached_property
    def ventilation(self) -> np.ndarray | None:
        """The ratios by which the samples were multiplied, if the data are dispersion-normalised."""
        return ventilation(self.X)

    def with_unit(self, text: str, species: list[int], *, as_fitted: bool = True) -> str:
        """An axis title, with the units of these species if the data gave them."""
        given, names = self.X.meta.get("units", {}), [self.F.cols[j] for j in species]
        groups, spelt = units.grouped(given, names), {given.get(name) for name in names}
        if len(groups) > 1:
            text += f" ({' or '.join(groups)}, by species)"
        elif len(spelt) == 1 and (unit := spelt.pop()):
            text += f" ({unit})"
        return f"{text}, dispersion-normalised" if as_fitted and self.ventilation is not None else text

    @cached_property
    def model(self) -> Model:
        U = self.X if self.request.method == "MULTITIME" else self.own("U")
        return Model(self.request.prefix, self.X, U, self.G, self.F)

    @cached_property
    def mass_columns(self) -> list[int]:
        """The species whose sum is the mass: the total variable, or else all."""
        if self.total is None:
            warn_of_mixed_units(self.X.replace(values=self.F.values, rows=None, cols=self.F.cols), None)
        return list(range(self.F.shape[1])) if self.total is None else [self.F.col_index(self.total)]

    @property
    def mass_name(self) -> str:
        return self.total or "the sum of the species"

    @property
    def mass_label(self) -> str:
        return self.with_unit(f"Contribution to {self.mass_name}", self.mass_columns, as_fitted=False)

    @property
    def sizes(self) -> np.ndarray:
        """Each factor's mass at a contribution of 1."""
        return self.F.values[:, self.mass_columns].sum(axis=1)

    def title(self, k: int) -> str:
        """A factor's name, with its share of the mass."""
        masses = self.sizes
        if self.ventilation is not None:
            masses = masses * np.nanmean(self.G.values / self.ventilation[:, None], axis=0)
        share = column_percents(masses[:, None])[k, 0]
        return f"{self.F.rows[k]}: {share:.1f} % of {self.total or 'the sum'}"

    def wants(self, unit: str) -> bool:
        """Whether the user asked for the one other unit that this picture has."""
        if self.options.unit not in ("", unit):
            raise InputError(
                f"this picture cannot be drawn with UNIT={self.options.unit}",
                f"Use UNIT={unit}, or remove UNIT.",
                at=self.options.unit,
            )
        return self.options.unit == unit

    def contributions(self) -> tuple[np.ndarray, str]:
        """G and the title of its axis. In mass units, any dispersion normalisation is undone."""
        if not self.in_mass:
            return self.G.values, self.with_unit("Contribution (mean = 1)", [])
        return self.model.masses, self.mass_label

    @property
    def in_mass(self) -> bool:
        return self.wants("MASS") or "MASS" in self.request.part.split(".")

    def band(self) -> np.ndarray | None:
        """The lower and upper ends from PMF BANDS, in the units of `contributions`."""
        if self.request.find("BS.MASS.LOWER") is None:
            return None
        ends = np.array([self.own(f"BS.MASS.{end}").values for end in ("LOWER", "UPPER")])
        if self.in_mass:
            return ends
        ratios = 1 if self.ventilation is None else self.ventilation[:, None]
        return ends * ratios / np.where(self.sizes > 0, self.sizes, np.nan)

    def chosen_interval(self) -> Interval | None:
        """The intervals that INTERVAL names; by default the first that have been made."""
        asked = self.options.interval
        if not asked:
            return next(filter(None, map(self.interval, METHODS)), None)
        if asked == "NONE":
            return None
        if (interval := self.interval(asked)) is None:
            raise self.missing(asked)
        return interval

    def interval(self, method: str, *, percent: bool = False) -> Interval | None:
        """The reported intervals of a method, if it has been run."""
        stored, kind = METHODS[method], "PCT" if percent else ""
        if (lower := self.request.find(f"{stored}.{kind}LOWER")) is None:
            return None
        upper = self.own(f"{stored}.{kind}UPPER")
        active = self.F.cols if method == "BS" else lower.meta.get("active", self.F.cols)
        open_ends = None if percent else self.request.find(f"{stored}.OPEN")
        level = "5th to 95th percentile" if method == "BS" else f"dQmax = {lower.meta['level']:g}"
        return Interval(
            method,
            lower.values,
            upper.values,
            np.array([label not in active for label in self.F.cols]),
            np.zeros(self.F.shape) if open_ends is None else open_ends.values,
            f"{method} ({level})",
        )

    def missing(self, method: str) -> InputError:
        """The error for a picture of an error estimate that has not been made."""
        model = "" if self.request.prefix == "PMF" else f" / MODEL={self.request.prefix}"
        message = f"the model {self.request.prefix} has no {method} results"
        if self.request.method == "MULTITIME":
            return InputError(
                message,
                "Add RESAMPLES=100 or DISP=1 to the PMF MULTITIME line, and run it again.",
                at=self.request.name,
            )
        return InputError(message, f"Run PMF {method}{model} first.", at=self.request.name)

    def swap_warning(self, method: str) -> str:
        """A sentence on the factors that swapped at the reported level, if any did."""
        swaps = self.request.find(f"{METHODS[method]}.SWAPS")
        names = [] if swaps is None else [name for name, n in zip(swaps.cols, swaps.values[0]) if n > 0]
        return f"Swaps in {method}: {', '.join(names)}. " if names else ""
