"""The table that LIMITS names: which of its rows holds the detection limits, and which the errors."""

import re
from typing import NamedTuple

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.matrix import Matrix, units
from survolike.matrix.groups import label_columns

_MOST_TITLES = 6  # of a table that the next steps offer as limits
# A title has the first role that it matches.
_ROLES = {
    "error": re.compile(r"(?i)err|unc|%|rsd|precision|fraction"),
    "unused": re.compile(r"(?i)loq|[mp]ql|quanti"),
    "limit": re.compile(r"(?i)dl|lod|limit|detect"),
}
_EXPANDED = re.compile(
    r"(?i)expand|erweitert|(?<![a-z])k ?= ?(?!1(?![.,]0*[1-9]))\d|\b9[59] ?%|\b[23] ?(?:σ|sigma|sd?\b)"
)


class Limits(NamedTuple):
    """A row of detection limits, a row of errors in % if there is one, and what to tell the user of them."""

    limits: Matrix
    errors: Matrix | None
    report: str


def _role(title: str) -> str:
    return next((role for role, pattern in _ROLES.items() if pattern.search(title)), "")


def _labelled_by_species(L: Matrix, X: Matrix) -> Matrix:
    """READ takes the first column of text as the row labels, but the species may stand in a later one."""
    columns = {str(L.meta.get("row_title", "")): L.rows, **label_columns(L)}
    heading = max(columns, key=lambda title: len(set(columns[title]) & set(X.cols)))
    rows = columns.pop(heading)
    return Matrix(L.values, rows, L.cols, L.name, {**L.meta, "labels": columns})


def _oriented(L: Matrix, X: Matrix) -> tuple[Matrix, bool]:
    """L with its labels put right, and whether its species are in its rows."""
    L = _labelled_by_species(L, X)
    down, across = (len(set(labels) & set(X.cols)) for labels in (L.rows, L.cols))
    return L, down > across if down != across else len(L) > 2 >= L.shape[1]


def looks_like_limits(L: Matrix, X: Matrix) -> bool:
    """Whether L has a few numbers for most of the species of X, and not one for each sample."""
    if min(L.shape) > _MOST_TITLES:  # the labels of a large table need not be looked at
        return False
    L, turned = _oriented(L, X)
    L = L.T if turned else L
    few = len(L) <= 2 or (len(L) <= _MOST_TITLES and "limit" in map(_role, L.rows))
    return few and len(L) < len(X) and 2 * len(set(L.cols) & set(X.cols)) > X.shape[1]


def _selection(name: str, turned: bool, titles: list[str], last: str = "") -> str:
    """The MAT line that takes these rows or columns, with `last` after the last of them."""
    parts = [f'{name}(*,"{title}")' if turned else f'{name}("{title}",*)' for title in titles]
    return f"MAT {name}2=[{(',' if turned else ';').join(parts)}{last}]"


def _choose(titles: list[str], name: str, turned: bool) -> tuple[int, int | None]:
    """The places of the limits and of the errors: by their titles, or else by their order, as EPA has them."""
    found = {role: [i for i, title in enumerate(titles) if _role(title) == role] for role in (*_ROLES, "")}
    if len(titles) == 1:
        return 0, None
    if len(titles) == 2 and not found["limit"] and _role(titles[1]) != "unused":
        return 0, 1
    if len(found["limit"]) != 1 or len(found["error"]) > 1:
        errors = sorted(found["error"], key=lambda i: bool(_EXPANDED.search(titles[i])))
        example = [titles[i] for i in (found["limit"] or found[""] or [0])[:1] + errors[:1]]
        raise InputError(
            f"it is not clear which of the {len(titles)} rows or columns of {name} to use: {listing(titles)}",
            f"Take the detection limits, and then any errors in %, as in\n{_selection(name, turned, example)}\n"
            f"and give LIMITS={name}2.",
            at=name,
        )
    return found["limit"][0], next(iter(found["error"] or (found[""] if len(titles) == 2 else [])), None)


def _units(L: Matrix, turned: bool, title: str) -> dict[str, str]:
    """The unit of each species' limit: from a row or column of units, the title of the limits, or the file's title."""
    species, given = L.rows if turned else L.cols, dict(L.meta.get("units", {}))
    in_title = units.mentioned(title) or re.findall(r"[(\[](.*)[)\]]", title)
    stated = [*in_title[:1], given.pop(title, "") if turned else ""]
    for heading, texts in label_columns(L).items():
        if re.match(r"(?i)unit|einheit", heading):
            given = dict(zip(species, texts)) if turned else given
            stated = stated if turned else [texts[L.rows.index(title)], *stated]
    above = units.mentioned(str(L.meta.get("row_title", ""))) or L.meta.get("title_units", [])
    common = next(filter(units.parsed, stated + (above if len(above) == 1 else [])), "")
    found = {name: given.get(name) or next(iter(units.mentioned(name)), common) for name in species}
    if len(above) > 1 and not all(found.values()):
        monitor.warn(
            f"The title of {L.name} mentions {' and '.join(above)}, so the unit of each limit is not known. The "
            "limits are taken to be in the units of the data. If they are not, add a row or column of units."
        )
    return found


def _shown(L: Matrix) -> np.ndarray:
    """The % that each cell showed in the file, and NaN where it had no % sign."""
    shown = np.full(L.shape, np.nan)
    for j, name in enumerate(L.cols):
        for i, percent in L.meta.get("percents", {}).get(name, ()):
            if i < len(L) and np.isclose([percent, percent / 100], L.values[i, j], atol=0).any():
                shown[i, j] = percent
    return shown


def _warn_of_errors(L: Matrix, turned: bool, titles: list[str], stored_as_fractions: bool) -> None:
    """`titles` are those of the limits and of the errors, which must be standard uncertainties in %."""
    name, title = L.name, titles[1]
    described = f"{title} {L.meta.get('units', {}).get(title, '') if turned else ''}"
    if absolute := units.mentioned(described):
        monitor.warn(
            f'"{title}" in {name} seems to be in {absolute[0]}, but is taken as errors in %. '
            "Give errors in % of the concentration."
        )
    if _EXPANDED.search(described):
        stated = re.search(r"(?i)(?<![a-z])k ?= ?(\d(?:[.,]\d+)?)|\b([23]) ?[σs]", described)
        k = (stated[1] or stated[2]).replace(",", ".") if stated else "2"
        lines = (
            _selection(name, turned, titles, f"/{k}"),
            f'MAT {name}2({"0,2" if turned else "2,0"})="Error"',
        )
        factor = k if stated else "usually 2"
        how = "" if stored_as_fractions else f" Or run {lines[0]} and {lines[1]}, and give LIMITS={name}2."
        monitor.warn(
            f'"{title}" in {name} seems to be an expanded uncertainty, and is used as it is. PMF needs standard '
            f"uncertainties (k=1). Divide it by its coverage factor ({factor}) in the file, "
            f"and call it Error.{how}"
        )


def read_limits(L: Matrix, X: Matrix, name: str, error: float | None = None) -> Limits:
    """The species may be in the columns of L, as in EPA's equation-based file, or in its rows.

    A common `error` takes the place of errors that were typed with % signs."""
    L, turned = _oriented(L.replace(name=name), X)
    table, shown = (L.T, _shown(L).T) if turned else (L, _shown(L))
    titles = list(table.rows)
    if error is not None and (typed := (shown == table.values).any(axis=1)).any() and not typed.all():
        monitor.warn(f"ERROR is used in place of the errors in {name}. Remove ERROR to use those.")
        titles = [title for title, left in zip(titles, typed) if not left]
        table, shown = Matrix(table.values[~typed], titles, table.cols), shown[~typed]
    i, j = _choose(titles, name, turned)
    meta = {"units": _units(L, turned, titles[i])}
    limits, errors = Matrix(table.values[[i]], cols=table.cols, name=name, meta=meta), None
    if j is not None:
        given, plain = table.values[j], np.isnan(shown[j])
        errors = Matrix(np.where(plain, given, shown[j])[None], cols=table.cols)
        _warn_of_errors(L, turned, [titles[i], titles[j]], bool((shown[j] > given).any()))
        used = np.isin(table.cols, X.cols) | set(table.cols).isdisjoint(X.cols)
        if small := [
            f"{table.cols[k]} ({given[k]:g})"
            for k in np.flatnonzero(used & plain & (given > 0) & (given < 1))
        ]:
            monitor.warn(
                f"The errors of {listing(small, 30)} in {name} are below 1, but are taken as %: write 10 for a tenth. "
                "A spreadsheet stores a cell that shows 10% as 0.1, so give such cells a plain number format, and "
                "type 10. If an error is really so small, type it with its sign, as in 0.5 %."
            )
    if all(title.isdigit() for title in titles):
        return Limits(limits, errors, "")
    report = f'From {name}: "{titles[i]}" as detection limits'
    if j is not None:
        report += f', "{titles[j]}" as errors in %'
        if _role(titles[j]) != "error":
            monitor.warn(f'"{titles[j]}" in {name} was taken as the errors in %. If it is not, remove it.')
    if unused := [title for k, title in enumerate(titles) if k not in (i, j)]:
        report += f"; not used: {listing(unused)}"
    return Limits(limits, errors, report)
