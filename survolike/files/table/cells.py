"""What one cell is, judged by its text alone.

A number's spelling mostly shows its own decimal mark, so cells are classified before the convention of
the file is known. Only `1.234` and `1,234` can mean two things; they get kinds of their own, and
`numbers` settles them from the rest of the table.
"""

import math
import re
import unicodedata

import numpy as np

from survolike.files.table import dates

# The first eight, and BELOW, are also the codes of survolike.kernels.scan, which leaves other cells UNSEEN.
EMPTY, UNSEEN, MISSING, INTEGER, POINT, COMMA, POINT_OR_GROUP, COMMA_OR_GROUP = range(8)
GROUPED_POINT, GROUPED_COMMA, EXACT, BELOW, FAULT, DATE, TIME, WORD = range(8, 16)


def _among(*kinds: int) -> np.ndarray:
    """A look-up table: indexed by an array of kinds, it tells which are among these."""
    return np.isin(np.arange(WORD + 1), kinds)


IS_NUMBER = _among(*range(INTEGER, BELOW + 1))
IS_VALUE = _among(*range(MISSING, WORD))
HAS_COMMA = _among(COMMA, COMMA_OR_GROUP)

_MISSING = re.compile(
    r"NA|na|(?i:[+-]?nan|#?n[./]a\.?|#n/[bdv]|#н/д|null|none|missing|<na>|no ?data|not available|n\.v\.|k\. ?a\.)"
    r"|-+|[–—−.?*]"
)
_FAULT = re.compile(r"#(?:[¡¿]?[A-ZÀ-ÞА-Я/.0]+[!?]|NV)|Err:\d+")
_BELOW = re.compile(
    r"ND|nd|(?i:n[./]d\.?|n\.n\.|not detected|b\.?d\.?l?\.?|bmdl|bl[dq]|lo[dq]"
    r"|(?:[<≤]=?|below) ?(?:l\.?o\.?[dqr]\.?|[imp]?[drq]\.?l\.?|l\.?[dq]\.?|llo[dq]|bg|nw?g|detection limit))"
)
_PLAIN = re.compile(r"[+-]?(?=[.,]?\d)(\d*)(?:([.,])(\d*))?([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d*))?", re.ASCII)
_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d+)([+-]\d{3})", re.ASCII)  # Fortran drops the E beyond 1E+99
_POWER = re.compile(r"(?<=\d) ?[x×·*] ?10(?:\^|(?=[⁻⁰¹²³⁴-⁹]))([-−+⁻]?[\d⁰¹²³⁴-⁹]+)$")
_INFINITE = re.compile(r"[+-]?(?:inf|infinity|∞)", re.IGNORECASE | re.ASCII)
_MINUS = str.maketrans("−–—‐‑", "-----")
_LONGEST = 400  # characters of anything that is not a word


def tidy(text: str) -> str:
    """The cell without padding and invisible marks, and on one line."""
    text = text.strip()
    if text.isascii() and text.isprintable():
        return text
    return re.sub(r"[\r\n]+", " ", text.strip("\ufeff\u200b\u200e\u200f")).strip().replace("\xa0", " ")


def classify(text: str) -> tuple[int, float]:
    """The kind of a tidy cell, and its number: NaN if it has none, the limit if it is below one."""
    if not text:
        return EMPTY, math.nan
    if len(text) > _LONGEST:
        return WORD, math.nan
    if number := _plain(text):
        return number
    for pattern, kind in ((_MISSING, MISSING), (_BELOW, BELOW), (_FAULT, FAULT)):
        if pattern.fullmatch(text):
            return kind, math.nan
    if dates.is_date(text):
        return DATE, math.nan
    if dates.is_time(text):
        return TIME, math.nan
    if text[0] in "<≤" and (number := _spelt(text[1:].removeprefix("=").lstrip())):
        return BELOW, number[1]
    return _spelt(text) or (WORD, math.nan)


def _plain(text: str) -> tuple[int, float] | None:
    if not (match := _PLAIN.fullmatch(text)):
        return None
    whole, mark, fraction, exponent = match.groups()
    value = float(text.replace(",", ".").lower().replace("d", "e"))
    if math.isinf(value):
        return WORD, math.nan
    if not mark:
        return INTEGER, value
    either = len(fraction) == 3 and 1 <= len(whole) <= 3 and whole[0] != "0" and not exponent
    return (POINT if mark == "." else COMMA) + 2 * either, value


def _spelt(text: str) -> tuple[int, float] | None:
    """A number in any spelling: typeset signs, wide digits, thousands marks, Fortran's exponents."""
    text = _POWER.sub(lambda power: "e" + unicodedata.normalize("NFKC", power[1]), text)
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return None  # 10² is not 102
        text = unicodedata.normalize("NFKC", text).translate(_MINUS)
    if match := _BARE_EXPONENT.fullmatch(text):
        text = "e".join(match.groups())
    if number := _plain(text):
        return number if number[0] != WORD else None
    if _INFINITE.fullmatch(text):
        return EXACT, -math.inf if text[0] == "-" else math.inf
    if not (match := _GROUPED.fullmatch(text)):
        return None
    whole, group, mark, fraction = match.groups()
    kind = {",": GROUPED_POINT, ".": GROUPED_COMMA}.get(group) or {".": POINT, ",": COMMA}.get(mark, INTEGER)
    return kind, float(f"{whole.replace(group, '')}.{fraction or 0}")


def is_value(text: str) -> bool:
    """Whether the text is a number, a date, a time or a mark of a missing value."""
    return bool(IS_VALUE[classify(text)[0]])


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(value).removesuffix(".0")
