"""Specifications turned into the arguments of `mcr.fit`, and into words that say how they were taken."""

import ast
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from survolike.commands.mcr.options import Statement
from survolike.errors import InputError, did_you_mean, listing
from survolike.matrix import Matrix
from survolike.matrix.labels import find, warn_of_two_readings

# The specifications that may name a matrix, of which the model keeps a copy.
MATRICES = (
    "CLOSURE",
    "PRESENT",
    "CKNOWN",
    "CORRELATE",
    "SKNOWN",
    "CMIN",
    "CMAX",
    "SMIN",
    "SMAX",
    "TIMES",
    "INITIAL",
    "UNC",
    "WEIGHTS",
)
Source = Callable[[str, str], Matrix | float]  # (specification, its text) -> the matrix or number meant


class Translation:
    """`keywords` for the method, and `descriptions`, the constraints in words.

    `species` has the component of each species of a kinetic scheme, if the fit has settled that already.
    """

    def __init__(
        self,
        options: Statement,
        names: Sequence[str],
        blocks: Sequence[Any],
        source: Source,
        species: Any = None,
    ) -> None:
        from survolike.methods import mcr

        self.options, self.names, self.source = options, names, source
        self.species = species
        self.counts = {"C": len(blocks[0] or [0]), "ST": len(blocks[1] or [0])}
        self.items: dict[str, list[Any]] = {"C": [], "ST": []}
        self.descriptions: dict[str, list[str]] = {"C": [], "ST": []}
        o = options
        for word, needs in (
            ("closed", "closure"),
            ("maxshift", "trilinear"),
            ("times", "kinetics"),
            ("initial", "kinetics"),
            ("rates", "kinetics"),
        ):
            if getattr(o, word) is not None and getattr(o, needs) is None:
                raise InputError(
                    f"{word.upper()} can be used only with {needs.upper()}",
                    f"Add {needs.upper()}, or remove {word.upper()}.",
                    at=word.upper(),
                )
        if (o.peak or o.offset is not None) and not (o.cpeak or o.speak):
            raise InputError(
                "PEAK and OFFSET can be used only with CPEAK or SPEAK",
                "Name the components that have a peak shape, as in SPEAK=ALL.",
            )
        signs = [self._signs("C", "c"), self._signs("ST", "s")]
        band = {"shape": (o.peak or "GAUSSIAN").lower(), "offset": o.offset is not False}
        for side, own, plain in (("C", "c", ""), ("ST", "s", "s")):
            self._select(side, f"{plain}unimodal", "unimodal", mcr.Unimodal)
            self._select(side, f"{plain}rising", "rising", mcr.Monotone)
            self._select(side, f"{plain}falling", "falling", mcr.Monotone, increasing=False)
            self._select(side, f"{plain}absent", "absent", mcr.Absent)
            self._select(side, f"{own}fix", "fixed", mcr.Fixed)
            self._select(side, f"{own}peak", f"{str(band['shape']).title()} band", mcr.Peak, **band)
            self._cells(side, own)
        same = f"trilinear with shifts of up to {o.maxshift} rows" if o.maxshift else "trilinear"
        self._select("C", "trilinear", same, mcr.Trilinear, shift=o.maxshift or 0)
        if o.correlate is not None:
            amounts = self._matrix("correlate")
            self.items["C"].append(mcr.Correlation(amounts, self._members("C", amounts)))
            self.descriptions["C"].append(f"correlated with the standards in {o.correlate}")
        self._presence()
        self._closure()
        self._kinetics()
        self.keywords = {
            "nonnegative": all(signs) or ("C" if signs[0] else "ST" if signs[1] else False),
            "c_step": self._step("C", "cstep"),
            "st_step": self._step("ST", "sstep"),
            "on_c": self.items["C"] + self._transforms("C", o.cthen),
            "on_st": self.items["ST"] + self._transforms("ST", o.sthen),
            "blocks": blocks[0],
            "column_blocks": blocks[1],
            "weights": self._weights(),
            "normalise": {None: "auto", "NONE": None}.get(o.norm, str(o.norm).lower()),
            "names": names,
        }

    def _matrix(self, word: str) -> Matrix:
        text = getattr(self.options, word)
        if not isinstance(value := self.source(word, text), Matrix):
            raise InputError(f"{word.upper()} must name a matrix", at=text)
        return value

    def _signs(self, side: str, own: str) -> bool:
        """Whether the factor is non-negative throughout, as it is unless something else is said."""
        from survolike.methods import mcr

        chosen, free = (
            getattr(self.options, f"{own}nonneg"),
            str(getattr(self.options, f"{own}step")).upper() == "OLS",
        )
        if chosen is not None and free and chosen[0].upper() not in ("NONE", "0"):
            raise InputError(
                f"{own.upper()}STEP=OLS and {own.upper()}NONNEG contradict each other",
                "OLS allows negative values. Remove one of the two.",
                at=chosen[0],
            )
        if chosen is not None:
            self._select(side, f"{own}nonneg", "non-negative", mcr.NonNegative)
        elif not free and getattr(self.options, f"{own}min") is None:
            self.descriptions[side].append("non-negative")
            return True
        return False

    def _select(self, side: str, word: str, title: str, kind: Any, **more: Any) -> None:
        """One constraint for each set of blocks that the specification mentions."""
        groups = self._picks(side, word, getattr(self.options, word) or ())
        self.items[side] += [
            kind(components=members, blocks=blocks, **more) for blocks, members in groups.items()
        ]
        if groups:
            self.descriptions[side].append(title + self._which(groups))

    def _picks(self, side: str, word: str, items: Sequence[str]) -> dict[tuple[int, ...] | None, list[int]]:
        count, where = self.counts[side], dict[int, set[int]]()
        for item in items:
            if item not in self.names and item.upper() in ("NONE", "0"):
                continue
            which, at, runs = (item, "", "") if item in self.names else item.partition("@")
            blocks = _numbers(runs, count, word, "block", item) if at else range(count)
            named = which in self.names and (not which.isdigit() or getattr(which, "quoted", False))
            if named or not re.fullmatch(r"(?i)all|\d+(-\d+)?", which, re.ASCII):
                members: Sequence[int] = [
                    find(self.names, item if which == item else which, "component", "the model")
                ]
            else:
                members = _numbers(which, len(self.names), word, "component", item)
                warn_of_two_readings(self.names, which, members[0], "component")
            for k in members:
                where.setdefault(k, set()).update(blocks)
        groups: dict[tuple[int, ...] | None, list[int]] = {}
        for k in sorted(where):
            groups.setdefault(None if len(where[k]) == count else tuple(sorted(where[k])), []).append(k)
        return groups

    def _which(self, groups: dict[tuple[int, ...] | None, list[int]]) -> str:
        if len(groups.get(None, ())) == len(self.names):
            return ""
        parts = [
            ("all" if len(members) == len(self.names) else ", ".join(self.names[k] for k in members))
            + (f" in block {', '.join(str(b + 1) for b in blocks)}" if blocks else " only")
            for blocks, members in groups.items()
        ]
        return f" ({'; '.join(parts)})"

    def _cells(self, side: str, own: str) -> None:
        from survolike.methods import mcr

        if (name := getattr(self.options, f"{own}known")) is not None:
            known = self._matrix(f"{own}known")
            self.items[side].append(mcr.Known(known, self._members(side, known)))
            self.descriptions[side].append(f"{np.isfinite(known.values).sum()} known values from {name}")
        for word, key, title in ((f"{own}min", "lower", "at least"), (f"{own}max", "upper", "at most")):
            if (text := getattr(self.options, word)) is not None:
                limit = self.source(word, text)
                self.items[side].append(
                    mcr.Bounds(lower=limit) if key == "lower" else mcr.Bounds(upper=limit)
                )
                self.descriptions[side].append(f"{title} {text}")

    def _members(self, side: str, known: Matrix) -> list[int] | None:
        """A matrix with too few profiles holds those that it names, or else the first."""
        labels = known.cols if side == "C" else known.rows
        if len(labels) >= len(self.names):
            return None
        named = set(labels) <= set(self.names) and len(set(labels)) == len(labels)
        return [self.names.index(label) for label in labels] if named else list(range(len(labels)))

    def _presence(self) -> None:
        from survolike.methods import mcr

        if self.options.present is None:
            return
        table, wanted = self._matrix("present"), (self.counts["C"], len(self.names))
        if table.shape != wanted or np.isnan(table.values).any():
            message = "PRESENT must have a number for each of {} runs x {} components".format(*wanted)
            raise InputError(message, "It is {} x {}.".format(*table.shape), at=self.options.present)
        order = (
            [self.names.index(name) for name in table.cols]
            if set(table.cols) == set(self.names)
            else range(wanted[1])
        )
        absences = [f"{order[k] + 1}@{run + 1}" for run, k in np.argwhere(table.values == 0)]
        groups = self._picks("C", "present", absences)
        self.items["C"] += [mcr.Absent(members, blocks=blocks) for blocks, members in groups.items()]
        self.descriptions["C"].append(f"absent{self._which(groups)}" if groups else "present in all runs")

    def _closure(self) -> None:
        from survolike.methods import mcr

        if (text := self.options.closure) is not None:
            total, groups = (
                self.source("closure", text),
                self._picks("C", "closed", self.options.closed or ["ALL"]),
            )
            self.items["C"] += [
                mcr.Closure(total, members, blocks=blocks) for blocks, members in groups.items()
            ]
            if len(groups) != 1:
                raise InputError(
                    "CLOSED must name the same components in each block that it mentions", at="CLOSED"
                )
            self.descriptions["C"].append(f"closure to {text}{self._which(groups)}")

    def _kinetics(self) -> None:
        from survolike.methods import mcr

        if (o := self.options).kinetics is None:
            return
        amounts = [self.source("initial", text) for text in o.initial or ()]
        initial = amounts[0] if len(amounts) == 1 else amounts or None
        times = None if o.times is None else self._matrix("times")
        self.items["C"].append(
            mcr.Kinetics(",".join(o.kinetics), times, initial=initial, rates=o.rates, components=self.species)
        )
        self.descriptions["C"].append(f"kinetics {','.join(o.kinetics)}")

    def _weights(self) -> Matrix | None:
        o = self.options
        if o.unc is not None and o.weights is not None:
            raise InputError(
                "UNC and WEIGHTS cannot be used together",
                "Remove one of them. A weight is 1 / uncertainty.",
                at=o.weights,
            )
        if o.unc is None:
            return None if o.weights is None else self._matrix("weights")
        U = self._matrix("unc")
        for i, j in np.argwhere(U.values <= 0)[:1]:
            place = f'row "{U.rows[i]}", column "{U.cols[j]}"'
            raise InputError(
                f"the uncertainty at {place} is {U.values[i, j]:g}, but must be positive", at=o.unc
            )
        return U.replace(values=1 / U.values)

    def _step(self, side: str, word: str) -> Any:
        from survolike.methods import mcr

        text = getattr(self.options, word)
        if text is None or text.upper() in ("OLS", "NNLS"):
            return text and str(text)
        self.descriptions[side].append(str(text))
        return _call(text, {"Ridge": mcr.Ridge, "Lasso": mcr.Lasso}, "OLS, NNLS, ")

    def _transforms(self, side: str, items: Sequence[str] | None) -> list[Any]:
        from survolike.methods.mcr import transforms

        known = {name: getattr(transforms, name) for name in transforms.__all__ if name[0].isupper()}
        self.descriptions[side] += [f"then {item}" for item in items or ()]
        return [_call(item, known) for item in items or ()]


def _numbers(text: str, count: int, word: str, thing: str, at: str) -> range:
    if text.upper() == "ALL":
        return range(count)
    found = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text, re.ASCII)
    if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]) <= count:
        raise InputError(f"{word.upper()} names {thing} {text}, but the {thing}s are 1 to {count}", at=at)
    return range(int(found[1]) - 1, int(found[2] or found[1]))


def _call(text: str, known: dict[str, Any], others: str = "") -> Any:
    """The object that `Name(1,key=2)` describes. Only literals are read, and nothing is evaluated."""
    name, bracket, rest = text.partition("(")
    kind = {key.lower(): value for key, value in known.items()}.get(name.lower().removeprefix("constraint"))
    if kind is None:
        hint = f"{did_you_mean(name, known)} The choices are {others}{listing(list(known), 20)}.".strip()
        raise InputError(f"there is no step or transform called {name}", hint, at=text)
    try:
        call: Any = ast.parse(f"f({rest if bracket else ')'}"[:500], mode="eval").body
        keywords = {str(each.arg).lower(): ast.literal_eval(each.value) for each in call.keywords}
        return kind(*map(ast.literal_eval, call.args), **keywords)
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError):
        arguments = ", ".join(kind.__dataclass_fields__) or "nothing"
        raise InputError(
            f"the arguments of {text} cannot be used", f"{kind.__name__} takes: {arguments}.", at=text
        ) from None
