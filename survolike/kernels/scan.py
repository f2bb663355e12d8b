"""Splitting delimited text and converting its plain numbers, exactly, in one pass over the bytes.

A decimal is an integer w times 10^q. If w < 2^53 and |q| <= 22 both are exact floats, and one operation
rounds correctly (Clinger 1990). Otherwise w is multiplied by the leading 64 bits of 10^q (the first step of
Eisel and Lemire's method). That errs by less than one unit in the product's upper half, so the rounding is
certain unless the dropped bits are next to one half. Such cells, and all that are not plain numbers, are
left UNSEEN for Python. The text must end in a line end. Kernels that allocate nothing run without
reference counts (`_nrt=False`).
"""

import math

import numpy as np

from survolike.kernels.jit import kernel

EMPTY, UNSEEN, MISSING, INTEGER, POINT, COMMA = range(6)  # as in survolike.files.table.cells
BELOW = 11
_TAB, _LF, _CR, _BLANK, _QUOTE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO = b'\t\n\r "+,-.0'
_STOPS = np.isin(np.arange(256), (_QUOTE, _LF, _CR))
_RANGE = 280
MARKS = {
    "": EMPTY,
    **dict.fromkeys(
        ["NA", "NaN", "nan", "NAN", "n/a", "N/A", "#N/A", "-", ".", "null", "NULL", "None"], MISSING
    ),
    **dict.fromkeys(["<LOD", "<LOQ", "<MDL", "<DL", "ND", "n.d.", "BDL"], BELOW),
}
_MARK_KEYS = np.array([int.from_bytes(mark.encode()) for mark in MARKS])
_MARK_KINDS = np.array(list(MARKS.values()))


def _leading_bits(q: int) -> tuple[int, int]:
    """10^q as a truncated 64-bit integer and a power of two."""
    scaled = (10**q << 2000) if q >= 0 else (1 << 2000) // 10**-q
    dropped = scaled.bit_length() - 64
    return scaled >> dropped, dropped - 2000


_BITS = np.array([_leading_bits(q)[0] for q in range(-_RANGE, _RANGE + 1)], np.uint64)
_TWOS = np.array([_leading_bits(q)[1] for q in range(-_RANGE, _RANGE + 1)])
_TENS = np.array([float(10**q) for q in range(23)])


@kernel(fastmath=False, _nrt=False)
def _long_decimal(w: np.uint64, q: int) -> float:
    """w x 10^q for w > 0, or NaN where the rounding is in doubt."""
    if abs(q) > _RANGE:
        return np.nan
    u, twos = np.uint64, _TWOS[q + _RANGE] + 64
    for step in (32, 16, 8, 4, 2, 1):
        if w >> u(64 - step) == 0:
            w, twos = w << u(step), twos - step
    low, half, ten = u(0xFFFFFFFF), u(32), _BITS[q + _RANGE]
    a, b, c, d = w >> half, w & low, ten >> half, ten & low
    middle = a * d + (b * d >> half)
    upper = a * c + (middle >> half) + ((b * c + (middle & low)) >> half)
    dropped = u(10) + (upper >> u(63))
    rest, tie = upper & ((u(1) << dropped) - u(1)), u(1) << (dropped - u(1))
    if rest == tie or rest + u(1) == tie:
        return np.nan
    return math.ldexp(float((upper >> dropped) + u(rest > tie)), int(twos + np.int64(dropped)))


@kernel(fastmath=False, inline="always")
def _number(data: np.ndarray, at: int, separator: int) -> tuple[int, float, int]:
    """Kind, value and end of the plain number that starts at `at`."""
    negative = data[at] == _MINUS
    if negative or data[at] == _PLUS:
        at += 1
    first, w, q, kind = at, np.uint64(0), 0, INTEGER
    while _ZERO <= data[np.uint64(at)] <= _ZERO + 9:
        w, at = w * np.uint64(10) + np.uint64(data[np.uint64(at)] - _ZERO), at + 1
    whole = digits = at - first
    if data[at] != separator and (data[at] == _POINT or data[at] == _COMMA):
        kind, at = POINT if data[at] == _POINT else COMMA, at + 1
        while _ZERO <= data[np.uint64(at)] <= _ZERO + 9:
            w, at, q = w * np.uint64(10) + np.uint64(data[np.uint64(at)] - _ZERO), at + 1, q - 1
        digits -= q
    if digits == 0 or (digits > 19 and _significant(data, first, at) > 19):
        return UNSEEN, np.nan, at
    if data[at] | 33 == ord("e") and data[at] != separator:  # e, E, d or D
        power, at = _exponent(data, at + 1)
        q += power
    elif q == -3 and 1 <= whole <= 3 and data[first] != _ZERO:
        kind += 2  # it could be a thousands mark
    if w < np.uint64(2**53) and -22 <= q <= 22:
        value = np.int64(w) * _TENS[q] if q > 0 else np.int64(w) / _TENS[-q]
    else:
        value = _long_decimal(w, q) if w else np.nan
    return kind if value == value else UNSEEN, -value if negative else value, at


@kernel(_nrt=False)
def _significant(data: np.ndarray, at: int, end: int) -> int:
    while at < end and data[at] <= _ZERO:
        at += 1
    return end - at


@kernel(_nrt=False)
def _exponent(data: np.ndarray, at: int) -> tuple[int, int]:
    """Its value and end; one without digits is out of every range."""
    sign = -1 if data[at] == _MINUS else 1
    if data[at] == _MINUS or data[at] == _PLUS:
        at += 1
    first, power = at, 0
    while _ZERO <= data[at] <= _ZERO + 9:
        power, at = min(10 * power + data[at] - _ZERO, 10**9), at + 1
    return sign * power if at > first else 10**9, at


@kernel(inline="always")
def _ends_cell(octet: int, separator: int) -> bool:
    return (octet == separator) | (octet == _LF) | (octet == _CR) | (separator == _BLANK and octet == _TAB)


@kernel(inline="always")
def _after_blanks(data: np.ndarray, at: int, separator: int) -> int:
    while data[at] == _BLANK or (separator == _BLANK and data[at] == _TAB):
        at += 1
    return at


@kernel(_nrt=False)
def _after_quotes(data: np.ndarray, at: int) -> tuple[int, int]:
    """The place after the quoted text that opens at `at` (-1 if it never closes), and its line ends."""
    lines, at = 0, at + 1
    while at < len(data) - 1:
        if data[at] == _QUOTE:
            at += 1
            if data[at] != _QUOTE:
                return at, lines
        elif data[at] == _LF or (data[at] == _CR and data[at + 1] != _LF):
            lines += 1
        at += 1
    return -1, lines


@kernel(inline="always")
def _next_cell(data: np.ndarray, at: int, separator: int) -> tuple[int, bool]:
    """From the end of a cell to the start of the next, and whether that is in a new row."""
    if separator == _BLANK:
        at = _after_blanks(data, at, separator)
        if data[at] != _LF and data[at] != _CR:
            return at, False
    elif data[at] == separator:
        return at + 1, False
    return at + (2 if data[at] == _CR and at + 1 < len(data) and data[at + 1] == _LF else 1), True


@kernel(_nrt=False)
def _opens_cell(data: np.ndarray, at: int, separator: int) -> bool:
    while at > 0 and data[at - 1] == _BLANK != separator:
        at -= 1
    return at == 0 or _ends_cell(data[at - 1], separator)


@kernel(_nrt=False)
def _plain_run(data: np.ndarray, at: int, separator: int) -> tuple[int, int]:
    """The place of the next quote or line end, and the separators before it; a run of blanks is one."""
    count, place, after_blank = 0, np.uint64(at), False
    while not _STOPS[data[place]]:
        if separator == _BLANK:
            blank = (data[place] == _BLANK) | (data[place] == _TAB)
            count, after_blank = count + (blank > after_blank), blank
        else:
            count += data[place] == separator
        place += np.uint64(1)
    return int(np.int64(place)), count


@kernel(_nrt=False)
def measure(data: np.ndarray, separator: int) -> tuple[int, int, int]:
    """The number of rows, room for the cells of any, and the line (from 0) of an unclosed quote, or -1."""
    at = rows = width = length = line = 0
    while at < len(data):
        at, count = _plain_run(data, at, separator)
        length += count
        if data[at] != _QUOTE:
            at = _next_cell(data, at, separator)[0]
            rows, width, length, line = rows + 1, max(width, length + 1), 0, line + 1
        elif _opens_cell(data, at, separator):
            at, lines = _after_quotes(data, at)
            if at < 0:
                return rows, width, line
            line += lines
        else:
            at += 1
    return rows, width, -1


def read(data: np.ndarray, separator: int, rows: int, width: int) -> tuple[np.ndarray, ...]:
    """Kinds, values, the cells' starts (with one more in each row), and the rows' lines and lengths."""
    found = (
        np.zeros((rows, width), np.uint8),
        np.empty((rows, width)),
        np.zeros((rows, width + 1), np.uint32),
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
    )
    _fill(data, separator, *found)
    return found


@kernel(fastmath=False, _nrt=False)
def _fill(
    data: np.ndarray,
    separator: int,
    kinds: np.ndarray,
    values: np.ndarray,
    starts: np.ndarray,
    lines: np.ndarray,
    lengths: np.ndarray,
) -> None:
    at = line = 0
    for i in range(len(lines)):
        lines[i], j, new_row = line, 0, False
        while not new_row:
            starts[i, j] = at
            start = _after_blanks(data, at, separator)
            quoted = data[start] == _QUOTE
            limit = data[start] == ord("<") != separator
            kind, value, end = _number(data, start + (quoted or limit), -1 if quoted else separator)
            kind = BELOW if limit and kind != UNSEEN else kind
            at = end
            if quoted:
                at, inside = _after_quotes(data, start)
                kind, line = kind if at == end + 1 else UNSEEN, line + inside
            if separator != _BLANK:
                at = _after_blanks(data, at, separator)
            while not _ends_cell(data[at], separator):
                kind, at = UNSEEN, at + 1
            if kind == UNSEEN:
                kind, value = _bare_kind(data, start, at), np.nan
            kinds[i, j], values[i, j], starts[i, j + 1] = kind, value, at + 1
            at, new_row = _next_cell(data, at, separator)
            j += 1
        values[i, j:] = np.nan
        lengths[i], line = j, line + 1


@kernel(_nrt=False)
def _bare_kind(data: np.ndarray, start: int, end: int) -> int:
    """The kind of an empty cell or a common mark, found by its bytes as one integer; else UNSEEN."""
    if end - start > 1 and data[start] == _QUOTE == data[end - 1]:
        start, end = start + 1, end - 1
    if end - start > 7:
        return UNSEEN
    key = 0
    for at in range(start, end):
        key = key * 256 + data[at]
    for k in range(len(_MARK_KEYS)):
        if key == _MARK_KEYS[k]:
            return _MARK_KINDS[k]
    return UNSEEN


@kernel
def gather(data: np.ndarray, starts: np.ndarray, nexts: np.ndarray) -> np.ndarray:
    """The bytes of the cells that lie between `starts` and the separators before `nexts`, each ended by 0."""
    size = 0
    for k in range(len(starts)):
        size += max(int(np.int64(nexts[k]) - np.int64(starts[k])), 1)
    joined, at = np.zeros(size, np.uint8), 0
    for k in range(len(starts)):
        for place in range(np.int64(starts[k]), np.int64(nexts[k]) - 1):
            joined[at] = data[place]
            at += 1
        at += 1
    return joined
