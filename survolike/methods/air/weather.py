"""What a column of weather data holds, by its title and its unit."""

import re

from survolike.errors import InputError, listing
from survolike.matrix import Matrix

DIRECTION, SPEED = "wind direction", "wind speed"
_KINDS = {
    "ventilation coefficient": r"vc|vi|vent\w*",
    "temperature": r"temp\w*|tair|deg c|degc",
    DIRECTION: r"wd|wdir|\w*direction|dir|winddir|dd|deg|degrees?",
    "humidity": r"rh|\w*humid\w*",
    "pressure": r"press\w*|hpa",
    "rainfall": r"rain\w*|precip\w*",
    "mixing height": r"mlh|mh|blh|pblh?|hpbl|ablh?|zi|mix\w*|\w*height",
    SPEED: r"ws|wspd|(?<!bc )ff|\w*speed",  # BC_ff is black carbon from fossil fuel
}


def kind_of(matrix: Matrix, column: str) -> str:
    """What a column holds, or "" if neither its title nor its unit says so."""
    title = f"{column} {matrix.meta.get('units', {}).get(column, '')}"
    words = re.sub(r"[\W_\d]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)).lower()
    return next((kind for kind, pattern in _KINDS.items() if re.search(rf"\b({pattern})\b", words)), "")


def columns_of(matrix: Matrix, kind: str, named: str | None = None) -> list[int]:
    """The place of the column that the user named, or else those of all columns of this kind."""
    if named is not None:
        return [matrix.col_index(named)]
    return [j for j, column in enumerate(matrix.cols) if kind_of(matrix, column) == kind]


def column_of(matrix: Matrix, kind: str, named: str | None) -> int:
    """The one column of wind directions, or of wind speeds."""
    found, word = columns_of(matrix, kind, named), kind.split()[1].upper()
    if len(found) > 1:
        names = listing([matrix.cols[j] for j in found])
        raise InputError(f"Several columns could be the {kind}: {names}", f"Choose one with {word}=.")
    if not found:
        hint = f"Name its column with {word}=, or give the matrix that has it with WEATHER=."
        raise InputError(f"No {kind} was found in {matrix.name}", hint)
    return found[0]
