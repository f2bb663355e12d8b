"""Units of concentration: which spellings mean the same, and by what power of ten two units differ."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from survolike.errors import listing
from survolike.matrix.values import Matrix

_PREFIXES = {
    "": 0,
    "k": 3,
    "m": -3,
    "milli": -3,
    "u": -6,
    "μ": -6,
    "micro": -6,
    "n": -9,
    "nano": -9,
    "p": -12,
}
_PARTS = {"m": -6, "b": -9, "t": -12}
# What a mass may be divided by: the kind of quantity that results, and the power of ten of the divisor.
_DIVISORS = {
    "m3": ("g/m3", 0), "cubicmeter": ("g/m3", 0), "cubicmetre": ("g/m3", 0), "l": ("g/m3", -3),
    "ml": ("g/m3", -6), "cm3": ("g/m3", -6), "kg": ("g/g", 3), "g": ("g/g", 0), "m2": ("g/m2", 0),
    "cm2": ("g/m2", -4), "filter": ("g", 0), "sample": ("g", 0), "": ("g", 0),
}  # fmt: skip
_UNIT = re.compile(
    r"(?<![^\W_])(?:"
    r"(?P<prefix>(?ai:milli|micro|nano|[kmuµμnp])?)(?ai:g(?:rams?)?)(?:[ _-]?\(?(?P<element>[CNS])\)?)?"
    r"(?ai:(?: ?/ ?|[ _]per[ _])(?P<per>[ns]?c?m\^?[23²³]|cubic met(?:er|re)|m?l|k?g|filter|sample)"
    r"|[ _.·*]?(?P<times>c?m\^?[-−⁻]?[23²³]|(?:m?l|k?g)\^?[-−⁻][1¹]))?"
    r"|(?ai:pp(?P<parts>[mbt])(?P<basis>[vc]?))"
    r")(?![^\W_])"
)
_AMOUNT = re.compile(r"(?<![\w.])(?!(?:19|20)\d\d\b)\d[\d.,]* ?$")  # a number, but not a year


class Unit(NamedTuple):
    """10 to the `power` of the basic unit of a `kind`. Only units of one kind can be converted."""

    kind: str
    power: int


def _unit(found: re.Match[str]) -> Unit:
    if found["parts"]:
        return Unit("carbon" if found["basis"].lower() == "c" else "parts", _PARTS[found["parts"].lower()])
    divisor = unicodedata.normalize("NFKC", found["per"] or found["times"] or "").lower()
    kind, power = _DIVISORS[re.sub(r"[-−^ 1]|^[ns](?=c?m)", "", divisor)]
    return Unit(kind, _PREFIXES[found["prefix"].casefold()] - power)


def parsed(text: str) -> Unit | None:
    """The unit that a text such as `ug/m3 LC` starts with, if it is known."""
    found = _UNIT.match(text := text.strip("([ "))
    if not found or (_unit(found).kind == "g" and text[found.end() :].strip(")] ")):
        return None
    return _unit(found)


def mentioned(text: str) -> list[str]:
    """The different units of concentration in a title. An amount, such as `5 µg/m³`, does not count."""
    found: dict[Unit, str] = {}
    for match in _UNIT.finditer(text):
        if (match["per"] or match["times"] or match["parts"]) and not _AMOUNT.search(text[: match.start()]):
            found.setdefault(_unit(match), match[0])
    return list(found.values())


def of_columns(matrix: Matrix) -> dict[str, str]:
    """The unit of each column that has one: from the row of units, the column's name, or the file's title."""
    given, titles = matrix.meta.get("units", {}), matrix.meta.get("title_units", [])
    common = titles if len(titles) == 1 else []
    found = {name: given.get(name) or next(iter(mentioned(name) or common), "") for name in matrix.cols}
    return {name: unit for name, unit in found.items() if unit}


def shift(source: str, target: str) -> int | None:
    """The power of ten that turns values in one unit into the other, if there is one."""
    old, new = parsed(source), parsed(target)
    return old.power - new.power if old and new and old.kind == new.kind else None


def respelt(text: str, target: str) -> str:
    """A unit, or a name with a unit in it, after conversion. The N of `µg N/m³` is not lost."""
    for old in mentioned(text)[:1] or ([text] if parsed(text) else []):
        found = _UNIT.search(old)
        return text.replace(old, target + (f" as {found['element']}" if found and found["element"] else ""))
    return text


def grouped(units: Mapping[str, str], names: Iterable[str]) -> dict[str, list[str]]:
    """Those of the names whose unit is known, under the first spelling of each unit."""
    spellings: dict[Unit, str] = {}
    groups: dict[str, list[str]] = {}
    for name in names:
        if unit := parsed(units.get(name, "")):
            groups.setdefault(spellings.setdefault(unit, units[name]), []).append(name)
    return groups


def described(groups: Mapping[str, list[str]]) -> str:
    return "; ".join(f"{listing(names, 4)} in {unit}" for unit, names in groups.items())


def typed(unit: str) -> str:
    """The unit as it is written in a specification."""
    return f'"{unit}"' if re.search(r"[\s,]", unit) else unit
