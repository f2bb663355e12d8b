"""Wind directions that are written as text: the 16 compass points, and words for a wind with no direction."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_UNDIRECTED = ("C", "CALM", "CLM", "VRB", "VAR", "VARIABLE")
_MISSING = ("", "NA", "NAN", "NULL", "M", "MISSING")


class Directions(NamedTuple):
    """`undirected` marks calm and variable winds, and `unknown` the texts that were not understood.

    `points` is 8 or 16 for a record in so many compass points, and otherwise 0.
    """

    degrees: np.ndarray
    undirected: np.ndarray
    unknown: np.ndarray
    points: int


def _word(text: str) -> str:
    return re.sub(r"(N)ORTH|(E)AST|(S)OUTH|(W)EST|[\W_]", r"\1\2\3\4", text.upper())


def _degrees(text: str) -> float:
    """NaN for no direction, and infinity for a text that is not understood."""
    if re.fullmatch(r"-?\d+([.,]\d*)?°?", text := text.strip()):
        value = float(text.rstrip("°").replace(",", "."))
        return np.nan if value == -999 else value
    if (word := _word(text)) in POINTS:
        return 22.5 * POINTS.index(word)
    return np.nan if word in _UNDIRECTED + _MISSING else np.inf


def read(texts: Sequence[str]) -> Directions:
    """The directions in degrees from north. Numbers among the texts are degrees already.

    Examples
    --------
    >>> read(["N", "ssw", "North-East", "CALM", "275"]).degrees.tolist()
    [0.0, 202.5, 45.0, nan, 275.0]
    """
    distinct, places = np.unique(np.array(texts, dtype=str), return_inverse=True)
    degrees, words = np.array([_degrees(text) for text in distinct]), [_word(text) for text in distinct]
    named = np.array([word in POINTS for word in words])
    points = 0 if not named.any() or (np.isfinite(degrees) & ~named).any() else 16
    if points and not (degrees[named] % 45).any():
        points = 8
    unknown = np.isinf(degrees)
    undirected = np.isin(words, _UNDIRECTED)
    return Directions(np.where(unknown, np.nan, degrees)[places], undirected[places], unknown[places], points)


def is_compass(texts: Sequence[str]) -> bool:
    """Whether the texts alone show that they are wind directions. N, S, E and W could also name sites."""
    found = read(list(set(texts)))
    telling = found.points == 16 or (found.points == 8 and bool(found.undirected.any()))
    return telling and not found.unknown.any()
