"""The wind in a matrix as numbers that can be used: directions in degrees, and speeds without codes."""

import re
from typing import NamedTuple

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.matrix import Matrix
from survolike.matrix.groups import label_columns
from survolike.methods.air import compass, weather

NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999)
APART = 1.2  # a value of NINES is a code if it is this many times the highest other speed
NO_WIND = 410  # above the strongest gust on record, in m/s, knots, mph and km/h
FAR_APART = 5.0  # a speed above NO_WIND is a code if it is this many times the next lower one


class Decoded(NamedTuple):
    """A matrix, the rows in which the wind was calm or variable, and the number of compass points or 0."""

    matrix: Matrix
    undirected: np.ndarray
    points: int = 0


def direction_labels(matrix: Matrix, named: str | None = None) -> dict[str, compass.Directions]:
    """The columns of text that hold the wind direction. There are none if a column of numbers has it."""
    columns = {str(matrix.meta.get("row_title") or ""): matrix.rows, **label_columns(matrix)}
    columns = {title: texts for title, texts in columns.items() if title and title not in matrix.cols}
    if named is not None:
        if named.casefold() in map(str.casefold, matrix.cols):
            return {}
        titles = [title for title in columns if title.casefold() == named.casefold()]
    elif weather.columns_of(matrix, weather.DIRECTION):
        return {}
    else:
        titles = [title for title in columns if weather.kind_of(matrix, title) == weather.DIRECTION] or [
            title
            for title, texts in label_columns(matrix).items()
            if title in columns and not re.search("(?i)site|station", title) and compass.is_compass(texts)
        ]
    return {title: compass.read(columns[title]) for title in titles}


def with_degrees(matrix: Matrix, named: str | None = None, *, needed: bool = True) -> Decoded:
    """The matrix with its directions of text as further columns, in degrees. They have the unit deg.

    A column with a text that is not understood is an error if it is `needed`, and is otherwise left out.
    """
    done = Decoded(matrix, np.zeros(len(matrix), bool))
    for title, found in direction_labels(matrix, named).items():
        if found.unknown.any():
            i = int(found.unknown.argmax())
            text = label_columns(matrix).get(title, matrix.rows)[i]
            message = f'The wind direction {title} in {matrix.name} is "{text}" in {matrix.rows[i]}'
            hint = "Write directions as degrees, as English compass points (N, NNE, ...), or as CALM or VRB."
            if needed:
                raise InputError(message, hint)
            monitor.warn(f"{message}, so that column is left out. {hint}")
            continue
        M = done.matrix
        meta = {**M.meta, "units": {**M.meta.get("units", {}), title: "deg"}}
        M = Matrix(np.column_stack([M.values, found.degrees]), M.rows, [*M.cols, title], M.name, meta)
        done = Decoded(M, done.undirected | found.undirected, found.points)
    return done


def declaring(codes: np.ndarray) -> str:
    """The specification of READ for these codes. It replaces the default code, so that is named too."""
    return "MISSING=" + ",".join(f"{code:.10g}" for code in dict.fromkeys([-999, *np.unique(codes)[:3]]))


def check_directions(matrix: Matrix, j: int) -> None:
    """Refuse a column of directions that has values outside 0 to 360."""
    values = matrix.values[:, j]
    for i in np.flatnonzero((values < 0) | (values > 360))[:1]:
        raise InputError(
            f"the wind direction {matrix.cols[j]} is {values[i]:g} in {matrix.rows[i]}, outside 0 to 360",
            f"If that is a code for calm or missing, give it to READ with {declaring(values[[i]])}.",
        )


def speed_codes(speeds: np.ndarray) -> np.ndarray:
    """Which speeds are codes for a missing value. The unit is not known, so a code must stand apart.

    Numbers of -1 or less are codes unless the negative ones take many values, as a component of the wind does.

    Examples
    --------
    >>> speed_codes(np.array([3, 12, 99.9, -1])).tolist(), speed_codes(np.array([60, 91, 99])).tolist()
    ([False, False, True, True], [False, False, False])
    """
    seen = np.unique(speeds[np.isfinite(speeds)])
    nines = np.isin(np.abs(seen).round(3), NINES)
    others = seen[(seen > 0) & ~nines]
    jumps = np.flatnonzero((others[1:] > NO_WIND) & (others[1:] > FAR_APART * others[:-1]))
    top = others[jumps[0]] if len(jumps) else others.max(initial=0)
    codes = np.where(nines, np.abs(seen) > APART * top, seen > top)
    if np.count_nonzero(seen < 0) <= 3:
        codes |= seen <= -1
    return np.isin(speeds, seen[codes])


def without_speed_codes(matrix: Matrix, columns: list[int] | None = None) -> Matrix:
    """The matrix with the codes among its wind speeds made missing, and a warning that names them."""
    for j in weather.columns_of(matrix, weather.SPEED) if columns is None else columns:
        if len(rows := np.flatnonzero(speed_codes(matrix.values[:, j]))):
            values, codes = np.array(matrix.values), matrix.values[rows, j]
            more = f" ({len(rows)} such values in all)" if len(rows) > 1 else ""
            monitor.warn(
                f"The wind speed {matrix.cols[j]} in {matrix.name} is {codes[0]:g} in {matrix.rows[rows[0]]}{more}. "
                "That looks like a code for a missing value, so it is left out. "
                f"Give it to READ with {declaring(codes)}."
            )
            values[rows, j] = np.nan
            matrix = matrix.replace(values=values)
    return matrix
